package ingest

import (
	"context"
	"fmt"
	"maps"
	"runtime/debug"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/recorder/recorder/pkg/ingest/internal/netio"
	"github.com/recorder/recorder/pkg/ingest/internal/rtsp"
	"github.com/recorder/recorder/pkg/media"
)

// reasonStopped ends a session without being a failure.
const reasonStopped = "stopped"

// maxKnownProblems bounds the warnings of one outage. Some errors hold a port or the time, and differ at every attempt.
const maxKnownProblems = 8

// processStart is the origin of every sample's DTS.
var processStart = time.Now()

// Cameras are read in groups on a common beat, so that the process wakes once for many.
// One beat for hundreds would hold up everything else, such as a scrape, until all were read.
const (
	camerasPerBeat = 32
	beatSpacing    = batchPeriod * 618 / 1000 // the golden section spreads any number of groups evenly
)

var camerasMade atomic.Int64

// Camera is one source of samples. Nothing that it receives can crash the process or hold up another Camera.
type Camera struct {
	config Config
	log    *zap.Logger
	beat   time.Duration

	dial netio.DialFunc
	// now returns the monotonic clock and the time of day.
	now func() (time.Duration, time.Time)

	// What earlier sessions have taught.
	credentials rtsp.Credentials
	plan        plan

	mutex  sync.Mutex
	status Status
	// knownProblems have been logged since the camera was last up.
	knownProblems []string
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
		config: config,
		log:    log,
		beat:   time.Duration((camerasMade.Add(1)-1)/camerasPerBeat) * beatSpacing % batchPeriod,
		dial:   netio.Dial,
		now: func() (time.Duration, time.Time) {
			now := time.Now()
			return now.Sub(processStart), now
		},
		plan:   newPlan(config),
		status: Status{Since: time.Now(), Reconnects: map[string]uint64{}, Faults: map[media.Fault]uint64{}},
	}, nil
}

// Run delivers samples to sink until ctx ends, and reconnects as often as it takes.
// Every session that began is ended, the last with the reason "stopped". Only one Run may be under way.
func (c *Camera) Run(ctx context.Context, sink media.Sink) {
	var retry backoff
	for ctx.Err() == nil {
		s := newSession(c, sink)
		failed := s.runToEnd(ctx)
		if failed.reason == reasonStopped {
			return
		}
		delay := retry.after(failed, s.recordedFor(), c.credentials.Refusals)
		if c.plan.learn(s, failed) {
			delay = 0
		}
		c.noteFailure(failed, delay)
		timer := time.NewTimer(delay)
		select {
		case <-ctx.Done():
			timer.Stop()
		case <-timer.C:
		}
	}
}

// Status returns a snapshot. It may be called from any goroutine.
func (c *Camera) Status() Status {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	status := c.status
	status.Offered = slices.Clone(status.Offered)
	status.Reconnects, status.Faults = maps.Clone(status.Reconnects), maps.Clone(status.Faults)
	return status
}

// guarded turns a panic into an error, so that one camera's bytes cannot end every recording.
func (c *Camera) guarded(work func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			c.log.Error("internal error; please report it", zap.Any("cause", cause), zap.ByteString("stack", debug.Stack()))
			err = fmt.Errorf("%w: %v", rtsp.ErrPanic, cause)
		}
	}()
	return work()
}

func (c *Camera) noteFailure(failed *failure, delay time.Duration) {
	c.mutex.Lock()
	c.status.Reconnects[failed.reason]++
	c.mutex.Unlock()
	// A camera that stays down for a year must not fill the log.
	level := zap.DebugLevel
	if c.noteProblem(failed) || failed.reason == reasonUnauthorized {
		level = zap.WarnLevel
	}
	c.log.Log(level, "camera is not recording", zap.String("reason", failed.reason), zap.String("error", failed.text),
		zap.Stringer("retry_in", delay.Round(100*time.Millisecond)))
}

// noteProblem reports whether the problem is news.
func (c *Camera) noteProblem(problem *failure) bool {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.status.Reason, c.status.LastError = problem.reason, problem.text
	news := len(c.knownProblems) < maxKnownProblems && !slices.Contains(c.knownProblems, problem.text)
	if news {
		c.knownProblems = append(c.knownProblems, problem.text)
	}
	return news
}

func (c *Camera) setUp(up bool) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.status.Up, c.status.Since, c.knownProblems = up, time.Now(), nil
}

// fault counts every occurrence and logs the first.
func (c *Camera) fault(fault media.Fault, details ...zap.Field) {
	c.mutex.Lock()
	c.status.Faults[fault]++
	first := c.status.Faults[fault] == 1
	c.mutex.Unlock()
	if first {
		c.log.Info(fault.Text, append(details, zap.String("fault", fault.Kind))...)
	}
}
