package layout

import (
	"errors"
	"fmt"
	"sync/atomic"
	"syscall"

	"github.com/recorder/recorder/pkg/mux"
	"github.com/recorder/recorder/pkg/storage/internal/disk"
)

// Parts holds the open files of a segment. One goroutine may write while another syncs.
type Parts struct {
	Files [mux.NumParts]disk.File
	Dirty [mux.NumParts]atomic.Bool
}

// Apply carries out one step of a plan from package mux.
func (p *Parts) Apply(op mux.Op) error {
	file := p.Files[op.Part]
	if file == nil {
		return fmt.Errorf("part %d of the segment is missing", op.Part)
	}
	if op.Kind == mux.OpSync {
		return file.Sync()
	}
	defer p.Dirty[op.Part].Store(true)
	if op.Kind == mux.OpTruncate {
		return file.Truncate(op.Offset)
	}
	return file.WriteAt(op.Data, op.Offset)
}

// Close closes the files.
func (p *Parts) Close() error {
	var err error
	for part, file := range p.Files {
		if file != nil {
			err = errors.Join(err, file.Close())
			p.Files[part] = nil
		}
	}
	return err
}

// Release closes files that were only read or have been given up.
func (p *Parts) Release() { _ = p.Close() }

// ApplyWithRoom carries out one step of a plan for the segment at path, and asks for room if the disk is full.
// Other errors are final, and so is any of a sync, because they can mean that data written earlier is lost.
func (p *Parts) ApplyWithRoom(room disk.Room, path string, op mux.Op) error {
	if op.Kind == mux.OpSync {
		deletions := room.Deletions()
		err := p.Apply(op)
		if disk.IsFull(err) {
			room.Make(disk.NewShortage(path, 0, err), deletions)
		}
		return err
	}
	return disk.Retry(room, path, OpSize(op), func(err error) bool { return errors.Is(err, syscall.EAGAIN) }, func() error { return p.Apply(op) })
}

// OpSize returns the number of bytes that an operation writes.
func OpSize(op mux.Op) (bytes int64) {
	for _, piece := range op.Data {
		bytes += int64(len(piece))
	}
	return bytes
}
