package catalog

import (
	"slices"
	"time"

	"github.com/recorder/recorder/pkg/mux"
	"github.com/recorder/recorder/pkg/storage/internal/disk"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
)

// quietTime is how long a file that somebody else has written must stay unchanged before it counts as left for good.
const quietTime = 10 * time.Minute

// nameSlack is how long after the time in its name the recorder has created a file, at most, unless the disk hung.
const nameSlack = time.Minute

func isRecent(modified int64) bool { return time.Since(WallTime(modified)).Abs() < quietTime }

// Adopt notes that this process has written the segment, so that a recent change to it is no stranger's.
func (c *Catalog) Adopt(id layout.ID) { c.adopted[id] = time.Now() }

// IsInOtherHands reports whether another program may still be writing a segment's files, as a restore does.
// Such a segment must be neither repaired nor deleted.
func (c *Catalog) IsInOtherHands(id layout.ID) bool {
	files, err := c.folder.FindFiles(id)
	if err != nil {
		return false // whoever asks meets the error next
	}
	if IsOpenForWriting(c.folder, id, files) {
		return true
	}
	if _, isOurs := c.adopted[id]; isOurs {
		return false
	}
	if info, err := c.folder.FS.Stat(c.folder.MainPath(id)); err != nil || !isRecent(info.ModTime().UnixNano()) {
		return false
	}
	e, err := describe(c.folder, id, files)
	modified := WallTime(e.Modified)
	switch {
	case err != nil:
		return false
	case e.State == StateClosed:
		return isCutShort(c.folder, id, e)
	case modified.After(c.takenAt), c.expectsNoLeftovers:
		return true
	}
	// What a crash leaves without a header is as old as its name says.
	return e.State == StateUnreadable && modified.Sub(id.Name.Time()) > nameSlack
}

// IsOpenForWriting reports whether any program is known to have one of a segment's files open for writing.
func IsOpenForWriting(f layout.Folder, id layout.ID, files layout.FileSet) bool {
	return slices.ContainsFunc(files.Extensions(), func(extension string) bool { return disk.IsOpenForWriting(f.FS, f.FilePath(id, extension)) })
}

// IsBeingCopied reports whether a closed segment may be a copy that is still arriving.
func IsBeingCopied(f layout.Folder, id layout.ID, files layout.FileSet) bool {
	info, err := f.FS.Stat(f.MainPath(id))
	return IsOpenForWriting(f, id, files) || err == nil && isRecent(info.ModTime().UnixNano()) && isCutShort(f, id, Entry{Files: files})
}

// isCutShort reports whether a closed segment lacks some of the bytes that it was closed with.
func isCutShort(f layout.Folder, id layout.ID, e Entry) bool {
	r, err := f.Open(id, e.Files, f.FS.Open)
	if err != nil {
		return false
	}
	defer disk.Release(r)
	isWhole, err := mux.IsWhole(r.Files())
	return err == nil && !isWhole
}
