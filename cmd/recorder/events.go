package main

import (
	"cmp"
	"fmt"
	"slices"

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

func (c eventsCommand) Run(terminal *console) error {
	events, err := c.read()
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
func (c eventsCommand) read() ([]cameraEvent, error) {
	from, to, err := parseRange(c.From, c.To)
	if err != nil {
		return nil, err
	}
	stored, err := c.openFootage()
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
		events, err := stored.Events(camera, from, to)
		if err != nil {
			return nil, fmt.Errorf("camera %s: %w", camera, err)
		}
		for _, event := range events {
			all = append(all, cameraEvent{camera, event})
		}
	}
	slices.SortStableFunc(all, func(a, b cameraEvent) int { return a.From.Compare(b.From) })
	return all, nil
}
