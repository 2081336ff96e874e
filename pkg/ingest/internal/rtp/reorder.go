package rtp

import (
	"slices"
	"time"

	"github.com/recorder/recorder/pkg/media"
)

const (
	reorderWait     = 100 * time.Millisecond
	maxReorderBytes = 2 << 20
	maxReorderCount = 1024

	// If the sequence number advances by more, the sender has restarted its numbering, and nothing counts as lost (RFC 3550,
	// A.1).
	maxDropout = 3000

	rememberedPackets = 1024
	// This many late packets in a row also mean that the numbering has restarted.
	maxLateRun = 16
)

var (
	faultDuplicate  = media.Fault{Kind: "duplicate_packet", Text: "a packet came twice and was used once"}
	faultLate       = media.Fault{Kind: "late_packet", Text: "a packet came after it had been given up as lost"}
	faultRenumbered = media.Fault{Kind: "sequence_jump", Text: "the packet numbers jumped and were followed"}
	faultLoss       = media.Fault{Kind: "packet_loss", Text: "packets were lost; pictures may be damaged until the next keyframe"}
)

type heldPacket struct {
	Packet
	arrived time.Duration
}

// reorderer delivers packets by sequence number. Packets in order pass without being copied.
type reorderer struct {
	handler Handler
	lost    *uint64

	next      uint32 // its low 16 bits are the sequence number, the rest counts wrap-arounds
	afterLoss bool
	lateRun   int

	held      []heldPacket // by distance from next
	heldBytes int

	// seen has the fingerprint of each recent sequence number, or 0 where the packet never came.
	seen [rememberedPackets]uint32
}

func (o *reorderer) distance(sequence uint16) int { return int(int16(sequence - uint16(o.next))) }

func (o *reorderer) push(p *Packet, now time.Duration) {
	distance := o.distance(p.Sequence)
	switch {
	case distance == 0:
	case distance > 0 && distance <= maxDropout:
		o.hold(p, now)
		return
	case distance < 0 && distance >= -rememberedPackets && o.isStale(p):
		return
	default:
		o.handler.Fault(faultRenumbered)
		o.flush()
		// The same number twice in a row means that the camera failed to count, not that a packet was lost.
		o.next, o.afterLoss = uint32(p.Sequence), distance != -1
	}
	o.deliver(p)
	o.deliverHeld()
}

func (o *reorderer) isStale(p *Packet) bool {
	switch o.seen[p.Sequence%rememberedPackets] {
	case p.fingerprint():
		o.handler.Fault(faultDuplicate)
		return true
	case 0:
		o.lateRun++
		o.handler.Fault(faultLate)
		return o.lateRun < maxLateRun
	}
	return false
}

func (o *reorderer) deliver(p *Packet) {
	o.seen[p.Sequence%rememberedPackets] = p.fingerprint()
	afterLoss := o.afterLoss
	o.next, o.afterLoss, o.lateRun = o.next+1, false, 0
	o.handler.Packet(p, afterLoss)
}

func (o *reorderer) deliverHeld() {
	n := 0
	for ; n < len(o.held) && o.held[n].Sequence == uint16(o.next); n++ {
		o.heldBytes -= o.held[n].size()
		o.deliver(&o.held[n].Packet)
	}
	if n > 0 {
		o.held = slices.Delete(o.held, 0, n)
	}
}

func (o *reorderer) hold(p *Packet, now time.Duration) {
	at, twice := slices.BinarySearchFunc(o.held, o.distance(p.Sequence), func(h heldPacket, distance int) int {
		return o.distance(h.Sequence) - distance
	})
	if twice {
		o.handler.Fault(faultDuplicate)
		return
	}
	kept := heldPacket{p.clone(), now}
	o.held = slices.Insert(o.held, at, kept)
	o.heldBytes += kept.size()
	for len(o.held) > maxReorderCount || o.heldBytes > maxReorderBytes {
		o.giveUpOnGap()
	}
}

// passOver skips a sequence number that the same SSRC used for another payload type, so that it does not count as lost.
func (o *reorderer) passOver(sequence uint16) {
	if o.distance(sequence) == 0 && o.seen[(sequence-1)%rememberedPackets] != 0 {
		// Fingerprints are odd, so 2 matches no packet. One of our type with the same number is then still delivered.
		o.seen[sequence%rememberedPackets] = 2
		o.next++
		o.deliverHeld()
	}
}

func (o *reorderer) expire(now time.Duration) {
	for slices.ContainsFunc(o.held, func(h heldPacket) bool { return now-h.arrived >= reorderWait }) {
		o.giveUpOnGap()
	}
}

func (o *reorderer) flush() {
	for len(o.held) > 0 {
		o.giveUpOnGap()
	}
}

func (o *reorderer) giveUpOnGap() {
	for ; uint16(o.next) != o.held[0].Sequence; o.next++ {
		o.seen[o.next%rememberedPackets] = 0
		*o.lost++
	}
	o.afterLoss = true
	o.handler.Fault(faultLoss)
	o.deliverHeld()
}

func (o *reorderer) restart(sequence uint16) {
	o.flush()
	o.next, o.afterLoss = uint32(sequence), false
	clear(o.seen[:])
}
