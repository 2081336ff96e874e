package write

import (
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/recorder/recorder/pkg/storage/internal/catalog"
)

// WriterStats describes the recording of one camera.
type WriterStats struct {
	// WrittenBytes counts bytes handed to the file system, and Segments the segments begun.
	WrittenBytes, Segments uint64

	// Gaps counts the breaks in the footage, whatever their cause.
	Gaps uint64

	// WriteErrors counts failed attempts to create, write, sync or close a file.
	WriteErrors uint64

	// Dropped counts samples that were not stored, by reason. It always holds every reason.
	Dropped map[string]uint64

	// LastWrite is when footage last reached the file system, and LastSync when it was last made durable.
	LastWrite, LastSync time.Time

	// QueuedBytes is the footage in memory that waits for the disk.
	QueuedBytes int64

	// Error says in plain words why writing fails. It is empty while all is well.
	Error string
}

// writerCounters is the state behind WriterStats, shared by the goroutines that serve one camera.
type writerCounters struct {
	writtenBytes, segments, gaps, errors atomic.Uint64
	dropped                              [len(dropLabels)]atomic.Uint64
	lastWrite, lastSync                  atomic.Int64 // Unix nanoseconds

	// Each is cleared by a success of its own kind, so that writes into the cache do not hide failing syncs.
	writing, syncing, queueing trouble
}

func (c *writerCounters) snapshot() WriterStats {
	stats := WriterStats{
		WrittenBytes: c.writtenBytes.Load(),
		Segments:     c.segments.Load(),
		Gaps:         c.gaps.Load(),
		WriteErrors:  c.errors.Load(),
		Dropped:      make(map[string]uint64, len(dropLabels)),
		LastWrite:    timeOrZero(c.lastWrite.Load()),
		LastSync:     timeOrZero(c.lastSync.Load()),
		Error:        c.problem(),
	}
	for reason, label := range dropLabels {
		stats.Dropped[label] = c.dropped[reason].Load()
	}
	return stats
}

func timeOrZero(unixNanos int64) time.Time {
	if unixNanos == 0 {
		return time.Time{}
	}
	return catalog.WallTime(unixNanos)
}

func (c *writerCounters) problem() string {
	for _, t := range []*trouble{&c.writing, &c.syncing, &c.queueing} {
		if text := t.text.Load(); text != nil {
			return *text
		}
	}
	return ""
}

// trouble is a failure that lasts. Only its beginning and its end are logged.
type trouble struct{ text atomic.Pointer[string] }

func (t *trouble) begin(log *zap.Logger, text string) {
	if t.text.Swap(&text) == nil {
		log.Error("footage cannot be stored", zap.String("cause", text))
	}
}

func (t *trouble) end(log *zap.Logger) {
	if t.text.Load() != nil && t.text.Swap(nil) != nil {
		log.Info("footage is stored again")
	}
}
