package backup

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"maps"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/events"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
	"github.com/recorder/recorder/pkg/storage/internal/retention"
)

const (
	// holdsInterval is how soon a hold is noticed, since another process may add one.
	holdsInterval = 2 * time.Second

	// scanInterval is how soon footage that was added or deleted by hand is noticed.
	scanInterval = time.Hour

	// firstEventDelay lets an event reach the disk. Those that follow within a minute are sent together, less often.
	firstEventDelay = 2 * time.Second
	eventsInterval  = 30 * time.Second
)

// survey works out what the target lacks.
type survey struct {
	*sender
	holdNames []string
	holds     []retention.Hold

	// unscanned holds the days that the present scan has yet to look at.
	unscanned []cameraDay
	nextScan  time.Time
}

// step looks at the days that have changed, and at a few of a scan.
func (v *survey) step(context.Context) (time.Duration, error) {
	const daysPerStep = 16
	if v.site.Check() != nil {
		return holdsInterval, nil // the store reports it
	}
	if err := v.watchHolds(); err != nil {
		return 0, err
	}
	if len(v.unscanned) == 0 && !time.Now().Before(v.nextScan) {
		days, err := v.allDays()
		if err != nil {
			return 0, err
		}
		v.unscanned, v.nextScan = days, time.Now().Add(scanInterval)
	}
	some := min(daysPerStep, len(v.unscanned))
	for _, at := range append(v.backlog.takeChanged(), v.unscanned[:some]...) {
		if v.look(at) != nil { // the store reports what cannot be read
			v.backlog.noteChange(at, time.Minute)
		}
	}
	if v.unscanned = v.unscanned[some:]; len(v.unscanned) > 0 {
		return 0, nil
	}
	v.unscanned = nil
	v.backlog.setCounted()
	return holdsInterval, nil
}

// allDays returns those with footage, with events, in the ledger or in the backlog.
func (v *survey) allDays() ([]cameraDay, error) {
	f := v.site.Folder
	if _, err := f.ListCameras(); err != nil {
		return nil, err
	}
	all := map[cameraDay]bool{}
	for _, folder := range []layout.Folder{f, events.Tree(f), v.ledger.folder(sentSegments), v.ledger.folder(sentEvents)} {
		cameras, _ := folder.ListCameras()
		for _, camera := range cameras {
			days, _ := folder.ListDays(camera)
			for _, day := range days {
				all[cameraDay{camera, day}] = true
			}
		}
	}
	for _, at := range v.backlog.days() {
		all[at] = true
	}
	return slices.Collect(maps.Keys(all)), nil
}

func (v *survey) watchHolds() error {
	names, err := retention.ListHolds(v.site.Folder)
	if err != nil || slices.Equal(names, v.holdNames) {
		return err
	}
	holds, err := retention.CurrentHolds(v.site.Folder)
	if err != nil {
		return err
	}
	changes := map[string]int{}
	for _, h := range slices.Concat(v.holds, holds) {
		changes[h.ID]++
	}
	for _, h := range slices.Concat(v.holds, holds) {
		if changes[h.ID] == 1 && !v.nextScan.IsZero() {
			days, _ := v.site.Folder.ListDays(h.Camera) // the next scan makes up for a failure
			for _, day := range daysWithin(days, catalog.Between(h.From.AddDate(0, 0, -1), h.To)) {
				v.backlog.noteChange(cameraDay{h.Camera, day}, 0)
			}
		}
	}
	v.holdNames, v.holds = names, holds
	notify(v.backlog.hasNotes)
	v.mu.Lock()
	defer v.mu.Unlock()
	v.held = retention.HeldRanges(holds)
	return nil
}

