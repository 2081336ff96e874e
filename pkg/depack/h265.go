package depack

import (
	"encoding/binary"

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

func (h265Codec) isSuffixSEI(nal []byte) bool { return h265Type(nal) == h265SuffixSEI }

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
	s.malformed = r.failed || !isH265BaseHeader(nal)
	if s.hasSets = sps != nil; !s.hasSets {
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
	// In later slices the type stands behind the address, which a stale SPS would make us misread.
	s.malformed = s.malformed || isFirst && (sliceType > sliceI || s.randomAccess && s.predicted)
	return s
}
