package catalog

import (
	"context"
	"io"
	"time"

	"github.com/recorder/recorder/pkg/mux"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
)

// Source is a place from which footage can be read. Its methods may be called from any goroutine.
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

// Format is the way in which a camera's footage is laid out in files.
type Format string

// The formats.
const (
	FMP4 Format = "fmp4"
	Raw  Format = "raw"
)

// Segment is one stretch of a camera's footage that plays on its own.
type Segment struct {
	Camera string

	// Path names the MP4 file or, in the raw format, the companion that indexes the media files.
	Path   string
	Format Format

	Start, End time.Time

	// Bytes is the size of all the segment's files.
	Bytes int64

	// Open is set while the segment is being written, and after a crash until it has been recovered.
	Open bool

	// EndReason says why the segment ended. It is empty if the next one follows without a break.
	EndReason string

	// Origin names the source that has the segment. It is empty for the storage folder.
	Origin string
}

// Listing describes what was found of a camera in a folder.
func (found Found) Listing(f layout.Folder, camera string, window Interval) Listing {
	listing := Listing{Damage: ListDamage(found.Entries, window), Unreadable: found.Unreadable}
	listing.Spans, listing.Gaps = found.Timeline(window)
	for _, e := range found.Entries {
		if !e.Overlaps(window) {
			continue
		}
		segment := Segment{
			Camera: camera, Path: f.MainPath(layout.ID{Camera: camera, Name: e.Name}), Format: FMP4,
			Start: WallTime(e.From), End: WallTime(e.To), Bytes: e.Bytes, Open: e.State == StateUnfinished, EndReason: e.EndReason,
		}
		if e.Name.Raw {
			segment.Format = Raw
		}
		listing.Segments = append(listing.Segments, segment)
	}
	return listing
}
