// Package media is the vocabulary that the other packages share: codecs, tracks, samples and faults.
package media

import (
	"bytes"
	"slices"
)

// Codec names an encoding. The values are stored on disk and never change.
type Codec uint8

// The codecs that can be recorded, and what Sample.Data holds for each.
const (
	// H264 and H265 are NAL units, each behind a 4-byte big-endian length.
	// A keyframe begins with the parameter sets in force.
	H264 Codec = 1
	H265 Codec = 2

	// AAC is one raw frame without ADTS.
	AAC Codec = 3

	// ULaw and ALaw are the two laws of G.711: one byte for each channel and instant.
	ULaw Codec = 4
	ALaw Codec = 5

	// MJPEG is one whole JPEG image, with all its tables.
	MJPEG Codec = 6

	// MPEG4 is one picture of MPEG-4 Part 2, with its start codes. A keyframe begins with the configuration in force.
	MPEG4 Codec = 7

	// AV1 is one temporal unit: OBUs that state their sizes, without the temporal delimiter.
	// A keyframe holds the sequence header.
	AV1 Codec = 8

	// L8, L16 and L24 are linear PCM with that many bits for each channel and instant, channels interleaved.
	// L16 and L24 are signed and big-endian. L8 is unsigned, and 128 is its zero.
	L8  Codec = 9
	L16 Codec = 10
	L24 Codec = 11

	// Opus is one packet, in one or two channels.
	Opus Codec = 12

	// MP2 and MP3 are one frame of MPEG audio layer II or III, with its header.
	MP2 Codec = 13
	MP3 Codec = 14
)

var codecs = [...]struct {
	name    string
	isVideo bool
}{
	H264: {"H.264", true},
	H265: {"H.265", true},
	AAC:  {"AAC", false},
	ULaw: {"G.711 µ-law", false},
	ALaw: {"G.711 A-law", false},

	MJPEG: {"Motion JPEG", true},
	MPEG4: {"MPEG-4 Part 2", true},
	AV1:   {"AV1", true},
	L8:    {"8-bit PCM", false},
	L16:   {"16-bit PCM", false},
	L24:   {"24-bit PCM", false},
	Opus:  {"Opus", false},
	MP2:   {"MP2", false},
	MP3:   {"MP3", false},
}

// IsVideo reports whether c encodes pictures.
func (c Codec) IsVideo() bool { return int(c) < len(codecs) && codecs[c].isVideo }

// String returns the name that people know c by.
func (c Codec) String() string {
	if int(c) >= len(codecs) || codecs[c].name == "" {
		return "unknown"
	}
	return codecs[c].name
}

// Track is what a decoder must know before the first sample. A Track never changes once it is shared:
// a change of configuration is a new Track, so comparing pointers is enough to see that nothing changed.
type Track struct {
	Codec Codec

	// ClockRate is 90000 for video and the sample rate for audio (the core's rate for HE-AAC).
	ClockRate int

	// Width and Height are the size of the pictures in pixels.
	Width, Height int

	// ParameterSets holds the video's VPS, SPS and PPS units in that order, without start codes.
	// For MPEG4 its one element is the configuration, with start codes, and for AV1 the sequence header.
	ParameterSets [][]byte

	// Channels is the number of audio channels.
	Channels int

	// AudioConfig is the AudioSpecificConfig of an AAC track.
	AudioConfig []byte
}

// SameFormat reports whether samples of both tracks can share a file. Parameter sets may differ,
// since cameras alter them often and decoders take them from the stream.
func (t *Track) SameFormat(other *Track) bool {
	if t == nil || other == nil {
		return t == other
	}
	return t.Codec == other.Codec && t.ClockRate == other.ClockRate &&
		t.Width == other.Width && t.Height == other.Height &&
		t.Channels == other.Channels && bytes.Equal(t.AudioConfig, other.AudioConfig)
}

// Equal reports whether both tracks have the same format and the same parameter sets.
func (t *Track) Equal(other *Track) bool {
	return t.SameFormat(other) && (t == nil || slices.EqualFunc(t.ParameterSets, other.ParameterSets, bytes.Equal))
}
