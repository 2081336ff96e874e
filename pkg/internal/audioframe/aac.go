package audioframe

import (
	"encoding/binary"
	"math/bits"

	"github.com/recorder/recorder/pkg/media"
)

// The sizes of an ADTS header without CRC, and of the largest frame with its header.
const (
	ADTSHeaderSize = 7
	MaxADTSSize    = 1<<13 - 1
)

var aacRates = []int{96000, 88200, 64000, 48000, 44100, 32000, 24000, 22050, 16000, 12000, 11025, 8000, 7350}

// AAC is the core of an AAC stream, as an ADTS header states it.
type AAC struct {
	objectType, rateIndex, channelConfig byte

	// Instants is the length of a frame at the core's rate.
	Instants int
}

// ParseAAC reads a track's AudioSpecificConfig. It reports false for the profiles that ADTS cannot name.
func ParseAAC(track *media.Track) (AAC, bool) {
	var padded [16]byte
	copy(padded[:], track.AudioConfig)
	position := 0
	take := func(count int) int {
		window := binary.BigEndian.Uint64(padded[position/8:]) << (position % 8)
		position += count
		return int(window >> (64 - count))
	}
	takeRate := func() int {
		index := take(4)
		if index != 15 {
			return index
		}
		rate := take(24)
		for index = 0; index < len(aacRates)-1 && 2*rate < aacRates[index]+aacRates[index+1]; {
			index++
		}
		return index
	}
	objectType, rateIndex, channelConfig := take(5), takeRate(), take(4)
	if objectType == 5 || objectType == 29 { // HE-AAC names the core after the extension's rate
		takeRate()
		objectType = take(5)
	}
	core := AAC{byte(objectType), byte(rateIndex), byte(channelConfig), 1024}
	if position <= 64 && take(1) == 1 {
		core.Instants = 960
	}
	return core, objectType >= 1 && objectType <= 4 && rateIndex < len(aacRates) && channelConfig <= 7
}

// AppendADTSHeader appends the header for a raw frame of the given size.
func (a AAC) AppendADTSHeader(dst []byte, rawSize int) []byte {
	size := rawSize + ADTSHeaderSize
	return append(dst, 0xFF, 0xF1,
		(a.objectType-1)<<6|a.rateIndex<<2|a.channelConfig>>2,
		a.channelConfig<<6|byte(size>>11),
		byte(size>>3), byte(size<<5)|0x1F, 0xFC)
}

// ADTSSize returns the size of the frame that data begins with, or 0 if no header is there.
func ADTSSize(data []byte) int {
	if len(data) < ADTSHeaderSize || data[0] != 0xFF || data[1] != 0xF1 {
		return 0
	}
	return int(data[3]&3)<<11 | int(data[4])<<3 | int(data[5]>>5)
}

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

// Silence returns a raw frame of silence, padded to size bytes if it is shorter.
// It returns nil if the stream has a channel layout of its own.
func (a AAC) Silence(size int) []byte {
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
