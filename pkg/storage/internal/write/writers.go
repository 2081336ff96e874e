// Package write takes samples to segment files. Each segment is in the hands of one goroutine at a time:
// the camera's own, which gathers fragments, then that of a fileWriter, then that of a syncGroup.
package write

import (
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/recorder/recorder/pkg/mux"
	"github.com/recorder/recorder/pkg/storage/internal/disk"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
)

// Destination is what writers need of the storage folder.
type Destination struct {
	Folder layout.Folder
	Active *Active

	// Claim is called before each new segment, and returns an error while the folder must not be written to.
	Claim func() error
	Room  disk.Room

	// OnWrite and OnSync, if set, are told how long each write and each sync took.
	OnWrite, OnSync func(took time.Duration)
}

// Writers makes the writers of a folder, and holds what they share: the sync groups and the limit on queued bytes.
type Writers struct {
	destination Destination
	log         *zap.Logger
	syncGroups  [syncGroupCount]*syncGroup
	queuedBytes atomic.Int64

	writersDone, syncGroupsDone sync.WaitGroup

	mu      sync.Mutex
	closing bool
	writers map[*Writer]struct{}
	made    int
}

// NewWriters starts the sync groups. A syncInterval of zero leaves write-back to the kernel.
func NewWriters(destination Destination, syncInterval time.Duration, log *zap.Logger) *Writers {
	all := &Writers{destination: destination, log: log, writers: map[*Writer]struct{}{}}
	for i := range all.syncGroups {
		all.syncGroups[i] = newSyncGroup(destination, i, syncInterval)
		all.syncGroupsDone.Go(all.syncGroups[i].run)
	}
	return all
}

// SetSyncInterval replaces the interval.
func (all *Writers) SetSyncInterval(interval time.Duration) {
	for _, group := range all.syncGroups {
		if group.interval.Swap(int64(interval)) != int64(interval) {
			notify(group.wake)
		}
	}
}

// IsBehind reports whether so much waits for the disk that other work should leave it alone.
func (all *Writers) IsBehind() bool { return all.queuedBytes.Load() > maxQueuedBytesPerCamera/2 }

// New starts recording a camera, whose name must be valid.
func (all *Writers) New(name string, format mux.Format, segmentDuration time.Duration) (*Writer, error) {
	all.mu.Lock()
	defer all.mu.Unlock()
	if all.closing {
		return nil, layout.ErrClosed
	}
	c := &cameraState{
		name: name, segmentDuration: segmentDuration, log: all.log.With(zap.String("camera", name)),
		queue: queue{storeBytes: &all.queuedBytes, wake: make(chan struct{}, 1)},
		slots: make(chan struct{}, maxOpenSegments),
	}
	w := &Writer{camera: c, done: make(chan struct{})}
	w.segmenter = newSegmenter(c, format, all.made, w.flushOverdue)
	files := &fileWriter{cameraState: c, Destination: all.destination, syncGroup: all.syncGroups[all.made%syncGroupCount]}
	all.writers[w] = struct{}{}
	all.made++
	all.writersDone.Go(func() {
		files.run()
		all.mu.Lock()
		delete(all.writers, w)
		all.mu.Unlock()
		close(w.done)
	})
	return w, nil
}

// Problem says in plain words why one of the writers fails. It is empty while all is well.
func (all *Writers) Problem() string {
	all.mu.Lock()
	defer all.mu.Unlock()
	for w := range all.writers {
		if text := w.camera.counters.problem(); text != "" {
			return text
		}
	}
	return ""
}

// Close stops every writer, and returns once all their files are finished. It must be called only once.
func (all *Writers) Close() {
	all.mu.Lock()
	all.closing = true
	writers := slices.Collect(maps.Keys(all.writers))
	all.mu.Unlock()
	for _, w := range writers {
		w.Stop()
	}
	all.writersDone.Wait()
	for _, group := range all.syncGroups {
		close(group.stop)
	}
	all.syncGroupsDone.Wait()
}
