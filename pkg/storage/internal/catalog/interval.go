package catalog

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/recorder/recorder/pkg/storage/internal/layout"
)

// Interval is a stretch of wall time in Unix nanoseconds. It includes From and excludes To.
type Interval struct{ From, To int64 }

// AllTime has no bounds.
var AllTime = Interval{math.MinInt64, math.MaxInt64}

// Between makes an interval in which a zero time means no bound.
func Between(from, to time.Time) Interval {
	result := AllTime
	if !from.IsZero() {
		result.From = UnixNanos(from)
	}
	if !to.IsZero() {
		result.To = UnixNanos(to)
	}
	return result
}

// UnixNanos saturates where UnixNano would overflow, which is outside the years 1678 to 2262.
func UnixNanos(t time.Time) int64 { return int64(t.Sub(time.Unix(0, 0))) }

// WallTime is the reverse of UnixNanos, in UTC.
func WallTime(unixNanos int64) time.Time { return time.Unix(0, unixNanos).UTC() }

// Overlaps reports whether the intervals share a moment.
func (i Interval) Overlaps(other Interval) bool { return i.From < other.To && other.From < i.To }

func (i Interval) contains(other Interval) bool { return i.From <= other.From && other.To <= i.To }
func (i Interval) length() time.Duration        { return time.Duration(i.To - i.From) }

// Clip returns the part that lies within another interval. If there is none, From is not before To.
func (i Interval) Clip(to Interval) Interval { return Interval{max(i.From, to.From), min(i.To, to.To)} }

// OverlapsAny reports whether i overlaps one of the others.
func (i Interval) OverlapsAny(others []Interval) bool { return slices.ContainsFunc(others, i.Overlaps) }

// WithinAny reports whether one of the others contains all of i.
func (i Interval) WithinAny(others []Interval) bool {
	return slices.ContainsFunc(others, func(other Interval) bool { return other.contains(i) })
}

// Join sorts intervals, and makes one of those that overlap or touch.
func Join(intervals []Interval) []Interval {
	slices.SortFunc(intervals, func(a, b Interval) int { return cmp.Compare(a.From, b.From) })
	var joined []Interval
	for _, next := range intervals {
		if last := len(joined) - 1; last >= 0 && next.From <= joined[last].To {
			joined[last].To = max(joined[last].To, next.To)
		} else {
			joined = append(joined, next)
		}
	}
	return joined
}

// Complement returns the parts of a window that ordered intervals leave out.
func Complement(intervals []Interval, window Interval) (rest []Interval) {
	for _, span := range append(slices.Clip(intervals), Interval{From: window.To, To: window.To}) {
		if end := min(span.From, window.To); window.From < end {
			rest = append(rest, Interval{From: window.From, To: end})
		}
		window.From = max(window.From, span.To)
	}
	return rest
}

// TouchesAny reports whether i overlaps one of the others, which Join has returned.
func (i Interval) TouchesAny(joined []Interval) bool {
	next, _ := slices.BinarySearchFunc(joined, i.From+1, func(other Interval, from int64) int { return cmp.Compare(other.To, from) })
	return next < len(joined) && joined[next].From < i.To
}

// WholeDay returns the time of a day's folder.
func WholeDay(day string) Interval {
	midnight, _ := time.Parse(layout.DayLayout, day)
	return Between(midnight, midnight.AddDate(0, 0, 1))
}

// DayOf returns the name of the folder for a time.
func DayOf(unixNanos int64) string { return WallTime(unixNanos).Format(layout.DayLayout) }
