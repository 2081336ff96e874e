package ingest

import (
	"math"
	"strings"
	"time"

	"github.com/recorder/recorder/pkg/depack"
	"github.com/recorder/recorder/pkg/media"
)

const (
	rateWindow    = 2 * time.Second
	rateTolerance = 0.15
	// A burst or a slow link can fake one window, hardly this many.
	rateWindowsNeeded = 3
)

var (
	faultG711Rate = media.Fault{Kind: "wrong_audio_rate", Text: "G.711 arrives at another sample rate than announced; the measured one is used"}

	// The rates are far enough apart to be told by counting.
	g711Rates = []int{8000, 16000, 32000, 48000}
)

// overrideG711 applies the user's word on a G.711 track.
func overrideG711(format depack.Format, config Config) depack.Format {
	if !strings.HasPrefix(format.Name, "PCM") && !strings.Contains(format.Name, "711") {
		return format
	}
	switch config.AudioCodec {
	case media.ULaw:
		format.Name = "PCMU"
	case media.ALaw:
		format.Name = "PCMA"
	}
	if config.AudioRate != 0 {
		format.ClockRate = config.AudioRate
	}
	return format
}

// g711Rate checks the announced rate against the samples that arrive per second. G.711 has no header to tell it.
type g711Rate struct {
	corrected *media.Track // nil while the announced rate stands

	windowStart time.Duration
	samples     int
	candidate   int
	windows     int

	// Loss and silence also lower the count. They leave holes in the timestamps, which a wrong rate does not.
	lastTimestamp, lastStep uint32
	holes, packets          int
}

func (g *g711Rate) correct(unit *depack.Unit, now time.Duration, out interface{ Fault(media.Fault) }) {
	if g.corrected != nil {
		unit.Track = g.corrected
	}
	if rate := g.measure(unit, now); rate != 0 && math.Abs(float64(rate)/float64(unit.Track.ClockRate)-1) > 2*rateTolerance {
		track := *unit.Track
		track.ClockRate = rate
		g.corrected, unit.Track = &track, &track
		out.Fault(faultG711Rate)
	}
	// Timestamps that count samples run at the true rate too.
	if g.corrected != nil && g.lastStep == uint32(unit.Samples) {
		unit.TickRate = g.corrected.ClockRate
	}
}

// measure returns the rate that the last windows agree on, or 0.
func (g *g711Rate) measure(unit *depack.Unit, now time.Duration) int {
	step := unit.Timestamp - g.lastTimestamp
	if step > g.lastStep+g.lastStep/2 {
		g.holes++
	}
	g.lastTimestamp, g.lastStep = unit.Timestamp, step
	g.packets++
	g.samples += unit.Samples
	elapsed := now - g.windowStart
	if elapsed < rateWindow {
		return 0
	}
	perSecond, found := float64(g.samples)/elapsed.Seconds(), 0
	for _, rate := range g711Rates {
		if math.Abs(perSecond/float64(rate)-1) < rateTolerance && g.holes*20 < g.packets && elapsed < rateWindow*3/2 {
			found = rate
		}
	}
	if g.windows++; found != g.candidate {
		g.candidate, g.windows = found, 1
	}
	g.windowStart, g.samples, g.holes, g.packets = now, 0, 0, 0
	if g.windows < rateWindowsNeeded {
		return 0
	}
	return found
}
