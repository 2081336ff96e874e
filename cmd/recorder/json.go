package main

import (
	"encoding/json"
	"io"
	"time"
)

type rangeJSON struct {
	From string `json:"from"`
	To   string `json:"to"`
}

func newRangeJSON(from, to time.Time) rangeJSON { return rangeJSON{jsonTime(from), jsonTime(to)} }

// jsonTime has a fixed width, so that times sort as text. The zero time is empty.
func jsonTime(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.UTC().Format("2006-01-02T15:04:05.000Z")
}

// mapSlice never returns nil, which JSON would show as null.
func mapSlice[From, To any](items []From, convert func(From) To) []To {
	converted := make([]To, len(items))
	for i, item := range items {
		converted[i] = convert(item)
	}
	return converted
}

func writeJSON(out io.Writer, value any) error {
	encoder := json.NewEncoder(out)
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}
