package codec

import (
	"bytes"
	"slices"

	"github.com/abema/go-mp4"

	"github.com/recorder/recorder/pkg/media"
)

var mpeg4Codec = Codec{
	SampleEntry: func(track *media.Track) (entry, configuration mp4.IImmutableBox) {
		const mpeg4Visual = 0x20
		return visualEntry("mp4v", track), descriptors(mpeg4Visual, visualStream, slices.Concat(track.ParameterSets...))
	},
	ParameterSets: mpeg4Configuration,
	LeadingZeros:  2,
	inMP4:         func(*media.Track) (Framing, error) { return mpeg4InMP4{}, nil },
}

// mpeg4Configuration returns all that precedes a keyframe's group header or picture.
func mpeg4Configuration(keyframe []byte) [][]byte {
	headers, _, hasPicture := bytes.Cut(keyframe, []byte("\x00\x00\x01\xB6"))
	if headers, _, _ = bytes.Cut(headers, []byte("\x00\x00\x01\xB3")); !hasPicture || len(headers) == 0 {
		return nil
	}
	return [][]byte{headers}
}

type mpeg4InMP4 struct{ opaque }

// Mend restores the start code that every picture begins with.
func (mpeg4InMP4) Mend(picture []byte, _ int, _ func([]byte) bool) { copy(picture, "\x00\x00\x01") }

// Blank makes user data, which decoders skip.
func (mpeg4InMP4) Blank(zeros []byte, _ int) {
	fill(zeros, 0xFF)
	copy(zeros, "\x00\x00\x01\xB2")
}
