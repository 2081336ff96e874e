package write

import (
	"path/filepath"
	"sync/atomic"

	"github.com/recorder/recorder/pkg/mux"
	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/disk"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
)

// segmentFile is the files of a segment that is being written.
type segmentFile struct {
	camera   *cameraState
	segment  *liveSegment
	id       layout.ID
	mainPath string
	files    layout.FileSet
	parts    layout.Parts
	encoder  *mux.Encoder

	bytes, end atomic.Int64

	// maxBytes is the limit on the size of each file, or 0 if none is known. It belongs to the fileWriter.
	maxBytes int64

	// These are set when the fileWriter passes the segment to its syncGroup to be finished.
	endReason   string
	successor   *segmentFile
	writeFailed bool

	// These belong to the syncGroup.
	nameIsDurable bool
	released      bool
	closingPlan   []mux.Op
	syncedBytes   int64
	syncFailure   string // as the reason of a gap
}

// commit accounts for a fragment that has been written, and reports whether it was the first.
func (f *segmentFile) commit(active *Active) (isFirst bool) {
	f.encoder.Commit()
	var size int64
	for part := range mux.Part(mux.NumParts) {
		size += f.encoder.Size(part)
	}
	f.end.Store(catalog.UnixNanos(f.encoder.Header().End))
	before := f.bytes.Swap(size)
	f.camera.counters.writtenBytes.Add(uint64(size - before))
	active.addWritten(f.id.Camera, size-before)
	return before == 0
}

func (f *segmentFile) sync(folder layout.Folder) (synced bool, err error) {
	for part, file := range f.parts.Files {
		if f.parts.Dirty[part].Swap(false) {
			if err := file.Sync(); err != nil {
				return true, err
			}
			synced = true
		}
	}
	if f.nameIsDurable {
		return synced, nil
	}
	return true, f.syncName(folder)
}

func (f *segmentFile) syncName(folder layout.Folder) error {
	day := f.id.Name.Day()
	paths := []string{filepath.Dir(f.mainPath)}
	if durable := f.camera.durableDay.Load(); durable == nil || *durable != day {
		paths = append(paths, folder.CameraPath(f.id.Camera), folder.Root)
	}
	for _, path := range paths {
		if err := disk.SyncFolder(folder.FS, path); err != nil {
			return err
		}
	}
	f.nameIsDurable = true
	f.camera.durableDay.Store(&day)
	return nil
}
