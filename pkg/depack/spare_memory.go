package depack

import "sync"

// spareMemory is shared by all streams. Most are between two pictures at any moment and then hold none,
// and the one that is at work finds its buffer in the processor's cache.
// A sync.Pool would keep a buffer of the largest size for each stream that ever needed one.
var spareMemory = struct {
	sync.Mutex
	classes [4]memoryClass
}{classes: [4]memoryClass{{size: 64 << 10, most: 64}, {size: 256 << 10, most: 16}, {size: 1 << 20, most: 4}, {size: 4 << 20, most: 2}}}

type memoryClass struct {
	size, most int
	free       [][]byte
}

// borrowMemory returns an empty slice with room for size bytes.
func borrowMemory(size int) []byte {
	spareMemory.Lock()
	defer spareMemory.Unlock()
	for i := range spareMemory.classes {
		switch class := &spareMemory.classes[i]; {
		case size > class.size:
		case len(class.free) == 0:
			return make([]byte, 0, class.size)
		default:
			last := len(class.free) - 1
			memory := class.free[last]
			class.free[last], class.free = nil, class.free[:last]
			return memory
		}
	}
	return make([]byte, 0, size+size/3)
}

// returnMemory leaves what a freak picture needed to the garbage collector.
func returnMemory(memory []byte) {
	spareMemory.Lock()
	defer spareMemory.Unlock()
	for i := range spareMemory.classes {
		if class := &spareMemory.classes[i]; cap(memory) == class.size && len(class.free) < class.most {
			class.free = append(class.free, memory[:0])
		}
	}
}
