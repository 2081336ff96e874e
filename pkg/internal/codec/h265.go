package codec

import (
	"github.com/abema/go-mp4"
	"github.com/bluenviron/mediacommon/v2/pkg/codecs/h264"
	"github.com/bluenviron/mediacommon/v2/pkg/codecs/h265"

	"github.com/recorder/recorder/pkg/media"
)

var h265Codec = Codec{
	SampleEntry: func(track *media.Track) (entry, configuration mp4.IImmutableBox) {
		return visualEntry("hvc1", track), hevcConfiguration(track)
	},
	Extension:     ".h265",
	Splice:        breakLink,
	ParameterSets: h265Syntax.parameterSets,
	Refresh:       h265Refresh,
	SignsGroup:    h265SignsGroup,
	HasExtra:      true,
	LeadingZeros:  lengthSize,
	inMP4:         h265Syntax.inMP4,
	inRaw:         h265Syntax.inRaw,
}

var h265Syntax = &nalSyntax{
	fillerHeader: []byte{byte(h265.NALUType_FD_NUT) << 1, 1},
	classify: func(unit []byte) nalRole {
		kind := h265.NALUType(unit[0] >> 1 & 0x3F)
		if kind < h265.NALUType_VPS_NUT {
			isFirstSlice := unit[2]&0x80 != 0
			return nalRole{isSlice: true, canBeginPicture: isFirstSlice}
		}
		return nalRole{
			isParameterSet:  kind <= h265.NALUType_PPS_NUT,
			canBeginPicture: kind <= h265.NALUType_AUD_NUT || kind == h265.NALUType_PREFIX_SEI_NUT,
		}
	},
}

// breakLink relabels a CRA keyframe as BLA, which decodes to the same picture but resets the decoder's count of
// pictures. After a CRA the count goes on from before, so behind a gap the following pictures would be misplaced or dropped.
func breakLink(picture []byte) {
	const typeMask, cra, bla = 0x7E, byte(h265.NALUType_CRA_NUT) << 1, byte(h265.NALUType_BLA_W_LP) << 1
	for unit := range nalUnitsOf(picture) {
		if unit[0]&typeMask == cra {
			unit[0] = unit[0]&^typeMask | bla
		}
	}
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
