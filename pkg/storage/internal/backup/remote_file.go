package backup

import (
	"context"
	"errors"
	"io/fs"
	"slices"
	"sync"
	"syscall"
)

const (
	blockBytes = 64 << 10

	// maxBlocksAhead bounds one request. Reading in order reaches it after a few.
	maxBlocksAhead = 64
)

// remoteFile reads a file by ranges, ever larger ones for as long as it is read in order. Bytes that no piece has are zeros.
type remoteFile struct {
	ctx    context.Context
	target Target
	key    string
	pieces []piece
	blocks *cache

	mu sync.Mutex
	// The last request was for this many blocks, which end at fetchedTo.
	ahead, fetchedTo int64
}

// blockKey has the file's size, since a file in pieces grows.
type blockKey struct {
	key, version string
	size, number int64
}

// unreachableError counts as an I/O error, for which an export leaves a segment out and says so.
type unreachableError struct{ error }

func (e unreachableError) Unwrap() []error { return []error{e.error, syscall.EIO} }

// ReadAt is only called within the file.
func (f *remoteFile) ReadAt(buffer []byte, offset int64) (n int, _ error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for n < len(buffer) {
		at := offset + int64(n)
		block, found := lookUp[[]byte](f.blocks, f.keyOf(at/blockBytes))
		if !found {
			var err error
			if block, err = f.fetch(at/blockBytes, (offset+int64(len(buffer))-1)/blockBytes); err != nil {
				return n, unreachableError{err}
			}
		}
		n += copy(buffer[n:], block[at%blockBytes:])
	}
	return n, nil
}

func (f *remoteFile) keyOf(number int64) blockKey {
	last := f.pieces[len(f.pieces)-1]
	return blockKey{f.key, last.Version, last.offset + last.Size, number}
}

// fetch puts blocks into the cache, and returns the first.
func (f *remoteFile) fetch(first, lastWanted int64) ([]byte, error) {
	// A walk from table to table skips the samples, and is as good as in order.
	if f.ahead *= 4; first < f.fetchedTo || first > f.fetchedTo+maxBlocksAhead/4 {
		f.ahead = 1
	}
	f.ahead = min(max(f.ahead, lastWanted-first+1), maxBlocksAhead)
	f.fetchedTo = first + f.ahead
	data, err := f.read(first*blockBytes, min(f.fetchedTo*blockBytes, endOf(f.pieces)))
	if err != nil {
		return nil, err
	}
	f.blocks.makeRoom(len(data))
	for number, block := range slices.Collect(slices.Chunk(data, blockBytes)) {
		f.blocks.put(f.keyOf(first+int64(number)), block, len(block))
	}
	return data[:min(len(data), blockBytes)], nil
}

func (f *remoteFile) read(from, to int64) ([]byte, error) {
	data, done := make([]byte, to-from), from
	for _, p := range f.pieces {
		start, end := max(done, p.offset), min(to, p.offset+p.Size)
		if start >= end {
			continue
		}
		part, err := f.target.Get(f.ctx, p.Object, start-p.offset, end-start)
		if errors.Is(err, fs.ErrNotExist) && p.Key != f.key {
			// The whole file has arrived meanwhile, and has the same bytes in the same places.
			part, err = f.target.Get(f.ctx, Object{Key: f.key}, start, end-start)
		}
		if err != nil {
			return nil, err
		}
		copy(data[start-from:], part)
		done = end
	}
	return data, nil
}
