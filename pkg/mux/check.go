package mux

import (
	"bytes"
	"errors"
	"slices"
	"time"
)

// Report is the result of checking a segment. Its Index lists what repair keeps, with the marks that it will set.
type Report struct {
	Index

	// Problems lists the damage that no repair has dealt with. That a segment is not closed is no problem in itself.
	Problems []Problem

	// Empty says that the files hold nothing that plays, and can be deleted.
	Empty bool

	// What Repair needs.
	ledger  *ledger
	parts   []Part
	patches []Op
}

// Problem is one piece of damage.
type Problem struct {
	Part   Part
	Offset int64

	// From and To bound the footage that is affected. They are equal if none is.
	From, To time.Time

	// Text says what is wrong in plain words.
	Text string

	// Tail says that the problem follows the last whole fragment of a segment that is not closed,
	// which is how a crash leaves a segment, and how one looks while it is being written.
	Tail bool
}

// checker gathers a Report.
type checker struct {
	*scanner
	problems []Problem
	copies   []*record // from the index boxes

	verdicts   []verdict        // one for each fragment
	staleHeads map[*record]bool // by the record as found

	// sound is the number of problems before the last whole fragment.
	sound int
}

// Check reads a whole segment and checks every byte that matters. The error is ErrNoHeader for content that is
// not recognized, ErrVersion, or one of the files'.
func Check(files Files) (*Report, error) {
	s, err := newScanner(files)
	if errors.Is(err, ErrNoHeader) {
		return checkHeadless(files)
	}
	if err != nil {
		return nil, err
	}
	c := &checker{scanner: s, staleHeads: map[*record]bool{}}
	var indexIsWhole bool
	if c.copies, indexIsWhole, err = s.indexed(); err != nil {
		return nil, err
	}
	if err := c.checkFront(); err != nil {
		return nil, err
	}
	if err := s.walk(c.checkFragment, c.checkHole); err != nil {
		return nil, err
	}
	if err := s.verifyTail(c.verdicts); err != nil {
		return nil, err
	}
	kept := survivors(c.verdicts)
	report := &Report{Index: *s.index(kept)}
	if err := c.planRepair(report, kept); err != nil {
		return nil, err
	}
	c.checkEnds(report, indexIsWhole)
	for i := range c.problems {
		problem := &c.problems[i]
		problem.Tail = s.seal == nil && i >= c.sound
		if problem.To.IsZero() { // a hole at the end
			problem.To = problem.From
			if s.seal != nil && s.seal.end.After(report.End) {
				problem.To = s.seal.end
			}
		}
	}
	report.Problems = c.problems
	return report, nil
}

// checkHeadless tells a segment whose first write was lost from a file that holds something unknown.
func checkHeadless(files Files) (*Report, error) {
	const signatureSize = 12
	signatures := []string{"\x00\x00\x00\x20ftypiso6", "\x00\x00\x00\x80free\x00\x00\x00\x00"}
	for part := range Part(NumParts) {
		size, err := sizeWithoutZeros(files, part, 0)
		if err != nil {
			return nil, err
		}
		head, err := files.read(part, 0, min(size, 1024), nil)
		if err != nil {
			return nil, err
		}
		ours := false
		for i, signature := range signatures {
			at := []Format{FMP4, Raw}[i].sealOffset() + sealSize
			declared := taggedSize(head[min(int(at), len(head)):], tagHeader)
			ours = ours || bytes.HasPrefix([]byte(signature), head[:min(len(head), signatureSize)]) && size < at+max(declared, taggedHeaderSize)
		}
		if size > 0 && (part != Main || !ours) {
			return nil, ErrNoHeader
		}
	}
	return &Report{Empty: true}, nil
}

// sizeWithoutZeros returns where the zeros at the end of a part begin, but no less than floor.
func sizeWithoutZeros(files Files, part Part, floor int64) (int64, error) {
	var data []byte
	for end := files.size(part); end > floor; {
		start := max(floor, end-chunkSize)
		var err error
		if data, err = files.read(part, start, end-start, data); err != nil {
			return 0, err
		}
		if size := len(bytes.TrimRight(data, "\x00")); size > 0 {
			return start + int64(size), nil
		}
		end = start
	}
	return floor, nil
}

func (c *checker) note(part Part, offset int64, from, to time.Time, text string) {
	c.problems = append(c.problems, Problem{Part: part, Offset: offset, From: from, To: to, Text: text})
}

