package write

import (
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/pkg/storage/internal/catalog"
)

// Writer records one camera. It is a media.Sink that never waits for the disk: the segmenter gathers samples
// into fragments, a fileWriter takes those from a bounded queue to the files, and a syncGroup makes them durable.
type Writer struct {
	camera *cameraState
	done   chan struct{}

	// mu guards the segmenter, which is also used by its timer and by Stop.
	mu        sync.Mutex
	segmenter segmenter
	stopped   bool
}

// cameraState is what the segmenter, the fileWriter and the syncGroup of one camera share.
type cameraState struct {
	name            string
	segmentDuration time.Duration
	log             *zap.Logger
	counters        writerCounters
	queue           queue
	slots           chan struct{} // one for each segment with open files

	// durableDay is the day whose folder is known to survive a power cut, together with the folders above it.
	durableDay atomic.Pointer[string]
}

// Begin implements media.Sink.
func (w *Writer) Begin(hasVideo bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.segmenter.end(catalog.ReasonNewSession)
	w.segmenter.session = session{hasVideo: hasVideo}
}

// Write implements media.Sink. It copies the sample. After Stop it does nothing.
func (w *Writer) Write(sample media.Sample) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if !w.stopped {
		w.segmenter.write(&sample)
	}
}

// End implements media.Sink. The reason is stored with the segment, and explains the gap that follows it.
func (w *Writer) End(reason string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.segmenter.end(reason)
}

func (w *Writer) flushOverdue() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.segmenter.flush(nil)
}

// Stats answers from memory, so it works while the disk hangs.
func (w *Writer) Stats() WriterStats {
	stats := w.camera.counters.snapshot()
	stats.QueuedBytes = w.camera.queue.bytes.Load()
	return stats
}

// Stop ends the recording. The channel is closed once all that is queued has been written and the files are finished.
func (w *Writer) Stop() (done <-chan struct{}) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.stopped = true
	w.segmenter.end(catalog.ReasonStopped)
	w.camera.queue.close()
	return w.done
}
