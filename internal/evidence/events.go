package evidence

import (
	"context"
	"slices"
	"time"

	"github.com/recorder/recorder/pkg/storage"
)

// Events is what happened in a range, and why there may have been more.
type Events struct {
	list     []storage.Event
	problems []string
}

// ReadEvents does not fail: footage must be handed over even if its events are lost, and the manifest then says so.
func ReadEvents(ctx context.Context, source *storage.Merged, camera string, from, to time.Time) (events Events) {
	for start := from; ; {
		page, err := source.EventPage(ctx, camera, start, to)
		for _, found := range page.Events {
			if found.From.After(start) || !slices.Contains(events.list, found) { // one that crosses is on both pages
				events.list = append(events.list, found)
			}
		}
		for _, place := range page.Unreadable {
			events.problems = append(events.problems, place.String())
		}
		if err != nil {
			events.problems = append(events.problems, err.Error())
		}
		if start = page.Next; err != nil || start.IsZero() {
			return events
		}
	}
}