// look replaces a day's backlog.
func (v *survey) look(at cameraDay) error {
	seen, deleted := v.backlog.unseen(at)
	entries, err := catalog.ReadDay(v.site.Folder, at.camera, at.day)
	if err != nil {
		return err
	}
	list, err := v.choose(at, entries)
	if err != nil {
		return err
	}
	gone, _ := v.choose(at, deleted) // only for the count
	for _, before := range v.backlog.replace(at, list, seen) {
		if _, isHere := catalog.FindEntry(entries, before.name); !isHere && !slices.ContainsFunc(gone, func(u unsent) bool { return u.name == before.name }) {
			gone = append(gone, before)
		}
	}
	if len(gone) > 0 {
		sent := v.ledger.segments(at)
		v.noteLoss(at.camera, len(slices.DeleteFunc(gone, func(u unsent) bool { return hasClosed(sent, u.name) })))
	}
	if len(entries) == 0 {
		v.ledger.remove(sentSegments, at.camera, at.day)
	}

	own, err := events.Copy(v.site.Folder, at.camera, at.day)
	if err == nil && own == nil {
		v.ledger.remove(sentEvents, at.camera, at.day)
	}
	v.backlog.setEvents(at, own != nil && !bytes.Equal(digest(own), v.ledger.read(sentEvents, at.camera, at.day)))
	return err
}

func hasClosed(entries []catalog.Entry, name layout.Name) bool {
	i, found := catalog.FindEntry(entries, name)
	return found && entries[i].State == catalog.StateClosed
}

func digest(data []byte) []byte { return new(sha256.Sum256(data))[:] }

// choose returns those of a day's segments that the target should get and lacks.
func (v *survey) choose(at cameraDay, entries []catalog.Entry) (list []unsent, _ error) {
	if len(entries) == 0 {
		return nil, nil
	}
	sent := v.ledger.segments(at)
	candidates := slices.DeleteFunc(slices.Clone(entries), func(e catalog.Entry) bool { return e.State != catalog.StateClosed || hasClosed(sent, e.Name) })
	if len(candidates) == 0 {
		return nil, nil
	}
	window := candidates[0].Interval
	for _, e := range candidates {
		window = catalog.Interval{From: min(window.From, e.From), To: max(window.To, e.To)}
	}
	history, err := events.ReadHistory(v.site.Folder, v.eventSource(at.camera), catalog.Interval{From: window.From - int64(v.After), To: window.To + int64(v.Before)})
	if err != nil {
		return nil, err
	}
	near, open := history.Near(v.Before, v.After), v.site.OpenEnds()
	for _, e := range candidates {
		u := unsent{name: e.Name, end: e.To, bytes: e.Bytes}
		if v.isHeld(at.camera, e.Interval) {
			u.urgency = held
		} else if e.TouchesAny(near) {
			u.urgency = nearEvent
		}
		_, isOpen := open[layout.ID{Camera: at.camera, Name: e.Name}]
		isExpired := v.MaxAge > 0 && u.urgency != held && e.To <= catalog.UnixNanos(v.site.WallClock().Add(-v.MaxAge))
		if v.wants(u.urgency) && !isOpen && !isExpired {
			list = append(list, u)
		}
	}
	return list, nil
}

func (s *sender) wants(u urgency) bool {
	return u == held || s.What == All || s.What == Events && u == nearEvent
}

func (s *sender) eventSource(camera string) string { return cmp.Or(s.EventsOf[camera], camera) }

func (s *sender) isHeld(camera string, times catalog.Interval) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return times.OverlapsAny(s.held[camera])
}

func (s *sender) noteLoss(camera string, segments int) {
	if segments > 0 {
		s.counts.deletedUnsent.Add(uint64(segments))
		s.site.Log.Warn("footage was deleted before the backup had it", zap.String("camera", camera), zap.Int("segments", segments))
	}
}

// noteEvent has the survey look at each day whose footage may be near an event. A segment can begin the day before.
func (s *sender) noteEvent(camera string, event events.Event) {
	s.mu.Lock()
	last := s.lastEvents[camera]
	if event.To.After(last) {
		s.lastEvents[camera] = event.To
	}
	s.mu.Unlock()
	delay := firstEventDelay
	if event.To.Sub(last).Abs() < time.Minute {
		delay = max(delay, min(cmp.Or(s.TailInterval, eventsInterval), eventsInterval))
	}
	cameras := []string{camera}
	for follower, source := range s.EventsOf {
		if source == camera {
			cameras = append(cameras, follower)
		}
	}
	for _, day := range daysOf(catalog.Between(event.From.Add(-s.Before).AddDate(0, 0, -1), event.To.Add(s.After+1))) {
		for _, name := range cameras {
			s.backlog.noteChange(cameraDay{name, day}, delay)
		}
	}
}
