package codec

import (
	"encoding/binary"
	"math"
	"math/bits"
	"slices"
)

// MaxClockRate is the highest rate of any track. It is the most that FLAC can state.
const MaxClockRate = 1<<20 - 1

const (
	maxFLACChannels = 8

	constantSubframe = 0x00
	verbatimSubframe = 0x02

	// Sync code, block size and rate codes, channels and depth; the block size; the CRC-8.
	// The position, and a rate that has no code of its own, are extra.
	fixedHeaderBytes = 4 + 2 + 1
	footerBytes      = 2
)

var (
	crc8Table      = crcTable(0x07 << 8)
	crc16Table     = crcTable(0x8005)
	crc16HighTable = shiftedByAByte(crc16Table)
)

func crcTable(polynomial uint16) *[256]uint16 {
	var table [256]uint16
	for i := range table {
		crc := uint16(i) << 8
		for range 8 {
			crc = crc<<1 ^ polynomial*(crc>>15)
		}
		table[i] = crc
	}
	return &table
}

func shiftedByAByte(table *[256]uint16) *[256]uint16 {
	var shifted [256]uint16
	for i, crc := range table {
		shifted[i] = crc<<8 ^ table[crc>>8]
	}
	return &shifted
}

// flacStream writes the frames of one FLAC track. A frame's position is the number of instants before it in the file.
type flacStream struct {
	channels  int
	valueSize int // 2 or 3 bytes
	rate      flacRate
}

// flacRate is how a frame states its rate: a code, and for an unusual rate a value of one or two bytes.
// The zero value refers to STREAMINFO instead, which is valid but which GStreamer refuses.
type flacRate struct {
	code      byte
	value     uint16
	valueSize int
}

// codedRates lists the rates that have a code, from 1.
var codedRates = []int{88200, 176400, 192000, 8000, 16000, 22050, 24000, 32000, 44100, 48000, 96000}

// flacRateOf returns the shortest way to state a rate, or the zero value if a frame has none.
func flacRateOf(hertz int) flacRate {
	const inKilohertz, inHertz, inTensOfHertz = 12, 13, 14
	switch index := slices.Index(codedRates, hertz); {
	case index >= 0:
		return flacRate{code: byte(index + 1)}
	case hertz%1000 == 0 && hertz/1000 <= math.MaxUint8:
		return flacRate{inKilohertz, uint16(hertz / 1000), 1}
	case hertz <= math.MaxUint16:
		return flacRate{inHertz, uint16(hertz), 2}
	case hertz%10 == 0 && hertz/10 <= math.MaxUint16:
		return flacRate{inTensOfHertz, uint16(hertz / 10), 2}
	}
	return flacRate{}
}

// info returns STREAMINFO, the only metadata block of a track, with its block header.
func (s flacStream) info(rate int) []byte {
	block := []byte{0x80, 0, 0, 34}
	block = binary.BigEndian.AppendUint16(block, MinPCMInstants)
	block = binary.BigEndian.AppendUint16(block, MaxPCMInstants)
	block = append(block, make([]byte, 6)...) // frame sizes: unknown
	block = binary.BigEndian.AppendUint64(block, uint64(rate)<<44|uint64(s.channels-1)<<41|uint64(8*s.valueSize-1)<<36)
	return append(block, make([]byte, 16)...) // MD5: unknown
}

func (s flacStream) appendSilence(dst []byte, instants int, position uint64) []byte {
	var zero [3]byte
	start := len(dst)
	dst = s.appendHeader(dst, instants, position)
	for range s.channels {
		dst = append(append(dst, constantSubframe), zero[:s.valueSize]...)
	}
	return appendFLACFooter(dst, start)
}

