package codec

import (
	"github.com/abema/go-mp4"

	"github.com/recorder/recorder/pkg/media"
)

var jpegCodec = Codec{
	SampleEntry: func(track *media.Track) (entry, configuration mp4.IImmutableBox) {
		const jpegImages = 0x6C
		return visualEntry("mp4v", track), descriptors(jpegImages, visualStream, nil)
	},
	inMP4: func(*media.Track) (Framing, error) { return jpegInMP4{}, nil },
}

// jpegInMP4 leaves a blank as zeros, since decoders read nothing after the end of an image.
type jpegInMP4 struct{ opaque }

// Mend restores the marker that begins an image.
func (jpegInMP4) Mend(image []byte, _ int, _ func([]byte) bool) { copy(image, "\xFF\xD8\xFF") }
