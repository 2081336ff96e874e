package depack

import "bytes"

// probationSlices is how many slices are searched for start codes before only keyframes are.
const probationSlices = 64

// assembler gathers NAL units, which come in decode order, into pictures.
//
// Its buffer holds the open picture, then the SEI units that wait for a slice, then the unit that is arriving.
// Parameter sets are kept apart, and go in front of the pictures that need them.
type assembler struct {
	codec    videoCodec
	sink     Sink
	tickRate int

	buffer  pictureBuffer
	sets    parameterSets
	picture picture
	habits  habits
	noise   noise
	output  output

	// The unit that is arriving.
	unitOffset    int
	unitTicks     uint32
	unitOverflows bool
	unitNumbered  bool

	// What has come since the last slice.
	afterLoss     bool
	recoveryPoint bool
	sawSPS        bool
	sawBadSet     bool
	sawPreamble   bool // a unit that goes in front of a picture, with nothing lost since

	slicesSearched int
	hasStartCodes  bool
}

func newAssembler(codec videoCodec, tickRate int, sink Sink) assembler {
	// The stream may be joined in the middle of a picture, which is as good as a loss.
	a := assembler{codec: codec, sink: sink, tickRate: tickRate, buffer: newPictureBuffer()}
	a.loss()
	return a
}

func (a *assembler) begin(header, body []byte, place nalPlace) {
	if a.noise.isRecent() && place.ticks != a.unitTicks && a.buffer.size() > a.picture.size {
		a.buffer.truncate(a.picture.size) // noise that passed for SEI must not join a real picture
		a.recoveryPoint = false
	}
	// In both codecs the first bit of a slice says whether it is at the top of a picture.
	// Closing the last picture now saves moving this slice afterwards.
	if p := &a.picture; p.open && !p.awaitsField() && !a.mayAwaitTop() && len(body) > 0 && body[0]&0x80 != 0 &&
		a.codec.classify(header) == nalSlice {
		a.closePicture()
	}
	a.unitOffset, a.unitTicks, a.unitOverflows = a.buffer.beginUnit(), place.ticks, false
	a.unitNumbered = place.numbered
	a.buffer.add(header)
	a.extend(body)
}

func (a *assembler) extend(body []byte) {
	if a.unitOverflows = a.unitOverflows || a.buffer.size()+len(body) > maxPictureBytes; !a.unitOverflows {
		a.buffer.add(body)
	}
}

func (a *assembler) unit() []byte { return a.buffer.from(a.unitOffset + lengthBytes) }

func (a *assembler) abandon() {
	mayHoldSlice := a.codec.classify(a.unit()) == nalSlice || bytes.Contains(a.unit(), startCode)
	a.buffer.truncate(a.unitOffset)
	if !mayHoldSlice {
		a.sink.Fault(faultStrayUnit)
		return
	}
	a.damage(a.unitTicks)
	a.picture.oversized = a.picture.oversized || a.unitOverflows
}

func (a *assembler) end() {
	if a.unitOverflows {
		a.abandon()
		return
	}
	nal := a.unit()
	if !a.worthSearching(nal) || !bytes.Contains(nal, startCode) {
		a.place(trimZeros(nal))
		return
	}
	if first, rest := cutUnit(a.codec, nal); len(rest) == 0 && bytes.Contains(first, startCode) {
		a.place(first)
		return
	}
	// V380 and Amatek devices send SPS, PPS and IDR as one unit, with start codes between.
	a.sawStartCodes()
	joined := append(borrowMemory(len(nal)), nal...)
	defer returnMemory(joined)
	a.buffer.truncate(a.unitOffset)
	for rest := joined; len(rest) > 0; {
		if nal, rest = cutUnit(a.codec, rest); len(nal) == 0 {
			continue
		}
		a.unitOffset = a.buffer.beginUnit()
		if a.extend(nal); a.unitOverflows { // lengths take more room than start codes
			a.buffer.truncate(a.unitOffset)
			a.damage(a.unitTicks)
			a.picture.oversized = true
			return
		}
		a.place(a.unit())
	}
}

func (a *assembler) sawStartCodes() {
	a.hasStartCodes = true
	a.sink.Fault(faultStartCodes)
}

// worthSearching spares the bulk of a stream the search for start codes: a camera that
// joins units does so in its first pictures, or in its keyframes, or in units that are not slices.
func (a *assembler) worthSearching(nal []byte) bool {
	if a.hasStartCodes || len(nal) < 3 || nal[1] == 0 || a.codec.classify(nal) != nalSlice {
		return true
	}
	if a.slicesSearched < probationSlices {
		a.slicesSearched++
		return true
	}
	return a.codec.isRandomAccess(nal)
}

// place decides what becomes of the unit at the end of the buffer.
func (a *assembler) place(nal []byte) {
	kind := nalUndefined
	if len(nal) >= a.codec.headerBytes() {
		kind = a.codec.classify(nal)
	}
	if len(nal) == a.codec.headerBytes() && kind != nalSuffix && kind != nalDelimiter {
		kind = nalUndefined // only these may lack a body
	}
	if kind != nalUndefined && kind != nalSlice && nal[0]&forbiddenBit != 0 {
		kind = nalUndefined
	}
	a.sawPreamble = a.sawPreamble || kind == nalDelimiter || kind == nalSEI || kind.isParameterSet()
	a.buffer.endUnit(a.unitOffset, len(nal))
	p := &a.picture
	if p.open && !a.afterLoss && (kind == nalDelimiter || kind != nalSlice && a.unitTicks != p.lastTicks) {
		p.sealed = true
	}
	switch kind {
	case nalSlice:
		a.placeSlice(a.codec.parseSlice(nal, &a.sets))
		return
	case nalSuffix:
		if p.open {
			p.size = a.buffer.size()
			return
		}
		a.sink.Fault(faultStrayUnit)
	case nalSEI, nalPrefix:
		if a.buffer.size()-p.size <= maxPreambleBytes {
			a.recoveryPoint = a.recoveryPoint || kind == nalSEI && hasRecoveryPoint(nal[a.codec.headerBytes():])
			return
		}
		a.sink.Fault(faultStrayUnit)
		a.unitOffset = p.size
	case nalVPS, nalSPS, nalPPS:
		a.placeParameterSet(kind, nal)
	case nalUndefined:
		a.sink.Fault(faultBadVideoPacket)
	case nalDelimiter, nalFiller:
	}
	a.buffer.truncate(a.unitOffset)
}

func (a *assembler) placeParameterSet(kind nalKind, nal []byte) {
	if !a.sets.refresh(kind, nal) {
		info, ok := parseSet(a.codec, kind, nal)
		if !ok || !a.admits(kind, info, nal) {
			a.sawBadSet = true
			a.sink.Fault(faultBadParameterSet)
			return
		}
		a.storeParameterSet(kind, info, nal)
	}
	a.sawSPS = a.sawSPS || kind == nalSPS
}

func (a *assembler) storeParameterSet(kind nalKind, info setInfo, nal []byte) {
	old := a.sets.find(kind, info.id)
	if old != nil && a.picture.open { // the open picture was coded with the old set
		size := len(nal)
		a.closePicture()
		nal = a.unit()[:size]
	}
	if old != nil && old.announced {
		a.sink.Fault(faultStaleParameterSet)
	}
	if old != nil && (old.width != info.width || old.height != info.height) {
		a.habits = habits{} // the encoder was set up anew
	}
	a.sets.store(kind, info, nal)
}
