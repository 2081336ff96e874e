package storage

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
	interval
	segment   int
	bytes     int64
	endReason string
}

// Timeline returns the camera's unbroken spans of footage and the gaps between them, both in order and
// clipped to the range. A zero time means no bound. The time before the first footage and after the last is no gap.
func (a *Archive) Timeline(camera string, from, to time.Time) ([]Span, []Gap, error) {
	window := between(from, to)
	entries, err := a.entriesAround(camera, window)
	if err != nil {
		return nil, nil, err
	}
	spans, gaps := buildTimeline(splitAtHoles(entries), window)
	a.blameRetention(camera, entries, gaps)
	return spans, gaps, nil
}

func splitAtHoles(entries []entry) []piece {
	pieces := make([]piece, 0, len(entries))
	for i, e := range entries {
		covered := e.length()
		for _, h := range e.holes {
			covered -= h.length()
		}
		add := func(part interval, endReason string) {
			if part.from < part.to {
				pieces = append(pieces, piece{part, i, share(e.bytes, part.length(), covered), endReason})
			}
		}
		from := e.from
		for _, h := range e.holes {
			add(interval{from, h.from}, h.reason)
			from = h.to
		}
		if e.state == stateUnfinished {
			e.endReason = reasonCrash // or else there would be no gap between it and later footage
		}
		add(interval{from, e.to}, e.endReason)
	}
	slices.SortStableFunc(pieces, func(a, b piece) int { return cmp.Compare(a.from, b.from) })
	return pieces
}

func share(bytes int64, part, whole time.Duration) int64 {
	if part >= whole {
		return bytes
	}
	return int64(float64(bytes) * part.Seconds() / whole.Seconds())
}

func buildTimeline(pieces []piece, window interval) (spans []Span, gaps []Gap) {
	for len(pieces) > 0 {
		var span Span
		first, latest, counted := pieces[0], pieces[0], -1
		for ; len(pieces) > 0 && latest.joins(pieces[0]); pieces = pieces[1:] {
			p := pieces[0]
			if p.to > latest.to {
				latest = p
			}
			if p.overlaps(window) {
				span.Bytes += share(p.bytes, p.clip(window).length(), p.length())
				if p.segment != counted {
					span.Segments++
					counted = p.segment
				}
			}
		}
		if part := (interval{first.from, latest.to}).clip(window); part.from < part.to {
			span.Start, span.End = wallTime(part.from), wallTime(part.to)
			spans = append(spans, span)
		}
		if len(pieces) == 0 {
			break
		}
		if part := (interval{latest.to, pieces[0].from}).clip(window); part.from < part.to {
			gaps = append(gaps, Gap{Start: wallTime(part.from), End: wallTime(part.to), Reason: latest.endReason})
		}
	}
	return spans, gaps
}

func (p piece) joins(next piece) bool {
	slack := faultSlack
	if p.endReason == "" {
		slack = plannedCutSlack
	}
	return next.from-p.to <= int64(slack)
}

// blameRetention explains the gaps behind held footage. Retention deletes the oldest first,
// so that is the only place where it leaves one.
func (a *Archive) blameRetention(camera string, entries []entry, gaps []Gap) {
	if !slices.ContainsFunc(gaps, func(g Gap) bool { return g.Reason == "" }) {
		return
	}
	holds, _ := readHolds(a.folder) // without them the reason stays unknown
	var held []interval
	for _, h := range holds {
		if h.Camera == camera {
			held = append(held, between(h.From, h.To))
		}
	}
	for i := range gaps {
		next, _ := slices.BinarySearchFunc(entries, unixNanos(gaps[i].Start), func(e entry, t int64) int { return cmp.Compare(e.from, t) })
		if gaps[i].Reason == "" && next > 0 && entries[next-1].overlapsAny(held) {
			gaps[i].Reason = reasonRetention
		}
	}
}
