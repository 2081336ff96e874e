package storage

import (
	"errors"
	"fmt"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/recorder/recorder/pkg/mux"
	"github.com/recorder/recorder/pkg/storage/internal/disk"
)

const (
	// A passing fault is tried again this often, with a pause in between. The queue holds the footage meanwhile.
	maxRetries    = 3
	retryInterval = 200 * time.Millisecond

	// minRoomBytes is what a new file or folder may need.
	minRoomBytes = 16 << 10
)

// segmentFile is the files of a segment that is being written.
type segmentFile struct {
	output   *output
	segment  *liveSegment
	id       segmentID
	mainPath string
	files    fileSet
	parts    parts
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
	f.end.Store(unixNanos(f.encoder.Header().End))
	before := f.bytes.Swap(size)
	f.output.counters.writtenBytes.Add(uint64(size - before))
	f.output.store.writtenBytes.Add(size - before)
	return before == 0
}

// parts holds the open files of a segment. One goroutine may write while another syncs.
type parts struct {
	files [mux.NumParts]disk.File
	dirty [mux.NumParts]atomic.Bool
}

// apply carries out one step of a plan from package mux.
func (p *parts) apply(op mux.Op) error {
	file := p.files[op.Part]
	if file == nil {
		return fmt.Errorf("part %d of the segment is missing", op.Part)
	}
	if op.Kind == mux.OpSync {
		return file.Sync()
	}
	defer p.dirty[op.Part].Store(true)
	if op.Kind == mux.OpTruncate {
		return file.Truncate(op.Offset)
	}
	return file.WriteAt(op.Data, op.Offset)
}

func (p *parts) close() error {
	var err error
	for part, file := range p.files {
		if file != nil {
			err = errors.Join(err, file.Close())
			p.files[part] = nil
		}
	}
	return err
}

// release closes files that were only read or have been given up.
func (p *parts) release() { _ = p.close() }

// apply carries out one step of a plan, and deletes old footage if the disk is full.
// Other errors are final, because they can mean that data written earlier is lost.
func (s *Store) apply(p *parts, op mux.Op) error {
	if op.Kind == mux.OpSync {
		return p.apply(op)
	}
	var bytes int64
	for _, piece := range op.Data {
		bytes += int64(len(piece))
	}
	return s.persist(bytes, func(err error) bool { return errors.Is(err, syscall.EAGAIN) }, func() error { return p.apply(op) })
}

// persist repeats an action that needs the given space for as long as room can be made,
// and a few times more if the disk stays full or the error may pass.
func (s *Store) persist(bytes int64, mayPass func(error) bool, action func() error) error {
	for retries := 0; ; {
		deletions := s.keeper.deletions.Load()
		err := action()
		switch {
		case err == nil:
			return nil
		case disk.IsFull(err) && s.keeper.askForRoom(max(bytes, minRoomBytes), deletions):
			continue
		case retries == maxRetries, !disk.IsFull(err) && !mayPass(err):
			return err
		}
		retries++
		time.Sleep(retryInterval)
	}
}
