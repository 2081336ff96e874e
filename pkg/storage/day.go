package storage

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
	stateClosed     segmentState = 0
	stateUnfinished segmentState = 1 // being written, or left by a crash
	stateUnreadable segmentState = 2 // has the name of a segment, but not the content
)

// entry is what listing and retention need to know about a segment.
type entry struct {
	name layout.Name
	interval
	files     layout.FileSet
	state     segmentState
	bytes     int64
	modified  int64 // of the main file, in Unix nanoseconds
	endReason string
	holes     []hole
	damage    []interval // what a repair has marked
}

// hole is a gap within a segment.
type hole struct {
	interval
	reason string
}

func findEntry(entries []entry, name layout.Name) (int, bool) {
	return slices.BinarySearchFunc(entries, name, func(e entry, name layout.Name) int { return e.name.Compare(name) })
}

// reconcile brings a cached index up to date with the day's folder, reading only the segments that it lacks.
// It leaves out those for which skip, if not nil, is true.
func reconcile(f layout.Folder, camera, day string, cached dayIndex, skip func(layout.ID) bool) (_ dayIndex, changed bool, _ error) {
	info, err := f.FS.Stat(f.DayPath(camera, day))
	if disk.IsMissing(err) {
		return dayIndex{}, len(cached.entries) > 0, nil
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
	fresh.entries = make([]entry, 0, len(segments))
	for _, name := range slices.SortedFunc(maps.Keys(segments), layout.Name.Compare) {
		id := layout.ID{Camera: camera, Name: name}
		if skip != nil && skip(id) {
			isFinal = false
			continue
		}
		if i, found := findEntry(cached.entries, name); found && isCurrent(f, camera, cached.entries[i], segments[name]) {
			fresh.entries = append(fresh.entries, cached.entries[i])
			continue
		}
		e, err := describe(f, id, segments[name])
		if disk.IsMissing(err) {
			continue
		}
		// One file that cannot be read hides no other, and is tried again next time.
		isFinal = isFinal && err == nil && e.state != stateUnfinished
		fresh.entries = append(fresh.entries, e)
		changed = true
	}
	if !isFinal {
		fresh.folderModified = 0
	}
	return fresh, changed || fresh.folderModified != cached.folderModified || len(fresh.entries) != len(cached.entries), nil
}

// isCurrent reports whether a cached entry still describes the files.
func isCurrent(f layout.Folder, camera string, e entry, files layout.FileSet) bool {
	if e.state == stateUnfinished || e.files != files {
		return false
	}
	info, err := f.FS.Stat(f.MainPath(layout.ID{Camera: camera, Name: e.name}))
	return err == nil && info.ModTime().UnixNano() == e.modified && (e.name.Raw || info.Size() == e.bytes)
}

// readDay returns the playable segments of a day, the open one included. It writes nothing.
func readDay(f layout.Folder, camera, day string) ([]entry, error) {
	index, _, err := reconcile(f, camera, day, loadIndex(f, camera, day), nil)
	if err != nil {
		return nil, err
	}
	return slices.DeleteFunc(index.entries, func(e entry) bool { return e.state == stateUnreadable }), nil
}
