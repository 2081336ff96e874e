package events

import (
	"slices"

	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
)

// This file serves copies of the events elsewhere. A copy holds only events: what was deleted here may still have footage there.

// Copy returns a file with the events of a day, or nil if there are none. The same events always give the same bytes.
func Copy(f layout.Folder, camera, day string) ([]byte, error) {
	content, err := readDay(f, camera, day)
	return encodeEvents(content.records), err
}

// Unite returns a copy with the events of two.
func Unite(a, b []byte) ([]byte, error) {
	records, err := parseAll(a, b)
	return encodeEvents(records), err
}

// Decode returns the events in copies that touch a window, ordered by start.
func Decode(window catalog.Interval, copies ...[]byte) ([]Event, error) {
	records, err := parseAll(copies...)
	return eventsIn(records, window), err
}

// Merge returns the events of several lists, ordered by start. Those that overlap and are otherwise the same become one.
func Merge(lists ...[]Event) []Event {
	var records []record
	for _, event := range slices.Concat(lists...) {
		records = append(records, event.record())
	}
	return eventsIn(records, catalog.AllTime)
}

// Import stores those of the events that the folder does not list already, and returns their number.
func Import(f layout.Folder, camera string, list []Event) (int, error) {
	known, err := List(f, camera, catalog.AllTime)
	if err != nil {
		return 0, err
	}
	isKnown := map[record]bool{}
	for _, event := range known {
		isKnown[event.record()] = true
	}
	var records []record
	for _, event := range list {
		if !isKnown[event.record()] && event.Validate() == nil {
			records = append(records, event.record())
		}
	}
	if err := appendRecords(f, camera, records, true); err != nil {
		return 0, err
	}
	return len(records), nil
}

func parseAll(files ...[]byte) (records []record, _ error) {
	for _, file := range files {
		content, err := parse(file)
		if err != nil {
			return nil, err
		}
		records = append(records, onlyEvents(content.records)...)
	}
	return records, nil
}

func onlyEvents(records []record) []record {
	return slices.DeleteFunc(records, func(r record) bool { return r.kind != typeEvent })
}

func encodeEvents(records []record) []byte {
	if records = mergeRepeats(onlyEvents(records)); len(records) == 0 {
		return nil
	}
	data := []byte(header)
	for _, r := range records {
		data = r.append(data)
	}
	return data
}
