package storage

import (
	"cmp"
	"errors"
	"io/fs"
	"math"
	"slices"
	"time"

	"github.com/recorder/recorder/pkg/storage/internal/disk"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
)

// Archive reads a storage folder. It takes no lock and keeps nothing in memory, so it gives the same answers
// in the recorder and in another process. Its methods may be called from any goroutine.
type Archive struct {
	folder layout.Folder

	// pins is set in the archive of a Store, whose retention needs no files to learn of them.
	pins *pinSet

	// usable, if set, reports why nothing may be written to the folder.
	usable func() error
}

// OpenArchive opens the storage folder at path, which must exist.
func OpenArchive(path string) (*Archive, error) {
	f, err := existingFolder(path)
	if err != nil {
		return nil, err
	}
	return &Archive{folder: f}, nil
}

// Cameras returns the names of the cameras that have footage, in order.
func (a *Archive) Cameras() ([]string, error) {
	names, err := a.folder.ListCameras()
	if err != nil {
		return nil, err
	}
	var cameras []string
	for _, name := range names {
		found, err := a.hasFootage(name)
		// A folder that is closed to us is somebody else's, unless the recorder has indexed it.
		if errors.Is(err, fs.ErrPermission) {
			if _, indexErr := a.folder.FS.Stat(a.folder.StatePath("index", name)); disk.IsMissing(indexErr) {
				continue
			}
		}
		if err != nil {
			return nil, err
		}
		if found {
			cameras = append(cameras, name)
		}
	}
	return cameras, nil
}

func (a *Archive) hasFootage(camera string) (bool, error) {
	days, err := a.folder.ListDays(camera)
	if err != nil {
		return false, err
	}
	for _, day := range days {
		if segments, err := a.folder.ListFiles(camera, day); err != nil || len(segments) > 0 {
			return err == nil, err
		}
	}
	return false, nil
}

// Segments returns the camera's segments that overlap the range, ordered by their start. A zero time means no bound.
// The open segment is included up to its last fragment. After the host's clock was set back, segments can overlap.
func (a *Archive) Segments(camera string, from, to time.Time) ([]Segment, error) {
	window := between(from, to)
	entries, err := a.entriesAround(camera, window)
	if err != nil {
		return nil, err
	}
	var segments []Segment
	for _, e := range entries {
		if e.overlaps(window) {
			segments = append(segments, Segment{
				Camera:    camera,
				Path:      a.folder.MainPath(layout.ID{Camera: camera, Name: e.name}),
				Format:    formatOf(e.name),
				Start:     wallTime(e.from),
				End:       wallTime(e.to),
				Bytes:     e.bytes,
				Open:      e.state == stateUnfinished,
				EndReason: e.endReason,
			})
		}
	}
	return segments, nil
}

// entriesAround returns, ordered by start, the entries that overlap the window and at least the nearest on each side.
func (a *Archive) entriesAround(camera string, window interval) ([]entry, error) {
	if err := layout.ValidateCameraName(camera); err != nil {
		return nil, err
	}
	days, err := a.folder.ListDays(camera)
	if err != nil {
		return nil, err
	}
	first, _ := slices.BinarySearch(days, wallTime(window.from).Format(layout.DayLayout))
	var entries []entry
	for _, day := range days[first:] {
		found, err := readDay(a.folder, camera, day)
		if err != nil {
			return nil, err
		}
		entries = append(entries, found...)
		if len(found) > 0 && window.to != math.MaxInt64 && found[len(found)-1].to >= window.to &&
			wallTime(window.to).Format(layout.DayLayout) <= day {
			break
		}
	}
	// A segment lies in the folder of its start, so the last day before the window can reach into it.
	for _, day := range slices.Backward(days[:first]) {
		found, err := readDay(a.folder, camera, day)
		if err != nil {
			return nil, err
		}
		if entries = append(entries, found...); len(found) > 0 {
			break
		}
	}
	slices.SortStableFunc(entries, func(a, b entry) int { return cmp.Compare(a.from, b.from) })
	return entries, nil
}

func formatOf(name layout.Name) Format {
	if name.Raw {
		return Raw
	}
	return FMP4
}
