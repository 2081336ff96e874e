package ingest

import (
	"context"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/recorder/recorder/pkg/ingest/internal/netio"
	"github.com/recorder/recorder/pkg/ingest/internal/rtsp"
	"github.com/recorder/recorder/pkg/media"
)

// reasonStopped ends a session without being a failure.
const reasonStopped = "stopped"

// processStart is the origin of every sample's DTS.
var processStart = time.Now()

// Cameras are read in groups on a common beat, so that the process wakes once for many.
// One beat for hundreds would hold up everything else, such as a scrape, until all were read.
const (
	camerasPerBeat = 128
	beatSpacing    = batchPeriod * 618 / 1000 // the golden section spreads any number of groups evenly
)

var camerasMade atomic.Int64

// Camera is one source of samples. Nothing that it receives can crash the process or hold up another Camera.
type Camera struct {
	config   Config
	reporter *reporter
	beat     time.Duration

	dial netio.DialFunc
	// now returns the monotonic clock and the time of day.
	now func() (time.Duration, time.Time)

	// What earlier sessions have taught.
	credentials rtsp.Credentials
	strategy    setupStrategy
	health      health
}

// NewCamera checks config and connects to nothing yet. log may be nil.
func NewCamera(config Config, log *zap.Logger) (*Camera, error) {
	if err := config.Validate(); err != nil {
		return nil, err
	}
	if config.StallTimeout == 0 {
		config.StallTimeout = defaultStallTimeout
	}
	if log == nil {
		log = zap.NewNop()
	}
	return &Camera{
		config:   config,
		reporter: newReporter(log),
		beat:     time.Duration((camerasMade.Add(1)-1)/camerasPerBeat) * beatSpacing % batchPeriod,
		dial:     netio.Dial,
		now: func() (time.Duration, time.Time) {
			now := time.Now()
			return now.Sub(processStart), now
		},
		strategy: newSetupStrategy(config),
	}, nil
}

// Run delivers samples to sink until ctx ends, and reconnects as often as it takes.
// Every session that began is ended, the last with the reason "stopped". Only one Run may be under way.
func (c *Camera) Run(ctx context.Context, sink media.Sink) {
	var retry backoff
	var beforeSwitch *failure // what made the last session give its transport up
	for ctx.Err() == nil {
		s := newSession(c.sessionOptions(), sink)
		failed := s.runToEnd(ctx)
		if failed.reason == reasonStopped {
			return
		}
		delay := retry.after(failed, s.recordedFor(), c.credentials.Refusals)
		end := s.describeEnd(failed)
		adjust := c.strategy.learn(end)
		if beforeSwitch != nil && (end.transportRefused || end.silent()) && s.strategy.transport.current != c.strategy.transport.configured {
			// The user did not choose this transport, and needs to hear what is wrong with the chosen one.
			failed = failf(beforeSwitch.reason, "%s (%s was tried too, in vain)", beforeSwitch.text, s.strategy.transport.current)
		} else if beforeSwitch = nil; adjust.fault == faultTransport {
			beforeSwitch = failed
		}
		if adjust.fault != (media.Fault{}) {
			c.reporter.Fault(adjust.fault)
		}
		if adjust.retryNow {
			delay = 0
		}
		c.reporter.noteFailure(failed, delay)
		timer := time.NewTimer(delay)
		select {
		case <-ctx.Done():
			timer.Stop()
		case <-timer.C:
		}
	}
}

// Status returns a snapshot. It may be called from any goroutine.
func (c *Camera) Status() Status { return c.reporter.snapshot() }

func (c *Camera) sessionOptions() sessionOptions {
	return sessionOptions{
		config: c.config, strategy: c.strategy, credentials: &c.credentials,
		health: &c.health, reporter: c.reporter, dial: c.dial, readClocks: c.now, beat: c.beat,
	}
}
