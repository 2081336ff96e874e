package events

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
)

// List returns a camera's events that touch a window, ordered by start, but not those whose footage has been deleted.
func List(f layout.Folder, camera string, window catalog.Interval) ([]Event, error) {
	if err := layout.ValidateCameraName(camera); err != nil {
		return nil, err
	}
	var records []record
	read := func(window catalog.Interval) error {
		return eachDay(f, camera, window, func(day string, content parsed, err error) error {
			if err != nil {
				return fmt.Errorf("cannot read the events of %s: %w", day, err)
			}
			records = appendSurvivors(records, content.records)
			return nil
		})
	}
	if err := read(window); err != nil {
		return nil, err
	}
	// An event that was cut at midnight is given whole, if the day beside the window can be read.
	first, last := catalog.WholeDay(catalog.DayOf(window.From)), catalog.WholeDay(catalog.DayOf(window.To-1))
	if slices.ContainsFunc(records, func(r record) bool { return r.interval().From == first.From }) {
		_ = read(catalog.Interval{From: first.From - 1, To: first.From})
	}
	if slices.ContainsFunc(records, func(r record) bool { return r.interval().To == last.To }) {
		_ = read(catalog.Interval{From: last.To, To: last.To + 1})
	}
	return eventsIn(records, window), nil
}

func eventsIn(records []record, window catalog.Interval) []Event {
	records = mergeRepeats(records)
	found := make([]Event, 0, len(records))
	for _, r := range records {
		if span := r.interval(); span.From < window.To && span.To >= window.From {
			found = append(found, Event{r.texts[0], catalog.WallTime(span.From), catalog.WallTime(span.To), r.texts[1], r.texts[2]})
		}
	}
	return found
}

// pageBytes is some 100,000 events.
const pageBytes = 4 << 20

// Page lists the first days of a window. If it leaves any out, next is the midnight at which they begin.
func Page(f layout.Folder, camera string, window catalog.Interval) (page []Event, next time.Time, err error) {
	if err := layout.ValidateCameraName(camera); err != nil {
		return nil, next, err
	}
	days, _ := Tree(f).ListDays(camera) // List reports what cannot be read
	first, last := catalog.DayOf(window.From), catalog.DayOf(window.To-1)
	var size int64
	for _, day := range days {
		if day < first || day > last {
			continue
		}
		if size >= pageBytes {
			window.To = catalog.WholeDay(day).From
			next = catalog.WallTime(window.To)
			break
		}
		if info, err := f.FS.Stat(dayPath(f, camera, day)); err == nil {
			size += info.Size()
		}
	}
	page, err = List(f, camera, window)
	return page, next, err
}

// appendSurvivors appends the events of a file that no later record says have lost their footage.
// An event that was noted several times goes by its last note, so it stays whole while its end has footage.
func appendSurvivors(events, records []record) []record {
	var deleted []record
	events, before := slices.Grow(events, len(records)), len(events)
	for _, r := range slices.Backward(records) {
		isCovered := slices.ContainsFunc(deleted, func(d record) bool { return d.from <= r.from && r.to <= d.to })
		if r.kind == typeDeleted && !isCovered {
			deleted = append(deleted, r)
		} else if r.kind == typeEvent && !isCovered {
			events = append(events, r)
		}
	}
	slices.Reverse(events[before:]) // they are then nearly in order, which sorts fastest
	return events
}

// mergeRepeats makes one event of those that overlap and are otherwise the same.
func mergeRepeats(events []record) []record {
	slices.SortFunc(events, func(a, b record) int {
		if a.from != b.from {
			return cmp.Compare(a.from, b.from)
		}
		return slices.Compare(a.texts[:], b.texts[:])
	})
	merged, latest := events[:0], map[texts]int{}
	for _, r := range events {
		if i, found := latest[r.texts]; found && r.from <= merged[i].to {
			merged[i].to = max(merged[i].to, r.to)
		} else {
			latest[r.texts], merged = len(merged), append(merged, r)
		}
	}
	return merged
}

// History is what retention needs to know of a stretch of time. The lists are in no order.
type History struct {
	// Events holds their times, and all times of which some may have been lost.
	Events    []catalog.Interval
	Listening []catalog.Interval
}

// Near returns, in order, the times from before each event to after it.
func (h History) Near(before, after time.Duration) []catalog.Interval {
	near := make([]catalog.Interval, len(h.Events))
	for i, span := range h.Events {
		// An event of one moment is still near the segment that holds it.
		near[i] = catalog.Interval{From: span.From - int64(before), To: max(span.To+int64(after), span.To+1)}
	}
	return catalog.Join(near)
}

// ReadHistory covers at least the window.
func ReadHistory(f layout.Folder, camera string, window catalog.Interval) (h History, _ error) {
	err := eachDay(f, camera, window, func(day string, content parsed, err error) error {
		if err != nil || content.hasHoles {
			h.Events = append(h.Events, catalog.WholeDay(day))
		}
		for _, r := range content.records {
			switch r.kind {
			case typeEvent, typeLost:
				h.Events = append(h.Events, r.interval())
			case typeListening:
				h.Listening = append(h.Listening, r.interval())
			}
		}
		return nil
	})
	return h, err
}
