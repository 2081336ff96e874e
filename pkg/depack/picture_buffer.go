package depack

import (
	"encoding/binary"
	"slices"
)

const (
	lengthBytes = 4

	initialHeadroom = 256

	// A buffer is weighed every shrinkPeriod pictures, and replaced if it is over keptBytes and mostly unused.
	shrinkPeriod = 128
	keptBytes    = 256 << 10
)

// pictureBuffer holds NAL units behind their lengths, just as a Unit does, so that payloads are copied once.
// Headroom in front lets the parameter sets be added when the picture turns out to need them.
// Offsets count from the end of the headroom.
type pictureBuffer struct {
	memory   []byte
	headroom int

	pictures          int
	peakBytes         int
	lastKeyframeBytes int
}

func newPictureBuffer() pictureBuffer {
	return pictureBuffer{memory: make([]byte, initialHeadroom), headroom: initialHeadroom}
}

func (b *pictureBuffer) size() int { return len(b.memory) - b.headroom }

func (b *pictureBuffer) from(offset int) []byte { return b.memory[b.headroom+offset:] }

func (b *pictureBuffer) add(data []byte) { b.memory = append(b.memory, data...) }

// beginUnit leaves room for a length, and returns the unit's offset.
func (b *pictureBuffer) beginUnit() int {
	offset := b.size()
	b.memory = append(b.memory, 0, 0, 0, 0)
	return offset
}

// endUnit cuts the last unit to size and writes its length.
func (b *pictureBuffer) endUnit(offset, size int) {
	binary.BigEndian.PutUint32(b.from(offset), uint32(size))
	b.truncate(offset + lengthBytes + size)
}

func (b *pictureBuffer) truncate(size int) { b.memory = b.memory[:b.headroom+size] }

// discard removes the first size bytes.
func (b *pictureBuffer) discard(size int) {
	b.truncate(copy(b.from(0), b.from(size)))
}

// sample returns the first size bytes, behind the given parameter sets.
func (b *pictureBuffer) sample(sets [][]byte, size int) []byte {
	needed := 0
	for _, set := range sets {
		needed += lengthBytes + len(set)
	}
	if needed > b.headroom {
		b.memory = slices.Insert(b.memory, 0, make([]byte, needed)...)
		b.headroom += needed
	}
	data := b.memory[b.headroom-needed : b.headroom+size : b.headroom+size]
	putUnits(data, sets)
	return data
}

// weigh notes the size of a picture, and reports whether it gave back the memory that a freak one left behind.
// Room for a keyframe is kept however rare they are.
func (b *pictureBuffer) weigh(size int, isKeyframe bool) bool {
	if b.peakBytes = max(b.peakBytes, size); isKeyframe {
		b.lastKeyframeBytes = size
	}
	if b.pictures++; b.pictures < shrinkPeriod {
		return false
	}
	needed := b.headroom + max(b.peakBytes, b.lastKeyframeBytes, b.size())
	b.pictures, b.peakBytes = 0, 0
	if cap(b.memory) <= max(keptBytes, 4*needed) {
		return false
	}
	b.memory = append(make([]byte, 0, 2*needed), b.memory...)
	return true
}
