package depack

import "encoding/binary"

const (
	lengthBytes = 4

	initialHeadroom = 256
)

// pictureBuffer holds NAL units behind their lengths, just as a Unit does, so that payloads are copied once.
// Headroom in front lets the parameter sets be added when the picture turns out to need them.
// Offsets count from the end of the headroom.
type pictureBuffer struct {
	memory   []byte // nil between pictures
	headroom int
}

func newPictureBuffer() pictureBuffer { return pictureBuffer{headroom: initialHeadroom} }

func (b *pictureBuffer) size() int { return max(0, len(b.memory)-b.headroom) }

func (b *pictureBuffer) from(offset int) []byte { return b.memory[b.headroom+offset:] }

func (b *pictureBuffer) add(data []byte) {
	if len(data) > cap(b.memory)-len(b.memory) {
		b.move(b.headroom, len(data))
	}
	b.memory = append(b.memory, data...)
}

// move puts the content into other memory, with the given room in front and behind.
func (b *pictureBuffer) move(headroom, more int) {
	moved := borrowMemory(headroom + b.size() + more)[:headroom]
	if b.memory != nil {
		moved = append(moved, b.from(0)...)
		returnMemory(b.memory)
	}
	b.memory, b.headroom = moved, headroom
}

// beginUnit leaves room for a length, and returns the unit's offset.
func (b *pictureBuffer) beginUnit() int {
	offset := b.size()
	b.add([]byte{0, 0, 0, 0})
	return offset
}

// endUnit cuts the last unit to size and writes its length.
func (b *pictureBuffer) endUnit(offset, size int) {
	binary.BigEndian.PutUint32(b.from(offset), uint32(size))
	b.truncate(offset + lengthBytes + size)
}

func (b *pictureBuffer) truncate(size int) { b.memory = b.memory[:b.headroom+size] }

// discard removes the first size bytes, and gives the memory back if they were all.
func (b *pictureBuffer) discard(size int) {
	switch {
	case size == b.size():
		returnMemory(b.memory)
		b.memory = nil
	case size > 0:
		// What is left is the small start of the next picture, which must not keep a large buffer.
		old, rest := b.memory, b.from(size)
		b.memory = nil
		b.add(rest)
		returnMemory(old)
	}
}

// sample returns the first size bytes, behind the given parameter sets.
func (b *pictureBuffer) sample(sets [][]byte, size int) []byte {
	needed := 0
	for _, set := range sets {
		needed += lengthBytes + len(set)
	}
	if needed > b.headroom {
		b.move(needed, 0)
	}
	data := b.memory[b.headroom-needed : b.headroom+size : b.headroom+size]
	putUnits(data, sets)
	return data
}
