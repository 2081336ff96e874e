package depack

import "slices"

const (
	// defaultInterleavingDepth serves a sender that does not say how far it interleaves.
	defaultInterleavingDepth = 32

	// maxSpareBytes bounds the memory that the deinterleaver keeps for reuse.
	maxSpareBytes = 4 << 20
)

type waitingUnit struct {
	data    []byte
	place   nalPlace
	isSlice bool
	marked  bool
	partial bool
}

// deinterleaver puts NAL units back in the order of their decoding order numbers. A unit goes on when it is
// the next by number, or when the sender's announced bounds say that nothing earlier can still come.
type deinterleaver struct {
	pictures *assembler
	inUse    bool

	depth   int // the most slices that overtake another
	maxSpan int // the greatest difference in number between a unit and one that it overtakes

	arriving      waitingUnit
	waiting       []waitingUnit // sorted
	waitingSlices int
	waitingBytes  int
	spare         [][]byte
	spareBytes    int

	started bool
	lastDON uint16

	// Numbers may skip. Only if they have never done so does a gap show where a loss fell.
	skipsNumbers    bool
	lossSinceMarker bool
	lossHorizon     int // units still to go during which a gap is put down to a loss
}

func newDeinterleaver(format Format, pictures *assembler) deinterleaver {
	d := deinterleaver{pictures: pictures, depth: defaultInterleavingDepth, maxSpan: 1 << 14}
	if span, _ := format.number("sprop-max-don-diff", d.maxSpan); span > 0 {
		d.depth, d.maxSpan = maxWaitingUnits, span
	}
	if depth, _ := format.number("sprop-depack-buf-nalus", 1<<15); depth > 0 {
		d.depth = depth
	}
	if depth, ok := format.number("sprop-interleaving-depth", 1<<15); ok {
		d.depth = depth
	}
	return d
}

func donsBetween(from, to uint16) int { return int(int16(to - from)) }

func (d *deinterleaver) begin(header, body []byte, place nalPlace) {
	var room []byte
	if last := len(d.spare) - 1; last >= 0 {
		room, d.spare[last], d.spare = d.spare[last], nil, d.spare[:last]
		d.spareBytes -= cap(room)
	}
	d.inUse = true
	d.arriving = waitingUnit{
		data: append(room, header...), place: place, isSlice: d.pictures.codec.classify(header) == nalSlice,
	}
	d.extend(body)
}

// extend keeps just enough of an oversized unit for the assembler to refuse it.
func (d *deinterleaver) extend(body []byte) {
	if len(d.arriving.data) <= maxPictureBytes {
		d.arriving.data = append(d.arriving.data, body...)
	}
}

func (d *deinterleaver) abandon() {
	d.arriving.partial = true
	d.end()
}

func (d *deinterleaver) end() {
	unit := d.arriving
	d.arriving.data = nil
	if behind := donsBetween(unit.place.don, d.lastDON); d.started && behind > min(4*d.depth+64, maxWaitingUnits) {
		d.flush() // the numbering began anew
	} else if d.started && behind > 0 {
		d.refuseLate(unit)
		return
	}
	at := len(d.waiting)
	for at > 0 && donsBetween(unit.place.don, d.waiting[at-1].place.don) > 0 {
		at--
	}
	d.waiting = slices.Insert(d.waiting, at, unit)
	d.count(unit, 1)
	for len(d.waiting) > maxWaitingUnits || d.waitingBytes > maxWaitingBytes {
		d.pictures.sink.Fault(faultInterleavingLimit)
		d.passFirst()
	}
}

func (d *deinterleaver) refuseLate(unit waitingUnit) {
	d.pictures.sink.Fault(faultLateUnit)
	d.depth, d.maxSpan = min(2*d.depth+1, maxWaitingUnits), min(2*d.maxSpan+1, 1<<14)
	d.skipsNumbers = false
	switch p := &d.pictures.picture; {
	case d.pictures.codec.classify(unit.data).isParameterSet(): // still of use to later pictures
		d.pass(unit)
		return
	case unit.isSlice && p.open && p.lastTicks == unit.place.ticks:
		d.pictures.damage(unit.place.ticks)
	}
	d.recycle(unit.data)
}

// marker comes with the last unit of a picture to be sent, and is moved to the last one to be decoded.
// After a loss that one may be missing.
func (d *deinterleaver) marker() {
	if d.lossSinceMarker {
		d.lossSinceMarker = false
		return
	}
	for i := len(d.waiting) - 1; i >= 0; i-- {
		if d.waiting[i].place.ticks == d.arriving.place.ticks {
			d.waiting[i].marked = true
			return
		}
	}
}

func (d *deinterleaver) loss() {
	d.lossSinceMarker = true
	d.lossHorizon = len(d.waiting) + 2*min(d.depth, d.maxSpan) + 8
	if d.skipsNumbers {
		d.pictures.loss()
	}
}

// release passes on the units whose turn has come.
func (d *deinterleaver) release() {
	for len(d.waiting) > 0 {
		first, last := d.waiting[0].place.don, d.waiting[len(d.waiting)-1].place.don
		isNext := d.started && donsBetween(d.lastDON, first) <= 1
		if !isNext && d.waitingSlices <= d.depth && donsBetween(first, last) < d.maxSpan {
			return
		}
		d.passFirst()
	}
}

func (d *deinterleaver) flush() {
	for d.lossHorizon = len(d.waiting); len(d.waiting) > 0; {
		d.passFirst()
	}
	d.started = false
}

func (d *deinterleaver) passFirst() {
	unit := d.waiting[0]
	d.waiting = slices.Delete(d.waiting, 0, 1)
	d.count(unit, -1)
	if d.started && !d.skipsNumbers && donsBetween(d.lastDON, unit.place.don) > 1 {
		if d.skipsNumbers = d.lossHorizon == 0; !d.skipsNumbers {
			d.pictures.loss()
		}
	}
	d.started, d.lastDON, d.lossHorizon = true, unit.place.don, max(d.lossHorizon-1, 0)
	d.pass(unit)
}

func (d *deinterleaver) pass(unit waitingUnit) {
	headerBytes := d.pictures.codec.headerBytes()
	d.pictures.begin(unit.data[:headerBytes], unit.data[headerBytes:], unit.place)
	if unit.partial {
		d.pictures.abandon()
	} else {
		d.pictures.end()
	}
	if unit.marked {
		d.pictures.marker()
	}
	d.recycle(unit.data)
}

func (d *deinterleaver) count(unit waitingUnit, sign int) {
	if d.waitingBytes += sign * len(unit.data); unit.isSlice {
		d.waitingSlices += sign
	}
}

func (d *deinterleaver) recycle(room []byte) {
	if d.spareBytes+cap(room) <= maxSpareBytes {
		d.spare, d.spareBytes = append(d.spare, room[:0]), d.spareBytes+cap(room)
	}
}
