package codec

import (
	"bytes"
	"encoding/binary"
	"iter"
	"math"
	"slices"

	"github.com/recorder/recorder/pkg/media"
)

// This file frames video that consists of NAL units. Each unit follows a 4-byte length in MP4 and a start code in
// a raw stream. A picture's extra is the offset of its last unit, which as a rule is nearly all of the picture.

const (
	lengthSize = 4

	// maxLengthTrials bounds the checksums that are spent on finding the one wrong length in a picture.
	maxLengthTrials = 256

	// tailWindow is how much of a stream's end is searched for the last whole picture. No picture is larger.
	tailWindow = 32 << 20
)

var startCode = []byte{0, 0, 0, 1}

// nalSyntax is what differs between the codecs that use NAL units.
type nalSyntax struct {
	// fillerHeader begins a unit of filler data, which decoders skip.
	fillerHeader []byte

	// classify takes a unit of at least three bytes.
	classify func(unit []byte) nalRole
}

// nalRole is what a unit tells about where pictures begin.
type nalRole struct {
	isSlice, isParameterSet bool

	// canBeginPicture is set for a picture's first slice, and for the units that precede it, such as parameter sets.
	canBeginPicture bool
}

func (s *nalSyntax) inMP4(*media.Track) (Framing, error) { return nalInMP4{nalUnits{syntax: s}}, nil }
func (s *nalSyntax) inRaw(*media.Track) (RawFraming, error) {
	return nalInRaw{nalUnits{syntax: s}}, nil
}

func (s *nalSyntax) parameterSets(keyframe []byte) (sets [][]byte) {
	for unit := range nalUnitsOf(keyframe) {
		if len(unit) < 3 {
			continue
		}
		role := s.classify(unit)
		if role.isSlice {
			break
		}
		isRepeated := slices.ContainsFunc(sets, func(set []byte) bool { return bytes.Equal(set, unit) })
		if role.isParameterSet && !isRepeated && len(unit) <= math.MaxUint16 {
			sets = append(sets, unit)
		}
	}
	return sets
}

// nalUnitsOf yields the units of a picture as far as they are whole. None is empty.
func nalUnitsOf(picture []byte) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for rest := picture; len(rest) > lengthSize; {
			size := int64(binary.BigEndian.Uint32(rest))
			if rest = rest[lengthSize:]; size == 0 || size > int64(len(rest)) || !yield(rest[:size]) {
				return
			}
			rest = rest[size:]
		}
	}
}

// nalUnits is the part of the framing that both formats share. It is only a pointer, so it goes into an
// interface without an allocation; some cameras change their parameter sets, and so their track, at every keyframe.
type nalUnits struct{ syntax *nalSyntax }

func (nalUnits) Inspect(picture []byte) (lastUnit int, ok bool) {
	lastUnit = lastUnitOffset(picture)
	return lastUnit, lastUnit >= 0
}

func (nalUnits) Plausible(size, lastUnit int) bool { return lastUnit+lengthSize < size }
func (nalUnits) BlankPlays(int) bool               { return false }

// lastUnitOffset returns where the length of a picture's last unit stands, or -1 if the lengths do not add up.
func lastUnitOffset(picture []byte) int {
	for at := 0; len(picture)-at > lengthSize; {
		size, left := int64(binary.BigEndian.Uint32(picture[at:])), int64(len(picture)-at-lengthSize)
		if size == left {
			return at
		}
		if size == 0 || size > left {
			break
		}
		at += lengthSize + int(size)
	}
	return -1
}

type nalInMP4 struct{ nalUnits }

// Mend makes the lengths add up. That of the last unit is known. If the others still do not fit, it follows
// them backwards from the last unit and forwards from the first, and sets the length where the two chains break off.
func (nalInMP4) Mend(picture []byte, lastUnit int, isIntact func([]byte) bool) {
	next := func(at int) int64 { return int64(at) + lengthSize + int64(binary.BigEndian.Uint32(picture[at:])) }
	join := func(at, end int) { binary.BigEndian.PutUint32(picture[at:], uint32(end-at-lengthSize)) }
	end := lastUnit
	join(end, len(picture))
	if lastUnitOffset(picture) == end {
		return
	}
	for at := end - lengthSize - 1; at >= 0; at-- {
		if at+lengthSize < end && next(at) == int64(end) {
			end = at
		}
	}
	for at, trials := 0, 0; at+lengthSize < end; trials++ {
		following, stored := next(at), [lengthSize]byte(picture[at:])
		join(at, end)
		if following == int64(at+lengthSize) || following+lengthSize >= int64(end) || trials == maxLengthTrials || isIntact(picture) {
			return
		}
		copy(picture[at:], stored[:])
		at = int(following)
	}
}

// Blank makes one unit of filler data.
func (n nalInMP4) Blank(data []byte, _ int) {
	const fillerByte, stopBit = 0xFF, 0x80
	fill(data, fillerByte)
	data[len(data)-1] = stopBit
	binary.BigEndian.PutUint32(data, uint32(len(data)-lengthSize))
	copy(data[lengthSize:], n.syntax.fillerHeader)
}

// nalInRaw is the byte stream of Annex B.
type nalInRaw struct{ nalUnits }

func (nalInRaw) Mend(picture []byte, lastUnit int, _ func([]byte) bool) {
	copy(picture, startCode)
	copy(picture[lastUnit:], startCode)
}

// Blank leaves the zeros, which may follow any unit.
func (nalInRaw) Blank([]byte, int) {}

func (nalInRaw) HeaderSize() int { return 0 }

func (nalInRaw) Frame(dst, picture []byte) (prefixed, unit, rest []byte) {
	end := lengthSize + int(binary.BigEndian.Uint32(picture))
	return append(dst, startCode...), picture[lengthSize:end], picture[end:]
}

// Unframe turns the start codes back into lengths. It need not search the last unit for them.
func (nalInRaw) Unframe(picture []byte, lastUnit int) {
	if lastUnit = min(lastUnit, len(picture)-lengthSize); lastUnit < 0 {
		return
	}
	for at := 0; at < lastUnit; {
		next := lastUnit
		if at+lengthSize < lastUnit {
			if found := bytes.Index(picture[at+lengthSize:lastUnit], startCode); found >= 0 {
				next = at + lengthSize + found
			}
		}
		binary.BigEndian.PutUint32(picture[at:], uint32(next-at-lengthSize))
		at = next
	}
	binary.BigEndian.PutUint32(picture[lastUnit:], uint32(len(picture)-lastUnit-lengthSize))
}

// WholeEnd returns where the last picture begins, because a picture is known to be complete only when another follows.
func (n nalInRaw) WholeEnd(read ReadFunc, from, to int64) (int64, error) {
	from = max(from, to-tailWindow)
	stream, err := read(from, to-from)
	return from + int64(n.lastPictureStart(stream)), err
}

func (n nalInRaw) lastPictureStart(stream []byte) int {
	start, afterSlice := 0, false
	for at := 0; ; at += len(startCode) {
		found := bytes.Index(stream[at:], startCode)
		if found < 0 {
			return start
		}
		at += found
		unit := stream[at+len(startCode):]
		if len(unit) < 3 {
			return start
		}
		role := n.syntax.classify(unit)
		if afterSlice && role.canBeginPicture {
			start, afterSlice = at, false
		}
		afterSlice = afterSlice || role.isSlice
	}
}
