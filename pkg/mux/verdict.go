package mux

import (
	"bytes"
	"slices"
)

// tornZeros is more zeros in a row than a coded picture holds, and fewer than a block that was never written.
const tornZeros = 16

// verdict is the outcome of reading the samples of a fragment.
type verdict struct {
	// found is the record as it was read, and marked as repair will write it. They are one if no row changes.
	found, marked *record

	// flaws lists the samples whose bytes are not what found says.
	flaws []flaw

	// otherSets says that a keyframe has other parameter sets than the header.
	otherSets bool
}

// flaw is a sample that repair has to mark or to write.
type flaw struct {
	placedRow
	kind    int
	missing bool   // the file ends before the sample does
	patch   []byte // what to write in its place, or nil
}

// verify reads the samples of a fragment and judges each by itself. Tail says of each track that no sound sample
// follows in a segment that was never closed, and is cleared by the first that verify finds, going backwards.
func (s *scanner) verify(r *record, tail *[numKinds]bool) (verdict, error) {
	v := verdict{found: r, marked: r}
	for kind := range r.runs {
		run := &r.runs[kind]
		size := run.keptSize
		if s.format == Raw { // players meet even the lost samples at the end of a run
			size = run.size
		}
		data, err := s.read(s.part(kind), run.offset, size)
		if err != nil {
			return v, err
		}
		s.rows = slices.AppendSeq(s.rows[:0], r.rows(kind))
		changed, before := false, len(v.flaws)
		for i := len(s.rows) - 1; i >= 0; i-- {
			row, was := &s.rows[i], s.rows[i].row
			f := flaw{placedRow: *row, kind: kind, missing: row.end() > int64(len(data))}
			if f.missing {
				row.state = lost
			} else {
				f.patch = s.judge(kind, &row.row, data[row.at:row.end()], tail[kind])
				v.otherSets = v.otherSets || kind == videoKind && s.hasOtherSets(row.row, data[row.at:row.end()], f.patch)
			}
			tail[kind], changed = tail[kind] && row.state == lost, changed || row.row != was
			if row.row != was || f.patch != nil {
				v.flaws = append(v.flaws, f)
			}
		}
		slices.Reverse(v.flaws[before:])
		if changed {
			v.marked = v.marked.withRows(kind, s.rows)
		}
	}
	return v, nil
}

// judge updates a sample's row, and returns the bytes that belong in the sample's place if they are others.
func (s *scanner) judge(kind int, r *row, data []byte, inTail bool) []byte {
	if r.state != lost && checksum(data) == r.checksum {
		return nil
	}
	layout, wanted := &s.layouts[kind], make([]byte, r.size)
	layout.Blank(wanted, int(r.extra))
	if r.state != lost {
		framed := bytes.Clone(data)
		layout.Mend(framed, int(r.extra), func(attempt []byte) bool { return checksum(attempt) == r.checksum })
		switch sum := checksum(framed); {
		case sum == r.checksum: // only the framing was hit
			wanted = framed
		case bytes.HasPrefix(wanted, bytes.TrimRight(data, "\x00")): // zeros, or a blank that was being written over them
			r.state = lost
		case inTail, s.seal == nil && isTorn(data, layout.LeadingZeros):
			r.state = lost
		default:
			r.state, r.checksum, wanted = damaged, sum, framed
		}
	}
	if bytes.Equal(wanted, data) {
		return nil
	}
	return wanted
}

// hasOtherSets takes a picture as it is stored, and its patch if it has one. It may change the former.
func (s *scanner) hasOtherSets(r row, picture, patch []byte) bool {
	layout := &s.layouts[videoKind]
	if !r.keyframe || r.state == lost || layout.ParameterSets == nil {
		return false
	}
	copy(picture, patch)
	if layout.Raw != nil {
		layout.Raw.Unframe(picture, int(r.extra))
	}
	sets := layout.ParameterSets(picture)
	return len(sets) > 0 && !slices.EqualFunc(sets, s.tracks[videoKind].ParameterSets, bytes.Equal)
}

// isTorn reports whether a sample that fails its checksum reaches into a block that a power cut left unwritten.
// An intact sample of its codec may begin with as many as leadingZeros.
func isTorn(data []byte, leadingZeros int) bool {
	var zeros [tornZeros]byte
	return data[len(data)-1] == 0 || bytes.HasPrefix(data, zeros[:leadingZeros+1]) || bytes.Contains(data, zeros[:])
}

// verifyTail judges the last fragments of a segment that was never closed, back to the first that needs no mark.
// There a bad sample may be anything that was on the disk before, so it is lost unless a sound one follows.
func (s *scanner) verifyTail(verdicts []verdict) error {
	tail := [numKinds]bool{true, true}
	for i := len(verdicts) - 1; i >= 0 && s.seal == nil; i-- {
		v, err := s.verify(verdicts[i].found, &tail)
		if verdicts[i] = v; err != nil || v.marked == v.found {
			return err
		}
	}
	return nil
}

// survivors returns the marked records that still have a sample.
func survivors(verdicts []verdict) []*record {
	records := make([]*record, 0, len(verdicts))
	for _, v := range verdicts {
		if !v.marked.empty() {
			records = append(records, v.marked)
		}
	}
	return records
}
