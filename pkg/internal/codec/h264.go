package codec

import (
	"github.com/abema/go-mp4"
	"github.com/bluenviron/mediacommon/v2/pkg/codecs/h264"

	"github.com/recorder/recorder/pkg/media"
)

var h264Codec = Codec{
	SampleEntry: func(track *media.Track) (entry, configuration mp4.IImmutableBox) {
		return visualEntry("avc1", track), avcConfiguration(track)
	},
	Extension:     ".h264",
	ParameterSets: h264Syntax.parameterSets,
	Refresh:       h264Refresh,
	SignsGroup:    h264SignsGroup,
	HasExtra:      true,
	LeadingZeros:  lengthSize,
	inMP4:         h264Syntax.inMP4,
	inRaw:         h264Syntax.inRaw,
}

var h264Syntax = &nalSyntax{
	fillerHeader: []byte{byte(h264.NALUTypeFillerData)},
	classify: func(unit []byte) nalRole {
		kind := h264.NALUType(unit[0] & 0x1F)
		if kind >= h264.NALUTypeNonIDR && kind <= h264.NALUTypeIDR {
			startsAtFirstMacroblock := unit[1]&0x80 != 0
			return nalRole{isSlice: true, canBeginPicture: startsAtFirstMacroblock}
		}
		return nalRole{
			isParameterSet:  kind == h264.NALUTypeSPS || kind == h264.NALUTypePPS,
			canBeginPicture: kind >= h264.NALUTypeSEI && kind <= h264.NALUTypeAccessUnitDelimiter,
		}
	},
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
