package retention

import (
	"cmp"
	"slices"
	"time"

	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/events"
)

const (
	// eventDelay allows for an event that is on its way to the disk.
	eventDelay = 2 * time.Second

	// listeningDelay is how late the times of listening may reach the disk. Footage is judged for good only after that.
	listeningDelay = 10 * time.Minute

	// A round judges no more cameras once it has this many days to read.
	maxQuietDays = 8
)

// QuietRule has a camera's footage deleted early where nothing happened.
type QuietRule struct {
	// MaxAge is how long a segment is kept if it is further from every event than Before its start and After its end.
	MaxAge, Before, After time.Duration

	// EventsOf names the camera whose events count, if that is another.
	EventsOf string

	// NeedsListening keeps all footage from times at which that camera's source is not known to have been listening.
	NeedsListening bool
}

// quietStart is since when a camera's footage can be quiet.
type quietStart struct {
	Since          time.Time `json:"since"`
	EventsOf       string    `json:"events_of"`
	NeedsListening bool      `json:"needs_listening"`
}

// updateQuietStarts returns the starts under a policy. Footage from before a rule is never quiet, since nobody may have
// been sending events. The same goes for a change of their source, and for the time that is no longer checked for listening.
func updateQuietStarts(starts map[string]quietStart, policy Policy, now time.Time) map[string]quietStart {
	next := make(map[string]quietStart, len(policy.Quiet))
	for camera, rule := range policy.Quiet {
		start, found := starts[camera]
		if !found || start.EventsOf != rule.EventsOf || start.NeedsListening && !rule.NeedsListening {
			start.Since = now
		}
		next[camera] = quietStart{start.Since, rule.EventsOf, rule.NeedsListening}
	}
	return next
}

// quietFootage is the part of a camera's footage that a decision is to judge.
type quietFootage struct {
	days []*catalog.Day

	// stretches holds, in order, the times within which a segment is quiet.
	stretches []catalog.Interval
}

// quietStretches returns the parts of a window that are far enough from every event, and from every time at which one could have been missed.
func (r QuietRule) quietStretches(history events.History, window catalog.Interval) (stretches []catalog.Interval) {
	if r.NeedsListening {
		history.Events = slices.Concat(history.Events, catalog.Complement(catalog.Join(slices.Clone(history.Listening)), r.widen(window)))
	}
	return catalog.Complement(history.Near(r.Before, r.After), window)
}

// widen returns the times at which an event would bear on a window.
func (r QuietRule) widen(window catalog.Interval) catalog.Interval {
	return catalog.Interval{From: window.From - int64(r.After), To: window.To + int64(r.Before)}
}

func (q quietFootage) isQuiet(e catalog.Entry) bool {
	i, _ := slices.BinarySearchFunc(q.stretches, e.To, func(span catalog.Interval, to int64) int { return cmp.Compare(span.To, to) })
	return i < len(q.stretches) && q.stretches[i].From <= e.From && e.State == catalog.StateClosed
}

func (r QuietRule) age() time.Duration { return max(r.MaxAge, r.Before+eventDelay) }

func (p *planner) applyQuiet() {
	for _, camera := range p.cameras {
		rule, found := p.policy.Quiet[camera]
		if !found {
			continue
		}
		quiet := p.quiet[camera]
		c := cursor{days: quiet.days, cutoff: catalog.UnixNanos(p.clock.now().Add(-rule.age())), spared: p.clock.recent(rule.age())}
		for !p.isComplete && p.advance(&c) {
			if !c.current.day.IsLoaded || quiet.isQuiet(c.current.Entry) && !p.waitsAtAge(c.current, c.cutoff) {
				p.add(c.current, reasonQuiet)
			}
		}
	}
}
