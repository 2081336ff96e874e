package storage

import (
	"math"
	"slices"
	"time"
)

// interval is a stretch of wall time in Unix nanoseconds. It includes from and excludes to.
type interval struct{ from, to int64 }

var allTime = interval{math.MinInt64, math.MaxInt64}

// between makes an interval in which a zero time means no bound.
func between(from, to time.Time) interval {
	result := allTime
	if !from.IsZero() {
		result.from = unixNanos(from)
	}
	if !to.IsZero() {
		result.to = unixNanos(to)
	}
	return result
}

// unixNanos saturates where UnixNano would overflow, which is outside the years 1678 to 2262.
func unixNanos(t time.Time) int64 { return int64(t.Sub(time.Unix(0, 0))) }

func wallTime(unixNanos int64) time.Time { return time.Unix(0, unixNanos).UTC() }

func (i interval) overlaps(other interval) bool { return i.from < other.to && other.from < i.to }
func (i interval) contains(other interval) bool { return i.from <= other.from && other.to <= i.to }
func (i interval) length() time.Duration        { return time.Duration(i.to - i.from) }

func (i interval) clip(to interval) interval { return interval{max(i.from, to.from), min(i.to, to.to)} }

func (i interval) overlapsAny(others []interval) bool { return slices.ContainsFunc(others, i.overlaps) }

func (i interval) withinAny(others []interval) bool {
	return slices.ContainsFunc(others, func(other interval) bool { return other.contains(i) })
}
