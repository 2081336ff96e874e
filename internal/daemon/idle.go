package daemon

import (
	"context"
	"errors"
	"time"

	"go.uber.org/zap"

	"github.com/recorder/recorder/internal/schedule"
	"github.com/recorder/recorder/internal/status"
	"github.com/recorder/recorder/pkg/storage"
)

// This file keeps cameras idle while they are paused or outside their schedule.

// pauseSaveTimeout is how long a request waits for its pause to be stored.
const pauseSaveTimeout = 10 * time.Second

// idleAt says whether a camera is to be idle. The schedule goes by the location of now.
func idleAt(now time.Time, times schedule.Schedule, pause storage.Pause) status.Idle {
	switch {
	case pause.Paused:
		return status.Idle{Reason: storage.ReasonPaused, Until: pause.Until}
	case !times.Contains(now):
		return status.Idle{Reason: storage.ReasonSchedule, Until: times.NextChange(now)}
	}
	return status.Idle{}
}

// followClock looks at the time of day as each second begins. A timer for the next change would miss a jump of the clock.
func (f *fleet) followClock() {
	for {
		select {
		case <-f.lifetime.Done():
			return
		case <-time.After(time.Second - time.Duration(f.now().Nanosecond())):
			f.steerAll()
		}
	}
}

func (f *fleet) steerAll() {
	f.mu.Lock()
	defer f.mu.Unlock()
	hasChanged := false
	for _, c := range f.cameras {
		before := c.idle.Reason
		f.steer(c)
		hasChanged = hasChanged || c.idle.Reason != before
	}
	if hasChanged {
		f.updateEventSources()
	}
}

// steer connects or disconnects a camera if it is time, and notes what its gap cannot learn from the segment before it.
func (f *fleet) steer(c *camera) {
	if f.lifetime.Err() != nil || c.isObsolete {
		return
	}
	now := f.now()
	pause := f.pauses.at(c.settings.MainName(), now)
	was, isFirst := c.idle, !c.isSteered
	c.idle, c.isSteered = idleAt(now, c.settings.Schedule, pause), true
	switch {
	case c.idle.Reason != "" && c.idle.Reason != was.Reason:
		c.disconnect(c.idle.Reason)
		f.store.NoteGapReason(c.name(), now, c.idle.Reason)
		f.logger.Info("camera is idle", zap.String("camera", c.name()), zap.String("reason", c.idle.Reason), zap.Stringer("detail", c.idle))
	case c.idle.Reason != "":
	case was.Reason != "":
		f.store.NoteGapReason(c.name(), now, "")
		c.expectedSince, c.failuresBefore = now, countFailures(c.source.Status())
		c.connect(f.lifetime, f.turns)
		f.logger.Info("camera is no longer idle", zap.String("camera", c.name()))
	case isFirst:
		// A pause or the time outside the schedule may have ended while the recorder was stopped.
		if since := later(pause.Changed, c.settings.Schedule.LastChange(now)); !since.IsZero() {
			f.store.NoteGapReason(c.name(), since, reasonStopped)
		}
		c.connect(f.lifetime, f.turns)
	case !c.expectedSince.IsZero():
		f.noteFailedReturn(c)
	}
}

// noteFailedReturn keeps an outage that follows a pause from passing for part of it.
func (f *fleet) noteFailedReturn(c *camera) {
	switch source := c.source.Status(); {
	case source.Up:
		c.expectedSince = time.Time{}
	case countFailures(source) > c.failuresBefore:
		f.store.NoteGapReason(c.name(), c.expectedSince, source.Reason)
		c.expectedSince = time.Time{}
	}
}

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}

// SetPause implements web.Pauser.
func (f *fleet) SetPause(ctx context.Context, camera string, paused bool, until time.Time) error {
	stored := f.pauses.set(camera, storage.Pause{Paused: paused, Changed: f.now(), Until: until})
	f.steerAll()
	select {
	case err := <-stored:
		return err
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(pauseSaveTimeout):
		return errors.New("the disk does not answer")
	}
}
