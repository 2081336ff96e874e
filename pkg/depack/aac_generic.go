package depack

import (
	"encoding/hex"
	"fmt"
	"strings"
)

// unmarkedProof is how many whole frames without a marker show that a sender does not use it.
const unmarkedProof = 4

// genericAAC reads mpeg4-generic payloads.
type genericAAC struct {
	output      aacOutput
	interleaved audioDeinterleaver

	layouts          []auLayout
	layout           int // the one in use
	layoutCredit     int
	headers          []auHeader
	constantDuration int

	// The access unit whose fragments are arriving.
	partial      []byte
	partialTicks uint32
	partialSize  int  // unknownSize if each fragment gives only its own
	partialBare  bool // ADTS without AU headers
	pieces       int

	sawMarker      bool
	unmarkedFrames int
	lastWasSplit   bool // into fragments that each gave their own size
	lastTicks      uint32
}

func newGenericAAC(format Format, sink Sink) (Depacketizer, error) {
	const visualStream = 4
	if streamType, _ := format.number("streamtype", 63); streamType == visualStream && format.ClockRate == videoClockRate {
		return nil, fmt.Errorf("%w: MPEG-4 Visual", ErrUnsupported)
	}
	if strings.HasPrefix(strings.ToLower(format.text("mode")), "celp") {
		return nil, fmt.Errorf("%w: MPEG-4 CELP", ErrUnsupported)
	}
	g := &genericAAC{output: newAACOutput(format, sink), layouts: candidateLayouts(format)}
	g.constantDuration, _ = format.number("constantduration", 1<<20)
	displacement, _ := format.number("maxdisplacement", 1<<30)
	g.interleaved = audioDeinterleaver{output: &g.output, windowTicks: int64(displacement)}

	encoded, _ := hex.DecodeString(format.text("config")) // what precedes a bad digit may be enough
	r := bitReader{data: encoded}
	if config := readAACConfig(&r); config.isUsable() && !r.failed {
		g.output.configure(config, encoded)
	} else {
		g.output.misdescribed = true
	}
	return g, nil
}

func (g *genericAAC) Push(packet Packet) {
	if packet.AfterLoss {
		g.endPartial(false)
	}
	if len(packet.Payload) == 0 {
		return
	}
	if g.pieces > 0 && !g.partialBare && packet.Timestamp != g.partialTicks {
		g.endPartial(true)
	}
	g.output.notePacket(packet.Timestamp)
	g.sawMarker = g.sawMarker || packet.Marker
	if g.pushBare(packet) {
		return
	}
	data, ok := g.parse(packet)
	switch {
	case !ok:
		g.endPartial(false)
		g.output.drop(packet.Timestamp)
	case len(g.headers) == 1:
		g.pushSingle(g.headers[0].size, data, packet)
	default:
		g.endPartial(true)
		g.pushSeveral(data, packet.Timestamp)
	}
}

func (g *genericAAC) Flush() {
	g.endPartial(false)
	g.interleaved.flush()
}

// pushBare takes ADTS frames without AU headers, as Anjvision cameras send, and reports whether the packet was such.
// Read as the length of the AU headers, the sync word would claim 8 KiB of them.
func (g *genericAAC) pushBare(packet Packet) bool {
	data, ticks := packet.Payload, packet.Timestamp
	isADTS, _ := adtsShortfall(data)
	if g.pieces > 0 && g.partialBare && !isADTS {
		g.partial = append(g.partial, data...)
		data, ticks = g.partial, g.partialTicks
	} else if isADTS {
		g.endPartial(true)
	} else {
		return false
	}
	rest, ticks := g.output.adtsFrames(data, ticks)
	g.pieces = 0
	if isADTS, _ = adtsShortfall(rest); len(rest) > 0 && (isADTS || len(rest) < 7 && rest[0] == 0xff) {
		g.partial, g.partialTicks, g.partialBare, g.pieces = append(g.partial[:0], rest...), ticks, true, 1
	}
	return true
}

