package clock

import (
	"math"
	"slices"
)

// All times in this file are seconds. A float64 keeps them to the microsecond for a century.
const (
	bucketSeconds = 0.5

	// The history holds about a minute. Its first points are close together, so that it is of use early.
	historyPoints  = 32
	historySpacing = 2.0
	youngPoints    = 8

	// A rate that moves the line by less than this over the history is left to slewing.
	rateDeadband = 0.040
	minRateSpan  = 4.0

	// When this many buckets in a row stray from the line, the last by strayLimit, the history is void.
	strayBuckets = 4
	strayLimit   = 0.250
	// Steady lateness must last this long to be believed, since a congested link looks the same for a while.
	steadyLateSeconds = 5.0

	minRate, maxRate = 0.001, 1000
)

// point is an instant of the media and when it arrived.
type point struct{ media, arrival float64 }

// envelope estimates the host's time of any media time. A frame can only arrive late,
// so the truth is the line that touches the arrivals from below.
type envelope struct {
	anchor point   // the line goes through it
	rate   float64 // host seconds per media second

	started     bool
	bucket      point // the least late of the current bucket
	bucketStart float64
	recent      []point
	history     []point
	historyAt   float64 // when the newest point of history was begun
	strayStart  float64

	driftFrom point
	driftPPM  float64
}

func (e *envelope) hostTime(media float64) float64 {
	return e.anchor.arrival + (media-e.anchor.media)*e.rate
}

func (e *envelope) lateness(p point) float64 { return p.arrival - e.hostTime(p.media) }

// observe takes an arrival and returns by how much it proved the line too late.
func (e *envelope) observe(p point) float64 {
	if !e.started {
		*e = envelope{started: true, anchor: p, rate: 1, bucket: p, bucketStart: p.arrival, driftFrom: p}
		return 0
	}
	if p.arrival-e.bucketStart >= bucketSeconds {
		e.closeBucket()
		e.bucket, e.bucketStart = p, p.arrival
	}
	late := e.lateness(p)
	if late < e.lateness(e.bucket) {
		e.bucket = p
	}
	if late >= 0 {
		return 0
	}
	e.anchor = p
	return -late
}

func (e *envelope) closeBucket() {
	p := e.bucket
	e.recent = appendBounded(e.recent, p, strayBuckets)
	if e.followNewCourse() {
		return
	}
	if last := len(e.history) - 1; last >= youngPoints && p.arrival-e.historyAt < historySpacing {
		if e.lateness(p) < e.lateness(e.history[last]) {
			e.history[last] = p
		}
		return
	}
	e.history, e.historyAt = appendBounded(e.history, p, historyPoints), p.arrival
	e.fit()
}

func appendBounded(points []point, p point, limit int) []point {
	if len(points) == limit {
		points = slices.Delete(points, 0, 1)
	}
	return append(points, p)
}

func (e *envelope) leastLate(points []point) point {
	best := points[0]
	for _, p := range points[1:] {
		if e.lateness(p) < e.lateness(best) {
			best = p
		}
	}
	return best
}

// slope returns the rate from first to last, and whether the points between agree with it.
// A one-time change of delay makes a corner, not a slope.
func (e *envelope) slope(first, last point, between ...point) (rate float64, straight bool) {
	if last.media <= first.media {
		return e.rate, false
	}
	rate = (last.arrival - first.arrival) / (last.media - first.media)
	tolerance := math.Abs(e.lateness(last)-e.lateness(first)) / 5
	for _, p := range between {
		if math.Abs(p.arrival-first.arrival-(p.media-first.media)*rate) > tolerance {
			return rate, false
		}
	}
	return rate, rate >= minRate && rate <= maxRate
}

func (e *envelope) fit() {
	if third := len(e.history) / 3; third >= 2 {
		first, last := e.leastLate(e.history[:third]), e.leastLate(e.history[2*third:])
		middle := e.leastLate(e.history[third : 2*third])
		span := last.arrival - first.arrival
		central := middle.arrival-first.arrival > span/4 && last.arrival-middle.arrival > span/4
		switch rate, straight := e.slope(first, last, middle); {
		case span < minRateSpan:
		case math.Abs(rate-1)*span < rateDeadband:
			e.rate = 1
		case straight && central:
			e.rate = rate
		}
	}
	// The whole of a young history counts, so that early congestion does not lift the line.
	e.anchor = e.leastLate(e.history[max(0, len(e.history)-historyPoints/2):])
	e.measureDrift()
}

// followNewCourse starts the history afresh when the recent buckets prove the rate or the delay plainly wrong.
func (e *envelope) followNewCourse() bool {
	if len(e.recent) < strayBuckets {
		return false
	}
	first, last := e.recent[0], e.recent[strayBuckets-1]
	if e.lateness(last) < strayLimit {
		e.strayStart = last.arrival
	}
	gain := e.lateness(last) - e.lateness(first)
	rate, straight := e.slope(first, last, e.recent[1:strayBuckets-1]...)
	switch {
	case straight && gain > strayLimit/2 && e.lateness(last) > strayLimit: // slower than thought
		e.rate = rate
	case straight && gain < -strayLimit/2 && e.lateness(last) < strayLimit/5 && e.wasEarly(first): // faster than thought
		e.rate = rate
	case last.arrival-e.strayStart > steadyLateSeconds && gain > -strayLimit/2: // late, and not catching up
		e.fitUpTo(last)
	default:
		return false
	}
	e.history, e.historyAt = append(e.history[:0], e.recent...), last.arrival
	e.anchor = e.leastLate(e.history)
	e.strayStart, e.driftFrom = last.arrival, e.anchor
	e.driftPPM = (1/e.rate - 1) * 1e6
	return true
}

// fitUpTo takes the rate from a history that is about to be voided, if lateness grew evenly all through it.
// A rate that is a little too low would otherwise void every history before fit can use it.
func (e *envelope) fitUpTo(last point) {
	if len(e.history) < youngPoints {
		return
	}
	if rate, straight := e.slope(e.history[0], last, e.history[1:]...); straight {
		e.rate = rate
	}
}

// wasEarly says that p was no later than what came before it, so arrivals that gain on the line from p on
// are a fast clock and not a backlog that drains.
func (e *envelope) wasEarly(p point) bool {
	return len(e.history) == 0 || e.lateness(p) <= e.lateness(e.history[0])+strayLimit/5
}

func (e *envelope) measureDrift() {
	const settleSeconds, minSpan = 10.0, 60.0
	switch span := e.anchor.arrival - e.driftFrom.arrival; {
	case len(e.history) <= youngPoints && span < settleSeconds:
		e.driftFrom = e.anchor
	case span >= minSpan:
		e.driftPPM = ((e.anchor.media-e.driftFrom.media)/span - 1) * 1e6
	}
}
