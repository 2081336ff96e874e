package codec

import "math/bits"

// The syntactic elements of a raw data block.
const (
	singleChannel = 0
	channelPair   = 1
	lowFrequency  = 3
	fillElement   = 6
	endElement    = 7
)

var channelLayouts = [8][]int{
	1: {singleChannel},
	2: {channelPair},
	3: {singleChannel, channelPair},
	4: {singleChannel, channelPair, singleChannel},
	5: {singleChannel, channelPair, channelPair},
	6: {singleChannel, channelPair, channelPair, lowFrequency},
	7: {singleChannel, channelPair, channelPair, channelPair, lowFrequency},
}

// silence returns a raw frame of silence, padded to size bytes if it is shorter.
// It returns nil if the stream has a channel layout of its own.
func (a aacCore) silence(size int) []byte {
	if a.channelConfig == 0 {
		return nil
	}
	var w bitWriter
	var tags [8]int
	for _, element := range channelLayouts[a.channelConfig] {
		w.put(element, 3)
		w.put(tags[element], 4)
		tags[element]++
		if element == channelPair {
			w.put(0, 1) // each channel has its own window
			w.putEmptyChannel()
		}
		w.putEmptyChannel()
	}
	// A decoder must consume the whole frame, so padding goes into fill elements of 7 bits and up to 14 bytes.
	for room := size*8 - w.count - 3; room >= 8; room = size*8 - w.count - 3 {
		count := min(14, (room-7)/8)
		w.put(fillElement, 3)
		w.put(count, 4)
		for i := range count {
			w.put(min(i, 1)*0xA5, 8)
		}
	}
	w.put(endElement, 3)
	return w.data
}

type bitWriter struct {
	data  []byte
	count int
}

func (w *bitWriter) putEmptyChannel() {
	w.put(100, 8) // global gain
	w.put(0, 14)  // a long window with no bands and no tools
}

func (w *bitWriter) put(value, width int) {
	for width--; width >= 0; width-- {
		if w.count%8 == 0 {
			w.data = append(w.data, 0)
		}
		w.data[w.count/8] |= bits.RotateLeft8(byte(value>>width&1), 7-w.count%8)
		w.count++
	}
}
