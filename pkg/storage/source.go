package storage

import (
	"context"
	"io"
	"time"

	"github.com/recorder/recorder/pkg/mux"
)

// Source is a place from which footage can be read. An Archive is one. Its methods may be called from any goroutine.
type Source interface {
	// List describes a camera's footage in a range. A zero time means no bound.
	List(ctx context.Context, camera string, from, to time.Time) (Listing, error)

	// Open opens a segment that List returned. If it has been deleted since, the error is fs.ErrNotExist.
	// The context covers only the opening.
	Open(ctx context.Context, segment Segment) (SegmentFiles, error)
}

// Listing is a camera's footage in a range. Each list is in order of time.
type Listing struct {
	// Segments holds those that overlap the range, whole. The other lists are clipped to the range.
	Segments []Segment

	Spans  []Span
	Gaps   []Gap
	Damage []Damage

	// Unreadable holds the folders and files that may hide more footage of the range. Their times are not clipped.
	Unreadable []Unreadable
}

// SegmentFiles is an open segment, any part of which can be read.
type SegmentFiles interface {
	// Files returns the segment's files, as long as they were when opened, for package mux to read.
	Files() mux.Files
	io.Closer
}

var _ Source = (*Archive)(nil)

// Open implements Source.
func (a *Archive) Open(_ context.Context, segment Segment) (SegmentFiles, error) {
	reader, err := a.OpenSegment(segment)
	if err != nil {
		return nil, err
	}
	return reader, nil
}
