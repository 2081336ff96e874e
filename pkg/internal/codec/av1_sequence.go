package codec

import (
	"encoding/binary"

	"github.com/abema/go-mp4"
	"github.com/bluenviron/mediacommon/v2/pkg/bits"
)

// AV1Sequence is what a recorder needs of a sequence header. mediacommon's reader is not used because it refuses
// a header with a decoder model or a display delay, which encoders write by default.
type AV1Sequence struct {
	Width, Height int

	// OnlyKeyframes says that frame headers are reduced, and state no frame type.
	OnlyKeyframes bool

	box mp4.Av1C
}

// fieldReader reads bit fields. A read past the end yields zero and sets failed.
type fieldReader struct {
	data     []byte
	position int
	failed   bool
}

func (r *fieldReader) take(count int) int {
	value, err := bits.ReadBits(r.data, &r.position, count)
	r.failed = r.failed || err != nil
	return int(value)
}

func (r *fieldReader) flag() bool { return r.take(1) == 1 }

// ParseAV1Sequence reads a sequence header OBU that states its size (section 5.5 of the AV1 specification).
func ParseAV1Sequence(obu []byte) (s AV1Sequence, ok bool) {
	if len(obu) < 3 {
		return s, false
	}
	obu = obu[1+obu[0]>>2&1:]
	_, sizeBytes := binary.Uvarint(obu)
	if sizeBytes <= 0 {
		return s, false
	}
	r := &fieldReader{data: obu[sizeBytes:]}
	s.box.SeqProfile = uint8(r.take(3))
	r.take(1) // still_picture
	if s.OnlyKeyframes = r.flag(); s.OnlyKeyframes {
		s.box.SeqLevelIdx0 = uint8(r.take(5))
	} else {
		s.readOperatingPoints(r)
	}
	widthBits, heightBits := r.take(4)+1, r.take(4)+1
	s.Width, s.Height = r.take(widthBits)+1, r.take(heightBits)+1
	if !s.OnlyKeyframes && r.flag() {
		r.take(7) // the lengths of frame ids
	}
	r.take(3) // the superblock size and intra tools
	if !s.OnlyKeyframes {
		skipInterTools(r)
	}
	r.take(3) // super-resolution and loop filters
	s.readColor(r)
	return s, !r.failed && s.box.SeqProfile <= 2
}

func (s *AV1Sequence) readOperatingPoints(r *fieldReader) {
	delayBits := 0 // stays 0 without a decoder model
	if hasTiming := r.flag(); hasTiming {
		r.take(64)
		if hasEqualIntervals := r.flag(); hasEqualIntervals {
			zeros := 0
			for !r.flag() && !r.failed {
				zeros++
			}
			if zeros > 0 && zeros < 32 {
				r.take(zeros)
			}
		}
		if hasDecoderModel := r.flag(); hasDecoderModel {
			delayBits = r.take(5) + 1
			r.take(42)
		}
	}
	hasDisplayDelay := r.flag()
	for i := range r.take(5) + 1 {
		r.take(12) // the layers
		level, tier := r.take(5), 0
		if level > 7 {
			tier = r.take(1)
		}
		if i == 0 {
			s.box.SeqLevelIdx0, s.box.SeqTier0 = uint8(level), uint8(tier)
		}
		if delayBits > 0 && r.flag() {
			r.take(2 * delayBits)
			r.take(1)
		}
		if hasDisplayDelay && r.flag() {
			r.take(4)
		}
	}
}

func skipInterTools(r *fieldReader) {
	r.take(4)
	hasOrderHint := r.flag()
	if hasOrderHint {
		r.take(2)
	}
	// Screen content tools are chosen by each frame, or else on or off. Unless off, integer vectors are stated likewise.
	if chosen := r.flag(); (chosen || r.flag()) && !r.flag() {
		r.take(1)
	}
	if hasOrderHint {
		r.take(3)
	}
}

func (s *AV1Sequence) readColor(r *fieldReader) {
	const sRGB = 1<<16 | 13<<8 // the primaries, transfer characteristics and matrix
	box := &s.box
	if box.HighBitdepth = uint8(r.take(1)); box.HighBitdepth == 1 && box.SeqProfile == 2 {
		box.TwelveBit = uint8(r.take(1))
	}
	if box.SeqProfile != 1 {
		box.Monochrome = uint8(r.take(1))
	}
	if isDescribed := r.flag(); isDescribed && r.take(24) == sRGB && box.Monochrome == 0 {
		return
	}
	r.take(1) // color_range
	switch {
	case box.Monochrome == 1 || box.SeqProfile == 0:
		box.ChromaSubsamplingX, box.ChromaSubsamplingY = 1, 1
	case box.TwelveBit == 1:
		if box.ChromaSubsamplingX = uint8(r.take(1)); box.ChromaSubsamplingX == 1 {
			box.ChromaSubsamplingY = uint8(r.take(1))
		}
	case box.SeqProfile == 2:
		box.ChromaSubsamplingX = 1
	}
	if box.Monochrome == 0 && box.ChromaSubsamplingY == 1 {
		box.ChromaSamplePosition = uint8(r.take(2))
	}
}
