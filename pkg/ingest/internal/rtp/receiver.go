package rtp

import (
	"time"

	"github.com/recorder/recorder/pkg/media"
)

const (
	// A new source takes over once the old one has been silent this long. Its packets are kept meanwhile.
	takeoverSilence = 500 * time.Millisecond
	takeoverPackets = 3
	maxWaitingBytes = 4 << 20
	// packetOverheadBytes makes empty packets count against the limits too.
	packetOverheadBytes = 64

	// A packet with a new SSRC continues the old source if it has the next sequence number and a timestamp within this many
	// ticks.
	continuedTicks = 1 << 18
)

var (
	faultMalformed = media.Fault{Kind: "malformed_packet", Text: "a packet was not valid RTP and was skipped"}
	faultForeign   = media.Fault{Kind: "foreign_packet", Text: "packets of another payload type or another source were mixed in and were skipped"}
	faultNewSource = media.Fault{Kind: "source_changed", Text: "the stream changed its SSRC or payload type and was followed"}
)

// Trust is how far a payload type can be believed to carry the track.
type Trust int

// The degrees of Trust.
const (
	Never    Trust = iota
	Guessed        // used only as long as nothing better has come
	Declared       // the description names it, or its meaning is fixed
)

// Handler is what a Receiver delivers to.
type Handler interface {
	Trust(payloadType uint8) Trust

	// Source precedes the first packet of a source, whose timestamps have nothing to do with earlier ones.
	// Its packets may have been kept back since firstHeard.
	Source(payloadType uint8, firstHeard time.Duration)

	// Packet takes the packets in order, once each. The packet is borrowed.
	Packet(packet *Packet, afterLoss bool)

	Fault(fault media.Fault)
}

type source struct {
	ssrc        uint32
	payloadType uint8
}

// Receiver delivers the packets of one source (an SSRC and a payload type) at a time, and never mixes two. Packets of
// another source are kept as a candidate, which takes over if it is more trusted or the current source falls silent.
type Receiver struct {
	// PromisedSSRC is the SSRC that the answer to SETUP named, or 0. Cameras get it wrong, so it is used only to choose
	// between two sources that both send.
	PromisedSSRC uint32

	Packets, Lost uint64

	handler Handler
	packet  Packet
	order   reorderer

	locked        bool
	source        source
	trust         Trust
	heardAt       time.Duration
	lastTimestamp uint32

	candidate    source
	waiting      []Packet
	waitingBytes int
	waitingSince time.Duration

	lastReport   SenderReport
	lastReportAt time.Duration
}

// NewReceiver returns a Receiver that has heard nothing yet.
func NewReceiver(handler Handler) *Receiver {
	r := &Receiver{handler: handler}
	r.order.handler, r.order.lost = handler, &r.Lost
	return r
}

// Push takes a packet as it came from the network. now is on any monotonic clock.
func (r *Receiver) Push(data []byte, now time.Duration) {
	p := &r.packet
	if !p.Parse(data) {
		r.handler.Fault(faultMalformed)
		return
	}
	r.Packets++
	if from := (source{p.SSRC, p.PayloadType}); !r.locked || from != r.source {
		if !r.continuesSource(p) {
			r.considerSource(from, p, now)
			return
		}
		r.source = from
		r.handler.Fault(faultNewSource)
	}
	if len(r.waiting) > 0 {
		r.dismissCandidate()
	}
	r.heardAt, r.lastTimestamp = now, p.Timestamp
	r.order.push(p, now)
}

// Expire stops waiting for packets that are overdue. Call it after each batch.
func (r *Receiver) Expire(now time.Duration) { r.order.expire(now) }

// Flush delivers whatever still waits for a missing packet.
func (r *Receiver) Flush() { r.order.flush() }

func (r *Receiver) continuesSource(p *Packet) bool {
	step := int32(p.Timestamp - r.lastTimestamp)
	return r.locked && p.PayloadType == r.source.payloadType && p.Sequence == uint16(r.order.next) &&
		step > -continuedTicks && step < continuedTicks
}

func (r *Receiver) considerSource(from source, p *Packet, now time.Duration) {
	if r.locked && from.ssrc == r.source.ssrc {
		r.order.passOver(p.Sequence)
	}
	trust := r.handler.Trust(from.payloadType)
	if trust == Never || r.locked && trust < r.trust {
		r.handler.Fault(faultForeign)
		return
	}
	if from != r.candidate || len(r.waiting) == 0 {
		r.dismissCandidate()
		r.candidate, r.waitingSince = from, now
	}
	r.waiting = append(r.waiting, p.clone())
	r.waitingBytes += p.size() + packetOverheadBytes

	promised := r.PromisedSSRC != 0 && from.ssrc == r.PromisedSSRC && r.source.ssrc != r.PromisedSSRC
	outranks := trust == Declared && (!r.locked || r.trust < Declared || promised)
	vacant := !r.locked || now-r.heardAt >= takeoverSilence || r.waitingBytes > maxWaitingBytes
	if outranks || vacant && len(r.waiting) >= takeoverPackets {
		r.takeOver(trust, now)
	}
}

func (r *Receiver) takeOver(trust Trust, now time.Duration) {
	if r.locked {
		r.handler.Fault(faultNewSource)
	}
	r.order.restart(r.waiting[0].Sequence)
	r.locked, r.source, r.trust, r.heardAt = true, r.candidate, trust, now
	r.handler.Source(r.source.payloadType, r.waitingSince)
	for i := range r.waiting {
		r.lastTimestamp = r.waiting[i].Timestamp
		r.order.push(&r.waiting[i], now)
	}
	r.waiting, r.waitingBytes = nil, 0
}

func (r *Receiver) dismissCandidate() {
	for range r.waiting {
		r.handler.Fault(faultForeign)
	}
	r.waiting, r.waitingBytes = nil, 0
}
