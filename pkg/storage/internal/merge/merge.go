// Package merge reads footage from several places as if it lay in one: the storage folder first, and then remote sources.
package merge

import (
	"context"
	"fmt"
	"io/fs"
	"slices"
	"time"

	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/events"
)

// liveSlack is how far an open segment may lag behind the clock and still be the one that is being written.
const liveSlack = 10 * time.Second

// Local is the storage folder.
type Local interface {
	catalog.Source
	Cameras() ([]string, error)
	EventPage(camera string, from, to time.Time) (page []events.Event, next time.Time, err error)
	Pin(camera string, from, to time.Time) (release func())
}

// Merged takes each stretch of footage from the first place that has it. Its methods may be called from any goroutine.
type Merged struct {
	local   Local // nil if there is none
	remotes []*remote
}

// New takes the remote sources in order of preference.
func New(local Local, remotes []Remote) *Merged {
	m := &Merged{local: local}
	for _, r := range remotes {
		m.remotes = append(m.remotes, &remote{Remote: r})
	}
	return m
}

// List asks the remote sources only if the storage folder lacks some of the range.
// One that cannot be read is no error, and is named in the listing.
func (m *Merged) List(ctx context.Context, camera string, from, to time.Time) (catalog.Listing, error) {
	listing, lacking, err := m.listLocal(ctx, camera, from, to)
	if err != nil || len(lacking) == 0 {
		return listing, err
	}
	answers := askAll(ctx, m.remotes, len(listing.Segments) == 0, func(ctx context.Context, r Remote) (catalog.Listing, error) {
		return r.List(ctx, camera, from, to)
	})
	for _, a := range answers {
		if a.err == nil {
			listing = Combine(listing, a.value)
		}
	}
	listing.Unreadable = append(listing.Unreadable, unanswered(answers, lacks(listing, from, to))...)
	return listing, ctx.Err()
}

func (m *Merged) listLocal(ctx context.Context, camera string, from, to time.Time) (listing catalog.Listing, lacking []catalog.Interval, err error) {
	if m.local != nil {
		listing, err = m.local.List(ctx, camera, from, to)
	}
	if len(m.remotes) > 0 {
		lacking = lacks(listing, from, to)
	}
	return listing, lacking, err
}

// lacks returns the parts of a range for which other sources may have footage that a listing has not.
func lacks(listing catalog.Listing, from, to time.Time) []catalog.Interval {
	window, now := catalog.Between(from, to), time.Now()
	window.To = min(window.To, catalog.UnixNanos(now))
	if i := slices.IndexFunc(listing.Segments, func(s catalog.Segment) bool { return s.Open && now.Sub(s.End).Abs() < liveSlack }); i >= 0 {
		window.To = min(window.To, catalog.UnixNanos(listing.Segments[i].End))
	}
	return catalog.Complement(spanTimes(listing.Spans), window)
}

// unanswered blames what is lacking on the sources that failed.
func unanswered[T any](answers []answer[T], lacking []catalog.Interval) (list []catalog.Unreadable) {
	for _, a := range answers {
		if a.err == nil || len(lacking) == 0 {
			continue
		}
		u := catalog.Unreadable{Path: a.name, End: catalog.WallTime(lacking[len(lacking)-1].To), Err: a.err}
		if lacking[0].From != catalog.AllTime.From {
			u.Start = catalog.WallTime(lacking[0].From)
		}
		list = append(list, u)
	}
	return list
}

// Open opens a segment that List returned, wherever it lies.
func (m *Merged) Open(ctx context.Context, segment catalog.Segment) (catalog.SegmentFiles, error) {
	if segment.Origin == "" && m.local != nil {
		return m.local.Open(ctx, segment)
	}
	for _, r := range m.remotes {
		if r.Name() == segment.Origin {
			return r.Open(ctx, segment)
		}
	}
	return nil, fmt.Errorf("there is no source %q: %w", segment.Origin, fs.ErrNotExist)
}

// Pin keeps the recorder's retention off a range of footage until release is called.
func (m *Merged) Pin(camera string, from, to time.Time) (release func()) {
	if m.local == nil {
		return func() {}
	}
	return m.local.Pin(camera, from, to)
}

// EventPage is some of a camera's events.
type EventPage struct {
	// Events is ordered by start.
	Events []events.Event

	// Next is where to go on, unless it is zero. An event that crosses it is on both pages.
	Next time.Time

	// Unreadable holds the sources that may have more.
	Unreadable []catalog.Unreadable
}

// EventPage returns the events that touch a range, or its first days if the storage folder has very many.
func (m *Merged) EventPage(ctx context.Context, camera string, from, to time.Time) (page EventPage, err error) {
	if m.local != nil {
		page.Events, page.Next, err = m.local.EventPage(camera, from, to)
	}
	if err != nil || len(m.remotes) == 0 {
		return page, err
	}
	if !page.Next.IsZero() {
		to = page.Next
	}
	listing, lacking, err := m.listLocal(ctx, camera, from, to)
	if err != nil || len(lacking) == 0 {
		return page, err
	}
	answers := askAll(ctx, m.remotes, len(listing.Segments) == 0, func(ctx context.Context, r Remote) ([]events.Event, error) {
		return r.Events(ctx, camera, from, to)
	})
	for _, a := range answers {
		page.Events = events.Merge(page.Events, a.value)
	}
	page.Unreadable = unanswered(answers, lacking)
	return page, ctx.Err()
}

// Cameras returns the names of those that have footage anywhere, in order, and the sources that cannot be read.
func (m *Merged) Cameras(ctx context.Context) (names []string, _ []catalog.Unreadable, err error) {
	if m.local != nil {
		names, err = m.local.Cameras()
	}
	answers := askAll(ctx, m.remotes, len(names) == 0, func(ctx context.Context, r Remote) ([]string, error) { return r.Cameras(ctx) })
	for _, a := range answers {
		names = append(names, a.value...)
	}
	slices.Sort(names)
	return slices.Compact(names), unanswered(answers, lacks(catalog.Listing{}, time.Time{}, time.Time{})), err
}
