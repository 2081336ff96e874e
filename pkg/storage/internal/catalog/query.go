package catalog

import (
	"cmp"
	"errors"
	"io/fs"
	"math"
	"slices"

	"github.com/recorder/recorder/pkg/storage/internal/disk"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
)

// Cameras returns the names of the cameras that have footage, in order.
func Cameras(f layout.Folder) ([]string, error) {
	names, err := f.ListCameras()
	if err != nil {
		return nil, err
	}
	var cameras []string
	for _, name := range names {
		found, err := hasFootage(f, name)
		// A folder that is closed to us is somebody else's, unless the recorder has indexed it.
		if errors.Is(err, fs.ErrPermission) {
			if _, indexErr := f.FS.Stat(f.StatePath("index", name)); disk.IsMissing(indexErr) {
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

func hasFootage(f layout.Folder, camera string) (bool, error) {
	days, err := f.ListDays(camera)
	if err != nil {
		return false, err
	}
	for _, day := range days {
		if segments, err := f.ListFiles(camera, day); err != nil || len(segments) > 0 {
			return err == nil, err
		}
	}
	return false, nil
}

// EntriesAround returns, ordered by start, the entries that overlap the window and at least the nearest on each side.
func EntriesAround(f layout.Folder, camera string, window Interval) ([]Entry, error) {
	if err := layout.ValidateCameraName(camera); err != nil {
		return nil, err
	}
	days, err := f.ListDays(camera)
	if err != nil {
		return nil, err
	}
	first, _ := slices.BinarySearch(days, WallTime(window.From).Format(layout.DayLayout))
	var entries []Entry
	for _, day := range days[first:] {
		found, err := ReadDay(f, camera, day)
		if err != nil {
			return nil, err
		}
		entries = append(entries, found...)
		if len(found) > 0 && window.To != math.MaxInt64 && found[len(found)-1].To >= window.To &&
			WallTime(window.To).Format(layout.DayLayout) <= day {
			break
		}
	}
	// A segment lies in the folder of its start, so the last day before the window can reach into it.
	for _, day := range slices.Backward(days[:first]) {
		found, err := ReadDay(f, camera, day)
		if err != nil {
			return nil, err
		}
		if entries = append(entries, found...); len(found) > 0 {
			break
		}
	}
	slices.SortStableFunc(entries, func(a, b Entry) int { return cmp.Compare(a.From, b.From) })
	return entries, nil
}
