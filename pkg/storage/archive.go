package storage

import (
	"context"
	"slices"
	"time"

	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
	"github.com/recorder/recorder/pkg/storage/internal/repair"
	"github.com/recorder/recorder/pkg/storage/internal/retention"
)

// Archive reads a storage folder. It takes no lock and keeps nothing in memory, so it gives the same answers
// in the recorder and in another process. Its methods may be called from any goroutine.
type Archive struct {
	folder layout.Folder

	// pins is set in the archive of a Store, whose retention needs no files to learn of them.
	pins *retention.Pins

	// usable reports why nothing may be written to the folder.
	usable func() error
}

// OpenArchive opens the storage folder at path, which must exist.
func OpenArchive(path string) (*Archive, error) {
	f, err := existingFolder(path)
	if err != nil {
		return nil, err
	}
	return &Archive{folder: f, usable: func() error { return nil }}, nil
}

// Cameras returns the names of the cameras that have footage, in order.
func (a *Archive) Cameras() ([]string, error) { return catalog.Cameras(a.folder) }

// List implements Source.
func (a *Archive) List(_ context.Context, camera string, from, to time.Time) (Listing, error) {
	window := catalog.Between(from, to)
	entries, err := catalog.EntriesAround(a.folder, camera, window)
	if err != nil {
		return Listing{}, err
	}
	listing := Listing{Segments: a.segmentsIn(camera, entries, window), Damage: catalog.ListDamage(entries, window)}
	listing.Spans, listing.Gaps = a.timeline(camera, entries, window)
	return listing, nil
}

// Segments returns the camera's segments that overlap the range, ordered by their start. A zero time means no bound.
// The open segment is included up to its last fragment. After the host's clock was set back, segments can overlap.
func (a *Archive) Segments(camera string, from, to time.Time) ([]Segment, error) {
	window := catalog.Between(from, to)
	entries, err := catalog.EntriesAround(a.folder, camera, window)
	return a.segmentsIn(camera, entries, window), err
}

// Timeline returns the camera's unbroken spans of footage and the gaps between them, both in order and
// clipped to the range. A zero time means no bound. The time before the first footage and after the last is no gap.
func (a *Archive) Timeline(camera string, from, to time.Time) ([]Span, []Gap, error) {
	window := catalog.Between(from, to)
	entries, err := catalog.EntriesAround(a.folder, camera, window)
	spans, gaps := a.timeline(camera, entries, window)
	return spans, gaps, err
}

// Damage returns the camera's damage in order, clipped to the range. A zero time means no bound.
// It reads no samples, so it knows only what recovery or Verify has marked.
func (a *Archive) Damage(camera string, from, to time.Time) ([]Damage, error) {
	window := catalog.Between(from, to)
	entries, err := catalog.EntriesAround(a.folder, camera, window)
	return catalog.ListDamage(entries, window), err
}

func (a *Archive) segmentsIn(camera string, entries []catalog.Entry, window catalog.Interval) (segments []Segment) {
	for _, e := range entries {
		if e.Overlaps(window) {
			segments = append(segments, Segment{
				Camera:    camera,
				Path:      a.folder.MainPath(layout.ID{Camera: camera, Name: e.Name}),
				Format:    formatOf(e.Name),
				Start:     catalog.WallTime(e.From),
				End:       catalog.WallTime(e.To),
				Bytes:     e.Bytes,
				Open:      e.State == catalog.StateUnfinished,
				EndReason: e.EndReason,
			})
		}
	}
	return segments
}

func (a *Archive) timeline(camera string, entries []catalog.Entry, window catalog.Interval) ([]Span, []Gap) {
	spans, gaps := catalog.Timeline(entries, window)
	if slices.ContainsFunc(gaps, func(g Gap) bool { return g.Reason == "" }) {
		holds, _ := retention.ReadHolds(a.folder) // without them the reason stays unknown
		catalog.BlameRetention(entries, retention.HeldRanges(holds)[camera], gaps)
	}
	return spans, gaps
}

func formatOf(name layout.Name) Format {
	if name.Raw {
		return Raw
	}
	return FMP4
}

// Verify reads all footage and checks every fragment's checksum. It is safe beside a running recorder,
// whose open segments are checked as far as they have been written and are never repaired.
// Damage is counted in the result; the error is for a check that could not be completed.
func (a *Archive) Verify(ctx context.Context, options VerifyOptions) (VerifyResult, error) {
	return repair.Verify(ctx, a.folder, options)
}
