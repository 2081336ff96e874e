package storage

import (
	"sync/atomic"

	"github.com/recorder/recorder/pkg/mux"
	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
)

// segmentFile is the files of a segment that is being written.
type segmentFile struct {
	output   *output
	segment  *liveSegment
	id       layout.ID
	mainPath string
	files    layout.FileSet
	parts    layout.Parts
	encoder  *mux.Encoder

	bytes, end atomic.Int64

	// These are set when the output passes the segment to its lane to be finished.
	endReason   string
	successor   *segmentFile
	writeFailed bool

	// These belong to the lane.
	nameIsDurable bool
	released      bool
	closingPlan   []mux.Op
}

// commit accounts for a fragment that has been written, and reports whether it was the first.
func (f *segmentFile) commit() (isFirst bool) {
	f.encoder.Commit()
	var size int64
	for part := range mux.Part(mux.NumParts) {
		size += f.encoder.Size(part)
	}
	f.end.Store(catalog.UnixNanos(f.encoder.Header().End))
	before := f.bytes.Swap(size)
	f.output.counters.writtenBytes.Add(uint64(size - before))
	f.output.store.writtenBytes.Add(size - before)
	return before == 0
}
