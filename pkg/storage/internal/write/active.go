package write

import (
	"sync"

	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
)

// Active holds the segments that are in the writers' hands, from before their files are made until the catalog has them.
// Retention and recovery leave these alone. The zero value is ready for use, from any goroutine.
type Active struct {
	mu       sync.Mutex
	files    map[layout.ID]*segmentFile
	finished []Finished
	written  map[string]int64
}

// Finished is a segment whose files are no longer open.
type Finished struct {
	ID        layout.ID
	Files     layout.FileSet
	EndReason string

	// SyncFailed says that the files may not hold what was written, and must be read back.
	SyncFailed bool
}

// Has reports whether a segment is active.
func (a *Active) Has(id layout.ID) bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.files[id] != nil
}

// TakeWritten returns the bytes that each camera has written since the last call.
func (a *Active) TakeWritten() map[string]int64 {
	a.mu.Lock()
	defer a.mu.Unlock()
	written := a.written
	a.written = nil
	return written
}

func (a *Active) addWritten(camera string, bytes int64) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.written == nil {
		a.written = make(map[string]int64, len(a.files))
	}
	a.written[camera] += bytes
}

// AddUsage adds the active segments to the usage of their cameras.
func (a *Active) AddUsage(cameras map[string]catalog.Usage) {
	a.mu.Lock()
	defer a.mu.Unlock()
	for id, file := range a.files {
		if bytes := file.bytes.Load(); bytes > 0 {
			own := catalog.Usage{Bytes: bytes, Segments: 1, Oldest: id.Name.Time(), Newest: catalog.WallTime(file.end.Load())}
			cameras[id.Camera] = catalog.AddUsage(cameras[id.Camera], own)
		}
	}
}

// TakeFinished returns the segments that have been finished since the last call. They stay active until Remove.
func (a *Active) TakeFinished() []Finished {
	a.mu.Lock()
	defer a.mu.Unlock()
	finished := a.finished
	a.finished = nil
	return finished
}

// Remove lets go of a segment.
func (a *Active) Remove(id layout.ID) {
	a.mu.Lock()
	defer a.mu.Unlock()
	delete(a.files, id)
}

// add reports whether the name was free.
func (a *Active) add(file *segmentFile) bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.files[file.id] != nil {
		return false
	}
	if a.files == nil {
		a.files = map[layout.ID]*segmentFile{}
	}
	a.files[file.id] = file
	return true
}

func (a *Active) finish(file *segmentFile) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.finished = append(a.finished, Finished{file.id, file.files, file.endReason, file.segment.syncFailed.Load()})
}

// Ends returns how far each active segment has been written, in Unix nanoseconds. It leaves out those without a fragment.
func (a *Active) Ends() map[layout.ID]int64 {
	a.mu.Lock()
	defer a.mu.Unlock()
	ends := make(map[layout.ID]int64, len(a.files))
	for id, file := range a.files {
		if file.bytes.Load() > 0 {
			ends[id] = file.end.Load()
		}
	}
	return ends
}
