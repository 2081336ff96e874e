package write

import (
	"cmp"
	"syscall"

	"github.com/recorder/recorder/pkg/mux"
	"github.com/recorder/recorder/pkg/storage/internal/disk"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
)

// This file keeps segments within a limit on the size of files, such as the 4 GiB of FAT32.

const (
	// closingBytes is kept free in each file for the index that closing appends.
	closingBytes = 32 << 10

	// A segment ends at the next keyframe once it is within this share of the limit, or within a few fragments of it.
	headroomShare     = 16
	headroomFragments = 3
)

func (w *fileWriter) maxBytes(path string) int64 {
	space, _ := w.Folder.FS.Space(path) // a limit that is not known is learnt
	return cmp.Or(space.MaxFileBytes, w.learntMaxBytes)
}

// learnMaxBytes takes the size of a file that has refused a write for the limit.
func (w *fileWriter) learnMaxBytes(file disk.File, writeError error) {
	if !disk.IsTooLarge(writeError) {
		return
	}
	if info, err := file.Stat(); err == nil {
		w.learntMaxBytes = info.Size()
	}
}

// checkSize refuses writes that would leave no room to close the file, and asks for the next segment in good time.
func (f *segmentFile) checkSize(ops []mux.Op) error {
	if f.maxBytes == 0 {
		return nil
	}
	for _, op := range ops {
		size := layout.OpSize(op)
		left := f.maxBytes - closingBytes - op.Offset - size
		if left < 0 && f.bytes.Load() > 0 {
			return syscall.EFBIG
		}
		if left < max(f.maxBytes/headroomShare, headroomFragments*size) {
			f.segment.isLarge.Store(true)
		}
	}
	return nil
}

// leaveFullFile closes a file that can take no more although no keyframe has come, and reports whether another may follow.
// That one begins in the middle of a group of pictures, so it ends at the next keyframe.
func (w *fileWriter) leaveFullFile(segment *liveSegment) bool {
	if segment.file == nil || segment.file.bytes.Load() == 0 {
		return false
	}
	w.syncGroup.finish(segment.file, "", nil)
	segment.file = nil
	segment.isLarge.Store(true)
	return true
}
