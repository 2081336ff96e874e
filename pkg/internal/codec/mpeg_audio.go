package codec

import (
	"fmt"
	"slices"

	"github.com/abema/go-mp4"

	"github.com/recorder/recorder/pkg/media"
)

// MPEGAudioHeaderSize is the size of the header that each frame of MP2 and MP3 begins with.
const MPEGAudioHeaderSize = 4

// The values of a header's fields.
const (
	mpeg1Version   = 3
	layer2, layer3 = 2, 1
	monoMode       = 3
)

// mpegAudioRates is indexed by the version, of which 0 is MPEG-2.5, and then by the rate's index.
var mpegAudioRates = [4][3]int{0: {11025, 12000, 8000}, 2: {22050, 24000, 16000}, 3: {44100, 48000, 32000}}

// The bit rates in kbit/s, by their index. Index 0 is the free format, whose frames state no size.
var (
	layer2BitRates  = [16]int{0, 32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384}
	layer3BitRates  = [16]int{0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320}
	lowRateBitRates = [16]int{0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160}
)

// MPEGAudioFrame is what a frame's header states. mediacommon's reader is not used because it refuses
// rates below 16 kHz, and doubles the size of MP3 frames below 32 kHz.
type MPEGAudioFrame struct {
	Codec                          media.Codec
	Rate, Channels, Instants, Size int
}

// ParseMPEGAudio reads the header that data begins with. It reports false unless that is one of MP2 or MP3.
func ParseMPEGAudio(data []byte) (MPEGAudioFrame, bool) {
	if len(data) < MPEGAudioHeaderSize || data[0] != 0xFF || data[1]>>5 != 7 || data[2]>>2&3 == 3 {
		return MPEGAudioFrame{}, false
	}
	version, layer := data[1]>>3&3, data[1]>>1&3
	frame := MPEGAudioFrame{Codec: media.MP2, Rate: mpegAudioRates[version][data[2]>>2&3], Channels: 2, Instants: 1152}
	bitRates := &layer2BitRates
	if layer == layer3 {
		frame.Codec, bitRates = media.MP3, &layer3BitRates
	}
	if version != mpeg1Version {
		if bitRates = &lowRateBitRates; layer == layer3 {
			frame.Instants /= 2
		}
	}
	if data[3]>>6 == monoMode {
		frame.Channels = 1
	}
	bitRate := 1000 * bitRates[data[2]>>4]
	if bitRate == 0 || frame.Rate == 0 || layer != layer2 && layer != layer3 {
		return MPEGAudioFrame{}, false
	}
	frame.Size = frame.Instants/8*bitRate/frame.Rate + int(data[2]>>1&1)
	return frame, true
}

var mpegAudioCodec = Codec{
	SampleEntry: func(track *media.Track) (entry, configuration mp4.IImmutableBox) {
		const mpeg1Audio, mpeg2Audio = 0x6B, 0x69
		objectType := byte(mpeg2Audio)
		if slices.Contains(mpegAudioRates[mpeg1Version][:], track.ClockRate) {
			objectType = mpeg1Audio
		}
		return audioEntry("mp4a", track), descriptors(objectType, audioStream, nil)
	},
	Sound: func(track *media.Track) Sound {
		// The filters reach back two frames. The data of an MP3 frame may also begin 511 bytes before it, which is
		// nine frames at 32 kbit/s in stereo, and one is to spare. More would do harm, since not all players hide it.
		prerollFrames := 2
		if track.Codec == media.MP3 {
			prerollFrames += 10
		}
		const bitRateIndex = 4 // one that every layer allows in one channel and in two
		header, _ := mpegAudioHeader(track)
		header[2] |= bitRateIndex << 4
		frame, _ := ParseMPEGAudio(header[:])
		silent := make([]byte, frame.Size)
		copy(silent, header[:])
		return compressedSound{frameInstants: frame.Instants, preroll: prerollFrames * frame.Instants, silentFrame: silent}
	},
	inMP4: func(track *media.Track) (Framing, error) {
		header, ok := mpegAudioHeader(track)
		if !ok {
			return nil, fmt.Errorf("%s in %d channels at %d Hz %w", track.Codec, track.Channels, track.ClockRate, ErrUnsupported)
		}
		return mpegAudioInMP4{header: header}, nil
	},
}

// mpegAudioHeader returns the header of a track's frames, with no checksum and without the bit rate.
func mpegAudioHeader(track *media.Track) (header [MPEGAudioHeaderSize]byte, ok bool) {
	layer, mode := layer2, 0
	if track.Codec == media.MP3 {
		layer = layer3
	}
	if track.Channels == 1 {
		mode = monoMode
	}
	for version, rates := range mpegAudioRates {
		if index := slices.Index(rates[:], track.ClockRate); index >= 0 && track.ClockRate > 0 {
			header = [...]byte{0xFF, byte(0xE1 | version<<3 | layer<<1), byte(index << 2), byte(mode << 6)}
			return header, track.Channels == 1 || track.Channels == 2
		}
	}
	return header, false
}

// mpegAudioInMP4 makes its blanks from a header alone: a frame that is otherwise zeros is silent.
type mpegAudioInMP4 struct {
	opaque
	header [MPEGAudioHeaderSize]byte
}

// headerFor finds the bit rate and padding that give a frame its size.
func (m mpegAudioInMP4) headerFor(size int) ([MPEGAudioHeaderSize]byte, bool) {
	for choice := range byte(32) {
		header := m.header
		header[2] |= choice>>1<<4 | choice&1<<1
		if frame, ok := ParseMPEGAudio(header[:]); ok && frame.Size == size {
			return header, true
		}
	}
	return m.header, false
}

func (m mpegAudioInMP4) BlankPlays(size int) bool {
	_, ok := m.headerFor(size)
	return ok
}

func (m mpegAudioInMP4) Blank(zeros []byte, _ int) {
	if header, ok := m.headerFor(len(zeros)); ok {
		copy(zeros, header[:])
	}
}

// Mend keeps the bits that may differ from frame to frame, such as the kind of stereo.
func (m mpegAudioInMP4) Mend(frame []byte, _ int, _ func([]byte) bool) {
	if header, ok := m.headerFor(len(frame)); ok {
		frame[0], frame[1], frame[2] = header[0], header[1]&^1|frame[1]&1, header[2]|frame[2]&1
		if isMono := frame[3]>>6 == monoMode; isMono != (header[3]>>6 == monoMode) {
			frame[3] = header[3] | frame[3]&0x3F
		}
	}
}