// parse fills g.headers. It changes the layout if the one in use does not explain the payload and another does.
func (g *genericAAC) parse(packet Packet) (data []byte, ok bool) {
	g.headers, data, ok = g.layouts[g.layout].parse(g.headers[:0], packet.Payload)
	switch {
	case ok && fillsExactly(g.headers, data):
		g.layoutCredit = min(g.layoutCredit+1, framingProof)
		return data, true
	case ok && len(g.headers) == 1 && (g.pieces > 0 || !packet.Marker && g.headers[0].size > len(data)):
		return data, true // a fragment
	case g.layoutCredit > 0: // one bad packet may fit another layout by chance
		g.layoutCredit--
		return data, ok
	}
	best, fits := g.layout, ok
	for i := range g.layouts {
		g.headers, data, ok = g.layouts[i].parse(g.headers[:0], packet.Payload)
		if ok && fillsExactly(g.headers, data) {
			g.layout = i
			g.output.sink.Fault(faultAudioFraming)
			return data, true
		}
		if ok && !fits && len(g.headers) == 1 { // a fragment, which proves nothing
			best, fits = i, true
		}
	}
	g.headers, data, ok = g.layouts[best].parse(g.headers[:0], packet.Payload)
	return data, ok
}

func (g *genericAAC) pushSeveral(data []byte, ticks uint32) {
	last := g.headers[len(g.headers)-1]
	if last.frames >= len(g.headers) {
		g.interleaved.widen(int64(g.offset(last)) + int64(g.offset(g.headers[1])))
	}
	for _, header := range g.headers {
		if header.size == unknownSize || header.size > len(data) {
			g.output.drop(ticks + g.offset(header))
			data = nil
			continue
		}
		g.interleaved.add(data[:header.size], ticks+g.offset(header))
		data = data[header.size:]
	}
	g.lastWasSplit = false
}

// offset returns how many ticks after its packet's timestamp an access unit is heard.
func (g *genericAAC) offset(header auHeader) uint32 {
	switch {
	case header.hasCTS:
		return uint32(header.ctsDelta)
	case g.constantDuration > 0:
		return uint32(header.frames) * uint32(g.constantDuration)
	}
	return g.output.ticksFor(header.frames)
}

// pushSingle takes a packet with one AU header: a whole unit, a fragment or a truncated unit.
// A size above the data's is that of the whole unit. Otherwise only the marker tells a fragment.
func (g *genericAAC) pushSingle(size int, data []byte, packet Packet) {
	wholeSize := unknownSize
	if size > len(data) {
		wholeSize = size
	} else if size != unknownSize {
		data = data[:size]
	}
	if g.pieces > 0 && wholeSize != g.partialSize {
		g.endPartial(true)
	}
	if g.pieces == 0 && wholeSize == unknownSize {
		if g.isTail(packet) {
			g.output.drop(packet.Timestamp)
			return
		}
		if packet.Marker || !g.sawMarker && g.unmarkedFrames >= unmarkedProof {
			g.deliver(data, packet.Timestamp, false)
			return
		}
	}
	if g.pieces == 0 {
		g.partial, g.partialTicks, g.partialSize, g.partialBare = g.partial[:0], packet.Timestamp, wholeSize, false
	}
	if g.pieces++; len(g.partial)+len(data) > maxAudioFrameBytes || wholeSize > maxAudioFrameBytes {
		g.pieces = 0
		g.output.drop(packet.Timestamp)
		return
	}
	g.partial = append(g.partial, data...)
	if len(g.partial) == wholeSize || wholeSize == unknownSize && packet.Marker {
		g.pieces = 0
		g.deliver(g.partial, g.partialTicks, wholeSize == unknownSize)
	}
}

// isTail reports whether a packet that looks like the start of a unit is the rest of one whose start was lost.
func (g *genericAAC) isTail(packet Packet) bool {
	if g.output.skipsRest(packet) {
		return true
	}
	noFrameMissing := ticksBetween(g.lastTicks, packet.Timestamp) < int64(g.output.ticksFor(3)/2)
	return packet.AfterLoss && g.lastWasSplit && (packet.Marker || noFrameMissing)
}

// endPartial settles a unit that will get no more fragments. With no size to reach, it
// is whole if nothing was lost, or if the sender has not been seen to mark or split any.
func (g *genericAAC) endPartial(nothingLost bool) {
	pieces := g.pieces
	g.pieces = 0
	switch {
	case pieces == 0:
	case g.partialBare || g.partialSize != unknownSize:
		g.output.drop(g.partialTicks)
	case nothingLost || !g.sawMarker && g.unmarkedFrames > 0:
		if g.unmarkedFrames++; pieces > 1 {
			g.unmarkedFrames = 0
		}
		g.deliver(g.partial, g.partialTicks, pieces > 1)
	default:
		g.output.drop(g.partialTicks)
	}
}

func (g *genericAAC) deliver(data []byte, ticks uint32, wasSplit bool) {
	g.lastWasSplit, g.lastTicks = wasSplit, ticks
	g.interleaved.add(data, ticks)
}
