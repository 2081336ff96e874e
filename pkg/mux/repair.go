package mux

import (
	"bytes"
	"slices"

	"github.com/recorder/recorder/internal/audioframe"
	"github.com/recorder/recorder/pkg/media"
)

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
// streams are blanked, then tables mended, and only then are old tables and indexes hidden or cut off.
func (c *checker) planRepair(report *Report, kept []*record) error {
	l := &ledger{description: c.description, sizes: [NumParts]int64{Main: c.dataStart}, wasClosed: c.seal != nil}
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
	report.parts = slices.DeleteFunc(c.parts(), func(part Part) bool { return c.files[part] == nil })
	for kind := range c.tracks {
		if part := c.part(kind); part != Main && slices.Contains(report.parts, part) {
			var err error
			if l.sizes[part], err = c.streamEnd(kind); err != nil {
				return err
			}
			barrier(part, c.blanks(kind, l.sizes[part]))
		}
	}
	// Were a record torn while the boxes behind it still listed damaged samples, salvage would bring those back.
	var boxes, records []Op
	for _, r := range c.staleHeads {
		head, split := r.appendHead(nil), r.format.recordOffset()+r.size()
		if r.format == FMP4 {
			boxes = append(boxes, writeOp(Main, r.at+split, head[split:]))
		}
		records = append(records, writeOp(Main, r.at, head[:split]))
	}
	barrier(Main, boxes)
	barrier(Main, records)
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

// blanks overwrites the damaged samples of a raw stream before end with what decoders pass over:
// zeros between NAL units, and silence.
func (c *checker) blanks(kind int, end int64) []Op {
	var ops []Op
	track := c.tracks[kind]
	core, _ := audioframe.ParseAAC(track) // used for AAC only, which the header has vouched for
	for i, r := range c.found {
		was, is := &r.runs[kind], &c.intact[i].runs[kind]
		from := is.offset + is.keptSize
		if is.kept == was.kept || was.offset+was.keptSize > end {
			continue
		}
		blank := make([]byte, was.keptSize-is.keptSize)
		switch {
		case isG711(track):
			blank = bytes.Repeat([]byte{audioframe.SilentG711(track.Codec)}, len(blank))
		case track.Codec == media.AAC:
			rest := blank
			for _, sample := range (Run{r, kind}).AppendSamples(nil)[is.kept:] {
				copy(rest[:audioframe.ADTSHeaderSize+sample.Size], append(core.AppendADTSHeader(nil, sample.Size), core.Silence(sample.Size)...))
				rest = rest[audioframe.ADTSHeaderSize+sample.Size:]
			}
		}
		ops = append(ops, writeOp(c.part(kind), from, blank))
	}
	return ops
}
