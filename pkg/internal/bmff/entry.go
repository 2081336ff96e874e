package bmff

import (
	"math"

	"github.com/abema/go-mp4"
	"github.com/bluenviron/mediacommon/v2/pkg/codecs/h264"
	"github.com/bluenviron/mediacommon/v2/pkg/codecs/h265"

	"github.com/recorder/recorder/pkg/internal/audioframe"
	"github.com/recorder/recorder/pkg/media"
)

func (w *Writer) sampleEntry(track *media.Track) {
	switch track.Codec {
	case media.H264:
		w.Box(visualEntry("avc1", track), func() { w.Box(avcConfiguration(track)) })
	case media.H265:
		w.Box(visualEntry("hvc1", track), func() { w.Box(hevcConfiguration(track)) })
	case media.AAC:
		w.Box(audioEntry("mp4a", track), func() { w.Box(aacDescriptors(track)) })
	case media.ULaw, media.ALaw:
		w.Box(audioEntry("fLaC", track), func() { w.Box(&mp4.DfLa{Blocks: audioframe.FLACStreamInfo(track)}) })
	}
}

func entry(name string) mp4.SampleEntry {
	return mp4.SampleEntry{AnyTypeBox: mp4.AnyTypeBox{Type: mp4.StrToBoxType(name)}, DataReferenceIndex: 1}
}

func visualEntry(name string, track *media.Track) *mp4.VisualSampleEntry {
	return &mp4.VisualSampleEntry{
		SampleEntry: entry(name), Width: uint16(track.Width), Height: uint16(track.Height),
		Horizresolution: 72 << 16, Vertresolution: 72 << 16, FrameCount: 1, Depth: 24, PreDefined3: -1,
	}
}

func audioEntry(name string, track *media.Track) *mp4.AudioSampleEntry {
	rate := track.ClockRate
	for rate > math.MaxUint16 { // the field is too narrow; decoders take the rate from the codec's own box
		rate /= 2
	}
	return &mp4.AudioSampleEntry{
		SampleEntry: entry(name), ChannelCount: uint16(track.Channels), SampleSize: 16, SampleRate: uint32(rate) << 16,
	}
}

func avcConfiguration(track *media.Track) *mp4.AVCDecoderConfiguration {
	const maxSequenceSets, maxPictureSets = 31, 255
	box := &mp4.AVCDecoderConfiguration{
		AnyTypeBox: mp4.AnyTypeBox{Type: mp4.BoxTypeAvcC()}, ConfigurationVersion: 1, LengthSizeMinusOne: 3,
		Reserved: 63, Reserved2: 7, Reserved3: 63, Reserved4: 31, Reserved5: 31, ChromaFormat: 1,
	}
	for _, unit := range track.ParameterSets {
		set := mp4.AVCParameterSet{Length: uint16(len(unit)), NALUnit: unit}
		switch kind := h264.NALUType(unit[0] & 0x1F); {
		case kind == h264.NALUTypeSPS && len(unit) >= 4 && box.NumOfSequenceParameterSets < maxSequenceSets:
			box.SequenceParameterSets = append(box.SequenceParameterSets, set)
			box.NumOfSequenceParameterSets++
		case kind == h264.NALUTypePPS && box.NumOfPictureParameterSets < maxPictureSets:
			box.PictureParameterSets = append(box.PictureParameterSets, set)
			box.NumOfPictureParameterSets++
		}
	}
	if len(box.SequenceParameterSets) == 0 {
		return box
	}
	unit := box.SequenceParameterSets[0].NALUnit
	box.Profile, box.ProfileCompatibility, box.Level = unit[1], unit[2], unit[3]
	switch box.Profile {
	case mp4.AVCHighProfile, mp4.AVCHigh10Profile, mp4.AVCHigh422Profile:
		box.HighProfileFieldsEnabled = true
		if sps := new(h264.SPS); sps.Unmarshal(unit) == nil {
			box.ChromaFormat = uint8(sps.ChromaFormatIdc)
			box.BitDepthLumaMinus8, box.BitDepthChromaMinus8 = uint8(sps.BitDepthLumaMinus8), uint8(sps.BitDepthChromaMinus8)
		}
	}
	return box
}

