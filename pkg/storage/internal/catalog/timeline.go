package catalog

import (
	"cmp"
	"slices"
	"time"
)

// Segments that are closer than this belong to one span.
const (
	// plannedCutSlack allows for a last picture that stood longer than expected.
	plannedCutSlack = 500 * time.Millisecond
	// faultSlack applies where recording was interrupted, and allows only for rounding.
	faultSlack = 20 * time.Millisecond
)

// piece is a part of a segment that has no hole.
type piece struct {
	Interval
	segment   int
	bytes     int64
	endReason string
}

func splitAtHoles(entries []Entry) []piece {
	pieces := make([]piece, 0, len(entries))
	for i, e := range entries {
		covered := e.length()
		for _, h := range e.holes {
			covered -= h.length()
		}
		add := func(part Interval, endReason string) {
			if part.From < part.To {
				pieces = append(pieces, piece{part, i, share(e.Bytes, part.length(), covered), endReason})
			}
		}
		from := e.From
		for _, h := range e.holes {
			add(Interval{from, h.From}, h.reason)
			from = h.To
		}
		if e.State == StateUnfinished {
			e.EndReason = ReasonCrash // or else there would be no gap between it and later footage
		}
		add(Interval{from, e.To}, e.EndReason)
	}
	slices.SortStableFunc(pieces, func(a, b piece) int { return cmp.Compare(a.From, b.From) })
	return pieces
}

func share(bytes int64, part, whole time.Duration) int64 {
	if part >= whole {
		return bytes
	}
	return int64(float64(bytes) * part.Seconds() / whole.Seconds())
}

// buildTimeline returns the unbroken spans of footage and the gaps between them, both in order and clipped to the window.
func buildTimeline(entries []Entry, window Interval) (spans []Span, gaps []Gap) {
	pieces := splitAtHoles(entries)
	for len(pieces) > 0 {
		var span Span
		first, latest, counted := pieces[0], pieces[0], -1
		for ; len(pieces) > 0 && latest.joins(pieces[0]); pieces = pieces[1:] {
			p := pieces[0]
			if p.To > latest.To {
				latest = p
			}
			if p.Overlaps(window) {
				span.Bytes += share(p.bytes, p.Clip(window).length(), p.length())
				if p.segment != counted {
					span.Segments++
					counted = p.segment
				}
			}
		}
		if part := (Interval{first.From, latest.To}).Clip(window); part.From < part.To {
			span.Start, span.End = WallTime(part.From), WallTime(part.To)
			spans = append(spans, span)
		}
		if len(pieces) == 0 {
			break
		}
		if part := (Interval{latest.To, pieces[0].From}).Clip(window); part.From < part.To {
			gaps = append(gaps, Gap{Start: WallTime(part.From), End: WallTime(part.To), Reason: latest.endReason})
		}
	}
	return spans, gaps
}

func (p piece) joins(next piece) bool {
	slack := faultSlack
	if p.endReason == "" {
		slack = plannedCutSlack
	}
	return next.From-p.To <= int64(slack)
}

// BlameRetention explains the gaps behind held footage. Retention deletes the oldest first,
// so that is the only place where it leaves one.
func BlameRetention(entries []Entry, held []Interval, gaps []Gap) {
	for i := range gaps {
		next, _ := slices.BinarySearchFunc(entries, UnixNanos(gaps[i].Start), func(e Entry, t int64) int { return cmp.Compare(e.From, t) })
		if gaps[i].Reason == "" && next > 0 && entries[next-1].OverlapsAny(held) {
			gaps[i].Reason = reasonRetention
		}
	}
}

// Span is a stretch of time with unbroken footage.
type Span struct {
	Start, End time.Time
	Bytes      int64
	Segments   int
}

// Gap is a stretch of time without footage.
type Gap struct {
	Start, End time.Time

	// Reason is a short label in snake case, or empty if the cause is not known.
	Reason string
}
