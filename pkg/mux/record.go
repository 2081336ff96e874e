package mux

import (
	"encoding/binary"
	"math"

	"github.com/recorder/recorder/internal/audioframe"
	"github.com/recorder/recorder/pkg/media"
)

const maxRecordSize = 1 << 26

// row is one sample in a record. Times are in ticks of its track.
type row struct {
	size, duration uint32
	composition    int32
	extra          uint32 // video: where the last NAL unit begins; G.711: the instants
	mark           uint16 // the low half of the run's checksum up to the end of this sample
	keyframe       bool
}

// run is the samples of one track in one fragment. They lie end to end.
type run struct {
	offset   int64
	firstDTS int64
	table    []byte

	// Repair lowers kept and leaves the table alone, so that a record never changes its size.
	// The checksum covers the kept samples.
	kept     int
	checksum uint32

	// What follows is derived from the table.
	count           int
	size, keptSize  int64
	lastDTS, endDTS int64
	firstPTS        int64
	endPTS          int64
	keyframe        bool
}

// record is the table of one fragment. Both formats have it, so one reader serves both.
type record struct {
	*description
	at       int64 // where the fragment begins in Main
	sequence uint32
	runs     [numKinds]run
}

func appendRow(table []byte, track *media.Track, r row) []byte {
	table = binary.AppendUvarint(binary.AppendUvarint(table, uint64(r.size)), uint64(r.duration))
	if track.Codec.IsVideo() {
		packed := uint64(uint32(r.composition<<1^r.composition>>31)) << 1
		if r.keyframe {
			packed |= 1
		}
		table = binary.AppendUvarint(table, packed)
	}
	if track.Codec != media.AAC {
		table = binary.AppendUvarint(table, uint64(r.extra))
	}
	return binary.BigEndian.AppendUint16(table, r.mark)
}

func (f *fields) row(track *media.Track) row {
	r := row{size: uint32(f.varint(maxRunSize)), duration: uint32(f.varint(math.MaxInt32)), keyframe: true}
	if track.Codec.IsVideo() {
		packed := f.varint(1<<33 - 1)
		r.composition, r.keyframe = int32(packed>>2)^-int32(packed>>1&1), packed&1 == 1
	}
	if track.Codec != media.AAC {
		r.extra = uint32(f.varint(maxRunSize))
	}
	r.mark = uint16(f.fixed(2))
	return r
}

// plausible reports whether a reader can cut the sample up as the row says.
func (r row) plausible(track *media.Track, format Format) bool {
	size, extra := int(r.size), int(r.extra)
	switch {
	case r.duration == 0:
		return false
	case track.Codec.IsVideo():
		return extra+lengthSize < size
	case track.Codec == media.AAC && format == Raw:
		return size > audioframe.ADTSHeaderSize && size <= audioframe.MaxADTSSize
	case track.Codec == media.AAC:
		return size > 0
	case extra == 0 || extra > audioframe.MaxFLACBlock:
		return false
	case format == Raw:
		return size == extra*track.Channels
	}
	return size >= audioframe.FLACSize(track.Channels, extra, 0)
}

// derive sums up a run's table, and reports whether it is sound.
func (r *record) derive(kind int) bool {
	old, track := r.runs[kind], r.tracks[kind]
	run := run{offset: old.offset, firstDTS: old.firstDTS, endDTS: old.firstDTS, table: old.table, kept: old.kept, checksum: old.checksum}
	for f := (fields{rest: run.table}); len(f.rest) > 0; run.count++ {
		if track == nil {
			return false
		}
		row := f.row(track)
		if f.bad || !row.plausible(track, r.format) {
			return false
		}
		run.size += int64(row.size)
		if run.count >= run.kept {
			continue
		}
		pts := run.endDTS + int64(row.composition)
		if run.count == 0 {
			run.firstPTS, run.keyframe = pts, row.keyframe
		}
		run.keptSize, run.endPTS = run.size, max(run.endPTS, pts+int64(row.duration))
		run.lastDTS, run.endDTS = run.endDTS, run.endDTS+int64(row.duration)
	}
	r.runs[kind] = run
	return run.kept >= 0 && run.kept <= run.count && run.size <= maxRunSize
}

func (r *record) partial() bool {
	return r.runs[audioKind].kept < r.runs[audioKind].count || r.runs[videoKind].kept < r.runs[videoKind].count
}

func (r *record) empty() bool { return r.runs[audioKind].kept+r.runs[videoKind].kept == 0 }

func (r *record) size() int64 {
	size := taggedHeaderSize + 4 + len(r.encoded) + 8 + 4
	for i := range r.runs {
		size += 8 + 8 + 4 + 4 + 4 + len(r.runs[i].table)
	}
	return int64(size)
}

func (r *record) append(dst []byte) []byte {
	start, be := len(dst), binary.BigEndian
	dst = append(be.AppendUint32(beginTagged(dst, tagRecord), uint32(len(r.encoded))), r.encoded...)
	dst = be.AppendUint32(be.AppendUint64(dst, uint64(r.at)), r.sequence)
	for i := range r.runs {
		run := &r.runs[i]
		dst = be.AppendUint64(be.AppendUint64(dst, uint64(run.offset)), uint64(run.firstDTS))
		dst = be.AppendUint32(be.AppendUint32(dst, uint32(run.kept)), run.checksum)
		dst = append(be.AppendUint32(dst, uint32(len(run.table))), run.table...)
	}
	endTagged(dst[start:])
	return dst
}

// parseRecord parses the box that data begins with, and keeps a reference to data. The record must belong
// to the segment d; if d is nil it supplies its own description.
func parseRecord(data []byte, d *description) (*record, bool) {
	f := fields{rest: taggedBody(data, tagRecord)}
	sized := func() []byte { return f.bytes(int(min(f.fixed(4), math.MaxInt32))) }
	encoded := sized()
	if d == nil {
		var err error
		if d, err = parseDescription(encoded); err != nil {
			return nil, false
		}
	}
	r := &record{description: d, at: f.offset(), sequence: uint32(f.fixed(4))}
	for kind := range r.runs {
		r.runs[kind] = run{offset: f.offset(), firstDTS: f.offset(), kept: int(int32(f.fixed(4))), checksum: uint32(f.fixed(4)), table: sized()}
		if !r.derive(kind) {
			return nil, false
		}
	}
	if f.bad || len(f.rest) > 0 || string(encoded) != string(d.encoded) || r.at < d.dataStart || r.empty() {
		return nil, false
	}
	if d.format == FMP4 {
		placed := *r
		placed.placeInMovie()
		return r, placed.runs[audioKind].offset == r.runs[audioKind].offset && placed.runs[videoKind].offset == r.runs[videoKind].offset
	}
	return r, true
}

// appendHead appends what Main holds of a fragment besides samples.
func (r *record) appendHead(dst []byte) []byte {
	if r.format == FMP4 {
		return r.appendMovieFragment(dst)
	}
	return r.append(dst)
}

// end returns where the fragment ends in Main.
func (r *record) end() int64 {
	if r.format == Raw {
		return r.at + r.size()
	}
	audio, video := &r.runs[audioKind], &r.runs[videoKind]
	used, whole := audio.offset+audio.keptSize, video.offset+video.size
	if video.kept > 0 {
		used = video.offset + video.keptSize
	}
	if whole-used < taggedHeaderSize { // no room for a filler
		return whole
	}
	return used
}
