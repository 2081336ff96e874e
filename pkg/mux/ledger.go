package mux

import (
	"encoding/binary"
	"slices"
	"time"
)

// maxSeamlessHole is how much longer than expected a sample may stand before the segment counts as broken.
const maxSeamlessHole = 200 * time.Millisecond

// seekPoint is a fragment at which a player can start.
type seekPoint struct {
	offset, pts int64
	keyframe    bool
}

// ledger sums up the fragments of a segment. It is all that closing needs, after recording and after repair alike.
type ledger struct {
	*description
	sizes             [NumParts]int64
	sequence          uint32
	nextDTS           [numKinds]int64 // the lowest time that the next sample may have
	endDTS, endPTS    [numKinds]int64
	seekPoints        []seekPoint
	broken, wasClosed bool
	steadySets        bool // see Header

	// lastIndex is where the latest index box is, and unindexed holds the records since.
	lastIndex int64
	unindexed []byte
}

func (l *ledger) add(r *record) {
	l.sizes[Main] = r.end()
	l.unindexed = r.append(l.unindexed)
	l.addTimes(r)
	for kind := range r.runs {
		if run := &r.runs[kind]; l.format == Raw && run.kept > 0 {
			l.sizes[l.part(kind)] = run.offset + run.keptSize
		}
	}
	lead := &r.runs[l.leadKind()]
	if l.format == FMP4 && (len(l.seekPoints) == 0 || lead.keyframe && lead.firstPTS > l.seekPoints[len(l.seekPoints)-1].pts) {
		l.seekPoints = append(l.seekPoints, seekPoint{r.at, max(0, lead.firstPTS), lead.keyframe})
	}
}

func (l *ledger) addTimes(r *record) {
	lead := l.leadKind()
	if run := &r.runs[lead]; run.kept > 0 && l.wall(lead, run.startDTS).Sub(l.leadEnd()) > maxSeamlessHole {
		l.broken = true
	}
	l.broken, l.sequence = l.broken || r.marked() || r.sequence != l.sequence+1, r.sequence
	for kind := range r.runs {
		if run := &r.runs[kind]; run.kept > 0 {
			l.nextDTS[kind], l.endDTS[kind], l.endPTS[kind] = run.lastDTS+1, run.endDTS, max(l.endPTS[kind], run.endPTS)
		}
	}
}

func (l *ledger) leadEnd() time.Time {
	if lead := l.leadKind(); l.endDTS[lead] > 0 {
		return l.wall(lead, l.endDTS[lead])
	}
	return l.start
}

// end follows the video, unless audio goes on without it for longer than interleaving explains.
func (l *ledger) end() time.Time {
	end := l.leadEnd()
	if l.endDTS[audioKind] > 0 {
		if audioEnd := l.wall(audioKind, l.endDTS[audioKind]); audioEnd.Sub(end) > time.Second || l.endDTS[videoKind] == 0 && audioEnd.After(end) {
			return audioEnd
		}
	}
	return end
}

// appendIndex appends a box that repeats the records since the last such box and points back to it.
// Only MP4 files have these: the records of a raw segment lie side by side anyway.
func (l *ledger) appendIndex(dst []byte) []byte {
	start := len(dst)
	dst = append(binary.BigEndian.AppendUint64(beginTagged(dst, tagIndex), uint64(l.lastIndex)), l.unindexed...)
	endTagged(dst[start:])
	return dst
}

// closingOps finishes a segment. Whatever the seal vouches for is durable before the seal is written.
// Patches come first. The result is nil if the header cannot be rebuilt, which only a forged description causes.
func (l ledger) closingOps(patches []Op, parts []Part, reason string) []Op {
	// The last index box stays outside sidx. If sidx reached the end of the file, ffmpeg would take it
	// for a list of every moof, and after a seek repeat or skip those that continue a group of pictures.
	front, err := l.renderFront()
	if err != nil {
		return nil
	}
	var ops []Op
	if l.wasClosed && front.switchAt > 0 { // hide sidx while it is rewritten
		ops = append(ops, writeOp(Main, int64(front.switchAt), front.data[front.switchAt:][:1]))
	}
	ops = append(ops, patches...)
	for _, part := range parts {
		ops = append(ops, Op{Kind: OpTruncate, Part: part, Offset: l.sizes[part]})
	}
	if l.format == FMP4 {
		index := l.appendIndex(nil)
		ops = append(ops, writeOp(Main, l.sizes[Main], index))
		l.lastIndex = l.sizes[Main]
		l.sizes[Main] += int64(len(index))
	}
	// The old seal stays until the new one replaces it, so an interrupted repair keeps the reason.
	sealAt := l.format.sealOffset()
	if sealAt > 0 {
		ops = append(ops, writeOp(Main, 0, front.data[:sealAt]))
	}
	ops = append(ops, writeOp(Main, sealAt+sealSize, front.data[sealAt+sealSize:]))
	for _, part := range parts {
		ops = append(ops, Op{Kind: OpSync, Part: part})
	}
	final := slices.Clone(front.data)
	if front.switchAt > 0 {
		final[front.switchAt] = 0
		ops = append(ops, writeOp(Main, int64(front.switchAt), []byte{0}))
	}
	s := seal{
		end: l.end(), sizes: l.sizes, lastIndex: l.lastIndex, frontChecksum: frontChecksum(final, l.format),
		broken: l.broken, steadySets: l.steadySets, reason: reason,
	}
	return append(ops, writeOp(Main, sealAt, s.encode()))
}

// parts lists the files of the segment.
func (d *description) parts() []Part {
	parts := []Part{Main}
	for kind, track := range d.tracks {
		if track != nil && d.format == Raw {
			parts = append(parts, d.part(kind))
		}
	}
	return parts
}
