package clock

import (
	"math"
	"slices"
)

// All times in this file are seconds. A float64 keeps them to the microsecond for a century.
const (
	bucketSeconds = 0.5

	// The history holds about a minute, a point every historySpacing. Its first youngPoints are one bucket apart, so that a
	// rate can be fitted early.
	historyPoints  = 32
	historySpacing = 2.0
	youngPoints    = 8

	// The rate is taken as exactly 1 if the measured one would move the line by less than this over the whole history.
	// Slewing makes up so small a difference.
	rateDeadband = 0.040
	minRateSpan  = 4.0

	// The history is discarded when this many buckets in a row move away from the line, and the last is off by strayLimit.
	strayBuckets = 4
	strayLimit   = 0.250
	// Steady lateness must last this long to be believed, since a congested link looks the same for a while.
	steadyLateSeconds = 5.0

	minRate, maxRate = 0.001, 1000
)

// point is an instant of the media and when it arrived.
type point struct{ media, arrival float64 }

// arrivalLine is a straight line from media time to the host's time. The network can delay a frame but never hasten it, so
// the least delayed frames are the best evidence, and the line runs through those: the lower envelope of the arrivals.
// Arrivals are grouped in buckets of bucketSeconds, and only the least late of each is kept.
type arrivalLine struct {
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

func (l *arrivalLine) hostTime(media float64) float64 {
	return l.anchor.arrival + (media-l.anchor.media)*l.rate
}

func (l *arrivalLine) lateness(p point) float64 { return p.arrival - l.hostTime(p.media) }

// observe takes an arrival. If it is earlier than the line predicts, the line is moved to it, and the distance is returned.
func (l *arrivalLine) observe(p point) float64 {
	if !l.started {
		*l = arrivalLine{started: true, anchor: p, rate: 1, bucket: p, bucketStart: p.arrival, driftFrom: p}
		return 0
	}
	if p.arrival-l.bucketStart >= bucketSeconds {
		l.closeBucket()
		l.bucket, l.bucketStart = p, p.arrival
	}
	late := l.lateness(p)
	if late < l.lateness(l.bucket) {
		l.bucket = p
	}
	if late >= 0 {
		return 0
	}
	l.anchor = p
	return -late
}

func (l *arrivalLine) closeBucket() {
	p := l.bucket
	l.recent = appendBounded(l.recent, p, strayBuckets)
	if l.restartIfWrong() {
		return
	}
	if last := len(l.history) - 1; last >= youngPoints && p.arrival-l.historyAt < historySpacing {
		if l.lateness(p) < l.lateness(l.history[last]) {
			l.history[last] = p
		}
		return
	}
	l.history, l.historyAt = appendBounded(l.history, p, historyPoints), p.arrival
	l.fit()
}

func appendBounded(points []point, p point, limit int) []point {
	if len(points) == limit {
		points = slices.Delete(points, 0, 1)
	}
	return append(points, p)
}

func (l *arrivalLine) leastLate(points []point) point {
	best := points[0]
	for _, p := range points[1:] {
		if l.lateness(p) < l.lateness(best) {
			best = p
		}
	}
	return best
}

// slope returns the rate from first to last, and whether the points between lie on that line. If they do not, the delay
// changed once on the way, and the rate is not the clock's.
func (l *arrivalLine) slope(first, last point, between ...point) (rate float64, straight bool) {
	if last.media <= first.media {
		return l.rate, false
	}
	rate = (last.arrival - first.arrival) / (last.media - first.media)
	tolerance := math.Abs(l.lateness(last)-l.lateness(first)) / 5
	for _, p := range between {
		if math.Abs(p.arrival-first.arrival-(p.media-first.media)*rate) > tolerance {
			return rate, false
		}
	}
	return rate, rate >= minRate && rate <= maxRate
}

func (l *arrivalLine) fit() {
	if third := len(l.history) / 3; third >= 2 {
		first, last := l.leastLate(l.history[:third]), l.leastLate(l.history[2*third:])
		middle := l.leastLate(l.history[third : 2*third])
		span := last.arrival - first.arrival
		central := middle.arrival-first.arrival > span/4 && last.arrival-middle.arrival > span/4
		switch rate, straight := l.slope(first, last, middle); {
		case span < minRateSpan:
		case math.Abs(rate-1)*span < rateDeadband:
			l.rate = 1
		case straight && central:
			l.rate = rate
		}
	}
	// The line goes through the least late of the newer points. A short history counts whole, so that congestion soon after
	// the start does not make the line late.
	l.anchor = l.leastLate(l.history[max(0, len(l.history)-historyPoints/2):])
	l.measureDrift()
}

// restartIfWrong starts the history afresh, and reports so, when the recent buckets show that the rate or the delay has
// changed.
func (l *arrivalLine) restartIfWrong() bool {
	if len(l.recent) < strayBuckets {
		return false
	}
	first, last := l.recent[0], l.recent[strayBuckets-1]
	if l.lateness(last) < strayLimit {
		l.strayStart = last.arrival
	}
	gain := l.lateness(last) - l.lateness(first)
	rate, straight := l.slope(first, last, l.recent[1:strayBuckets-1]...)
	switch {
	case straight && gain > strayLimit/2 && l.lateness(last) > strayLimit: // slower than thought
		l.rate = rate
	case straight && gain < -strayLimit/2 && l.lateness(last) < strayLimit/5 && l.wasEarly(first): // faster than thought
		l.rate = rate
	case last.arrival-l.strayStart > steadyLateSeconds && gain > -strayLimit/2: // late, and not catching up
		l.fitUpTo(last)
	default:
		return false
	}
	l.history, l.historyAt = append(l.history[:0], l.recent...), last.arrival
	l.anchor = l.leastLate(l.history)
	l.strayStart, l.driftFrom = last.arrival, l.anchor
	l.driftPPM = (1/l.rate - 1) * 1e6
	return true
}

// fitUpTo takes the rate from a history that is about to be discarded, if lateness grew evenly all through it. With a rate
// that is a little too low, each history would otherwise be discarded before it is long enough for fit.
func (l *arrivalLine) fitUpTo(last point) {
	if len(l.history) < youngPoints {
		return
	}
	if rate, straight := l.slope(l.history[0], last, l.history[1:]...); straight {
		l.rate = rate
	}
}

// wasEarly reports whether p was no later than the start of the history. If so there was no backlog at p, and ever earlier
// arrivals after it mean that the camera's clock is fast.
func (l *arrivalLine) wasEarly(p point) bool {
	return len(l.history) == 0 || l.lateness(p) <= l.lateness(l.history[0])+strayLimit/5
}

func (l *arrivalLine) measureDrift() {
	const settleSeconds, minSpan = 10.0, 60.0
	switch span := l.anchor.arrival - l.driftFrom.arrival; {
	case len(l.history) <= youngPoints && span < settleSeconds:
		l.driftFrom = l.anchor
	case span >= minSpan:
		l.driftPPM = ((l.anchor.media-l.driftFrom.media)/span - 1) * 1e6
	}
}
