package depack

import (
	"encoding/binary"
	"math/bits"

	"github.com/recorder/recorder/pkg/media"
)

const (
	h265RASLN     = 8
	h265RASLR     = 9
	h265FirstBLA  = 16
	h265FirstIDR  = 19
	h265CRA       = 21
	h265LastIRAP  = 23
	h265VPS       = 32
	h265SuffixSEI = 40
	h265AP        = 48
	h265FU        = 49
)

// h265Kinds starts at the VPS: all types before it are slices.
var h265Kinds = [32]nalKind{
	nalVPS, nalSPS, nalPPS, nalDelimiter, nalSuffix, nalSuffix, nalFiller, nalSEI, nalSuffix,
	nalPrefix, nalPrefix, nalPrefix, nalPrefix, nalSuffix, nalSuffix, nalSuffix,
}

type h265Codec struct{}

func (h265Codec) id() media.Codec   { return media.H265 }
func (h265Codec) other() videoCodec { return h264Codec{} }
func (h265Codec) headerBytes() int  { return 2 }

func h265Type(nal []byte) byte { return nal[0] >> 1 & 0x3f }

// isH265BaseHeader reports whether two bytes are a valid header of the base layer.
func isH265BaseHeader(nal []byte) bool { return nal[0]&0x81 == 0 && nal[1] >= 1 && nal[1] <= 7 }

func (h265Codec) classify(nal []byte) nalKind {
	switch kind := h265Type(nal); {
	case nal[0]&1 != 0 || nal[1]>>3 != 0: // an hvc1 track holds only the base layer
		return nalFiller
	case kind < h265VPS:
		return nalSlice
	default:
		return h265Kinds[kind-h265VPS]
	}
}

func (h265Codec) isRandomAccess(nal []byte) bool {
	return h265Type(nal) >= h265FirstBLA && h265Type(nal) <= h265CRA
}

func (h265Codec) recognize(payload []byte) evidence {
	if len(payload) < 3 || !isH265BaseHeader(payload) {
		return noEvidence
	}
	kind, body := h265Type(payload), payload[2:]
	switch {
	case kind == h265AP && len(body) > 4:
		kind, body = h265Type(body[2:]), body[4:]
	case kind == h265FU && body[0]&fragmentStart != 0:
		kind, body = body[0]&0x3f, body[1:]
	case kind == h265FU || kind <= 2:
	case payload[1] == 1 && (kind >= h265FirstIDR && kind <= h265CRA || kind >= h265VPS && kind <= h265SuffixSEI):
	default:
		return noEvidence
	}
	if kind == h265VPS && len(body) >= 4 && body[2] == 0xff && body[3] == 0xff { // reserved bits, all ones
		return certain
	}
	return likely
}

func (h265Codec) unpack(v *video, payload []byte, ticks uint32) bool {
	if len(payload) < 2 || h265Type(payload) > h265FU {
		return false
	}
	kind, body, place := h265Type(payload), payload[2:], nalPlace{ticks: ticks}
	var flags byte
	if kind == h265FU {
		if len(body) == 0 {
			return false
		}
		flags, body = body[0], body[1:]
	}
	if v.hasDONL && (kind != h265FU || flags&fragmentStart != 0) {
		if len(body) < 2 {
			return false
		}
		place, body = numberedPlace(ticks, body), body[2:]
	}
	switch kind {
	case h265AP:
		return unpackH265Aggregate(v, body, place)
	case h265FU:
		v.fragment([2]byte{payload[0]&0x81 | flags&0x3f<<1, payload[1]}, flags, body, place)
	default:
		v.whole(payload[:2], body, place)
	}
	return true
}

func unpackH265Aggregate(v *video, units []byte, place nalPlace) bool {
	for len(units) > 2 {
		size := int(binary.BigEndian.Uint16(units))
		if units = units[2:]; size > len(units) {
			v.truncated(units, place)
			return false
		}
		if size >= 2 {
			v.whole(units[:2], units[2:size], place)
		}
		if units = units[size:]; place.numbered && len(units) > 0 {
			place.don += uint16(units[0]) + 1
			units = units[1:]
		}
	}
	return len(trimZeros(units)) == 0
}

func (h265Codec) parseSet(kind nalKind, nal []byte) (setInfo, bool) {
	var room [256]byte // the fields that matter come early, even after seven sub-layers
	r := bitReader{data: unescape(room[:], nal[2:])}
	switch kind {
	case nalVPS:
		info := setInfo{id: r.number(4)}
		r.skip(28)
		return info, !r.failed
	case nalSPS:
		return parseH265SPS(&r)
	default:
		info := setInfo{id: r.golomb(), parentID: r.golomb(), hasDependentSlices: r.flag()}
		r.skip(1) // output_flag_present_flag
		info.extraSliceBits = r.number(3)
		return info, !r.failed && info.id < 64 && info.parentID < 16
	}
}

// parseH265SPS stops before the scaling lists and reference picture sets.
func parseH265SPS(r *bitReader) (setInfo, bool) {
	const chroma420, chroma422, chroma444 = 1, 2, 3
	info := setInfo{parentID: r.number(4)}
	subLayers := r.number(3)
	r.skip(1) // sps_temporal_id_nesting_flag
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

func (c h265Codec) parseSlice(nal []byte, sets *parameterSets) slice {
	const sliceB, sliceI = 0, 2
	var room [16]byte
	r := bitReader{data: unescape(room[:], nal[2:])}
	kind := h265Type(nal)
	s := slice{
		randomAccess:  c.isRandomAccess(nal),
		openGOP:       kind == h265CRA,
		brokenLink:    kind >= h265FirstBLA && kind < h265FirstIDR,
		skippedAtJoin: kind == h265RASLN || kind == h265RASLR,
	}
	isFirst := r.flag()
	if !isFirst {
		s.address = 1
	}
	if kind >= h265FirstBLA && kind <= h265LastIRAP {
		r.skip(1) // no_output_of_prior_pics_flag
	}
	s.ppsID = r.golomb()
	pps, sps := sets.resolve(s.ppsID)
	if sps == nil {
		s.predicted = true
		return s
	}
	if !isFirst {
		isDependent := pps.hasDependentSlices && r.flag()
		if s.address = max(1, r.number(sps.addressBits)); isDependent {
			return s // it has the type of the slice before it
		}
	}
	r.skip(pps.extraSliceBits)
	sliceType := r.golomb()
	s.predicted, s.bidirectional = sliceType != sliceI, sliceType == sliceB
	return s
}
