package storage

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/events"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
	"github.com/recorder/recorder/pkg/storage/internal/repair"
	"github.com/recorder/recorder/pkg/storage/internal/retention"
)

// Archive reads a storage folder. It takes no lock and keeps nothing in memory, so it gives the same answers
// in the recorder and in another process. Its methods may be called from any goroutine.
type Archive struct {
	folder layout.Folder

	// pins holds those of this process. Another process learns of them from files.
	pins *retention.Pins

	// write stores a hold by calling its argument, making room if need be.
	write func(func() error) error
}

// OpenArchive opens the storage folder at path, which must exist.
func OpenArchive(path string) (*Archive, error) {
	f, err := existingFolder(path)
	if err != nil {
		return nil, err
	}
	a := &Archive{folder: f, pins: &retention.Pins{}}
	a.write = func(store func() error) error { return retention.WriteWithRoom(f, a.pins, store) }
	return a, nil
}

// Cameras returns the names of the cameras that have footage, in order.
func (a *Archive) Cameras() ([]string, error) { return catalog.Cameras(a.folder) }

// List implements Source. A folder or file that cannot be read is no error, and is named in the listing.
func (a *Archive) List(_ context.Context, camera string, from, to time.Time) (Listing, error) {
	listing, _, err := a.list(camera, from, to)
	return listing, err
}

// Segments returns the camera's segments that overlap the range, ordered by their start. A zero time means no bound.
// The open segment is included up to its last fragment. After the host's clock was set back, segments can overlap.
// Like Timeline and Damage, it returns an error beside the rest if a folder of the range cannot be read. List tells more.
func (a *Archive) Segments(camera string, from, to time.Time) ([]Segment, error) {
	listing, folderErr, err := a.list(camera, from, to)
	return listing.Segments, cmp.Or(err, folderErr)
}

// Timeline returns the camera's unbroken spans of footage and the gaps between them, both in order and
// clipped to the range. A zero time means no bound. The time before the first footage and after the last is no gap.
func (a *Archive) Timeline(camera string, from, to time.Time) ([]Span, []Gap, error) {
	listing, folderErr, err := a.list(camera, from, to)
	return listing.Spans, listing.Gaps, cmp.Or(err, folderErr)
}

// Damage returns the camera's damage in order, clipped to the range. A zero time means no bound.
// It reads no samples, so it knows only what recovery or Verify has marked.
func (a *Archive) Damage(camera string, from, to time.Time) ([]Damage, error) {
	listing, folderErr, err := a.list(camera, from, to)
	return listing.Damage, cmp.Or(err, folderErr)
}

func (a *Archive) list(camera string, from, to time.Time) (_ Listing, folderErr, err error) {
	window := catalog.Between(from, to)
	found, err := catalog.Find(a.folder, camera, window)
	listing := found.Listing(a.folder, camera, window)
	if len(listing.Gaps) > 0 {
		listing.Gaps = a.explainedGaps(camera, found, window)
	}
	return listing, found.FolderError, err
}

// explainedGaps explains each gap whole before it clips it, since its reason may have changed before the window.
func (a *Archive) explainedGaps(camera string, found catalog.Found, window catalog.Interval) []Gap {
	isOutside := func(g Gap) bool { return !catalog.Between(g.Start, g.End).Overlaps(window) }
	_, gaps := found.Timeline(catalog.Between(time.Time{}, time.Time{}))
	gaps = slices.DeleteFunc(gaps, isOutside)
	if slices.ContainsFunc(gaps, func(g Gap) bool { return g.Reason == "" }) {
		holds, _ := retention.ReadHolds(a.folder) // without them the reason stays unknown
		catalog.BlameRetention(found.Entries, retention.HeldRanges(holds)[camera], gaps)
	}
	gaps = slices.DeleteFunc(events.ExplainGaps(a.folder, camera, gaps), isOutside)
	for i, g := range gaps {
		span := catalog.Between(g.Start, g.End)
		gaps[i].Start, gaps[i].End = catalog.WallTime(max(span.From, window.From)), catalog.WallTime(min(span.To, window.To))
	}
	return gaps
}

// ExplainGap cuts a time without footage where its reason changed, as a listing does with its own gaps.
// It is for the time after the last footage, which begins with the last segment's EndReason.
func (a *Archive) ExplainGap(camera string, gap Gap) []Gap {
	if layout.ValidateCameraName(camera) != nil {
		return []Gap{gap}
	}
	return events.ExplainGaps(a.folder, camera, []Gap{gap})
}

// Verify reads all footage and checks every fragment's checksum. It is safe beside a running recorder,
// whose open segments are checked as far as they have been written and are never repaired.
// Damage is counted in the result; the error is for a check that could not be completed.
func (a *Archive) Verify(ctx context.Context, options VerifyOptions) (VerifyResult, error) {
	return repair.Verify(ctx, a.folder, options)
}
