package ingest

import (
	"fmt"
	"maps"
	"runtime/debug"
	"slices"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/recorder/recorder/pkg/ingest/internal/rtsp"
	"github.com/recorder/recorder/pkg/media"
)

// maxKnownProblems bounds the warnings of one outage. Some errors hold a port or the time, and differ at every attempt.
const maxKnownProblems = 8

// reporter owns a camera's Status and its log. It outlives the sessions that report to it, and any goroutine may use it.
type reporter struct {
	log *zap.Logger

	mutex  sync.Mutex
	status Status
	// knownProblems have been logged since the camera was last up.
	knownProblems []string
	// knownOmissions are the reasons for leaving sound out that have been logged.
	knownOmissions []string
}

func newReporter(log *zap.Logger) *reporter {
	return &reporter{log: log, status: Status{Since: time.Now(), Reconnects: map[string]uint64{}, Faults: map[media.Fault]uint64{}}}
}

func (r *reporter) snapshot() Status {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	status := r.status
	status.Offered = slices.Clone(status.Offered)
	status.Reconnects, status.Faults = maps.Clone(status.Reconnects), maps.Clone(status.Faults)
	return status
}

// update runs change with the status locked.
func (r *reporter) update(change func(*Status)) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	change(&r.status)
}

// guarded turns a panic into an error, so that one camera's bytes cannot end every recording.
func (r *reporter) guarded(work func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			r.log.Error("internal error; please report it", zap.Any("cause", cause), zap.ByteString("stack", debug.Stack()))
			err = fmt.Errorf("%w: %v", rtsp.ErrPanic, cause)
		}
	}()
	return work()
}

func (r *reporter) noteFailure(failed *failure, delay time.Duration) {
	r.mutex.Lock()
	r.status.Reconnects[failed.reason]++
	r.mutex.Unlock()
	// A camera that stays down for a year must not fill the log.
	level := zap.DebugLevel
	if r.noteProblem(failed) || failed.reason == reasonUnauthorized {
		level = zap.WarnLevel
	}
	r.log.Log(level, "camera is not recording", zap.String("reason", failed.reason), zap.String("error", failed.text),
		zap.Stringer("retry_in", delay.Round(100*time.Millisecond)))
}

// noteProblem reports whether the problem is news.
func (r *reporter) noteProblem(problem *failure) bool {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.status.Reason, r.status.LastError = problem.reason, problem.text
	news := len(r.knownProblems) < maxKnownProblems && !slices.Contains(r.knownProblems, problem.text)
	if news {
		r.knownProblems = append(r.knownProblems, problem.text)
	}
	return news
}

func (r *reporter) setUp(up bool) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.status.Up, r.status.Since, r.knownProblems = up, time.Now(), nil
}

// Fault counts every occurrence and logs the first.
func (r *reporter) Fault(fault media.Fault) { r.faultWith(fault) }

// faultWith is Fault with details for the log.
func (r *reporter) faultWith(fault media.Fault, details ...zap.Field) {
	r.mutex.Lock()
	r.status.Faults[fault]++
	first := r.status.Faults[fault] == 1
	r.mutex.Unlock()
	if first {
		r.log.Info(fault.Text, append(details, zap.String("fault", fault.Kind))...)
	}
}
