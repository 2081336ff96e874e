// Package repair reads segments back and mends them: after a crash or a disk fault by itself, and on request with Verify.
package repair

import (
	"cmp"
	"errors"

	"github.com/recorder/recorder/pkg/mux"
	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/disk"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
)

type repairOptions struct {
	// endReason is given to a segment that is not closed.
	endReason string
	apply     func(*layout.Parts, mux.Op) error
	stop      <-chan struct{}
}

// repairWithinLimit is repairSegment for a file that may have reached the limit on its size. Closing appends
// an index, so such a file first gives up a little of its end.
func repairWithinLimit(f layout.Folder, id layout.ID, files layout.FileSet, options repairOptions) (changed bool, err error) {
	const firstCut, largestCut = 4 << 10, 4 << 20
	changed, err = repairSegment(f, id, files, options)
	for cut := int64(firstCut); disk.IsTooLarge(err) && cut <= largestCut; cut *= 2 {
		if cutErr := cutEnd(f, f.MainPath(id), cut); cutErr != nil {
			return false, errors.Join(err, cutErr)
		}
		changed, err = repairSegment(f, id, files, options)
	}
	return changed, err
}

func cutEnd(f layout.Folder, path string, bytes int64) error {
	file, err := editLocked(f.FS, path)
	if err != nil {
		return err
	}
	defer disk.Release(file)
	info, statErr := file.Stat()
	space, spaceErr := f.FS.Space(path)
	if err := cmp.Or(statErr, spaceErr); err != nil {
		return err
	}
	// Much of a file that was written under a higher limit would have to go.
	if space.MaxFileBytes != 0 && info.Size() > space.MaxFileBytes || info.Size() < 2*bytes {
		return errors.New("raise the limit on the size of files")
	}
	return file.Truncate(info.Size() - bytes)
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
	if err := disk.LockPatiently(file, disk.Writing); err != nil {
		disk.Release(file)
		return nil, err
	}
	return file, nil
}

// Close finishes a segment that was copied before it was closed.
func Close(f layout.Folder, id layout.ID, files layout.FileSet, stop <-chan struct{}) error {
	_, err := repairWithinLimit(f, id, files, repairOptions{catalog.ReasonCrash, (*layout.Parts).Apply, stop})
	return err
}
