package codec

import (
	"fmt"

	"github.com/abema/go-mp4"
	"github.com/bluenviron/mediacommon/v2/pkg/codecs/opus"

	"github.com/recorder/recorder/pkg/media"
)

// OpusRate is the rate at which all Opus is counted, whatever was encoded.
const OpusRate = 48000

// A packet holds up to 48 of the shortest frames, of 2.5 ms.
const (
	shortestOpusFrame = 120
	longestOpusPacket = 48 * shortestOpusFrame
)

// opusCodec has a packet's length in instants as its extra.
var opusCodec = Codec{
	SampleEntry: func(track *media.Track) (entry, configuration mp4.IImmutableBox) {
		// There is nothing to skip at the start, since a recording begins in the middle of the camera's stream.
		return audioEntry("Opus", track), &mp4.DOps{OutputChannelCount: uint8(track.Channels), InputSampleRate: OpusRate}
	},
	Sound: func(*media.Track) Sound {
		// A decoder converges within 80 ms (RFC 7845). The silent frame is 20 ms of CELT with its silence flag set.
		return compressedSound{frameInstants: OpusRate / 50, preroll: OpusRate * 80 / 1000, silentFrame: []byte{0xF8, 0xFF, 0xFE}}
	},
	HasExtra:     true,
	LeadingZeros: 2,
	inMP4: func(track *media.Track) (Framing, error) {
		if track.Channels < 1 || track.Channels > 2 || track.ClockRate != OpusRate {
			return nil, fmt.Errorf("%s in %d channels at %d Hz %w", track.Codec, track.Channels, track.ClockRate, ErrUnsupported)
		}
		return opusInMP4{}, nil
	},
}

// OpusInstants returns the length of a packet, or 0 if it states none that is allowed.
func OpusInstants(packet []byte) int {
	if instants := int(opus.PacketDuration2(packet)); instants <= longestOpusPacket {
		return instants
	}
	return 0
}

type opusInMP4 struct{ opaque }

func (opusInMP4) Inspect(packet []byte) (instants int, ok bool) {
	instants = OpusInstants(packet)
	return instants, instants > 0
}

func (opusInMP4) Plausible(size, instants int) bool {
	return size > 0 && instants > 0 && instants <= longestOpusPacket && instants%shortestOpusFrame == 0
}

func (opusInMP4) BlankPlays(int) bool { return true }

// Blank makes a packet of empty frames, which a decoder conceals, and pads it to size (RFC 6716, 3.2.5).
func (opusInMP4) Blank(zeros []byte, instants int) {
	const countedShortestFrames, isPadded = 28<<3 | 3, 0x40
	if len(zeros) == 1 { // no room for a count; some first byte states this length by itself
		for zeros[0] = 0xFF; zeros[0] > 0 && OpusInstants(zeros) != instants; {
			zeros[0]--
		}
		return
	}
	zeros[0], zeros[1] = countedShortestFrames, byte(instants/shortestOpusFrame)
	if padding := zeros[2:]; len(padding) > 0 {
		zeros[1] |= isPadded
		full := (len(padding) - 1) / 255
		fill(padding[:full], 255)
		padding[full] = byte((len(padding) - 1) % 255)
	}
}
