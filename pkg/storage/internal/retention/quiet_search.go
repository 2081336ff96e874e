package retention

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/events"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
)

// quietSearch spreads the search for quiet footage over time. Most of an archive has been judged and kept, and need not be read again.
type quietSearch struct {
	rule QuietRule
	due  time.Time

	// judged holds the days in which nothing will turn quiet, with their size at the time.
	judged map[string]int64
}

// gatherQuiet adds to the facts the days that are due to be judged, or all of them.
func (e *Enforcer) gatherQuiet(f *facts, all bool) {
	f.quiet = map[string]quietFootage{}
	daysLeft := maxQuietDays
	for camera, rule := range f.policy.Quiet {
		search := e.quietSearches[camera]
		if search == nil || search.rule != rule {
			search = &quietSearch{rule: rule, judged: map[string]int64{}}
		}
		start, hasStart := e.quietStarts[camera]
		if !hasStart || !all && (daysLeft <= 0 || time.Now().Before(search.due)) {
			continue
		}
		since, cutoff := catalog.UnixNanos(start.Since), catalog.UnixNanos(e.clock.now().Add(-rule.age()))
		days := slices.DeleteFunc(slices.Clone(f.days[camera]), func(d *catalog.Day) bool {
			return d.Segments == 0 || d.To <= since || d.FirstEnd > cutoff || !all && search.judged[d.Name] == d.Bytes
		})
		if !all {
			e.quietSearches[camera], search.due = search, time.Now().Add(min(max(rule.MaxAge/10, time.Second), listeningDelay))
			daysLeft -= len(days)
		}
		if len(days) == 0 {
			continue
		}
		window := catalog.Interval{From: max(since, days[0].From), To: cutoff}
		history, err := events.ReadHistory(e.site.Folder, cmp.Or(rule.EventsOf, camera), rule.widen(window))
		if err == nil { // in doubt, keep
			f.quiet[camera] = quietFootage{days, rule.quietStretches(history, window)}
		}
	}
}

// settleQuiet notes, after a round, the days that need no more judging. If the round was too short, its cameras are due again at once.
func (e *Enforcer) settleQuiet(f *facts, r round) {
	for camera, quiet := range f.quiet {
		search := e.quietSearches[camera]
		if r.attemptsLeft == 0 {
			search.due = time.Time{}
		}
		final := catalog.UnixNanos(e.clock.now().Add(-search.rule.age() - listeningDelay))
		for _, day := range quiet.days {
			if day.IsLoaded && day.To < final && !slices.ContainsFunc(day.Entries, quiet.isQuiet) {
				search.judged[day.Name] = day.Bytes
				e.site.Catalog.Release(day)
			}
		}
		maps.DeleteFunc(search.judged, func(name string, _ int64) bool { return len(f.days[camera]) == 0 || name < f.days[camera][0].Name })
	}
}

// noteDeletion tells the events of a segment that is about to leave the catalog.
func (e *Enforcer) noteDeletion(d deletion) {
	if d.reason == reasonQuiet {
		events.NoteQuiet(e.site.Folder, d.day.Camera, d.Interval, d.EndReason)
		return
	}
	// What is gone reaches back to the footage before, and takes in the rest of the day if nothing follows in it.
	gone, isLast := catalog.Interval{From: math.MinInt64, To: d.To}, true
	for _, other := range d.day.Entries {
		if order := other.Name.Compare(d.Name); order < 0 {
			gone.From = max(gone.From, other.To)
		} else if order > 0 {
			isLast = false
		}
	}
	if isLast && d.day.Name < e.clock.now().Format(layout.DayLayout) {
		gone.To = math.MaxInt64
	}
	events.NoteDeleted(e.site.Folder, d.day.Camera, d.day.Name, gone)
}

// RemoveOrphanedEvents deletes the events of days whose footage is gone, also from the cameras that follow them.
func (e *Enforcer) RemoveOrphanedEvents() {
	const withoutLimit = 365 * 24 * time.Hour
	f, followers := e.gatherFacts(), map[string][]string{}
	for camera, rule := range e.inForce.Quiet {
		followers[rule.EventsOf] = append(followers[rule.EventsOf], camera)
	}
	hasFootage := func(camera string, span catalog.Interval) bool {
		return slices.ContainsFunc(append(followers[camera], camera), func(user string) bool {
			near := e.inForce.Quiet[user].widen
			return span.To > catalog.UnixNanos(e.clock.now()) || f.open[user].Segments > 0 && span.To > catalog.UnixNanos(f.open[user].Oldest) ||
				slices.ContainsFunc(f.days[user], func(d *catalog.Day) bool {
					return d.FirstEnd == math.MinInt64 || d.Segments > 0 && near(d.Interval).Overlaps(span)
				})
		})
	}
	events.RemoveOrphans(e.site.Folder, hasFootage, func(camera string) int64 {
		return catalog.UnixNanos(e.clock.now().Add(-cmp.Or(e.inForce.maxAge(camera), withoutLimit)))
	})
}
