package codec

import (
	"math"
	"slices"

	"github.com/abema/go-mp4"

	"github.com/recorder/recorder/pkg/media"
)

func baseEntry(name string) mp4.SampleEntry {
	return mp4.SampleEntry{AnyTypeBox: mp4.AnyTypeBox{Type: mp4.StrToBoxType(name)}, DataReferenceIndex: 1}
}

func visualEntry(name string, track *media.Track) *mp4.VisualSampleEntry {
	return &mp4.VisualSampleEntry{
		SampleEntry: baseEntry(name), Width: uint16(track.Width), Height: uint16(track.Height),
		Horizresolution: 72 << 16, Vertresolution: 72 << 16, FrameCount: 1, Depth: 24, PreDefined3: -1,
	}
}

func audioEntry(name string, track *media.Track) *mp4.AudioSampleEntry {
	rate := track.ClockRate
	for rate > math.MaxUint16 { // the field is too narrow; decoders take the rate from the codec's own box
		rate /= 2
	}
	return &mp4.AudioSampleEntry{
		SampleEntry: baseEntry(name), ChannelCount: uint16(track.Channels), SampleSize: 16, SampleRate: uint32(rate) << 16,
	}
}

// The stream types of ISO/IEC 14496-1.
const (
	visualStream = 4
	audioStream  = 5
)

// descriptors returns the esds box, which configures the decoder under an mp4a or mp4v entry.
// The object type is a number from ISO/IEC 14496-1. A codec that needs no config has none.
func descriptors(objectType byte, streamType int8, config []byte) *mp4.Esds {
	const (
		headerSize   = 5 // go-mp4 writes a tag and four bytes of length
		predefinedSL = 2
	)
	var specific []mp4.Descriptor
	decoderSize := uint32(13)
	if len(config) > 0 {
		specific = []mp4.Descriptor{{Tag: mp4.DecSpecificInfoTag, Size: uint32(len(config)), Data: config}}
		decoderSize += headerSize + uint32(len(config))
	}
	return &mp4.Esds{Descriptors: slices.Concat([]mp4.Descriptor{
		{Tag: mp4.ESDescrTag, Size: 3 + headerSize + decoderSize + headerSize + 1, ESDescriptor: &mp4.ESDescriptor{}},
		{Tag: mp4.DecoderConfigDescrTag, Size: decoderSize, DecoderConfigDescriptor: &mp4.DecoderConfigDescriptor{
			ObjectTypeIndication: objectType, StreamType: streamType, Reserved: true,
		}},
	}, specific, []mp4.Descriptor{{Tag: mp4.SLConfigDescrTag, Size: 1, Data: []byte{predefinedSL}}})}
}
