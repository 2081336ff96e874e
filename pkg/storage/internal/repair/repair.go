// Package repair reads segments back and mends them: after a crash or a disk fault by itself, and on request with Verify.
package repair

import (
	"github.com/recorder/recorder/pkg/mux"
	"github.com/recorder/recorder/pkg/storage/internal/disk"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
)

type repairOptions struct {
	// endReason is given to a segment that is not closed.
	endReason string
	apply     func(*layout.Parts, mux.Op) error
	stop      <-chan struct{}
}

// repairSegment leaves a segment closed and sound with all that can be saved, or deletes it if it holds nothing.
// It can be cut short at any point and run again. It returns disk.ErrLocked for a segment that is in other hands.
func repairSegment(f layout.Folder, id layout.ID, files layout.FileSet, options repairOptions) (changed bool, err error) {
	r, err := f.Open(id, files, func(path string) (disk.File, error) { return editLocked(f.FS, path) })
	if err != nil {
		return false, err
	}
	defer disk.Release(r)
	report, err := r.Check(options.stop)
	if err != nil {
		return false, err
	}
	if report.Empty {
		return true, f.RemoveSegment(id, files)
	}
	ops := report.Repair(options.endReason)
	changed = len(ops) > 0
	for part, file := range r.Parts.Files {
		if file != nil {
			ops = append(ops, mux.Op{Kind: mux.OpSync, Part: mux.Part(part)})
		}
	}
	for _, op := range ops {
		if err := options.apply(&r.Parts, op); err != nil {
			return false, err
		}
	}
	f.RemoveEmptyStreams(id, files)
	// An index is trusted for as long as its folder's time stays the same.
	day := f.DayPath(id.Camera, id.Name.Day())
	if err := f.FS.Touch(day); err != nil {
		_ = f.FS.Remove(f.IndexPath(id.Camera, id.Name.Day())) // the second best way to the same end
	}
	return changed, disk.SyncFolder(f.FS, day)
}

// editLocked takes the lock before the file is measured, since the holder before may have changed its size.
func editLocked(fsys disk.FS, path string) (disk.File, error) {
	file, err := fsys.Edit(path)
	if err != nil {
		return nil, err
	}
	if err := disk.LockPatiently(file); err != nil {
		disk.Release(file)
		return nil, err
	}
	return file, nil
}
