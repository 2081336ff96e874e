package main

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/recorder/recorder/internal/logging"
	"github.com/recorder/recorder/pkg/storage"
)

type eventsCommand struct {
	configFlag
	Camera string `placeholder:"NAME" help:"Only this camera."`
	From   string `placeholder:"TIME" help:"Only from this time, such as \"2026-12-20 14:30\", \"yesterday\" or \"-10m\"."`
	To     string `placeholder:"TIME" help:"Only up to this time."`
	JSON   bool   `name:"json" help:"Print JSON, with times in UTC."`
}

type cameraEvent struct {
	camera string
	storage.Event
}

// eventJSON has the fields of the HTTP API's event, and the camera.
type eventJSON struct {
	Camera string `json:"camera"`
	Kind   string `json:"kind"`
	rangeJSON
	Source string `json:"source"`
	Note   string `json:"note,omitempty"`
}

func (c eventsCommand) Run(ctx context.Context, terminal *console) error {
	events, err := c.read(ctx, terminal)
	if err != nil {
		return err
	}
	switch {
	case c.JSON:
		return writeJSON(terminal.out, map[string]any{"events": mapSlice(events, func(e cameraEvent) eventJSON {
			return eventJSON{e.camera, e.Kind, newRangeJSON(e.From, e.To), e.Source, e.Note}
		})})
	case len(events) == 0 && c.From+c.To != "":
		_, err = fmt.Fprintln(terminal.out, "There are no events in this range.")
		return err
	case len(events) == 0:
		_, err = fmt.Fprintln(terminal.out, "There are no events.")
		return err
	}
	rows := newTable(terminal.out)
	rows.row("FROM", "LENGTH", "CAMERA", "KIND", "SOURCE", "NOTE")
	for _, e := range events {
		rows.row(formatTime(e.From), formatLength(e.To.Sub(e.From)), e.camera, e.Kind, e.Source, e.Note)
	}
	return rows.flush()
}

// read returns the events of all cameras together, by their start.
func (c eventsCommand) read(ctx context.Context, terminal *console) ([]cameraEvent, error) {
	from, to, err := parseRange(c.From, c.To)
	if err != nil {
		return nil, err
	}
	stored, err := c.openAnyFootage(terminal)
	if err != nil {
		return nil, err
	}
	cameras, err := stored.selectCameras(c.Camera)
	if err != nil {
		return nil, err
	}
	// A sub-stream has the events of its camera, which are shown once.
	cameras = mapSlice(cameras, func(name string) string { return cmp.Or(stored.configured(name).SubstreamOf, name) })
	slices.Sort(cameras)
	var all []cameraEvent
	for _, camera := range slices.Compact(cameras) {
		var pages [][]storage.Event
		for next := from; len(pages) == 0 || !next.IsZero(); {
			page, err := stored.all.EventPage(ctx, camera, next, to)
			if err != nil {
				return nil, fmt.Errorf("camera %s: %w", camera, err)
			}
			for _, u := range page.Unreadable {
				fmt.Fprintf(terminal.err, "warning: events of %s may be missing from this list: %s\n", camera, logging.Printable(u.String()))
			}
			// An event that crosses into this page was on the last one too.
			page.Events = slices.DeleteFunc(page.Events, func(e storage.Event) bool { return len(pages) > 0 && e.From.Before(next) })
			pages, next = append(pages, page.Events), page.Next
		}
		for _, event := range slices.Concat(pages...) {
			all = append(all, cameraEvent{camera, event})
		}
	}
	slices.SortStableFunc(all, func(a, b cameraEvent) int { return a.From.Compare(b.From) })
	return all, nil
}
