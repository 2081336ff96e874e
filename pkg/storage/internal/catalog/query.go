package catalog

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"path/filepath"
	"slices"
	"time"

	"github.com/recorder/recorder/pkg/storage/internal/disk"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
)

// Unreadable is a folder, a file or a remote source that cannot be read, and the time for which it may hold footage.
type Unreadable struct {
	// Path holds the name, for a remote source.
	Path string

	// Start and End are zero for the folder of a whole camera.
	Start, End time.Time

	Err error
}

// String says what cannot be read and why, with the name in place of the whole path.
func (u Unreadable) String() string {
	cause := u.Err
	if pathErr, ok := errors.AsType[*fs.PathError](cause); ok {
		cause = pathErr.Err
	}
	return fmt.Sprintf("%s cannot be read (%v)", filepath.Base(u.Path), cause)
}

func (u Unreadable) interval() Interval { return Between(u.Start, u.End) }

// Cameras returns the names of the cameras that have footage or may have, in order.
func Cameras(f layout.Folder) ([]string, error) {
	names, err := f.ListCameras()
	return slices.DeleteFunc(names, func(name string) bool { return !mayHaveFootage(f, name) }), err
}

func mayHaveFootage(f layout.Folder, camera string) bool {
	days, err := f.ListDays(camera)
	if err != nil {
		return !IsStrangers(f, camera, err)
	}
	return slices.ContainsFunc(days, func(day string) bool {
		files, err := f.ListDay(camera, day)
		return err != nil || len(files.Segments) > 0
	})
}

// IsStrangers reports whether a folder that could not be listed is somebody else's:
// it is closed to us, and the recorder has never indexed it.
func IsStrangers(f layout.Folder, camera string, listError error) bool {
	if !errors.Is(listError, fs.ErrPermission) {
		return false
	}
	_, err := f.FS.Stat(f.StatePath("index", camera))
	return disk.IsMissing(err)
}

// Found is a camera's footage in and around a window.
type Found struct {
	// Entries holds, ordered by start, those that overlap the window and at least the nearest on each side.
	Entries []Entry

	// Unreadable holds what may hide footage in the window, ordered by start.
	Unreadable []Unreadable

	// FolderError is that of the first folder among those.
	FolderError error
}

// Find lists a camera's footage. It fails only for a name that no camera can have.
func Find(f layout.Folder, camera string, window Interval) (Found, error) {
	if err := layout.ValidateCameraName(camera); err != nil {
		return Found{}, err
	}
	days, err := f.ListDays(camera)
	if err != nil {
		return Found{Unreadable: []Unreadable{{Path: f.CameraPath(camera), Err: err}}, FolderError: err}, nil
	}
	return FindIn(f, camera, days, window, func(day string) ([]Entry, error) { return ReadDay(f, camera, day) }), nil
}

// FindIn is Find for days, in order, whose entries come from read. The folder only gives the paths.
func FindIn(f layout.Folder, camera string, days []string, window Interval, read func(day string) ([]Entry, error)) Found {
	var found Found
	first, _ := slices.BinarySearch(days, WallTime(window.From).Format(layout.DayLayout))
	for _, day := range days[first:] {
		added := found.addDay(f, camera, day, window, read)
		if len(added) > 0 && window.To != math.MaxInt64 && added[len(added)-1].To >= window.To &&
			WallTime(window.To).Format(layout.DayLayout) <= day {
			break
		}
	}
	// A segment lies in the folder of its start, so the last day before the window can reach into it.
	for _, day := range slices.Backward(days[:first]) {
		if len(found.addDay(f, camera, day, window, read)) > 0 {
			break
		}
	}
	slices.SortStableFunc(found.Entries, func(a, b Entry) int { return cmp.Compare(a.From, b.From) })
	slices.SortStableFunc(found.Unreadable, func(a, b Unreadable) int { return a.Start.Compare(b.Start) })
	return found
}

// addDay returns the entries that it has added.
func (found *Found) addDay(f layout.Folder, camera, day string, window Interval, read func(string) ([]Entry, error)) []Entry {
	note := func(u Unreadable) bool {
		overlaps := u.interval().Overlaps(window)
		if overlaps {
			found.Unreadable = append(found.Unreadable, u)
		}
		return overlaps
	}
	midnight, _ := time.Parse(layout.DayLayout, day)
	dayEnd := midnight.AddDate(0, 0, 1)
	entries, err := read(day)
	if err != nil && note(Unreadable{f.DayPath(camera, day), midnight, dayEnd, err}) {
		found.FolderError = cmp.Or(found.FolderError, err)
	}
	before := len(found.Entries)
	for i, e := range entries {
		if e.State != StateUnreadable {
			found.Entries = append(found.Entries, e)
		} else if err := e.whyUnreadable(); err != nil {
			end := dayEnd // at the latest, as far as is known
			if i+1 < len(entries) {
				end = WallTime(entries[i+1].From)
			}
			note(Unreadable{f.MainPath(layout.ID{Camera: camera, Name: e.Name}), e.Name.Time(), end, err})
		}
	}
	return found.Entries[before:]
}

var errNoSegment = errors.New("it is damaged, of a newer format, or no segment")

// whyUnreadable returns nil for a file that is empty or has only just been created.
func (e Entry) whyUnreadable() error {
	switch {
	case e.State != StateUnreadable, e.readError != nil:
		return e.readError
	case e.Bytes == 0, time.Since(WallTime(e.Modified)).Abs() < settleTime:
		return nil
	}
	return errNoSegment
}

// Timeline returns the spans and gaps in the window, and blames the gaps without a reason on what cannot be read.
func (found Found) Timeline(window Interval) ([]Span, []Gap) {
	spans, gaps := buildTimeline(found.Entries, window)
	for i, gap := range gaps {
		if gap.Reason == "" && slices.ContainsFunc(found.Unreadable, func(u Unreadable) bool { return u.interval().Overlaps(Between(gap.Start, gap.End)) }) {
			gaps[i].Reason = reasonUnreadable
		}
	}
	return spans, gaps
}
