package backup

import (
	"context"
	"io"
	"time"

	"github.com/recorder/recorder/internal/units"
)

// stallError is the cause with which a watchdog ends its context.
type stallError struct{ after time.Duration }

func (e stallError) Error() string { return "nothing has moved for " + units.FormatDuration(e.after) }

// watchdog ends a context once it has not been told of progress for a while.
type watchdog struct {
	ctx    context.Context
	limit  time.Duration
	timer  *time.Timer
	cancel context.CancelCauseFunc
}

func watch(ctx context.Context, limit time.Duration) (context.Context, *watchdog) {
	ctx, cancel := context.WithCancelCause(ctx)
	return ctx, newWatchdog(ctx, cancel, limit)
}

func newWatchdog(ctx context.Context, cancel context.CancelCauseFunc, limit time.Duration) *watchdog {
	return &watchdog{ctx, limit, time.AfterFunc(limit, func() { cancel(stallError{limit}) }), cancel}
}

// progress returns an error once the work has been given up.
func (w *watchdog) progress() error {
	if w.ctx.Err() == nil {
		w.timer.Reset(w.limit)
	}
	return context.Cause(w.ctx)
}

func (w *watchdog) stop() {
	w.timer.Stop()
	w.cancel(nil)
}

// excused reads what is to be sent. The time that this takes is not the target's fault, and being asked for more is progress.
type excused struct {
	io.Reader
	watchdog *watchdog
}

func (e excused) Read(p []byte) (int, error) {
	e.watchdog.timer.Stop()
	n, err := e.Reader.Read(p)
	if cause := e.watchdog.progress(); cause != nil {
		return 0, cause
	}
	return n, err
}
