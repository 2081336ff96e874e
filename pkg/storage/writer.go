package storage

import (
	"context"
	"fmt"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/pkg/mux"
	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
)

const defaultSegmentDuration = 5 * time.Minute

// WriterOptions configures a Writer.
type WriterOptions struct {
	Camera string

	// Format is the layout of the files. Default: FMP4.
	Format Format

	// SegmentDuration is the planned length of a segment, at least a second. Default: 5 minutes.
	SegmentDuration time.Duration
}

// Writer records one camera. It is a media.Sink that never waits for the disk: samples are gathered
// into fragments, and a goroutine of its own takes those from a bounded queue to the files.
type Writer struct {
	options  WriterOptions
	store    *Store
	log      *zap.Logger
	counters writerCounters
	queue    queue
	done     chan struct{}

	// mu guards the segmenter, which is also used by its timer and by Close.
	mu        sync.Mutex
	segmenter segmenter
	stopped   bool
}

var _ media.Sink = (*Writer)(nil)

// NewWriter starts recording a camera. Nothing is written until the first keyframe.
func (s *Store) NewWriter(options WriterOptions) (*Writer, error) {
	format, err := options.complete()
	if err != nil {
		return nil, err
	}
	w := &Writer{options: options, store: s, log: s.log.With(zap.String("camera", options.Camera)), done: make(chan struct{})}
	w.queue = queue{storeBytes: &s.queuedBytes, wake: make(chan struct{}, 1)}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closing {
		return nil, layout.ErrClosed
	}
	w.segmenter = newSegmenter(w, format, s.writerCount)
	output := newOutput(w, s.lanes[s.writerCount%laneCount])
	s.writers[w] = struct{}{}
	s.writerCount++
	s.writersDone.Go(func() {
		output.run()
		s.mu.Lock()
		delete(s.writers, w)
		s.mu.Unlock()
		close(w.done)
	})
	return w, nil
}

func (o *WriterOptions) complete() (mux.Format, error) {
	if err := layout.ValidateCameraName(o.Camera); err != nil {
		return 0, err
	}
	if o.SegmentDuration == 0 {
		o.SegmentDuration = defaultSegmentDuration
	}
	if o.SegmentDuration < time.Second {
		return 0, fmt.Errorf("the segment duration is %v; it must be at least 1s", o.SegmentDuration)
	}
	switch o.Format {
	case FMP4, "":
		return mux.FMP4, nil
	case Raw:
		return mux.Raw, nil
	}
	return 0, fmt.Errorf("unknown format %q; use %q or %q", o.Format, FMP4, Raw)
}

// Begin implements media.Sink.
func (w *Writer) Begin(hasVideo bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.segmenter.end(catalog.ReasonNewSession)
	w.segmenter.session = session{hasVideo: hasVideo}
}

// Write implements media.Sink. It copies the sample. After Close it does nothing.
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
	stats := w.counters.snapshot()
	stats.QueuedBytes = w.queue.bytes.Load()
	return stats
}

// Close writes what is queued and finishes the open file. If ctx ends first, Close returns its error and the work goes on.
func (w *Writer) Close(ctx context.Context) error {
	w.stop()
	return await(ctx, w.done)
}

func (w *Writer) stop() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.stopped = true
	w.segmenter.end(catalog.ReasonStopped)
	w.queue.close()
}