func hevcConfiguration(track *media.Track) *mp4.HvcC {
	box := &mp4.HvcC{
		ConfigurationVersion: 1, LengthSizeMinusOne: 3, ChromaFormatIdc: 1,
		Reserved1: 15, Reserved2: 63, Reserved3: 63, Reserved4: 31, Reserved5: 31,
	}
	for _, kind := range []h265.NALUType{h265.NALUType_VPS_NUT, h265.NALUType_SPS_NUT, h265.NALUType_PPS_NUT} {
		array := mp4.HEVCNaluArray{Completeness: true, NaluType: uint8(kind)}
		for _, unit := range track.ParameterSets {
			if h265.NALUType(unit[0]>>1&0x3F) == kind {
				array.Nalus = append(array.Nalus, mp4.HEVCNalu{Length: uint16(len(unit)), NALUnit: unit})
				array.NumNalus++
			}
		}
		if array.NumNalus == 0 {
			continue
		}
		box.NaluArrays = append(box.NaluArrays, array)
		box.NumOfNaluArrays++
		if kind == h265.NALUType_SPS_NUT {
			describeHEVC(box, array.Nalus[0].NALUnit)
		}
	}
	return box
}

// describeHEVC copies the profile from its fixed place, so that an SPS which the library refuses costs
// no more than the chroma format and bit depth, which decoders read from the SPS anyway.
func describeHEVC(box *mp4.HvcC, unit []byte) {
	plain := h264.EmulationPreventionRemove(unit)
	if len(plain) < 15 {
		return
	}
	layers, nested := plain[2]>>1&7+1, plain[2]&1
	// go-mp4 splits these four bits 2+2 where the standard has 3+1.
	box.NumTemporalLayers, box.TemporalIdNested = layers>>1&3, layers&1<<1|nested
	box.GeneralProfileSpace, box.GeneralTierFlag, box.GeneralProfileIdc = plain[3]>>6, plain[3]&0x20 != 0, plain[3]&0x1F
	for i := range box.GeneralProfileCompatibility {
		box.GeneralProfileCompatibility[i] = plain[4+i/8]<<(i%8)&0x80 != 0
	}
	box.GeneralConstraintIndicator, box.GeneralLevelIdc = [6]byte(plain[8:14]), plain[14]
	if sps := new(h265.SPS); sps.Unmarshal(unit) == nil {
		box.ChromaFormatIdc = uint8(sps.ChromaFormatIdc)
		box.BitDepthLumaMinus8, box.BitDepthChromaMinus8 = uint8(sps.BitDepthLumaMinus8), uint8(sps.BitDepthChromaMinus8)
	}
}

func aacDescriptors(track *media.Track) *mp4.Esds {
	const (
		headerSize   = 5 // go-mp4 writes a tag and four bytes of length
		mpeg4Audio   = 0x40
		audioStream  = 5
		predefinedSL = 2
	)
	configSize := uint32(len(track.AudioConfig))
	decoderSize := 13 + headerSize + configSize
	return &mp4.Esds{Descriptors: []mp4.Descriptor{
		{Tag: mp4.ESDescrTag, Size: 3 + headerSize + decoderSize + headerSize + 1, ESDescriptor: &mp4.ESDescriptor{}},
		{Tag: mp4.DecoderConfigDescrTag, Size: decoderSize, DecoderConfigDescriptor: &mp4.DecoderConfigDescriptor{
			ObjectTypeIndication: mpeg4Audio, StreamType: audioStream, Reserved: true,
		}},
		{Tag: mp4.DecSpecificInfoTag, Size: configSize, Data: track.AudioConfig},
		{Tag: mp4.SLConfigDescrTag, Size: 1, Data: []byte{predefinedSL}},
	}}
}
