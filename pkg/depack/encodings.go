package depack

import (
	"fmt"
	"slices"
	"strings"

	"github.com/recorder/recorder/pkg/media"
)

// encoding is an RTP payload format that can be recorded.
type encoding struct {
	// names holds what rtpmap lines call it, in upper case: the registered name, and those that cameras make up.
	names []string
	codec media.Codec
	new   constructor
}

// constructor fails, with ErrUnsupported, only if the parameters show a codec that cannot be recorded.
type constructor func(Format, Sink) (Depacketizer, error)

var encodings = []encoding{
	{[]string{"H264", "H.264", "AVC"}, media.H264, videoConstructor(h264Codec{})},
	{[]string{"H265", "H.265", "HEVC"}, media.H265, videoConstructor(h265Codec{})},
	{[]string{"MPEG4-GENERIC", "AAC"}, media.AAC, newGenericAAC},
	{[]string{"MP4A-LATM"}, media.AAC, newLATM},
	{[]string{"PCMU", "G711U"}, media.ULaw, pcmConstructor(media.ULaw, 1)},
	{[]string{"PCMA", "G711A"}, media.ALaw, pcmConstructor(media.ALaw, 1)},
	{[]string{"JPEG", "MJPEG"}, media.MJPEG, newJPEG},
	{[]string{"MP4V-ES"}, media.MPEG4, newMPEG4},
	{[]string{"AV1"}, media.AV1, newAV1},
	{[]string{"L8"}, media.L8, pcmConstructor(media.L8, 1)},
	{[]string{"L16"}, media.L16, pcmConstructor(media.L16, 2)},
	{[]string{"PCM"}, media.L16, newSwappedPCM},
	{[]string{"L24"}, media.L24, pcmConstructor(media.L24, 3)},
	{[]string{"OPUS"}, media.Opus, newOpus},
	// Only the stream tells which codecs these two hold. Their rows name the likeliest.
	{[]string{"MPA"}, media.MP2, newMPEGAudio},
	{[]string{"MP2T"}, media.H264, newTransportStream},
}

// staticFormats holds the payload types of RFC 3551 that cameras use.
// Those that cannot be recorded are here so that messages can name them.
var staticFormats = map[uint8]Format{
	0:  {Name: "PCMU", ClockRate: 8000, Channels: 1},
	2:  {Name: "G726-32"},
	3:  {Name: "GSM"},
	8:  {Name: "PCMA", ClockRate: 8000, Channels: 1},
	9:  {Name: "G722"},
	10: {Name: "L16", ClockRate: 44100, Channels: 2},
	11: {Name: "L16", ClockRate: 44100, Channels: 1},
	13: {Name: "CN"},
	14: {Name: "MPA"},
	18: {Name: "G729"},
	26: {Name: "JPEG"},
	32: {Name: "MPV"},
	33: {Name: "MP2T"},
}

// New returns a depacketizer for a track. It fails only for a codec that is not supported:
// parameters that are missing or make no sense are taken from the stream instead.
func New(format Format, sink Sink) (Depacketizer, error) {
	if found := format.encoding(); found != nil {
		return found.new(format, sink)
	}
	return nil, fmt.Errorf("%w %.40q", ErrUnsupported, format.Name)
}

// StaticFormat returns what a payload type means without an rtpmap line. The name is empty if that is not known.
func StaticFormat(payloadType uint8) Format { return staticFormats[payloadType] }

// Codec returns the codec that the format's name announces, or 0 if New does not know the name.
// The stream may turn out to be in another; Unit.Track has the true one.
func (f Format) Codec() media.Codec {
	if found := f.encoding(); found != nil {
		return found.codec
	}
	return 0
}

// GuessName returns the name to try for a video or audio format that has none, or "" if nothing hints at one.
func (f Format) GuessName(isVideo bool) string {
	switch {
	case isVideo:
		return "H264" // its depacketizer notices H.265 by itself
	case f.Parameters["sizelength"] != "":
		return "MPEG4-GENERIC"
	}
	return ""
}

func (f Format) encoding() *encoding {
	name := strings.ToUpper(strings.TrimSpace(f.Name))
	for i := range encodings {
		if slices.Contains(encodings[i].names, name) {
			return &encodings[i]
		}
	}
	return nil
}
