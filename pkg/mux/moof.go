package mux

import (
	"encoding/binary"
	"math"

	"github.com/recorder/recorder/pkg/internal/bmff"
)

const (
	// recordOffset is where the record stands in a moof box: behind the box's header and mfhd.
	recordOffset = boxHeaderSize + 16

	// trackFragmentSize is that of traf, tfhd, tfdt and a trun without entries.
	trackFragmentSize = boxHeaderSize + 16 + 20 + 20

	baseIsMoof  = 0x020000
	boxVersion1 = 1 << 24

	keyframeFlags = 0x02000000 // depends on no other sample
	deltaFlags    = 0x01010000 // depends on others, and is no sync sample
)

// An entry of trun has a duration and a size, and for video also flags and a composition offset.
var (
	trunFlags     = [numKinds]uint32{audioKind: 0x000301, videoKind: 0x000F01}
	trunEntrySize = [numKinds]int64{audioKind: 8, videoKind: 16}
)

func (f Format) recordOffset() int64 {
	if f == FMP4 {
		return recordOffset
	}
	return 0
}

func (r *record) moofSize() int64 {
	size := recordOffset + r.size()
	for kind := range r.runs {
		if count := int64(r.runs[kind].count); count > 0 {
			size += trackFragmentSize + count*trunEntrySize[kind]
		}
	}
	return size
}

// placeInMovie puts the samples behind the header of mdat.
func (r *record) placeInMovie() {
	r.runs[audioKind].offset = r.at + r.moofSize() + boxHeaderSize
	r.runs[videoKind].offset = r.runs[audioKind].offset + r.runs[audioKind].size
}

// appendMovieFragment appends moof and the header of mdat. They follow from the record alone,
// which is how they are checked and mended.
func (r *record) appendMovieFragment(dst []byte) []byte {
	w := bmff.Writer{Bytes: dst}
	moof := w.Begin("moof")
	w.End(w.Begin("mfhd", 0, r.sequence))
	w.Bytes = r.append(w.Bytes)
	for _, kind := range [...]int{videoKind, audioKind} {
		if r.runs[kind].kept > 0 {
			r.appendTrackFragment(&w, kind)
		}
	}
	if spare := int(r.moofSize()) - (len(w.Bytes) - moof); spare > 0 {
		free := w.Begin("free")
		w.Bytes = append(w.Bytes, make([]byte, spare-boxHeaderSize)...)
		w.End(free)
	}
	w.End(moof)
	w.Uint32(uint32(r.end() - r.at - r.moofSize()))
	return append(w.Bytes, "mdat"...)
}

// appendTrackFragment lists the samples from the first that is kept to the last. trun cannot skip bytes, so the blank
// of a lost sample between them gets an entry of its own if it plays, and otherwise counts as part of the sample before it.
func (r *record) appendTrackFragment(w *bmff.Writer, kind int) {
	run, be := &r.runs[kind], binary.BigEndian
	traf := w.Begin("traf")
	w.End(w.Begin("tfhd", baseIsMoof, r.trackID(kind)))
	w.End(w.Begin("tfdt", boxVersion1, uint32(run.startDTS>>32), uint32(run.startDTS)))
	trun := w.Begin("trun", boxVersion1|trunFlags[kind], 0, 0)
	entries := len(w.Bytes)
	for row := range r.rows(kind) {
		if row.dts < run.startDTS || row.dts > run.lastDTS {
			continue
		}
		if row.dts == run.startDTS {
			be.PutUint32(w.Bytes[entries-4:], uint32(run.offset+row.at-r.at))
		}
		switch {
		case row.state == lost && !r.layouts[kind].BlankPlays(int(row.size)):
			last := w.Bytes[len(w.Bytes)-int(trunEntrySize[kind]):]
			be.PutUint32(last, min(be.Uint32(last)+row.duration, math.MaxInt32))
			be.PutUint32(last[4:], be.Uint32(last[4:])+row.size)
		case kind == audioKind:
			w.Uint32(row.duration, row.size)
		case row.keyframe:
			w.Uint32(row.duration, row.size, keyframeFlags, uint32(row.composition))
		default:
			w.Uint32(row.duration, row.size, deltaFlags, uint32(row.composition))
		}
	}
	be.PutUint32(w.Bytes[entries-8:], uint32(int64(len(w.Bytes)-entries)/trunEntrySize[kind]))
	w.End(trun)
	w.End(traf)
}
