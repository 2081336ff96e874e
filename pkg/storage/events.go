package storage

import (
	"context"
	"slices"
	"time"

	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/events"
	"github.com/recorder/recorder/pkg/storage/internal/retention"
)

// Event is something that happened in front of a camera.
type Event = events.Event

// EventStats counts the events of one camera.
type EventStats = events.EventStats

// QuietRule has a camera's footage deleted early where nothing happened.
type QuietRule = retention.QuietRule

// Errors of AddEvent that are the caller's doing, for errors.Is.
var (
	ErrInvalidEvent  = events.ErrInvalid
	ErrTooManyEvents = events.ErrTooMany
)

// EventKinds returns the kinds that an Event can have.
func EventKinds() []string { return slices.Clone(events.Kinds) }

// AddEvent returns once the event is durable, or the context has ended. A camera's events may take 16 MiB a day.
func (s *Store) AddEvent(ctx context.Context, camera string, event Event) error {
	result := make(chan error, 1)
	go func() {
		err := s.events.Add(camera, event)
		if err == nil {
			s.backup.NoteEvent(camera, event)
		}
		result <- err
	}()
	select {
	case err := <-result:
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}

// NoteEvent has an event written within a second, and never waits. A source that follows an event notes it as it begins,
// again every few seconds with a later To, and as it ends. Overlapping events of one kind, source and note read back as one.
func (s *Store) NoteEvent(camera string, event Event) {
	s.events.Note(camera, event)
	s.backup.NoteEvent(camera, event)
}

// NoteListening says that every event of the camera's own source between the two times has been noted. It never waits.
func (s *Store) NoteListening(camera string, from, to time.Time) {
	s.events.NoteListening(camera, from, to)
}

// Events returns the camera's events that touch the range, ordered by their start. A zero time means no bound.
// An event goes when retention deletes its footage.
func (a *Archive) Events(camera string, from, to time.Time) ([]Event, error) {
	return events.List(a.folder, camera, catalog.Between(from, to))
}

// EventPage is Events with a bound on memory: it stops at the end of the UTC day by which it has read 4 MiB.
// next is then where to go on, and otherwise zero. An event that crosses next is on both pages.
func (a *Archive) EventPage(camera string, from, to time.Time) (page []Event, next time.Time, err error) {
	return events.Page(a.folder, camera, catalog.Between(from, to))
}

// listeningInterval is short enough not to delay the deletion of quiet footage by much.
func (r Retention) listeningInterval() time.Duration {
	interval := time.Minute
	for _, rule := range r.Quiet {
		interval = min(interval, rule.MaxAge/4)
	}
	return interval
}