func (c *checker) checkFront() error {
	isBad := c.headerIsLost
	if c.seal != nil && !isBad {
		front, err := c.read(Main, 0, c.dataStart)
		if err != nil {
			return err
		}
		isBad = int64(len(front)) < c.dataStart || frontChecksum(front, c.format) != c.seal.frontChecksum
	}
	if isBad {
		c.note(Main, 0, c.start, c.start, "the header is damaged")
		c.sound++
	}
	return nil
}

func (c *checker) checkFragment(r *record) error {
	start, end := r.span()
	for i := len(c.problems) - 1; i >= 0 && c.problems[i].To.IsZero(); i-- { // the hole before it ends here
		c.problems[i].To = start
	}
	head := r.appendHead(nil)
	stored, err := c.read(Main, r.at, int64(len(head)))
	if err != nil {
		return err
	}
	if !bytes.Equal(head, stored) {
		c.staleHeads[r] = true
		c.note(Main, r.at, start, end, "the table of a fragment is damaged or incomplete")
	}
	v, err := c.verify(r, new([numKinds]bool))
	if err != nil {
		return err
	}
	c.noteFlaws(v)
	if len(v.flaws) == 0 {
		c.sound = len(c.problems)
	}
	c.verdicts = append(c.verdicts, v)
	return nil
}

// noteFlaws makes one problem of bad samples that follow each other.
func (c *checker) noteFlaws(v verdict) {
	for i, f := range v.flaws {
		if i == 0 || v.flaws[i-1].kind != f.kind || v.flaws[i-1].end() != f.at {
			name := [numKinds]string{audioKind: "audio", videoKind: "video"}[f.kind]
			text := name + " fails its checksum"
			if f.missing {
				text = name + " is cut short"
			}
			c.note(c.part(f.kind), v.found.runs[f.kind].offset+f.at, c.wall(f.kind, f.dts), time.Time{}, text)
		}
		c.problems[len(c.problems)-1].To = c.wall(f.kind, f.endDTS())
	}
}

// checkHole looks for fragments whose record is damaged: in the index, then in their MP4 boxes.
func (c *checker) checkHole(from, to int64) error {
	for from < to {
		r, err := c.restore(from, to)
		if err != nil {
			return err
		}
		if r == nil || r.at > from {
			last := c.start
			if len(c.verdicts) > 0 {
				_, last = c.verdicts[len(c.verdicts)-1].found.span()
			}
			c.note(Main, from, last, time.Time{}, "unreadable data where a fragment or an index should be")
		}
		if r == nil {
			return nil
		}
		if err := c.checkFragment(r); err != nil {
			return err
		}
		from = r.end()
	}
	return nil
}

func (c *checker) restore(from, to int64) (*record, error) {
	for _, r := range c.copies {
		if r.at >= from && r.end() <= to {
			return r, nil
		}
	}
	return c.salvage(from, to)
}

// checkEnds compares what was found with the seal, or in an open segment with the sizes of the streams.
func (c *checker) checkEnds(report *Report, indexIsWhole bool) {
	if c.seal == nil {
		for kind := range c.tracks {
			if part, end := c.part(kind), c.writtenEnd(kind); part != Main && c.files.size(part) > end {
				c.note(part, end, report.End, report.End, "data that the companion does not list")
			}
		}
		return
	}
	for _, part := range c.parts() {
		if size := c.files.size(part); size < c.seal.sizes[part] {
			c.note(part, size, report.End, time.Time{}, "the file is shorter than when it was closed")
		} else if size > c.seal.sizes[part] {
			c.note(part, c.seal.sizes[part], report.End, report.End, "the file is longer than when it was closed")
		}
	}
	same := func(r *record, v verdict) bool { return bytes.Equal(r.append(nil), v.found.append(nil)) }
	sealFits := c.seal.end.Equal(report.End) && c.seal.broken == report.Broken
	if len(c.problems) == 0 && (!sealFits || c.format == FMP4 && (!indexIsWhole || !slices.EqualFunc(c.copies, c.verdicts, same))) {
		c.note(Main, c.seal.lastIndex, report.End, time.Time{}, "the index does not match the fragments")
	}
}

// writtenEnd returns where the last known fragment ends in the stream of a raw track.
func (c *checker) writtenEnd(kind int) int64 {
	if len(c.verdicts) == 0 {
		return 0
	}
	run := &c.verdicts[len(c.verdicts)-1].found.runs[kind]
	return run.offset + run.size
}
