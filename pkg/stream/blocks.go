package stream

import (
	"bytes"
	"sync"
)

// blockBytes holds many pictures. A sample that takes more than half of it gets memory of its own,
// so a block is more than half full when the next one begins.
const blockBytes = 256 << 10

// block is memory that a feed's samples share, so that watching makes no work for the garbage collector.
// It is used again once the feed, the samples in it and the viewers that are writing them out have all released it.
// The feed's lock guards it. A nil block stands for memory that is not shared.
type block struct {
	bytes []byte
	users int
}

var spareBlocks = sync.Pool{New: func() any { return &block{bytes: make([]byte, 0, blockBytes)} }}

func (b *block) use() *block {
	if b != nil {
		b.users++
	}
	return b
}

func (b *block) release() {
	if b == nil {
		return
	}
	if b.users--; b.users == 0 {
		b.bytes = b.bytes[:0]
		spareBlocks.Put(b)
	}
}

// blockFiller copies samples into one block after another.
type blockFiller struct{ current *block }

// keep returns a copy of data, and its block, which the caller must release.
func (f *blockFiller) keep(data []byte) ([]byte, *block) {
	if len(data) > blockBytes/2 {
		return bytes.Clone(data), nil
	}
	if f.current == nil || len(f.current.bytes)+len(data) > blockBytes {
		f.close()
		f.current = spareBlocks.Get().(*block).use()
	}
	b := f.current
	b.bytes = append(b.bytes, data...)
	return b.bytes[len(b.bytes)-len(data) : len(b.bytes) : len(b.bytes)], b.use()
}

func (f *blockFiller) close() {
	f.current.release()
	f.current = nil
}
