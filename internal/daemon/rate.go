package daemon

import "time"

const rateWindow = time.Minute

// rateMeter turns readings of a byte counter into a bit rate. It is the plain mean until it has seen a whole
// window, so that it is right within seconds, and a moving average from then on.
type rateMeter struct {
	bitsPerSecond float64

	first, last time.Time
	lastBytes   uint64
}

func (m *rateMeter) observe(now time.Time, totalBytes uint64) {
	if m.first.IsZero() {
		m.first = now
	} else if step := now.Sub(m.last); step > 0 {
		latest := 8 * float64(totalBytes-m.lastBytes) / step.Seconds()
		weight := min(1, step.Seconds()/min(now.Sub(m.first), rateWindow).Seconds())
		m.bitsPerSecond += weight * (latest - m.bitsPerSecond)
	}
	m.last, m.lastBytes = now, totalBytes
}
