// Package depack turns RTP payloads into pictures and audio frames. It does no I/O and reads no clock.
//
// It understands H.264 (RFC 6184), H.265 (RFC 7798), AAC as mpeg4-generic (RFC 3640) and as MP4A-LATM
// (RFC 6416), MPEG-4 Part 2 (RFC 6416), JPEG (RFC 2435), AV1, G.711 and linear PCM (RFC 3551), Opus (RFC 7587),
// and MPEG audio and MPEG-TS (RFC 2250). What arrives wins over what was announced, and whatever had to be
// mended or dropped is reported as a [media.Fault].
//
// The depacketizers are our own because the libraries' allocate for each packet and lack interleaved
// H.264, H.265 decoding order numbers and most AU header fields. So are the readers of the H.265 SPS and
// the AudioSpecificConfig, where mediacommon refuses valid input over fields that a recorder never needs.
// gortsplib's JPEG decoder refuses restart markers and sides over 2040 pixels, its AV1 decoder more than ten OBUs
// to a picture, and its MPEG audio decoder rates below 16 kHz. mediacommon's MPEG-TS reader blocks on an io.Reader,
// keeps to the first program map that it sees, and cannot be told of lost packets.
package depack

import (
	"errors"
	"strconv"
	"strings"

	"github.com/recorder/recorder/pkg/media"
)

// ErrUnsupported is wrapped by the error that New returns for a codec that cannot be recorded.
var ErrUnsupported = errors.New("unsupported codec")

// Format is what a session description says about a track.
type Format struct {
	// Name is the encoding name of the rtpmap line, in any case.
	Name string

	// ClockRate and Channels come from the rtpmap line. Zero means not stated.
	ClockRate, Channels int

	// Parameters holds the fmtp line, with keys in lower case. The size of the pictures, if an x-dimensions
	// or framesize line gives it, is under "x-dimensions".
	Parameters map[string]string
}

// Packet is one RTP packet. Packets must be pushed in sequence order and without duplicates.
type Packet struct {
	// Payload is borrowed until Push returns, and is never written to.
	Payload []byte

	// Extension is the header extension, with its profile and length, if there is one. It is borrowed likewise.
	Extension []byte

	Timestamp uint32
	Marker    bool

	// AfterLoss says that packets are missing right before this one.
	AfterLoss bool
}

// Unit is one picture (both fields of an interlaced one), one frame of compressed sound,
// or one packet's worth of uncompressed sound.
type Unit struct {
	// Track describes the unit. A video track changes only at a keyframe.
	Track *media.Track

	// Data is laid out as in [media.Sample], and is borrowed until the call that delivered it returns.
	Data []byte

	// Timestamp is the presentation time on the RTP clock.
	Timestamp uint32

	// TickRate is the rate of the RTP clock. Where an AAC stream contradicts its rtpmap line,
	// it is the rate that fits the timestamps, and may change within the first few units.
	TickRate int

	// Samples is the number of audio instants in the unit at Track.ClockRate. It is 0 for video.
	Samples int

	// Keyframe says that decoding can start here. It is true of all audio.
	Keyframe bool

	// MayReorder says that the video has had B slices, or that its SPS allows reordering.
	MayReorder bool

	// ReorderDepth is the most pictures that the SPS allows to be reordered, or 0 if it does not say.
	ReorderDepth int
}

// Sink takes what a Depacketizer produces, during the call to Push or Flush.
// Video comes in decode order, and starts with a keyframe.
type Sink interface {
	Unit(unit Unit)
	Fault(fault media.Fault)
}

// Depacketizer reassembles one track. It is not safe for concurrent use.
type Depacketizer interface {
	// Push takes the next packet.
	Push(packet Packet)

	// Flush delivers what is whole and drops what is partial. Push may be called again afterwards.
	Flush()
}

// Container is a Depacketizer that delivers both video and audio, such as that of MPEG-TS.
// The timestamps of its units are on one clock, which is not the packets'.
type Container interface {
	Depacketizer

	// SetAudioSink sends the units and faults of the audio to another sink than that given to New.
	SetAudioSink(sink Sink)

	// LacksVideo reports whether the stream has listed its contents, and no video that can be recorded is among them.
	LacksVideo() bool

	// Unsupported names the codec of the video, and of the audio, if the stream has some and none can be recorded.
	Unsupported() (video, audio string)
}

// text returns a parameter without the white space and quotes that some cameras put around it.
func (f Format) text(key string) string {
	return strings.Trim(f.Parameters[key], " \t\r\n\"")
}

// number returns a parameter that lies in 0 to limit, and reports whether there is one.
func (f Format) number(key string, limit int) (int, bool) {
	value, err := strconv.Atoi(f.text(key))
	if err != nil || value < 0 || value > limit {
		return 0, false
	}
	return value, true
}

// ticksBetween returns how far to lies after from, across a wrap of the RTP clock.
func ticksBetween(from, to uint32) int64 { return int64(int32(to - from)) }
