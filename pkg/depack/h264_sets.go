package depack

import (
	"math/bits"
	"slices"

	"github.com/bluenviron/mediacommon/v2/pkg/codecs/h264"
)

const h264Baseline, h264Extended = 66, 88

var (
	h264Profiles = []uint8{44, h264Baseline, 77, h264Extended, 100, 110, 122, 244}
	h264Levels   = []uint8{9, 10, 11, 12, 13, 20, 21, 22, 30, 31, 32, 40, 41, 42, 50, 51, 52, 60, 61, 62}
)

func (h264Codec) parseSet(kind nalKind, nal []byte) (setInfo, bool) {
	if kind == nalSPS {
		return parseH264SPS(nal)
	}
	var room [maxCheckedSetBytes]byte
	r := bitReader{data: unescape(room[:], nal[1:])}
	info := setInfo{id: r.golomb(), parentID: r.golomb()}
	if r.failed || info.id > 255 || info.parentID > 31 {
		return setInfo{}, false
	}
	r.skip(1) // entropy_coding_mode_flag
	info.hasBottomOrder = r.flag()
	skipSliceGroups(&r)
	r.golombsUpTo(31, 31) // references
	r.skip(3)             // weighted prediction
	r.golombsUpTo(124, 52, 24)
	r.skip(2) // deblocking_filter_control_present_flag, constrained_intra_pred_flag
	hasRedundantSlices := r.flag()
	if !r.isAtStopBit() {
		lists := 6 + 2*r.number(1) // 4:4:4 may have more, and then passes for flawed
		if r.flag() {
			skipH264ScalingLists(&r, lists)
		}
		r.golombsUpTo(24) // second_chroma_qp_index_offset
	}
	info.flawless = r.isAtStopBit() && len(nal) <= len(room)
	info.hasRedundantSlices = hasRedundantSlices && info.flawless
	return info, true
}

func skipSliceGroups(r *bitReader) {
	const interleaved, dispersed, foreground, explicit = 0, 1, 2, 6
	groups := r.golombUpTo(7) + 1
	if groups == 1 {
		return
	}
	numbers := 0
	switch r.golombUpTo(explicit) {
	case interleaved:
		numbers = groups
	case dispersed:
	case foreground:
		numbers = 2 * (groups - 1)
	case explicit:
		r.skip((r.golomb() + 1) * bits.Len(uint(groups-1)))
	default:
		r.skip(1) // slice_group_change_direction_flag
		numbers = 1
	}
	for range numbers {
		r.golomb()
	}
}

func skipH264ScalingLists(r *bitReader, lists int) {
	for list := range lists {
		if !r.flag() {
			continue
		}
		left := 16
		if list >= 6 {
			left = 64
		}
		for scale := uint8(8); left > 0 && scale != 0; left-- {
			if code := r.golombUpTo(256); code%2 == 1 {
				scale += uint8(code/2 + 1)
			} else {
				scale -= uint8(code / 2)
			}
		}
	}
}

func parseH264SPS(nal []byte) (setInfo, bool) {
	const orderByFrameNumber, smallestSide = 2, 64
	var sps h264.SPS
	// Unmarshal fills in the fields as it goes, and the VUI comes last: a fault there costs only the reorder depth.
	err := sps.Unmarshal(nal)
	if err != nil && sps.VUI == nil || sps.ID > 31 || sps.ChromaFormatIdc > 3 || sps.Log2MaxFrameNumMinus4 > 12 {
		return setInfo{}, false
	}
	info := setInfo{
		id: int(sps.ID), width: sps.Width(), height: sps.Height(),
		mayReorder:      sps.ProfileIdc != h264Baseline && sps.PicOrderCntType != orderByFrameNumber,
		singleReference: sps.MaxNumRefFrames <= 1,
		frameNumBits:    int(sps.Log2MaxFrameNumMinus4) + 4,
		hasFields:       !sps.FrameMbsOnlyFlag,
		separatePlanes:  sps.SeparateColourPlaneFlag,
		anySliceOrder:   sps.ProfileIdc == h264Baseline || sps.ProfileIdc == h264Extended,
		hasOrderDeltas:  sps.PicOrderCntType == 1 && !sps.DeltaPicOrderAlwaysZeroFlag,
	}
	if sps.PicOrderCntType == 0 {
		info.orderBits = int(min(sps.Log2MaxPicOrderCntLsbMinus4, 12)) + 4
	}
	if crop := sps.FrameCropping; crop != nil && (sps.ChromaFormatIdc == 0 || sps.SeparateColourPlaneFlag) {
		info.width -= int(crop.LeftOffset + crop.RightOffset) // Width leaves this out where there is no chroma
	}
	if err == nil && sps.VUI != nil && sps.VUI.BitstreamRestriction != nil {
		info.reorderDepth = int(min(sps.VUI.BitstreamRestriction.MaxNumReorderFrames, maxReorderDepth))
		info.mayReorder = info.reorderDepth > 0
	}
	// Random bits make small numbers, and so tiny pictures.
	info.flawless = slices.Contains(h264Profiles, sps.ProfileIdc) && slices.Contains(h264Levels, sps.LevelIdc) &&
		nal[2]&3 == 0 && sps.MaxNumRefFrames <= 16 && min(info.width, info.height) >= smallestSide && len(nal) <= maxCheckedSetBytes
	return info, info.hasSaneSize()
}
