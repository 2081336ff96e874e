package codec

import (
	"encoding/binary"
	"fmt"

	"github.com/abema/go-mp4"

	"github.com/recorder/recorder/pkg/media"
)

var aacCodec = Codec{
	SampleEntry: func(track *media.Track) (entry, configuration mp4.IImmutableBox) {
		const mpeg4Audio = 0x40
		return audioEntry("mp4a", track), descriptors(mpeg4Audio, audioStream, track.AudioConfig)
	},
	Extension: ".aac",
	Sound: func(track *media.Track) Sound {
		const prerollFrames = 2 // each frame overlaps the one before
		core, known := parseAAC(track)
		sound := compressedSound{frameInstants: core.instants, preroll: prerollFrames * core.instants}
		if known {
			sound.silentFrame = core.silence(0)
		}
		return sound
	},
	inMP4: func(track *media.Track) (Framing, error) {
		core, known := parseAAC(track)
		return aacInMP4{core: core, known: known}, nil
	},
	inRaw: func(track *media.Track) (RawFraming, error) {
		core, known := parseAAC(track)
		if !known || core.instants != 1024 {
			return nil, fmt.Errorf("this AAC profile %w as ADTS; use the fmp4 format", ErrUnsupported)
		}
		return aacInRaw{aacInMP4{core: core, known: true}}, nil
	},
	lostInRaw: func(track *media.Track) string {
		switch core, known := parseAAC(track); {
		case !known:
			return "AAC in a profile that ADTS cannot name, such as LD or ELD"
		case core.instants != 1024:
			return "AAC in frames of 960 samples"
		case core.channelConfig == 0:
			return "AAC with a program config element"
		case !core.rateIsExact:
			return "AAC at a rate that ADTS cannot name"
		}
		return ""
	},
}

// aacInMP4 stores frames as they arrive. The blank is a silent frame if one of that size can be made.
type aacInMP4 struct {
	opaque
	core  aacCore
	known bool // whether core describes the track
}

func (a aacInMP4) Blank(zeros []byte, _ int) { copy(zeros, a.silentFrame(len(zeros))) }
func (a aacInMP4) BlankPlays(size int) bool  { return a.silentFrame(size) != nil }

// silentFrame returns a silent frame of exactly the given size, or nil if there is none.
func (a aacInMP4) silentFrame(size int) []byte {
	if a.known && size <= maxADTSSize {
		if frame := a.core.silence(size); len(frame) == size {
			return frame
		}
	}
	return nil
}

// aacInRaw puts each frame behind an ADTS header.
type aacInRaw struct{ frames aacInMP4 }

func (aacInRaw) Inspect(frame []byte) (int, bool) { return 0, adtsHeaderSize+len(frame) <= maxADTSSize }
func (aacInRaw) Plausible(size, _ int) bool       { return size > adtsHeaderSize && size <= maxADTSSize }
func (a aacInRaw) BlankPlays(size int) bool       { return a.frames.BlankPlays(size - adtsHeaderSize) }
func (aacInRaw) Unframe([]byte, int)              {}
func (aacInRaw) HeaderSize() int                  { return adtsHeaderSize }

func (a aacInRaw) Frame(dst, frame []byte) (prefixed, piece, rest []byte) {
	return a.frames.core.appendADTSHeader(dst, len(frame)), frame, nil
}

func (a aacInRaw) Mend(stored []byte, _ int, _ func([]byte) bool) {
	copy(stored, a.frames.core.appendADTSHeader(nil, len(stored)-adtsHeaderSize))
}

func (a aacInRaw) Blank(zeros []byte, _ int) {
	a.frames.Blank(zeros[adtsHeaderSize:], 0)
	a.Mend(zeros, 0, nil)
}

func (aacInRaw) WholeEnd(read ReadFunc, at, end int64) (int64, error) {
	for {
		header, err := read(at, adtsHeaderSize)
		size := int64(adtsSize(header))
		if err != nil || size <= adtsHeaderSize || at+size > end {
			return at, err
		}
		at += size
	}
}

// The sizes of an ADTS header without CRC, and of the largest frame with its header.
const (
	adtsHeaderSize = 7
	maxADTSSize    = 1<<13 - 1
)

var aacRates = []int{96000, 88200, 64000, 48000, 44100, 32000, 24000, 22050, 16000, 12000, 11025, 8000, 7350}

// aacCore is the core of an AAC stream, as an ADTS header states it.
type aacCore struct {
	objectType, rateIndex, channelConfig byte

	// instants is the length of a frame at the core's rate.
	instants int

	// rateIsExact is false if the track spells out a rate to which rateIndex is only the nearest.
	rateIsExact bool
}

// parseAAC reads a track's AudioSpecificConfig. It reports false for the profiles that ADTS cannot name.
func parseAAC(track *media.Track) (aacCore, bool) {
	var padded [24]byte
	copy(padded[:], track.AudioConfig)
	position := 0
	take := func(count int) int {
		window := binary.BigEndian.Uint64(padded[position/8:]) << (position % 8)
		position += count
		return int(window >> (64 - count))
	}
	takeObjectType := func() int {
		if objectType := take(5); objectType != 31 {
			return objectType
		}
		return 32 + take(6)
	}
	takeRate := func() (index int, isExact bool) {
		if index = take(4); index != 15 {
			return index, true
		}
		rate := take(24)
		for index = 0; index < len(aacRates)-1 && 2*rate < aacRates[index]+aacRates[index+1]; {
			index++
		}
		return index, rate == aacRates[index]
	}
	objectType := takeObjectType()
	rateIndex, rateIsExact := takeRate()
	channelConfig := take(4)
	if objectType == 5 || objectType == 29 { // HE-AAC names the core after the extension's rate
		takeRate()
		objectType = takeObjectType()
	}
	core := aacCore{byte(objectType), byte(rateIndex), byte(channelConfig), 1024, rateIsExact}
	if position <= 64 && take(1) == 1 {
		core.instants = 960
	}
	if objectType == 23 || objectType == 39 { // LD and ELD
		core.instants /= 2
	}
	return core, objectType >= 1 && objectType <= 4 && rateIndex < len(aacRates) && channelConfig <= 7
}

// appendADTSHeader appends the header for a raw frame of the given size.
func (a aacCore) appendADTSHeader(dst []byte, rawSize int) []byte {
	size := rawSize + adtsHeaderSize
	return append(dst, 0xFF, 0xF1,
		(a.objectType-1)<<6|a.rateIndex<<2|a.channelConfig>>2,
		a.channelConfig<<6|byte(size>>11),
		byte(size>>3), byte(size<<5)|0x1F, 0xFC)
}

// adtsSize returns the size of the frame that data begins with, or 0 if no header is there.
func adtsSize(data []byte) int {
	if len(data) < adtsHeaderSize || data[0] != 0xFF || data[1] != 0xF1 {
		return 0
	}
	return int(data[3]&3)<<11 | int(data[4])<<3 | int(data[5]>>5)
}
