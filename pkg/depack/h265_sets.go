package depack

import "math/bits"

func (h265Codec) parseSet(kind nalKind, nal []byte) (setInfo, bool) {
	var room [maxCheckedSetBytes]byte // the fields that matter come early, even after seven sub-layers
	r := bitReader{data: unescape(room[:], nal[2:])}
	switch kind {
	case nalVPS:
		info := setInfo{id: r.number(4)}
		r.skip(12)
		reserved := r.number(16)
		ok := !r.failed
		info.flawless = reserved == 0xffff && hasPlainProfile(r)
		return info, ok
	case nalSPS:
		return parseH265SPS(&r)
	default:
		info := setInfo{id: r.golomb(), parentID: r.golomb(), hasDependentSlices: r.flag()}
		r.skip(1) // output_flag_present_flag
		info.extraSliceBits = r.number(3)
		ok := !r.failed && info.id < 64 && info.parentID < 16
		info.flawless = endsAsH265PPS(&r) && len(nal) <= len(room)
		return info, ok
	}
}

// hasPlainProfile reports whether the profile that r stands at has its reserved bits clear.
func hasPlainProfile(r bitReader) bool {
	space := r.number(2)
	r.skip(6 + 32 + 4 + 10) // tier and profile, compatible profiles, source, constraints
	return space == 0 && r.bits(32) == 0
}

// endsAsH265PPS reads on from num_extra_slice_header_bits. A set with extensions passes for flawed.
func endsAsH265PPS(r *bitReader) bool {
	r.skip(2)                  // sign_data_hiding_enabled_flag, cabac_init_present_flag
	r.golombsUpTo(14, 14, 148) // references, init_qp_minus26
	r.skip(2)                  // constrained_intra_pred_flag, transform_skip_enabled_flag
	if r.flag() {
		r.golombsUpTo(3) // diff_cu_qp_delta_depth
	}
	r.golombsUpTo(24, 24) // chroma offsets
	r.skip(4)             // their slices' flag, weighted prediction, transquant_bypass_enabled_flag
	hasTiles := r.flag()
	r.skip(1) // entropy_coding_sync_enabled_flag
	if hasTiles {
		sizes := r.golombUpTo(19) + r.golombUpTo(21)
		if isUniform := r.flag(); !isUniform {
			for range sizes {
				r.golomb()
			}
		}
		r.skip(1) // loop_filter_across_tiles_enabled_flag
	}
	r.skip(1) // pps_loop_filter_across_slices_enabled_flag
	if controlsDeblocking := r.flag(); controlsDeblocking {
		r.skip(1) // deblocking_filter_override_enabled_flag
		if isOff := r.flag(); !isOff {
			r.golombsUpTo(12, 12)
		}
	}
	if r.flag() {
		skipH265ScalingLists(r)
	}
	r.skip(1)        // lists_modification_present_flag
	r.golombsUpTo(4) // log2_parallel_merge_level_minus2
	r.skip(1)        // slice_segment_header_extension_present_flag
	hasExtensions := r.flag()
	return !hasExtensions && r.isAtStopBit()
}

func skipH265ScalingLists(r *bitReader) {
	for _, size := range [...]struct{ lists, values int }{{6, 16}, {6, 64}, {6, 65}, {2, 65}} {
		for range size.lists {
			values := 1 // names the list to copy
			if r.flag() {
				values = size.values
			}
			for range values {
				r.golomb()
			}
		}
	}
}

// parseH265SPS stops before the scaling lists and reference picture sets.
func parseH265SPS(r *bitReader) (setInfo, bool) {
	const chroma420, chroma422, chroma444 = 1, 2, 3
	info := setInfo{parentID: r.number(4)}
	subLayers := r.number(3)
	r.skip(1) // sps_temporal_id_nesting_flag
	info.flawless = hasPlainProfile(*r)
	skipProfileTierLevel(r, subLayers)
	info.id = r.golomb()
	chroma := r.golomb()
	if chroma == chroma444 {
		r.skip(1) // separate_colour_plane_flag
	}
	codedWidth, codedHeight := r.golomb(), r.golomb()
	info.width, info.height = codedWidth, codedHeight
	if r.flag() {
		cropX, cropY := r.golomb()+r.golomb(), r.golomb()+r.golomb()
		if chroma == chroma420 || chroma == chroma422 {
			cropX *= 2
		}
		if chroma == chroma420 {
			cropY *= 2
		}
		info.width, info.height = codedWidth-cropX, codedHeight-cropY
	}
	if r.failed || info.id > 15 || chroma > chroma444 || !info.hasSaneSize() {
		return setInfo{}, false
	}
	r.golomb() // bit_depth_luma_minus8
	r.golomb() // bit_depth_chroma_minus8
	r.golomb() // log2_max_pic_order_cnt_lsb_minus4
	if !r.flag() {
		subLayers = 0 // only the highest is described
	}
	for range subLayers + 1 {
		info.singleReference = r.golomb() <= 1
		info.reorderDepth = min(r.golomb(), maxReorderDepth)
		r.golomb() // sps_max_latency_increase_plus1
	}
	info.mayReorder = info.reorderDepth > 0
	blockSide := 1 << min(3+r.golomb()+r.golomb(), 6)
	columns, rows := uint64((codedWidth+blockSide-1)/blockSide), uint64((codedHeight+blockSide-1)/blockSide)
	info.addressBits = min(bits.Len64(columns*rows-1), 32)
	return info, true
}

func skipProfileTierLevel(r *bitReader, subLayers int) {
	const profileBits, levelBits = 88, 8
	r.skip(profileBits + levelBits)
	if subLayers == 0 {
		return
	}
	described := 0
	for range subLayers {
		described += r.number(1)*profileBits + r.number(1)*levelBits
	}
	r.skip(2*(8-subLayers) + described)
}
