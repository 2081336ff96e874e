package catalog

import (
	"maps"
	"slices"
	"time"

	"github.com/recorder/recorder/pkg/storage/internal/disk"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
)

// settleTime is the coarsest step of a file system's clock. A folder that was changed more recently
// than this can change again without its modification time changing.
const settleTime = 2 * time.Second

type segmentState uint8

// The values are stored in the index.
const (
	StateClosed     segmentState = 0
	StateUnfinished segmentState = 1 // being written, or left by a crash
	StateUnreadable segmentState = 2 // has the name of a segment, but not the content
)

// Entry is what listing and retention need to know about a segment.
type Entry struct {
	Name layout.Name
	Interval
	Files     layout.FileSet
	State     segmentState
	Bytes     int64
	Modified  int64 // of the main file, in Unix nanoseconds
	EndReason string
	holes     []hole
	damage    []Interval // what a repair has marked
}

// hole is a gap within a segment.
type hole struct {
	Interval
	reason string
}

func findEntry(entries []Entry, name layout.Name) (int, bool) {
	return slices.BinarySearchFunc(entries, name, func(e Entry, name layout.Name) int { return e.Name.Compare(name) })
}

// reconcile brings a cached index up to date with the day's folder, reading only the segments that it lacks.
// It leaves out those for which skip, if not nil, is true.
func reconcile(f layout.Folder, camera, day string, cached dayIndex, skip func(layout.ID) bool) (_ dayIndex, changed bool, _ error) {
	info, err := f.FS.Stat(f.DayPath(camera, day))
	if disk.IsMissing(err) {
		return dayIndex{}, len(cached.Entries) > 0, nil
	}
	if err != nil {
		return cached, false, err
	}
	fresh := dayIndex{folderModified: info.ModTime().UnixNano()}
	if cached.folderModified != 0 && cached.folderModified == fresh.folderModified {
		return cached, false, nil
	}
	isFinal := time.Since(info.ModTime()) > settleTime
	segments, err := f.ListSegments(camera, day)
	if err != nil {
		return cached, false, err
	}
	fresh.Entries = make([]Entry, 0, len(segments))
	for _, name := range slices.SortedFunc(maps.Keys(segments), layout.Name.Compare) {
		id := layout.ID{Camera: camera, Name: name}
		if skip != nil && skip(id) {
			isFinal = false
			continue
		}
		if i, found := findEntry(cached.Entries, name); found && IsCurrent(f, camera, cached.Entries[i], segments[name]) {
			fresh.Entries = append(fresh.Entries, cached.Entries[i])
			continue
		}
		e, err := describe(f, id, segments[name])
		if disk.IsMissing(err) {
			continue
		}
		// One file that cannot be read hides no other, and is tried again next time.
		isFinal = isFinal && err == nil && e.State != StateUnfinished
		fresh.Entries = append(fresh.Entries, e)
		changed = true
	}
	if !isFinal {
		fresh.folderModified = 0
	}
	return fresh, changed || fresh.folderModified != cached.folderModified || len(fresh.Entries) != len(cached.Entries), nil
}

// IsCurrent reports whether a cached entry still describes the files.
func IsCurrent(f layout.Folder, camera string, e Entry, files layout.FileSet) bool {
	if e.State == StateUnfinished || e.Files != files {
		return false
	}
	info, err := f.FS.Stat(f.MainPath(layout.ID{Camera: camera, Name: e.Name}))
	return err == nil && info.ModTime().UnixNano() == e.Modified && (e.Name.Raw || info.Size() == e.Bytes)
}

// ReadDay returns the playable segments of a day, the open one included. It writes nothing.
func ReadDay(f layout.Folder, camera, day string) ([]Entry, error) {
	index, _, err := reconcile(f, camera, day, LoadIndex(f, camera, day), nil)
	if err != nil {
		return nil, err
	}
	return slices.DeleteFunc(index.Entries, func(e Entry) bool { return e.State == StateUnreadable }), nil
}
