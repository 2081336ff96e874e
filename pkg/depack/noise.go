package depack

import (
	"hash/crc32"
	"slices"
)

// This file tells H.264 and H.265 from noise, such as ciphertext or another codec, by the headers alone.
// About one random slice header in five makes sense, so no single picture proves that the noise is over.

const (
	// forbiddenBit is clear in the first byte of every packet and NAL unit, and set in half of all noise.
	forbiddenBit = 0x80

	// It takes this many packets without that bit, or readable pictures, to show that noise has ended.
	quietPackets  = 32
	quietPictures = 16
)

// noise is what the assembler remembers of data that made no sense.
type noise struct {
	// picturesLeft counts down from the last noise. Until it is 0, the stream teaches nothing.
	picturesLeft int

	// badKeyframe says that the pictures refer to a keyframe that cannot be read. Some cameras encrypt only those.
	badKeyframe bool

	// mayLackSets says that the stream was joined, or packets were lost, since the last keyframe.
	mayLackSets bool
	lastPPSID   int

	refusedSets [8]uint32 // checksums, the newest first
}

func (n *noise) isRecent() bool { return n.picturesLeft > 0 }

func (n *noise) heard() { n.picturesLeft = quietPictures }

// canRead reports whether a slice's header makes sense and names parameter sets that exist.
// A set that was lost is named by slice after slice, whereas noise names another each time.
// Before the first keyframe, any of the few that a camera uses in turn may be still to come.
func (a *assembler) canRead(s slice) bool {
	const usualSets = 4
	n := &a.noise
	namesLostSet := n.mayLackSets && s.ppsID == n.lastPPSID || a.output.track == nil && s.ppsID < usualSets
	n.lastPPSID = s.ppsID
	return !s.malformed && (s.hasSets || namesLostSet)
}

// judge reports a picture that arrived whole and that no decoder will take. It is stored all the same.
func (a *assembler) judge(p *picture, isKeyframe bool) {
	n := &a.noise
	if p.unreadable {
		n.heard()
		a.habits = habits{}
	} else {
		n.picturesLeft = max(n.picturesLeft-1, 0)
		if pps, sps := a.sets.resolve(p.first.ppsID); sps != nil && !n.isRecent() {
			pps.used, sps.used = true, true
		}
	}
	if isKeyframe {
		n.badKeyframe, n.mayLackSets = p.unreadable, a.afterLoss || n.mayLackSets && !p.first.hasSets
	}
	if p.unreadable || n.badKeyframe {
		a.sink.Fault(faultUnreadablePicture)
	}
}

// admits reports whether a parameter set that is new may take effect. Most noise passes for a set as far as
// recording reads one, so a set must also be flawless. A camera's flawed set is taken if there is no better,
// or when it comes again amid readable pictures.
func (a *assembler) admits(kind nalKind, info setInfo, nal []byte) bool {
	// A PPS has so few fixed bits that noise can be flawless. It needs an SPS in front, or the size of one that is held.
	const sizeTolerance = 8
	isAsLong := func(held *parameterSet) bool { return len(nal) <= len(held.data)+sizeTolerance }
	switch {
	case info.flawless && (kind != nalPPS || a.sawSPS):
		return true
	case (a.noise.isRecent() || a.sawBadSet) && !a.sawSPS:
		return false
	case !a.sets.hasFlawless(kind) || info.flawless && slices.ContainsFunc(a.sets.list(kind), isAsLong):
		return true
	}
	refused, sum := a.noise.refusedSets[:], crc32.ChecksumIEEE(nal)
	if slices.Contains(refused, sum) {
		return true
	}
	copy(refused[1:], refused)
	refused[0] = sum
	return false
}
