// Package schedule says at which times of the week a camera records.
//
// A schedule is a set of readings of the local clock, not of moments that were worked out ahead. So a change of the
// clocks needs no rule of its own: a reading that is skipped does not happen, and one that repeats counts both times.
//
// The parser is our own because libraries read cron lines or OpenStreetMap's opening hours, and not "weekdays 6pm-7am".
package schedule

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"
)

const (
	day  = 24 * time.Hour
	week = 7 * day
)

// Schedule is a set of times of the week. The zero Schedule holds them all.
type Schedule struct {
	windows []window // in order, apart from each other, and within the week
}

// window is a stretch of clock readings, counted from Monday 00:00. It holds from, but not to.
type window struct{ from, to time.Duration }

// newSchedule takes windows that may overlap, and run on into the next week.
func newSchedule(windows []window) Schedule {
	var pieces, joined []window
	for _, w := range windows {
		length := w.to - w.from
		w.from %= week
		pieces = append(pieces, window{w.from, min(w.from+length, week)})
		if rest := w.from + length - week; rest > 0 {
			pieces = append(pieces, window{0, rest})
		}
	}
	slices.SortFunc(pieces, func(a, b window) int { return cmp.Compare(a.from, b.from) })
	for _, w := range pieces {
		if last := len(joined) - 1; last >= 0 && w.from <= joined[last].to {
			joined[last].to = max(joined[last].to, w.to)
		} else {
			joined = append(joined, w)
		}
	}
	if len(joined) == 1 && joined[0] == (window{0, week}) {
		return Schedule{}
	}
	return Schedule{joined}
}

// Union returns the times that either schedule holds.
func (s Schedule) Union(other Schedule) Schedule {
	if s.IsAlways() || other.IsAlways() {
		return Schedule{}
	}
	return newSchedule(slices.Concat(s.windows, other.windows))
}

// IsAlways reports whether the schedule leaves no time out.
func (s Schedule) IsAlways() bool { return len(s.windows) == 0 }

// Contains reports whether the schedule holds what a clock in t's location shows at t.
func (s Schedule) Contains(t time.Time) bool {
	at := reading(t)
	return s.IsAlways() || slices.ContainsFunc(s.windows, func(w window) bool { return w.from <= at && at < w.to })
}

// NextChange returns the first time after t at which Contains gives another answer, or the zero time if there is none.
func (s Schedule) NextChange(t time.Time) time.Time {
	if s.IsAlways() {
		return time.Time{}
	}
	for was := s.Contains(t); s.Contains(t) == was; {
		_, clocksChange := t.ZoneBounds()
		next := t.Add(s.untilEdge(reading(t)))
		if clocksChange.After(t) && clocksChange.Before(next) {
			next = clocksChange
		}
		t = next
	}
	return t
}

// LastChange returns since when Contains has given the answer that it gives at t, or the zero time if it always has.
func (s Schedule) LastChange(t time.Time) (last time.Time) {
	// Two weeks hold a change even if the clocks skip the only window of one.
	for next := s.NextChange(t.Add(-2 * week)); !next.IsZero() && !next.After(t); next = s.NextChange(next) {
		last = next
	}
	return last
}

// untilEdge returns how far a steady clock runs from a reading until a window or the week begins or ends.
func (s Schedule) untilEdge(at time.Duration) time.Duration {
	for _, w := range s.windows {
		for _, edge := range []time.Duration{w.from, w.to} {
			if edge > at {
				return edge - at
			}
		}
	}
	return week - at
}

func reading(t time.Time) time.Duration {
	hour, minute, second := t.Clock()
	return time.Duration((t.Weekday()+6)%7)*day + clock(hour, minute, second) + time.Duration(t.Nanosecond())
}

func clock(hour, minute, second int) time.Duration {
	return time.Duration((hour*60+minute)*60+second) * time.Second
}

// String spells out every stretch, as in "Mon 18:00-Tue 07:00, Sat 00:00-24:00". Parse reads it back.
func (s Schedule) String() string {
	if s.IsAlways() {
		return "always"
	}
	windows := slices.Clone(s.windows)
	if last := len(windows) - 1; windows[0].from == 0 && windows[last].to == week {
		windows[last].to += windows[0].to
		windows = windows[1:]
	}
	words := make([]string, len(windows))
	for i, w := range windows {
		firstDay, lastDay := w.from.Truncate(day), (w.to - 1).Truncate(day)
		end := formatClock(w.to - lastDay)
		if lastDay != firstDay {
			end = formatDay(lastDay) + " " + end
		}
		words[i] = fmt.Sprintf("%s %s-%s", formatDay(firstDay), formatClock(w.from%day), end)
	}
	return strings.Join(words, ", ")
}

func formatDay(sinceMonday time.Duration) string {
	return time.Weekday((sinceMonday/day + 1) % 7).String()[:3]
}

func formatClock(d time.Duration) string {
	text := fmt.Sprintf("%02d:%02d", d/time.Hour, d/time.Minute%60)
	if seconds := d / time.Second % 60; seconds != 0 {
		text += fmt.Sprintf(":%02d", seconds)
	}
	return text
}
