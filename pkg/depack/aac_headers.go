package depack

import (
	"encoding/binary"
	"strings"
)

const unknownSize = -1

// auLayout gives the widths, in bits, of the fields that precede the access units of an mpeg4-generic payload.
type auLayout struct {
	size, index, indexDelta int
	ctsDelta, dtsDelta      int
	randomAccess            int
	streamState             int
	auxiliarySize           int

	constantBytes int // the size of each access unit where there is no size field
}

var (
	highBitRateLayout = auLayout{size: 13, index: 3, indexDelta: 3}
	lowBitRateLayout  = auLayout{size: 6, index: 2, indexDelta: 2}
)

// auHeader places one access unit.
type auHeader struct {
	size     int
	frames   int // after the packet's first access unit
	ctsDelta int32
	hasCTS   bool
}

// candidateLayouts returns the announced layout, then those that a camera may have meant instead.
func candidateLayouts(format Format) []auLayout {
	width := func(key string) int {
		bits, _ := format.number(key, 32)
		return bits
	}
	announced := auLayout{
		size: width("sizelength"), index: width("indexlength"), indexDelta: width("indexdeltalength"),
		ctsDelta: width("ctsdeltalength"), dtsDelta: width("dtsdeltalength"),
		randomAccess: min(width("randomaccessindication"), 1), streamState: width("streamstateindication"),
		auxiliarySize: width("auxiliarydatasizelength"),
	}
	announced.constantBytes, _ = format.number("constantsize", maxAudioFrameBytes)
	if mode := strings.ToLower(format.text("mode")); announced.size == 0 && announced.constantBytes == 0 {
		switch {
		case strings.HasSuffix(mode, "lbr"):
			announced.size, announced.index, announced.indexDelta = 6, 2, 2
		case mode != "generic":
			announced.size, announced.index, announced.indexDelta = 13, 3, 3
		}
	}
	padded := announced // senders leave out the index lengths, yet fill whole bytes
	padded.index, padded.indexDelta = -announced.size&7, -announced.size&7
	return []auLayout{announced, padded, highBitRateLayout, lowBitRateLayout}
}

func (l *auLayout) hasHeaders() bool {
	return l.size+l.index+l.indexDelta+l.ctsDelta+l.dtsDelta+l.randomAccess+l.streamState > 0
}

// parse appends the headers of a payload to room, and returns them with the data that follows.
func (l *auLayout) parse(room []auHeader, payload []byte) (headers []auHeader, data []byte, ok bool) {
	r := bitReader{data: payload}
	headers = room
	if l.hasHeaders() {
		if len(payload) < 2 {
			return room, nil, false
		}
		end := 16 + int(binary.BigEndian.Uint16(payload))
		for r.skip(16); r.offset < end && !r.failed && len(headers) < maxFramesPerPacket; {
			headers = append(headers, l.readHeader(&r, headers))
		}
		if r.offset != end {
			return headers, nil, false
		}
		r.align()
	}
	r.skip(r.number(l.auxiliarySize))
	r.align()
	data = payload[r.offset/8:]
	if !l.hasHeaders() {
		count := 1
		if l.constantBytes > 0 {
			count = min(max(len(data)/l.constantBytes, 1), maxFramesPerPacket)
		}
		for i := range count {
			headers = append(headers, auHeader{size: l.implicitSize(), frames: i})
		}
	}
	return headers, data, !r.failed && len(headers) > 0
}

func (l *auLayout) implicitSize() int {
	if l.constantBytes > 0 {
		return l.constantBytes
	}
	return unknownSize
}

func (l *auLayout) readHeader(r *bitReader, before []auHeader) auHeader {
	header := auHeader{size: l.implicitSize()}
	if l.size > 0 {
		header.size = r.number(l.size)
	}
	if len(before) == 0 {
		r.skip(l.index) // the RTP timestamp already places the first unit
	} else {
		header.frames = before[len(before)-1].frames + 1 + min(r.number(l.indexDelta), maxWaitingFrames)
	}
	if l.ctsDelta > 0 && r.flag() {
		unused := 32 - l.ctsDelta
		header.hasCTS, header.ctsDelta = true, int32(r.bits(l.ctsDelta)<<unused)>>unused
	}
	if l.dtsDelta > 0 && r.flag() {
		r.skip(l.dtsDelta)
	}
	r.skip(l.randomAccess + l.streamState)
	return header
}

// fillsExactly reports whether the access units take up all of the data and no more.
func fillsExactly(headers []auHeader, data []byte) bool {
	left := len(data)
	for _, header := range headers {
		if left -= header.size; header.size == unknownSize || left < 0 {
			return false
		}
	}
	return left == 0
}
