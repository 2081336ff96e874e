package storage

import (
	"context"
	"fmt"
	"time"

	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/pkg/mux"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
	"github.com/recorder/recorder/pkg/storage/internal/write"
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

// Writer records one camera. It is a media.Sink that never waits for the disk: samples are gathered
// into fragments, and a goroutine of its own takes those from a bounded queue to the files.
type Writer struct{ writer *write.Writer }

var _ media.Sink = (*Writer)(nil)

// NewWriter starts recording a camera. Nothing is written until the first keyframe.
func (s *Store) NewWriter(options WriterOptions) (*Writer, error) {
	format, err := options.complete()
	if err != nil {
		return nil, err
	}
	writer, err := s.writers.New(options.Camera, format, options.SegmentDuration)
	if err != nil {
		return nil, err
	}
	return &Writer{writer}, nil
}

// Begin implements media.Sink.
func (w *Writer) Begin(hasVideo bool) { w.writer.Begin(hasVideo) }

// Write implements media.Sink. It copies the sample. After Close it does nothing.
func (w *Writer) Write(sample media.Sample) { w.writer.Write(sample) }

// End implements media.Sink. The reason is stored with the segment, and explains the gap that follows it.
func (w *Writer) End(reason string) { w.writer.End(reason) }

// Stats answers from memory, so it works while the disk hangs.
func (w *Writer) Stats() WriterStats { return w.writer.Stats() }

// Close writes what is queued and finishes the open file. If ctx ends first, Close returns its error and the work goes on.
func (w *Writer) Close(ctx context.Context) error { return await(ctx, w.writer.Stop()) }
