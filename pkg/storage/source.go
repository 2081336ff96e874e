package storage

import (
	"context"

	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/merge"
)

// Source is a place from which footage can be listed and read. An Archive is one.
type Source = catalog.Source

// Listing is a camera's footage in a range: its segments, spans, gaps and damage, and what could not be read.
type Listing = catalog.Listing

// SegmentFiles is an open segment, any part of which can be read.
type SegmentFiles = catalog.SegmentFiles

var _ Source = (*Archive)(nil)

// Open implements Source.
func (a *Archive) Open(_ context.Context, segment Segment) (SegmentFiles, error) {
	reader, err := a.OpenSegment(segment)
	if err != nil {
		return nil, err
	}
	return reader, nil
}

// Remote is a Source elsewhere, which may be slow or out of reach. A Backup is one.
type Remote = merge.Remote

// Merged is a Source that takes each stretch of footage from the first place that has it.
type Merged = merge.Merged

// Merge reads through an archive, which may be nil, to remote sources. One that does not answer
// delays local footage by 2 s, once, and is named among what a Listing could not read.
func Merge(local *Archive, remotes ...Remote) *Merged {
	if local == nil {
		return merge.New(nil, remotes)
	}
	return merge.New(local, remotes)
}
