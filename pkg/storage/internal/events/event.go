// Package events keeps what has happened in front of the cameras, the times at which their sources were listening,
// and what retention has deleted. docs/format.md specifies the bytes.
//
// The files are written by hand because they must be appended to in place, survive a torn write, and need no lock to read.
package events

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode/utf8"
)

const (
	maxNoteBytes   = 200
	maxSourceBytes = 64
	maxLength      = 24 * time.Hour
)

// Errors that are the caller's doing.
var (
	ErrInvalid = errors.New("invalid event")
	ErrTooMany = errors.New("the camera has too many events on that day")
)

// Kinds lists the kinds of event.
var Kinds = []string{"motion", "person", "vehicle", "animal", "doorbell", "tamper", "line_crossing", "intrusion", "other"}

// Event is something that happened in front of a camera. Its times are kept to the millisecond.
type Event struct {
	Kind string

	// From and To are equal for an event of one moment, and at most a day apart.
	From, To time.Time

	// Source says who reported it, in up to 64 bytes. Note is any text of up to 200.
	Source string
	Note   string
}

// Validate returns ErrInvalid, with the cause, for an event that cannot be stored.
func (e Event) Validate() error {
	switch {
	case !slices.Contains(Kinds, e.Kind):
		return fmt.Errorf("%w: %.40q is not a kind; use one of %s", ErrInvalid, e.Kind, strings.Join(Kinds, ", "))
	case e.From.Year() < 1970 || e.To.Year() > 2200:
		return fmt.Errorf("%w: its times must lie between the years 1970 and 2200", ErrInvalid)
	case e.To.Before(e.From):
		return fmt.Errorf("%w: it ends before it begins", ErrInvalid)
	case e.To.Sub(e.From) > maxLength:
		return fmt.Errorf("%w: it lasts more than 24 hours", ErrInvalid)
	case len(e.Note) > maxNoteBytes:
		return fmt.Errorf("%w: its note is %d bytes long; the limit is %d", ErrInvalid, len(e.Note), maxNoteBytes)
	case len(e.Source) > maxSourceBytes:
		return fmt.Errorf("%w: its source is %d bytes long; the limit is %d", ErrInvalid, len(e.Source), maxSourceBytes)
	case !utf8.ValidString(e.Note) || !utf8.ValidString(e.Source):
		return fmt.Errorf("%w: its text is not UTF-8", ErrInvalid)
	}
	return nil
}

func (e Event) record() record {
	return record{typeEvent, e.From.UnixMilli(), e.To.UnixMilli(), texts{e.Kind, e.Source, e.Note}}
}
