package retention

import (
	"iter"
	"math"
	"slices"
	"time"

	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
)

// maxFailuresPerDay is how many of a day's segments may resist deletion before the day is passed over until the next scan.
const maxFailuresPerDay = 3

// cursor goes through those of a camera's segments that may be deleted, end by the cutoff and lie outside the spared times.
type cursor struct {
	days   []*catalog.Day
	cutoff int64
	spared []catalog.Interval

	// forRoom leaves out the days that lie on another disk than their camera's folder.
	forRoom bool

	next    int // in the entries of days[0]
	current deletion
}

// advance reports whether there is another segment. A day that is not loaded counts as one segment.
func (p *planner) advance(c *cursor) bool {
	for ; len(c.days) > 0; c.days, c.next = c.days[1:], 0 {
		day := c.days[0]
		if c.next == 0 && !p.mayDeleteFrom(day, c) {
			continue
		}
		if !day.IsLoaded && c.next == 0 {
			c.next, c.current = 1, wholeDay(day)
			if !p.planned[c.current.id()] {
				return true
			}
		}
		for c.next < len(day.Entries) {
			c.current = deletion{day: day, Entry: day.Entries[c.next]}
			c.next++
			if c.current.To <= c.cutoff && !c.current.OverlapsAny(c.spared) && p.mayDelete(c.current) {
				return true
			}
		}
	}
	return false
}

func wholeDay(day *catalog.Day) deletion {
	midnight, _ := time.Parse(layout.DayLayout, day.Name)
	return deletion{day: day, Entry: catalog.Entry{Name: layout.Name{UnixMilli: midnight.UnixMilli()}, Interval: day.Interval, Bytes: day.Bytes}}
}

func (p *planner) mayDeleteFrom(day *catalog.Day, c *cursor) bool {
	isEmpty := day.FirstEnd == math.MaxInt64
	if isEmpty || day.FirstEnd > c.cutoff || day.WithinAny(c.spared) || c.forRoom && day.IsElsewhere ||
		len(day.Undeletable) >= maxFailuresPerDay || slices.Contains(p.unreadable, day) {
		return false
	}
	if day.WithinAny(p.held[day.Camera]) {
		p.metHold = true
		return false
	}
	return true
}

func (p *planner) mayDelete(d deletion) bool {
	if id := d.id(); d.State == catalog.StateUnreadable || id == p.recovering || p.planned[id] || slices.Contains(d.day.Undeletable, d.Name) {
		return false
	}
	if p.closedOnly && d.State != catalog.StateClosed {
		return false
	}
	if d.OverlapsAny(p.held[d.day.Camera]) {
		p.metHold = true
		return false
	}
	return !d.OverlapsAny(p.pinned[d.day.Camera])
}

// oldestFirst yields the segments that may be deleted for a need. The caller adds each to the plan, or stops.
// What was recorded while the clock was behind only looks old, so it is spared for as long as footage from before is left.
func (p *planner) oldestFirst(n need) iter.Seq[deletion] {
	return func(yield func(deletion) bool) {
		setbacks := p.clock.setbacks()
		cursors := p.openCursors(n, setbacks)
		for len(cursors) > 0 || len(setbacks) > 0 {
			oldest, spared := earliest(cursors), len(setbacks)
			setbacks = slices.DeleteFunc(setbacks, func(s setback) bool {
				return len(cursors) == 0 || cursors[oldest].current.From >= s.earlierReading
			})
			switch {
			case len(setbacks) < spared:
				cursors = p.openCursors(n, setbacks)
			case !yield(cursors[oldest].current):
				return
			case !p.advance(&cursors[oldest]):
				cursors = slices.Delete(cursors, oldest, oldest+1)
			}
		}
	}
}

// openCursors returns a cursor at the first segment of each camera that has one.
func (p *planner) openCursors(n need, setbacks []setback) (cursors []cursor) {
	var spared []catalog.Interval
	for _, s := range setbacks {
		spared = append(spared, s.Interval)
	}
	for _, camera := range n.cameras {
		if c := (cursor{days: p.days[camera], cutoff: math.MaxInt64, spared: spared, forRoom: n.reason != reasonMaxSize}); p.advance(&c) {
			cursors = append(cursors, c)
		}
	}
	return cursors
}

func earliest(cursors []cursor) (position int) {
	for i := range cursors {
		if cursors[i].current.From < cursors[position].current.From {
			position = i
		}
	}
	return position
}
