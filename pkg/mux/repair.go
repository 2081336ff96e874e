package mux

import "slices"

// Repair returns the operations that leave the segment closed and free of problems, with all that Index lists.
// If they are interrupted, a new Check and Repair finish the work. A closed segment keeps its own reason.
// The result is nil if there is nothing to do or the segment is Empty.
func (r *Report) Repair(reason string) []Op {
	if r.Empty || r.ledger == nil || r.Closed && len(r.Problems) == 0 {
		return nil
	}
	if r.Closed {
		reason = r.EndReason
	}
	return r.ledger.closingOps(r.patches, r.parts, reason)
}

// planRepair orders the work so that nothing is overwritten before what was learnt from it is durable:
// records get their marks, then the boxes and samples follow them, and only then are old tables and indexes hidden or cut off.
func (c *checker) planRepair(report *Report, kept []*record) error {
	l := &ledger{description: c.description, sizes: [NumParts]int64{Main: c.dataStart}, wasClosed: c.seal != nil}
	l.steadySets = !slices.ContainsFunc(c.verdicts, func(v verdict) bool { return v.otherSets })
	var fillers []Op
	for _, r := range kept {
		fillers = appendFillers(fillers, l.sizes[Main], r.at)
		l.add(r)
	}
	var ops []Op
	barrier := func(part Part, more []Op) {
		if len(more) > 0 {
			ops = append(append(ops, more...), Op{Kind: OpSync, Part: part})
		}
	}
	// The boxes stay as they were until the record is durable, so that salvage can rebuild one that is torn.
	var boxes, records []Op
	for _, v := range c.verdicts {
		if r := v.marked; !r.empty() && (r != v.found || c.staleHeads[v.found]) {
			head, split := r.appendHead(nil), r.format.recordOffset()+r.size()
			if r.format == FMP4 {
				boxes = append(boxes, writeOp(Main, r.at+split, head[split:]))
			}
			records = append(records, writeOp(Main, r.at, head[:split]))
		}
	}
	barrier(Main, records)
	barrier(Main, boxes)
	report.parts = slices.DeleteFunc(c.parts(), func(part Part) bool { return c.files[part] == nil })
	for kind := range c.tracks {
		part := c.part(kind)
		if part != Main && slices.Contains(report.parts, part) {
			var err error
			if l.sizes[part], err = c.streamEnd(kind); err != nil {
				return err
			}
		}
		barrier(part, c.samplePatches(kind, l.sizes[part]))
	}
	report.ledger, report.patches = l, append(ops, fillers...)
	report.Empty = len(kept) == 0 && l.sizes[Video]+l.sizes[Audio] == 0
	return nil
}

func appendFillers(ops []Op, from, to int64) []Op {
	const most = 1 << 30
	for to-from >= taggedHeaderSize {
		size := to - from
		if size > most+taggedHeaderSize {
			size = most
		}
		ops, from = append(ops, writeOp(Main, from, filler(size))), from+size
	}
	return ops
}

// samplePatches restores the framing of damaged samples and blanks lost ones, as far as players will meet them:
// in a raw stream up to its end, and in an MP4 file up to the last kept sample of each run.
func (c *checker) samplePatches(kind int, end int64) []Op {
	var ops []Op
	for _, v := range c.verdicts {
		run := &v.marked.runs[kind]
		if c.format == FMP4 {
			end = run.offset + run.keptSize
		}
		for _, f := range v.flaws {
			if f.kind == kind && f.patch != nil && run.offset+f.end() <= end {
				ops = append(ops, writeOp(c.part(kind), run.offset+f.at, f.patch))
			}
		}
	}
	return ops
}
