package mux

import (
	"encoding/binary"
	"iter"
	"math"
)

const (
	maxRecordSize = 1 << 26
	runHeaderSize = 8 + 8 + 4
)

// state is what repair has found of a sample. The values are stored on disk, and a sample's never goes down.
type state uint8

const (
	intact  state = iota
	damaged       // not as it was recorded, and kept since it may play
	lost          // nothing of it can play
)

// markSize is that of the state and checksum which end a row. Repair changes nothing else, so a record keeps its size.
const markSize = 1 + 4

// row is one sample in a record. Times are in ticks of its track.
type row struct {
	size, duration uint32
	composition    int32
	extra          uint32 // see codec.Framing; 0 unless the codec has one
	checksum       uint32
	state          state
	keyframe       bool
}

// placedRow is a row with its decode time, and its offset in the run.
type placedRow struct {
	row
	at, dts int64
}

func (r placedRow) end() int64 { return r.at + int64(r.size) }

func (r placedRow) endDTS() int64 { return r.dts + int64(r.duration) }

// run is the samples of one track in one fragment. They lie end to end.
type run struct {
	offset   int64
	firstDTS int64
	table    []byte

	// What follows is derived from the table. The kept samples are those that are not lost;
	// keptSize reaches to the end of the last of them, and the times are theirs.
	count, kept               int
	size, keptSize            int64
	startDTS, lastDTS, endDTS int64
	firstPTS, endPTS          int64
	keyframe, marked          bool
}

// record is the table of one fragment. Both formats have it, so one reader serves both.
type record struct {
	*description
	at       int64 // where the fragment begins in Main
	sequence uint32
	runs     [numKinds]run
}

func (d *description) appendRow(table []byte, kind int, r row) []byte {
	table = binary.AppendUvarint(binary.AppendUvarint(table, uint64(r.size)), uint64(r.duration))
	if kind == videoKind {
		packed := uint64(uint32(r.composition<<1^r.composition>>31)) << 1
		if r.keyframe {
			packed |= 1
		}
		table = binary.AppendUvarint(table, packed)
	}
	if d.layouts[kind].HasExtra {
		table = binary.AppendUvarint(table, uint64(r.extra))
	}
	return binary.BigEndian.AppendUint32(append(table, byte(r.state)), r.checksum)
}

// parseRow takes the next row from a table.
func (d *description) parseRow(f *fields, kind int) row {
	r := row{size: uint32(f.varint(maxRunSize)), duration: uint32(f.varint(math.MaxInt32)), keyframe: true}
	if kind == videoKind {
		packed := f.varint(1<<33 - 1)
		r.composition, r.keyframe = int32(packed>>2)^-int32(packed>>1&1), packed&1 == 1
	}
	if d.layouts[kind].HasExtra {
		r.extra = uint32(f.varint(maxRunSize))
	}
	r.state, r.checksum = state(f.fixed(1)), uint32(f.fixed(4))
	return r
}

// plausible reports whether a reader can cut the sample up as the row says.
func (d *description) plausible(kind int, r row) bool {
	return r.duration > 0 && r.state <= lost && d.layouts[kind].Plausible(int(r.size), int(r.extra))
}

// derive sums up a run's table, and reports whether it is sound.
func (r *record) derive(kind int) bool {
	old, track := r.runs[kind], r.tracks[kind]
	run, dts := run{offset: old.offset, firstDTS: old.firstDTS, table: old.table}, old.firstDTS
	for f := (fields{rest: run.table}); len(f.rest) > 0; run.count++ {
		if track == nil {
			return false
		}
		row := r.parseRow(&f, kind)
		if f.bad || !r.plausible(kind, row) {
			return false
		}
		start, pts := dts, dts+int64(row.composition)
		run.size, dts, run.marked = run.size+int64(row.size), dts+int64(row.duration), run.marked || row.state != intact
		if row.state == lost {
			continue
		}
		if run.kept++; run.kept == 1 {
			run.startDTS, run.firstPTS, run.keyframe = start, pts, row.keyframe
		}
		run.keptSize, run.endPTS = run.size, max(run.endPTS, pts+int64(row.duration))
		run.lastDTS, run.endDTS = start, dts
	}
	r.runs[kind] = run
	return run.size <= maxRunSize
}

// rows yields all rows of a run, the lost ones too.
func (r *record) rows(kind int) iter.Seq[placedRow] {
	return func(yield func(placedRow) bool) {
		next := placedRow{dts: r.runs[kind].firstDTS}
		for table := (fields{rest: r.runs[kind].table}); len(table.rest) > 0; next.at, next.dts = next.end(), next.endDTS() {
			if next.row = r.parseRow(&table, kind); !yield(next) {
				return
			}
		}
	}
}

// withRows returns a copy of the record in which a run has other marks.
func (r *record) withRows(kind int, rows []placedRow) *record {
	result := *r
	result.runs[kind].table = nil
	for _, row := range rows {
		result.runs[kind].table = r.appendRow(result.runs[kind].table, kind, row.row)
	}
	result.derive(kind)
	return &result
}

func (r *record) marked() bool { return r.runs[audioKind].marked || r.runs[videoKind].marked }

func (r *record) partial() bool {
	return r.runs[audioKind].kept < r.runs[audioKind].count || r.runs[videoKind].kept < r.runs[videoKind].count
}

func (r *record) empty() bool { return r.runs[audioKind].kept+r.runs[videoKind].kept == 0 }

func (r *record) size() int64 {
	size := taggedHeaderSize + 4 + len(r.encoded) + 8 + 4
	for i := range r.runs {
		size += runHeaderSize + len(r.runs[i].table)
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
		r.runs[kind] = run{offset: f.offset(), firstDTS: f.offset(), table: sized()}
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
