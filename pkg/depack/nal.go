package depack

import (
	"bytes"

	"github.com/recorder/recorder/pkg/media"
)

// nalKind is the part that a NAL unit plays, whatever the codec.
type nalKind uint8

const (
	nalUndefined nalKind = iota
	nalSlice
	nalVPS
	nalSPS
	nalPPS
	nalSEI       // goes before its picture's slices
	nalPrefix    // likewise, but is not looked into
	nalSuffix    // goes after them
	nalDelimiter // says that a picture has ended, and is not kept
	nalFiller    // is not kept
)

func (k nalKind) isParameterSet() bool { return k == nalVPS || k == nalSPS || k == nalPPS }

// slice is what the start of a slice header tells.
type slice struct {
	address  int // of the first block in the picture; 0 in the first slice
	ppsID    int
	frameNum int

	// anyOrder says that the profile lets a picture's slices come in any order. They then share a pictureID.
	anyOrder      bool
	pictureID     pictureID
	mayBeRepeated bool // the PPS allows redundant slices
	redundant     bool

	malformed bool
	hasSets   bool // the PPS that it names is known, and so is the SPS of that

	randomAccess  bool // IDR, CRA or BLA
	openGOP       bool // CRA: the pictures that lead this one may refer to earlier ones
	brokenLink    bool // the pictures that lead this one can never be decoded
	skippedAtJoin bool // RASL: refers to pictures before the last random access point
	predicted     bool
	bidirectional bool
	field         bool
	bottomField   bool
}

// pictureID holds the fields that tell one H.264 picture from the next (section 7.4.1.2.4 of the standard).
type pictureID struct {
	frameNum, idrID, order                 int
	isIDR, isReference, field, bottomField bool
}

// videoCodec is all that differs between H.264 and H.265.
type videoCodec interface {
	id() media.Codec
	other() videoCodec
	headerBytes() int

	// recognize says how sure it is that a payload is in this codec and not in the other.
	recognize(payload []byte) evidence

	// unpack hands the NAL units and fragments in a payload to v, and reports whether it was well formed.
	unpack(v *video, payload []byte, ticks uint32) bool

	// These need only the first headerBytes of the unit.
	classify(nal []byte) nalKind
	isRandomAccess(nal []byte) bool
	isSuffixSEI(nal []byte) bool

	parseSet(kind nalKind, nal []byte) (setInfo, bool)
	parseSlice(nal []byte, sets *parameterSets) slice
}

type evidence uint8

const (
	noEvidence evidence = iota
	likely
	certain
)

var startCode = []byte{0, 0, 1}

// trimZeros removes padding. No NAL unit ends in a zero byte.
func trimZeros(nal []byte) []byte {
	for len(nal) > 0 && nal[len(nal)-1] == 0 {
		nal = nal[:len(nal)-1]
	}
	return nal
}

// cutNAL returns what precedes the first start code, which may be nothing, and what follows it.
func cutNAL(data []byte) (nal, rest []byte) {
	nal, rest, _ = bytes.Cut(data, startCode)
	return trimZeros(nal), rest
}

// trimStartCode removes a start code, with any number of zeros, from the front.
func trimStartCode(data []byte) ([]byte, bool) {
	zeros := 0
	for zeros < len(data) && data[zeros] == 0 {
		zeros++
	}
	if zeros >= 2 && zeros < len(data) && data[zeros] == 1 {
		return data[zeros+1:], true
	}
	return data, false
}
