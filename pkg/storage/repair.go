package storage

import (
	"github.com/recorder/recorder/pkg/mux"
	"github.com/recorder/recorder/pkg/storage/internal/disk"
)

type repairOptions struct {
	// endReason is given to a segment that is not closed.
	endReason string
	apply     func(*parts, mux.Op) error
	stop      <-chan struct{}
}

// repair leaves a segment closed and sound with all that can be saved, or deletes it if it holds nothing.
// It can be cut short at any point and run again. It returns disk.ErrLocked for a segment that is in other hands.
func (f folder) repair(id segmentID, files fileSet, options repairOptions) (changed bool, err error) {
	r, err := f.openSegment(id, files, f.editLocked)
	if err != nil {
		return false, err
	}
	defer disk.Release(r)
	report, err := r.check(options.stop)
	if err != nil {
		return false, err
	}
	if report.Empty {
		return true, f.removeSegment(id, files)
	}
	ops := report.Repair(options.endReason)
	changed = len(ops) > 0
	for part, file := range r.parts.files {
		if file != nil {
			ops = append(ops, mux.Op{Kind: mux.OpSync, Part: mux.Part(part)})
		}
	}
	for _, op := range ops {
		if err := options.apply(&r.parts, op); err != nil {
			return false, err
		}
	}
	f.removeEmptyStreams(id, files)
	// An index is trusted for as long as its folder's time stays the same.
	day := f.dayPath(id.camera, id.name.day())
	if err := f.fs.Touch(day); err != nil {
		_ = f.fs.Remove(f.indexPath(id.camera, id.name.day())) // the second best way to the same end
	}
	return changed, disk.SyncFolder(f.fs, day)
}

// editLocked takes the lock before the file is measured, since the holder before may have changed its size.
func (f folder) editLocked(path string) (disk.File, error) {
	file, err := f.fs.Edit(path)
	if err != nil {
		return nil, err
	}
	if err := lockPatiently(file); err != nil {
		disk.Release(file)
		return nil, err
	}
	return file, nil
}
