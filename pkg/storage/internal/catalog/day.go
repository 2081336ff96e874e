package catalog

import (
	"io/fs"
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

	// readError is why the file could not be read. It is not stored in the index.
	readError error

	holes  []hole
	damage []Interval // what a repair has marked
}

// hole is a gap within a segment.
type hole struct {
	Interval
	reason string
}

// FindEntry searches entries that are ordered by name.
func FindEntry(entries []Entry, name layout.Name) (int, bool) {
	return slices.BinarySearchFunc(entries, name, func(e Entry, name layout.Name) int { return e.Name.Compare(name) })
}

// reconciled is an index that has been compared with its folder.
type reconciled struct {
	dayIndex
	files   layout.DayFiles
	changed bool
}

// reconcile brings a cached index up to date with the day's folder, reading only the segments that it lacks.
// It leaves out those for which skip, if not nil, is true.
func reconcile(f layout.Folder, camera, day string, cached dayIndex, skip func(layout.ID) bool) (r reconciled, _ error) {
	info, err := f.FS.Stat(f.DayPath(camera, day))
	if disk.IsMissing(err) {
		return reconciled{changed: len(cached.Entries) > 0}, nil
	}
	if err == nil {
		r.files, err = f.ListDay(camera, day)
	}
	if err != nil {
		return r, err
	}
	// Streams without their companion are left out, since nothing shows that they are ours.
	segments := r.files.Segments
	maps.DeleteFunc(segments, func(name layout.Name, files layout.FileSet) bool { return files&name.MainFile() == 0 })

	// The folder's time alone is not enough: on mergerfs it is that of one branch, while files arrive on others.
	r.folderModified = info.ModTime().UnixNano()
	if cached.folderModified != 0 && cached.folderModified == r.folderModified && len(segments) == len(cached.Entries) &&
		!slices.ContainsFunc(cached.Entries, func(e Entry) bool { return segments[e.Name] != e.Files }) {
		r.dayIndex = cached
		return r, nil
	}
	isFinal := time.Since(info.ModTime()) > settleTime
	r.Entries = make([]Entry, 0, len(segments))
	for _, name := range slices.SortedFunc(maps.Keys(segments), layout.Name.Compare) {
		id := layout.ID{Camera: camera, Name: name}
		if skip != nil && skip(id) {
			isFinal = false
			continue
		}
		var e Entry
		if i, found := FindEntry(cached.Entries, name); found && cached.Entries[i].Files == segments[name] && isCurrentAndReadable(f, id, cached.Entries[i]) {
			e = cached.Entries[i]
		} else if e, err = describe(f, id, segments[name]); disk.IsMissing(err) {
			continue
		} else {
			e.readError, r.changed = err, true // one file that cannot be read hides no other
		}
		// A file that is being copied in grows without its folder's time changing.
		isFinal = isFinal && e.State == StateClosed && !isRecent(e.Modified)
		r.Entries = append(r.Entries, e)
	}
	if !isFinal {
		r.folderModified = 0
	}
	r.changed = r.changed || r.folderModified != cached.folderModified || len(r.Entries) != len(cached.Entries)
	return r, nil
}

// IsCurrent reports whether a cached entry still describes the segment's main file.
func IsCurrent(f layout.Folder, id layout.ID, e Entry) bool {
	info, err := f.FS.Stat(f.MainPath(id))
	return err == nil && e.matches(info)
}

func isCurrentAndReadable(f layout.Folder, id layout.ID, e Entry) bool {
	info, err := f.FS.Stat(f.MainPath(id))
	return err == nil && e.matches(info) && disk.ModeAllowsReading(info)
}

func (e Entry) matches(main fs.FileInfo) bool {
	return e.State != StateUnfinished && main.ModTime().UnixNano() == e.Modified && (e.Name.Raw || main.Size() == e.Bytes)
}

// ReadDay returns the entries of a day, that of the open segment included. It writes nothing.
func ReadDay(f layout.Folder, camera, day string) ([]Entry, error) {
	r, err := reconcile(f, camera, day, LoadIndex(f, camera, day), nil)
	return r.Entries, err
}
