package codec

import (
	"slices"

	"github.com/abema/go-mp4"

	"github.com/recorder/recorder/pkg/media"
)

var mpeg4Codec = Codec{
	SampleEntry: func(track *media.Track) (entry, configuration mp4.IImmutableBox) {
		const mpeg4Visual = 0x20
		return visualEntry("mp4v", track), descriptors(mpeg4Visual, visualStream, slices.Concat(track.ParameterSets...))
	},
	LeadingZeros: 2,
	inMP4:        func(*media.Track) (Framing, error) { return mpeg4InMP4{}, nil },
}

type mpeg4InMP4 struct{ opaque }

// Mend restores the start code that every picture begins with.
func (mpeg4InMP4) Mend(picture []byte, _ int, _ func([]byte) bool) { copy(picture, "\x00\x00\x01") }

// Blank makes user data, which decoders skip.
func (mpeg4InMP4) Blank(zeros []byte, _ int) {
	fill(zeros, 0xFF)
	copy(zeros, "\x00\x00\x01\xB2")
}
