// Package audioframe frames audio for storage: FLAC around G.711, ADTS around AAC, and silence for both.
//
// It is written by hand because FLAC encoders search for predictors and allocate for each frame, while a
// verbatim frame is a header, a table look-up for each sample and a checksum.
package audioframe

import (
	"encoding/binary"
	"math/bits"

	"github.com/bluenviron/mediacommon/v2/pkg/codecs/g711"

	"github.com/recorder/recorder/pkg/media"
)

// The limits of the FLAC streams that are written. Blocks are measured in instants.
const (
	MinFLACBlock    = 16
	MaxFLACBlock    = 4608
	MaxFLACChannels = 8
	MaxFLACRate     = 1<<20 - 1
)

const (
	constantSubframe = 0x00
	verbatimSubframe = 0x02

	// Sync code, block size and rate codes, channels and depth; the block size; the CRC-8. The position is extra.
	fixedHeaderBytes = 4 + 2 + 1
	footerBytes      = 2
)

var (
	uLawPCM, aLawPCM = pcmTables()
	crc8Table        = crcTable(0x07 << 8)
	crc16Table       = crcTable(0x8005)
	crc16HighTable   = shiftedByAByte(crc16Table)
)

func pcmTables() (uLaw, aLaw []byte) {
	codes := make([]byte, 256)
	for i := range codes {
		codes[i] = byte(i)
	}
	var u g711.Mulaw
	var a g711.Alaw
	u.Unmarshal(codes)
	a.Unmarshal(codes)
	return u, a
}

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

// SilentG711 returns the code that is nearest to zero.
func SilentG711(codec media.Codec) byte {
	if codec == media.ALaw {
		return 0xD5
	}
	return 0xFF
}

// FLACStreamInfo returns the only metadata block of a track, with its block header.
func FLACStreamInfo(track *media.Track) []byte {
	block := []byte{0x80, 0, 0, 34}
	block = binary.BigEndian.AppendUint16(block, MinFLACBlock)
	block = binary.BigEndian.AppendUint16(block, MaxFLACBlock)
	block = append(block, make([]byte, 6)...) // frame sizes: unknown
	block = binary.BigEndian.AppendUint64(block, uint64(track.ClockRate)<<44|uint64(track.Channels-1)<<41|15<<36)
	return append(block, make([]byte, 16)...) // MD5: unknown
}

// AppendFLAC appends one frame that holds the G.711 codes as 16-bit PCM. Position counts the instants before it.
func AppendFLAC(dst []byte, track *media.Track, position uint64, codes []byte) []byte {
	pcm := (*[512]byte)(uLawPCM)
	if track.Codec == media.ALaw {
		pcm = (*[512]byte)(aLawPCM)
	}
	start := len(dst)
	dst = appendFLACHeader(dst, track.Channels, len(codes)/track.Channels, position)
	for channel := range track.Channels {
		dst = append(dst, verbatimSubframe)
		for i := channel; i < len(codes); i += track.Channels {
			at := 2 * int(codes[i])
			dst = append(dst, pcm[at], pcm[at+1])
		}
	}
	return appendFLACFooter(dst, start)
}

// AppendSilentFLAC appends one frame of silence.
func AppendSilentFLAC(dst []byte, channels, instants int, position uint64) []byte {
	start := len(dst)
	dst = appendFLACHeader(dst, channels, instants, position)
	for range channels {
		dst = append(dst, constantSubframe, 0, 0)
	}
	return appendFLACFooter(dst, start)
}

// AppendMovedFLAC appends a frame from AppendFLAC under a new position. It trusts nothing in the frame's header,
// so the result is well formed even if the frame is damaged.
func AppendMovedFLAC(dst, frame []byte, channels, instants int, position uint64) []byte {
	start, end := len(dst), len(frame)-footerBytes
	dst = appendFLACHeader(dst, channels, instants, position)
	for left := channels; left > 0; left-- {
		at := end - left*(1+2*instants) + 1
		dst = append(append(dst, verbatimSubframe), frame[at:at+2*instants]...)
	}
	return appendFLACFooter(dst, start)
}

// MendFLAC rewrites in place all of a frame from AppendFLAC but its PCM. The position is kept as far as it can be read.
func MendFLAC(frame []byte, channels, instants int) {
	size := len(frame) - FLACSize(channels, instants, 0) + 1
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
	copy(frame, AppendMovedFLAC(nil, frame, channels, instants, position))
}

// FLACSize returns the size of the frame that AppendFLAC and AppendMovedFLAC make.
func FLACSize(channels, instants int, position uint64) int {
	return fixedHeaderBytes + positionBytes(position) + channels*(1+2*instants) + footerBytes
}

// SilentFLACSize returns the size of the frame that AppendSilentFLAC makes.
func SilentFLACSize(channels int, position uint64) int { return FLACSize(channels, 1, position) }

// FLACInstants returns the block size of a frame from AppendFLAC, or 0 if its checksum fails.
func FLACInstants(frame []byte) int {
	if len(frame) < FLACSize(1, 1, 0) || crc16(frame) != 0 {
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

func appendFLACHeader(dst []byte, channels, instants int, position uint64) []byte {
	start := len(dst)
	// Variable block size; the size follows in 16 bits; the rate is STREAMINFO's; 16 bits a sample.
	dst = append(dst, 0xFF, 0xF9, 0x70, byte(channels-1)<<4|0x08)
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
