package catalog

import (
	"cmp"
	"math"
	"slices"
	"time"
)

// Interval is a stretch of wall time in Unix nanoseconds. It includes From and excludes To.
type Interval struct{ From, To int64 }

var allTime = Interval{math.MinInt64, math.MaxInt64}

// Between makes an interval in which a zero time means no bound.
func Between(from, to time.Time) Interval {
	result := allTime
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

func (i Interval) clip(to Interval) Interval { return Interval{max(i.From, to.From), min(i.To, to.To)} }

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
