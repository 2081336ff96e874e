package backup

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
)

// A segment that has failed this often goes last for a while, so that one which always does holds up no other.
const (
	maxFailures   = 3
	failureMemory = 5 * time.Minute
)

type failures struct {
	count int
	last  time.Time
}

type cameraDay struct{ camera, day string }

func dayOf(id layout.ID) cameraDay { return cameraDay{id.Camera, id.Name.Day()} }

// urgency orders the backlog.
type urgency uint8

const (
	ordinary urgency = iota
	nearEvent
	held
)

// unsent is a closed segment that the target should get.
type unsent struct {
	name    layout.Name
	end     int64
	bytes   int64
	urgency urgency
}

// backlog is what is yet to be sent, and which days the survey must look at again. It never waits for the disk.
type backlog struct {
	// These wake the survey, the uploads, and the sending of notes.
	hasNews, hasWork, hasNotes chan struct{}

	mu        sync.Mutex
	isCounted bool
	segments  map[cameraDay][]unsent // ordered by name; no list is empty
	sending   map[string]layout.Name // by camera
	failed    map[layout.ID]failures

	// justClosed holds the segments that the survey has not yet seen.
	justClosed map[layout.ID]bool

	// deletedUnseen holds the segments that retention deleted before the survey could say whether they were wanted.
	deletedUnseen map[cameraDay][]catalog.Entry

	// changed holds the days that the survey must look at, and from when on.
	changed map[cameraDay]time.Time

	// events holds the days whose events are yet to be sent.
	events map[cameraDay]bool
}

func newBacklog() *backlog {
	return &backlog{
		hasNews: make(chan struct{}, 1), hasWork: make(chan struct{}, 1), hasNotes: make(chan struct{}, 1),
		segments: map[cameraDay][]unsent{}, sending: map[string]layout.Name{}, failed: map[layout.ID]failures{},
		justClosed: map[layout.ID]bool{}, changed: map[cameraDay]time.Time{}, events: map[cameraDay]bool{},
		deletedUnseen: map[cameraDay][]catalog.Entry{},
	}
}

func find(list []unsent, name layout.Name) (int, bool) {
	return slices.BinarySearchFunc(list, name, func(u unsent, name layout.Name) int { return u.name.Compare(name) })
}

// mayHave reports whether a segment is yet to be sent, or that is not known.
func (b *backlog) mayHave(id layout.ID) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	_, found := find(b.segments[dayOf(id)], id.Name)
	return found || !b.isCounted || b.justClosed[id]
}

func (b *backlog) noteClosed(id layout.ID) {
	b.mu.Lock()
	b.justClosed[id] = true
	b.mu.Unlock()
	b.noteChange(dayOf(id), 0)
}

func (b *backlog) noteDeleted(camera string, segment catalog.Entry) {
	id := layout.ID{Camera: camera, Name: segment.Name}
	if !b.mayHave(id) {
		return
	}
	b.mu.Lock()
	if _, isKnown := find(b.segments[dayOf(id)], id.Name); !isKnown {
		b.deletedUnseen[dayOf(id)] = append(b.deletedUnseen[dayOf(id)], segment)
	}
	b.mu.Unlock()
	b.noteChange(dayOf(id), 0)
}

// noteChange has the survey look at a day after a delay, or sooner if that is due anyway.
func (b *backlog) noteChange(at cameraDay, delay time.Duration) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if due, found := b.changed[at]; !found || time.Until(due) > delay {
		b.changed[at] = time.Now().Add(delay)
	}
	if delay == 0 {
		notify(b.hasNews)
	}
}

// takeChanged returns the days that are due.
func (b *backlog) takeChanged() (due []cameraDay) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for at, from := range b.changed {
		if time.Until(from) <= 0 {
			due = append(due, at)
			delete(b.changed, at)
		}
	}
	return due
}

// days returns those that have a backlog.
func (b *backlog) days() []cameraDay {
	b.mu.Lock()
	defer b.mu.Unlock()
	return slices.Collect(maps.Keys(b.segments))
}

