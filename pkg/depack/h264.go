package depack

import (
	"encoding/binary"

	"github.com/recorder/recorder/pkg/media"
)

const (
	h264TypeMask = 0x1f

	h264NonIDR = 1
	h264IDR    = 5
	h264SEI    = 6
	h264SPS    = 7
	h264PPS    = 8
	h264STAPA  = 24
	h264STAPB  = 25
	h264MTAP16 = 26
	h264MTAP24 = 27
	h264FUA    = 28
	h264FUB    = 29
)

var h264Kinds = [32]nalKind{
	1: nalSlice, 2: nalSlice, 3: nalSuffix, 4: nalSuffix, 5: nalSlice, 6: nalSEI, 7: nalSPS, 8: nalPPS,
	9: nalDelimiter, 10: nalSuffix, 11: nalSuffix, 12: nalFiller, 13: nalPrefix, 14: nalPrefix, 15: nalPrefix,
	16: nalPrefix, 17: nalPrefix, 18: nalPrefix, 19: nalSuffix, 20: nalSuffix, 21: nalSuffix,
}

type h264Codec struct{}

func (h264Codec) id() media.Codec             { return media.H264 }
func (h264Codec) other() videoCodec           { return h265Codec{} }
func (h264Codec) headerBytes() int            { return 1 }
func (h264Codec) classify(nal []byte) nalKind { return h264Kinds[nal[0]&h264TypeMask] }

func (h264Codec) isRandomAccess(nal []byte) bool { return nal[0]&h264TypeMask == h264IDR }
func (h264Codec) isSuffixSEI([]byte) bool        { return false }

func (h264Codec) recognize(payload []byte) evidence {
	if len(payload) < 3 || payload[0]&forbiddenBit != 0 || isH265BaseHeader(payload) {
		return noEvidence
	}
	header, body := payload[0], payload[1:]
	switch header & h264TypeMask {
	case h264STAPA:
		if len(payload) > 4 {
			header, body = payload[3], payload[4:]
		}
	case h264FUA:
		if payload[1]&fragmentStart != 0 {
			header, body = payload[1], payload[2:]
		}
	case h264SEI, h264PPS:
		if header&0x60 != 0x60 { // with a wrong second byte, these are the IDR types of H.265
			return noEvidence
		}
	case h264NonIDR, h264IDR, h264SPS, h264STAPB, h264MTAP16, h264MTAP24, h264FUB:
	default:
		return noEvidence
	}
	if header&h264TypeMask == h264SPS && (body[0] == 66 || body[0] == 77 || body[0] == 100) { // the usual profiles
		return certain
	}
	return likely
}

// unpack goes by the type of each packet: cameras ignore the packetization-mode that they announce.
func (h264Codec) unpack(v *video, payload []byte, ticks uint32) bool {
	switch kind := payload[0] & h264TypeMask; kind {
	case h264STAPA:
		return unpackH264Aggregate(v, payload[1:], nalPlace{ticks: ticks}, 0)
	case h264STAPB, h264MTAP16, h264MTAP24:
		if len(payload) < 3 {
			return false
		}
		offsetBytes := [...]int{0, 2, 3}[kind-h264STAPB]
		return unpackH264Aggregate(v, payload[3:], numberedPlace(ticks, payload[1:]), offsetBytes)
	case h264FUA, h264FUB:
		if len(payload) < 2 || kind == h264FUB && len(payload) < 4 {
			return false
		}
		place, body := nalPlace{ticks: ticks}, payload[2:]
		if kind == h264FUB {
			place, body = numberedPlace(ticks, body), body[2:]
		}
		v.fragment([2]byte{payload[0]&0xe0 | payload[1]&h264TypeMask}, payload[1], body, place)
	default:
		if h264Kinds[kind] == nalUndefined {
			return false
		}
		v.whole(payload[:1], payload[1:], nalPlace{ticks: ticks})
	}
	return true
}

// unpackH264Aggregate reads the units of a STAP, or of an MTAP whose timestamp offsets take offsetBytes.
func unpackH264Aggregate(v *video, units []byte, base nalPlace, offsetBytes int) bool {
	headerBytes := 2
	if offsetBytes > 0 {
		headerBytes += 1 + offsetBytes
	}
	for len(units) > headerBytes {
		size, place := int(binary.BigEndian.Uint16(units)), base
		if offsetBytes > 0 {
			r := bitReader{data: units[2:]}
			place.don += uint16(r.bits(8))
			place.ticks += r.bits(8 * offsetBytes)
		} else {
			base.don++
		}
		if units = units[headerBytes:]; size > len(units) {
			v.truncated(units, place)
			return false
		}
		if size > 0 {
			v.whole(units[:1], units[1:size], place)
		}
		units = units[size:]
	}
	return len(trimZeros(units)) == 0
}

func (c h264Codec) parseSlice(nal []byte, sets *parameterSets) slice {
	const sliceB, sliceI, sliceSI, lastType = 1, 2, 4, 9
	var room [24]byte
	r := bitReader{data: unescape(room[:], nal[1:])}
	s := slice{address: r.golomb(), randomAccess: c.isRandomAccess(nal)}
	sliceType := r.golomb()
	s.predicted = sliceType%5 != sliceI && sliceType%5 != sliceSI
	s.bidirectional = sliceType%5 == sliceB
	s.ppsID = r.golomb()
	s.malformed = r.failed || nal[0]&forbiddenBit != 0 || sliceType > lastType || s.randomAccess && s.predicted
	pps, sps := sets.resolve(s.ppsID)
	if s.hasSets = sps != nil; !s.hasSets {
		return s
	}
	if sps.separatePlanes {
		r.skip(2)
	}
	s.frameNum = r.number(sps.frameNumBits)
	s.field = sps.hasFields && r.flag()
	s.bottomField = s.field && r.flag()
	if s.anyOrder = sps.anySliceOrder; s.anyOrder {
		s.pictureID = readPictureID(&r, &s, pps, sps)
		s.pictureID.isReference = nal[0]&0x60 != 0
		s.mayBeRepeated = pps.hasRedundantSlices
		s.redundant = s.mayBeRepeated && r.golomb() > 0
	}
	return s
}

// readPictureID reads on from the field flags of a slice header.
func readPictureID(r *bitReader, s *slice, pps, sps *parameterSet) pictureID {
	id := pictureID{frameNum: s.frameNum, isIDR: s.randomAccess, field: s.field, bottomField: s.bottomField}
	if id.isIDR {
		id.idrID = r.golomb()
	}
	if id.order = r.number(sps.orderBits); sps.hasOrderDeltas {
		id.order = r.golomb()
	}
	if pps.hasBottomOrder && !s.field && (sps.orderBits > 0 || sps.hasOrderDeltas) {
		r.golomb()
	}
	return id
}
