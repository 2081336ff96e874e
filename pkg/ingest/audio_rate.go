package ingest

import (
	"math"
	"time"

	"github.com/recorder/recorder/pkg/depack"
	"github.com/recorder/recorder/pkg/media"
)

const (
	rateWindow    = 2 * time.Second
	rateTolerance = 0.15
	// A burst or a slow link can falsify the count in one window, so this many in a row must agree.
	rateWindowsNeeded = 3
)

// measurableRates are far enough apart to be told by counting.
var measurableRates = []int{8000, 16000, 32000, 48000}

// rateMeter checks the announced sample rate against the instants that arrive per second,
// for sound that has no header to state its rate.
type rateMeter struct {
	corrected *media.Track // nil while the announced rate stands

	windowStart time.Duration
	samples     int
	candidate   int
	windows     int

	// Loss and silence also lower the count. They leave holes in the timestamps, which a wrong rate does not.
	lastTimestamp, lastStep uint32
	holes, packets          int
}

// correct gives a unit the measured rate, once that clearly differs from the announced one.
func (m *rateMeter) correct(unit *depack.Unit, now time.Duration, out interface{ Fault(media.Fault) }) {
	if m.corrected != nil {
		unit.Track = m.corrected
	}
	if rate := m.measure(unit, now); rate != 0 && math.Abs(float64(rate)/float64(unit.Track.ClockRate)-1) > 2*rateTolerance {
		track := *unit.Track
		track.ClockRate = rate
		m.corrected, unit.Track = &track, &track
		out.Fault(faultAudioRate)
	}
	// Timestamps that count samples run at the true rate too.
	if m.corrected != nil && m.lastStep == uint32(unit.Samples) {
		unit.TickRate = m.corrected.ClockRate
	}
}

// measure returns the rate that the last windows agree on, or 0.
func (m *rateMeter) measure(unit *depack.Unit, now time.Duration) int {
	step := unit.Timestamp - m.lastTimestamp
	if step > m.lastStep+m.lastStep/2 {
		m.holes++
	}
	m.lastTimestamp, m.lastStep = unit.Timestamp, step
	m.packets++
	m.samples += unit.Samples
	elapsed := now - m.windowStart
	if elapsed < rateWindow {
		return 0
	}
	perSecond, found := float64(m.samples)/elapsed.Seconds(), 0
	for _, rate := range measurableRates {
		if math.Abs(perSecond/float64(rate)-1) < rateTolerance && m.holes*20 < m.packets && elapsed < rateWindow*3/2 {
			found = rate
		}
	}
	if m.windows++; found != m.candidate {
		m.candidate, m.windows = found, 1
	}
	m.windowStart, m.samples, m.holes, m.packets = now, 0, 0, 0
	if m.windows < rateWindowsNeeded {
		return 0
	}
	return found
}
