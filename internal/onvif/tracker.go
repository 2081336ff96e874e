package onvif

import (
	"hash/maphash"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/recorder/recorder/pkg/storage"
)

const (
	eventSource = "onvif"

	// mergeGap is the longest break within one event.
	mergeGap = time.Second

	// maxEventLength ends a state that is neither repeated nor ended, and cuts an event that goes on for longer.
	maxEventLength = 10 * time.Minute

	// noteInterval spaces the notes of an event that goes on or flickers, and so bounds what chatter costs on disk.
	noteInterval = 5 * time.Second

	// maxStates bounds the states of one camera that are on. Any more count as moments.
	maxStates = 256

	// maxStride is far more than lies between two calls of advance. A longer stride is a step of the host's clock.
	maxStride = 10 * time.Second
)

// Sink takes events, and the times at which none can have been missed. A *storage.Store is one. Its methods must not wait.
type Sink interface {
	NoteEvent(camera string, event storage.Event)
	NoteListening(camera string, from, to time.Time)
}

// tracker turns the notifications for one camera into events. A kind's event lasts while any state of that kind is on,
// so one motion on two topics is one event. Its times are by the host's wall clock.
type tracker struct {
	camera string
	sink   Sink

	states map[stateKey]state
	events map[string]*trackedEvent // by kind
	now    time.Time

	// listeningFrom is where the next note of listening may begin.
	listeningFrom time.Time
}

// stateKey holds hashes, since a device's texts may be of any length.
type stateKey struct{ property, item uint64 }

type state struct {
	kinds []string
	told  time.Time
}

type trackedEvent struct {
	storage.Event

	// notedTo is the end that the sink knows, and notedAt when it was told.
	notedTo, notedAt time.Time
	hasPaused        bool
}

var hashSeed = maphash.MakeSeed()

func newTracker(camera string, sink Sink, now time.Time) *tracker {
	now = now.Round(0)
	return &tracker{camera: camera, sink: sink, states: map[stateKey]state{}, events: map[string]*trackedEvent{}, now: now, listeningFrom: now}
}

// property identifies what a notification is about, whatever the order of its items.
func (n notification) property() uint64 {
	sum := maphash.String(hashSeed, n.topic)
	for _, i := range n.source {
		sum += maphash.Comparable(hashSeed, i)
	}
	return sum
}

// reading is what a notification means. It is worked out once for all the cameras of a device.
type reading struct {
	notification
	property uint64
	signals  []signal
}

func (n notification) interpret() reading { return reading{n, n.property(), n.signals()} }

// take applies a notification at the time of the last advance.
func (t *tracker) take(n reading) {
	if n.operation == "deleted" {
		maps.DeleteFunc(t.states, func(key stateKey, _ state) bool { return key.property == n.property })
		return
	}
	for _, s := range n.signals {
		key := stateKey{n.property, maphash.String(hashSeed, s.item)}
		if delete(t.states, key); !s.isMoment && len(s.kinds) > 0 && len(t.states) < maxStates {
			t.states[key] = state{s.kinds, t.now}
		}
		for _, kind := range s.kinds {
			if e := t.events[kind]; e != nil {
				e.To = t.now
			} else if kind == kindOther {
				t.begin(kind, strings.ToValidUTF8(n.topic[:min(len(n.topic), maxNameBytes)], ""), t.now)
			} else {
				t.begin(kind, "", t.now)
			}
		}
	}
}

func (t *tracker) begin(kind, note string, from time.Time) {
	t.events[kind] = &trackedEvent{Event: storage.Event{Kind: kind, From: from, To: from, Source: eventSource, Note: note}}
	t.note(t.events[kind])
}

func (t *tracker) note(e *trackedEvent) {
	if !e.To.Equal(e.notedTo) {
		t.sink.NoteEvent(t.camera, e.Event)
		e.notedTo, e.notedAt = e.To, t.now
	}
}

// advance lengthens the events that go on, and finishes those that are over. It must be called about once a second.
func (t *tracker) advance(now time.Time) {
	now = now.Round(0)
	if stride := now.Sub(t.now); stride < 0 || stride > maxStride {
		t.restartAt(now)
	}
	t.now = now
	maps.DeleteFunc(t.states, func(_ stateKey, s state) bool { return now.Sub(s.told) > maxEventLength })
	for kind, e := range t.events {
		isOn := t.isOn(kind)
		if isOn {
			e.To = now
		}
		switch limit := e.From.Add(maxEventLength); {
		case e.To.After(limit):
			rest := e.To
			e.To = limit
			t.note(e)
			t.begin(kind, e.Note, limit.Add(time.Millisecond)) // events that touch would be read back as one
			t.events[kind].To = later(rest, t.events[kind].From)
		case now.Sub(e.To) > mergeGap:
			t.note(e)
			delete(t.events, kind)
		case !isOn && !e.hasPaused:
			e.hasPaused = true // most events end at their first break, so that one is told at once
			t.note(e)
		case now.Sub(e.notedAt) >= noteInterval:
			t.note(e)
		}
	}
}

func (t *tracker) isOn(kind string) bool {
	for _, s := range t.states {
		if slices.Contains(s.kinds, kind) {
			return true
		}
	}
	return false
}

// restartAt follows a step of the clock. Events end on the old clock and go on by the new, and the time between is not vouched for.
func (t *tracker) restartAt(now time.Time) {
	for key, s := range t.states {
		t.states[key] = state{s.kinds, s.told.Add(now.Sub(t.now))}
	}
	before := t.events
	t.events, t.now, t.listeningFrom = map[string]*trackedEvent{}, now, now
	for kind, e := range before {
		if t.note(e); t.isOn(kind) {
			t.begin(kind, e.Note, now)
		}
	}
}

// listened notes that no notification between the two times was lost. It stops short of whatever the sink has not been told yet.
func (t *tracker) listened(from, to time.Time) {
	from, to = later(from.Round(0), t.listeningFrom), to.Round(0)
	if to.After(t.now) {
		to = t.now
	}
	for _, e := range t.events {
		if e.notedTo.Before(e.To) && e.notedTo.Before(to) {
			to = e.notedTo
		}
	}
	if from.Before(to) {
		t.sink.NoteListening(t.camera, from, to)
		t.listeningFrom = to
	}
}

// disconnect ends every state, since its end would never be heard.
func (t *tracker) disconnect() {
	clear(t.states)
	for _, e := range t.events {
		t.note(e)
	}
}

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}