// unseen returns the segments of a day that were closed, and those that were deleted, since the survey last looked.
func (b *backlog) unseen(at cameraDay) (closed []layout.ID, deleted []catalog.Entry) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for id := range b.justClosed {
		if dayOf(id) == at {
			closed = append(closed, id)
		}
	}
	deleted = b.deletedUnseen[at]
	delete(b.deletedUnseen, at)
	return closed, deleted
}

// replace sets a day's backlog, and returns the one before without the segment that is being sent.
func (b *backlog) replace(at cameraDay, list []unsent, seen []layout.ID) (before []unsent) {
	b.mu.Lock()
	defer b.mu.Unlock()
	before = slices.DeleteFunc(b.segments[at], func(u unsent) bool { return u.name == b.sending[at.camera] })
	if delete(b.segments, at); len(list) > 0 {
		b.segments[at] = list
		notify(b.hasWork)
	}
	for _, id := range seen {
		delete(b.justClosed, id)
	}
	return before
}

func (b *backlog) setCounted() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.isCounted = true
	notify(b.hasWork)
}

// take returns the most urgent segment, and of those the newest, of a camera that has none on its way.
func (b *backlog) take() (id layout.ID, ok bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	maps.DeleteFunc(b.failed, func(_ layout.ID, f failures) bool { return time.Since(f.last) > failureMemory })
	var best unsent
	var bestSetbacks int
	for at, list := range b.segments {
		if _, isBusy := b.sending[at.camera]; isBusy || !b.isCounted {
			continue
		}
		for _, u := range list {
			next := layout.ID{Camera: at.camera, Name: u.name}
			setbacks := b.failed[next].count / maxFailures
			if !ok || cmp.Or(cmp.Compare(bestSetbacks, setbacks), cmp.Compare(u.urgency, best.urgency), cmp.Compare(u.end, best.end)) > 0 {
				id, best, bestSetbacks, ok = next, u, setbacks, true
			}
		}
	}
	if ok {
		b.sending[id.Camera] = id.Name
		notify(b.hasWork) // for the other upload
	}
	return id, ok
}

func (b *backlog) isEmpty() bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	return len(b.segments) == 0
}

// blame notes a failure that may be the segment's own.
func (b *backlog) blame(id layout.ID) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.failed[id] = failures{b.failed[id].count + 1, time.Now()}
}

// settle ends what take began.
func (b *backlog) settle(id layout.ID, isDone bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	delete(b.sending, id.Camera)
	at := dayOf(id)
	if i, found := find(b.segments[at], id.Name); found && isDone {
		if b.segments[at] = slices.Delete(b.segments[at], i, i+1); len(b.segments[at]) == 0 {
			delete(b.segments, at)
		}
	}
}

// setEvents says whether a day's events are yet to be sent.
func (b *backlog) setEvents(at cameraDay, areUnsent bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if delete(b.events, at); areUnsent {
		b.events[at] = true
		notify(b.hasNotes)
	}
}

// eventDays returns those with unsent events, the newest first.
func (b *backlog) eventDays() []cameraDay {
	b.mu.Lock()
	defer b.mu.Unlock()
	return slices.SortedFunc(maps.Keys(b.events), func(a, b cameraDay) int { return cmp.Compare(b.day, a.day) })
}

func (b *backlog) describe(stats *Stats) {
	b.mu.Lock()
	defer b.mu.Unlock()
	oldest := int64(math.MaxInt64)
	for _, list := range b.segments {
		for _, u := range list {
			stats.BacklogSegments, stats.BacklogBytes, oldest = stats.BacklogSegments+1, stats.BacklogBytes+u.bytes, min(oldest, u.end)
		}
	}
	if stats.IsCounted = b.isCounted; stats.BacklogSegments > 0 {
		stats.OldestUnsent = catalog.WallTime(oldest)
	}
}
