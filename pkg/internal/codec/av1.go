package codec

import (
	"encoding/binary"
	"slices"

	"github.com/abema/go-mp4"

	"github.com/recorder/recorder/pkg/media"
)

var av1Codec = Codec{
	SampleEntry: func(track *media.Track) (entry, configuration mp4.IImmutableBox) {
		header := slices.Concat(track.ParameterSets...)
		sequence, _ := ParseAV1Sequence(header)
		sequence.box.Marker, sequence.box.Version, sequence.box.ConfigOBUs = 1, 1, header
		return visualEntry("av01", track), &sequence.box
	},
	ParameterSets: av1SequenceHeader,
	inMP4:         func(*media.Track) (Framing, error) { return av1InMP4{}, nil },
}

func av1SequenceHeader(keyframe []byte) [][]byte {
	const sequenceHeader = 1
	for len(keyframe) > 2 {
		headerSize := 1 + int(keyframe[0]>>2&1)
		size, sizeBytes := binary.Uvarint(keyframe[headerSize:])
		if sizeBytes <= 0 || size > uint64(len(keyframe)-headerSize-sizeBytes) {
			break
		}
		end := headerSize + sizeBytes + int(size)
		if keyframe[0]>>3&15 == sequenceHeader {
			return [][]byte{keyframe[:end]}
		}
		keyframe = keyframe[end:]
	}
	return nil
}

type av1InMP4 struct{ opaque }

// Blank makes one padding OBU. Its size is written in as many bytes as there is room for, up to five.
func (av1InMP4) Blank(zeros []byte, _ int) {
	const paddingWithSize, stopBit = 15<<3 | 2, 0x80
	sizeBytes := min(5, len(zeros)-1)
	size := len(zeros) - 1 - sizeBytes
	fill(zeros, 0xFF)
	zeros[len(zeros)-1], zeros[0] = stopBit, paddingWithSize
	for i := 1; i <= sizeBytes; i++ {
		if zeros[i], size = byte(size&0x7F), size>>7; i < sizeBytes {
			zeros[i] |= 0x80
		}
	}
}
