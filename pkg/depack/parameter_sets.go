package depack

import (
	"bytes"
	"encoding/base64"
	"encoding/binary"
	"slices"
	"strings"
)

// setInfo holds the few fields of a VPS, SPS or PPS that recording needs.
type setInfo struct {
	id       int
	parentID int // a PPS names its SPS, and an H.265 SPS its VPS

	// flawless says that the set passed checks that noise hardly ever does.
	flawless bool

	// Of an SPS.
	width, height   int
	reorderDepth    int
	frameNumBits    int
	addressBits     int
	mayReorder      bool
	singleReference bool
	hasFields       bool
	separatePlanes  bool
	anySliceOrder   bool
	hasOrderDeltas  bool
	orderBits       int

	// Of an H.264 PPS.
	hasBottomOrder     bool
	hasRedundantSlices bool

	// Of an H.265 PPS.
	hasDependentSlices bool
	extraSliceBits     int
}

func (i setInfo) hasSaneSize() bool {
	return i.width > 0 && i.width <= maxPictureSide && i.height > 0 && i.height <= maxPictureSide
}

type parameterSet struct {
	setInfo
	data      []byte
	announced bool   // known only from the session description
	used      bool   // by a readable picture
	lastSent  uint64 // on the count of parameterSets.received
}

// parameterSets holds the newest set of each kind and id.
type parameterSets struct {
	byKind   [3][]*parameterSet
	received uint64

	// changed says that the decoder may lack one of the sets.
	changed bool
}

func (p *parameterSets) list(kind nalKind) []*parameterSet { return p.byKind[kind-nalVPS] }

func (p *parameterSets) find(kind nalKind, id int) *parameterSet {
	for _, set := range p.list(kind) {
		if set.id == id {
			return set
		}
	}
	return nil
}

// resolve returns the sets that a slice refers to. sps is nil if either is unknown.
func (p *parameterSets) resolve(ppsID int) (pps, sps *parameterSet) {
	if pps = p.find(nalPPS, ppsID); pps == nil {
		return nil, nil
	}
	return pps, p.find(nalSPS, pps.parentID)
}

func (p *parameterSets) hasFlawless(kind nalKind) bool {
	return slices.ContainsFunc(p.list(kind), func(set *parameterSet) bool { return set.flawless })
}

// refresh reports whether a set is already held, as nearly all are, so that it need not be parsed.
func (p *parameterSets) refresh(kind nalKind, nal []byte) bool {
	p.received++
	for _, set := range p.list(kind) {
		if bytes.Equal(set.data, nal) {
			set.announced, set.lastSent = false, p.received
			return true
		}
	}
	return false
}

func (p *parameterSets) store(kind nalKind, info setInfo, nal []byte) *parameterSet {
	if info.flawless && !p.hasFlawless(kind) {
		// Sets that no slice has used were taken for want of better, and may be noise.
		p.byKind[kind-nalVPS] = slices.DeleteFunc(p.list(kind), func(set *parameterSet) bool { return !set.announced && !set.used })
	}
	set := p.find(kind, info.id)
	switch list := p.list(kind); {
	case set != nil:
	case len(list) < maxSetsPerKind:
		set = &parameterSet{}
		p.byKind[kind-nalVPS] = append(list, set)
	default:
		set = slices.MinFunc(list, func(a, b *parameterSet) int { return int(int64(a.lastSent - b.lastSent)) })
	}
	*set = parameterSet{setInfo: info, data: append(set.data[:0], nal...), lastSent: p.received}
	p.changed = true
	return set
}

// appendInForce appends the sets that go with an SPS: its VPS, itself, and each PPS that names it.
func (p *parameterSets) appendInForce(units [][]byte, sps *parameterSet) [][]byte {
	if vps := p.find(nalVPS, sps.parentID); vps != nil {
		units = append(units, vps.data)
	} else if all := p.list(nalVPS); len(all) > 0 {
		units = append(units, all[0].data)
	}
	units = append(units, sps.data)
	for _, pps := range p.list(nalPPS) {
		if pps.parentID == sps.id {
			units = append(units, pps.data)
		}
	}
	return units
}

func parseSet(codec videoCodec, kind nalKind, nal []byte) (setInfo, bool) {
	if len(nal) > maxParameterSetBytes {
		return setInfo{}, false
	}
	return codec.parseSet(kind, nal)
}

// announcedUnits decodes the sprop parameters of both codecs, whichever was announced.
func announcedUnits(format Format) (units [][]byte, isClean bool) {
	isClean = true
	for _, key := range []string{"sprop-parameter-sets", "sprop-vps", "sprop-sps", "sprop-pps"} {
		for text := range strings.SplitSeq(format.text(key), ",") {
			data, err := base64.RawStdEncoding.DecodeString(strings.Trim(text, " ="))
			if err != nil {
				isClean = false
				continue
			}
			for len(data) > 0 {
				var nal []byte
				if nal, data = cutNAL(data); len(nal) > 1 {
					units = append(units, nal)
				}
			}
		}
	}
	return units, isClean
}

// announce stores the sets among units, and reports whether all that is there made sense.
func (p *parameterSets) announce(codec videoCodec, units [][]byte) bool {
	isClean := true
	for _, nal := range units {
		kind := codec.classify(nal)
		if !kind.isParameterSet() {
			isClean = isClean && kind == nalSEI
		} else if info, ok := parseSet(codec, kind, nal); ok {
			p.store(kind, info, nal).announced = true
		} else {
			isClean = false
		}
	}
	return isClean
}

// putUnits writes NAL units behind their lengths.
func putUnits(room []byte, units [][]byte) {
	for _, nal := range units {
		binary.BigEndian.PutUint32(room, uint32(len(nal)))
		room = room[lengthBytes+copy(room[lengthBytes:], nal):]
	}
}