// appendMoved appends a verbatim frame under a new position. It finds the values by counting back from the
// frame's end and reads nothing else, so the result is well formed even if the frame is damaged.
func (s flacStream) appendMoved(dst, frame []byte, instants int, position uint64) []byte {
	start, end, channelSize := len(dst), len(frame)-footerBytes, instants*s.valueSize
	dst = s.appendHeader(dst, instants, position)
	for left := s.channels; left > 0; left-- {
		at := end - left*(1+channelSize) + 1
		dst = append(append(dst, verbatimSubframe), frame[at:at+channelSize]...)
	}
	return appendFLACFooter(dst, start)
}

// mend rewrites in place all of a verbatim frame but its values. The frame's size tells how many bytes the
// position has. If the stored position is damaged so that it needs fewer, another of the right size takes its place.
func (s flacStream) mend(frame []byte, instants int) {
	size := len(frame) - s.frameSize(instants, 0) + 1
	if size < 1 || size > positionBytes(positionMask) {
		return
	}
	position := uint64(frame[4] & 0x7F)
	if size > 1 {
		position &= 0x7F >> size
		for _, b := range frame[5 : 4+size] {
			position = position<<6 | uint64(b&0x3F)
		}
		if positionBytes(position) != size {
			position = 1 << (5 * size) // the highest bit that this size holds
		}
	}
	copy(frame, s.appendMoved(nil, frame, instants, position))
}

// frameSize returns the size of a verbatim frame.
func (s flacStream) frameSize(instants int, position uint64) int {
	return fixedHeaderBytes + positionBytes(position) + s.rate.valueSize + s.channels*(1+instants*s.valueSize) + footerBytes
}

// flacInstants returns the length that a frame states, or 0 if its checksum fails.
func flacInstants(frame []byte) int {
	if len(frame) < (flacStream{channels: 1, valueSize: 2}).frameSize(1, 0) || crc16(frame) != 0 {
		return 0
	}
	at := 4 + max(1, bits.LeadingZeros8(^frame[4]))
	if at+2 > len(frame) {
		return 0
	}
	return int(binary.BigEndian.Uint16(frame[at:])) + 1
}

// FLAC has 36 bits for a position, but ffmpeg refuses more than 31, which last 12 hours at 48 kHz.
// In MP4 the times come from the container, so the position can wrap.
const positionMask = 1<<31 - 1

func positionBytes(position uint64) int {
	length := bits.Len64(position & positionMask)
	if length <= 7 {
		return 1
	}
	return (length + 3) / 5
}

func (s flacStream) appendHeader(dst []byte, instants int, position uint64) []byte {
	start := len(dst)
	// Variable block size; the size follows in 16 bits. The code for the depth is 4 for 16 bits and 6 for 24.
	dst = append(dst, 0xFF, 0xF9, 0x70|s.rate.code, byte(s.channels-1)<<4|byte(2*s.valueSize)<<1)
	position &= positionMask
	if more := positionBytes(position) - 1; more == 0 {
		dst = append(dst, byte(position))
	} else {
		dst = append(dst, byte(0xFF)<<(7-more)|byte(position>>(6*more)))
		for more--; more >= 0; more-- {
			dst = append(dst, 0x80|byte(position>>(6*more))&0x3F)
		}
	}
	dst = binary.BigEndian.AppendUint16(dst, uint16(instants-1))
	for left := s.rate.valueSize - 1; left >= 0; left-- {
		dst = append(dst, byte(s.rate.value>>(8*left)))
	}
	var crc byte
	for _, b := range dst[start:] {
		crc = byte(crc8Table[crc^b] >> 8)
	}
	return append(dst, crc)
}

func appendFLACFooter(dst []byte, start int) []byte {
	return binary.BigEndian.AppendUint16(dst, crc16(dst[start:]))
}

func crc16(data []byte) uint16 {
	var crc uint16
	low, high := crc16Table, crc16HighTable
	for ; len(data) >= 2; data = data[2:] {
		crc = high[byte(crc>>8)^data[0]] ^ low[byte(crc)^data[1]]
	}
	if len(data) == 1 {
		crc = crc<<8 ^ low[byte(crc>>8)^data[0]]
	}
	return crc
}
