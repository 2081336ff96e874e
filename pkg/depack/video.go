package depack

import "encoding/binary"

const (
	videoClockRate = 90000

	fragmentStart = 0x80
	fragmentEnd   = 0x40

	// maxConfidence is how many packets of the other codec it takes to overturn a stream without a parameter set.
	maxConfidence = 8
)

// nalPlace says where a NAL unit belongs.
type nalPlace struct {
	ticks    uint32
	don      uint16 // decoding order number
	numbered bool
}

func numberedPlace(ticks uint32, don []byte) nalPlace {
	return nalPlace{ticks: ticks, don: binary.BigEndian.Uint16(don), numbered: true}
}

// nalReceiver takes NAL units in pieces. Each begin is followed by one end or one abandon.
type nalReceiver interface {
	begin(header, body []byte, place nalPlace)
	extend(body []byte)
	end()
	abandon()

	// marker says that the unit that ended last had the marker bit.
	marker()
}

// video reads the packets of H.264 or H.265. It passes their NAL units to the assembler,
// through the deinterleaver if they carry decoding order numbers.
type video struct {
	sink       Sink
	codec      videoCodec
	confidence int
	noiseLeft  int // packets until noise is taken to have ended
	announced  [][]byte
	badSprop   bool
	hasDONL    bool

	pictures    assembler
	interleaved deinterleaver

	receiver    nalReceiver // of the newest unit
	fragmenting bool
	header      [2]byte // of the fragmented unit
}

func videoConstructor(codec videoCodec) constructor {
	return func(format Format, sink Sink) (Depacketizer, error) { return newVideo(codec, format, sink), nil }
}

func newVideo(codec videoCodec, format Format, sink Sink) *video {
	v := &video{sink: sink}
	units, isClean := announcedUnits(format)
	v.announced = units
	maxDONDiff, _ := format.number("sprop-max-don-diff", 1<<15)
	bufferedUnits, _ := format.number("sprop-depack-buf-nalus", 1<<15)
	v.hasDONL = maxDONDiff > 0 || bufferedUnits > 0
	v.interleaved = newDeinterleaver(format, &v.pictures)
	v.pictures.tickRate = videoClockRate
	if format.ClockRate > 0 {
		v.pictures.tickRate = format.ClockRate
	}
	v.badSprop = !v.use(codec) || !isClean
	return v
}

// use starts afresh with a codec, and reports whether the announced parameter sets suit it.
func (v *video) use(codec videoCodec) bool {
	v.codec, v.confidence, v.receiver = codec, 0, &v.pictures
	v.pictures = newAssembler(codec, v.pictures.tickRate, v.sink)
	return v.pictures.sets.announce(codec, v.announced)
}

func (v *video) Push(packet Packet) {
	if v.badSprop { // reported here, since New must not call the sink
		v.badSprop = false
		v.sink.Fault(faultBadParameterSet)
	}
	if packet.AfterLoss {
		v.abandonFragments()
		if v.isInterleaved() {
			v.interleaved.loss()
		} else {
			v.pictures.loss()
		}
	}
	payload, hadStartCode := trimStartCode(packet.Payload)
	if hadStartCode {
		v.pictures.sawStartCodes()
	}
	if v.noiseLeft = max(v.noiseLeft-1, 0); len(payload) > 0 && payload[0]&forbiddenBit != 0 {
		v.noiseLeft = quietPackets
		v.pictures.noise.heard()
	}
	if len(payload) > 0 && (!v.checkCodec(payload) || !v.codec.unpack(v, payload, packet.Timestamp)) {
		v.sink.Fault(faultBadVideoPacket)
	} else if packet.Marker && !v.fragmenting {
		v.receiver.marker()
	}
	// The assembler takes one unit at a time, and may be in the middle of one that has no number.
	if v.isInterleaved() && (!v.fragmenting || v.receiver == &v.interleaved) {
		v.interleaved.release()
	}
}

func (v *video) Flush() {
	v.abandonFragments()
	v.interleaved.flush()
	v.pictures.flush()
}

func (v *video) isInterleaved() bool { return v.interleaved.inUse }

// checkCodec follows the stream to the other codec, and reports whether the payload is to be read.
// An Ezviz C6N announces H.265 and sends H.264.
func (v *video) checkCodec(payload []byte) bool {
	if v.codec.recognize(payload) != noEvidence {
		v.confidence = min(v.confidence+1, maxConfidence)
		return true
	}
	other := v.codec.other()
	switch found := other.recognize(payload); {
	case found == noEvidence || v.noiseLeft > 0: // much noise looks like one codec or the other
		return true
	case found == likely && v.confidence > 0:
		v.confidence--
		return false
	}
	v.Flush()
	v.use(other)
	v.sink.Fault(faultWrongCodec)
	return true
}

// begin starts a NAL unit. A fragmented one that is still open lost nothing, so it only lacked its end flag.
func (v *video) begin(header, body []byte, place nalPlace) {
	if v.fragmenting {
		v.fragmenting = false
		v.sink.Fault(faultOddFragment)
		v.receiver.end()
	}
	v.receiver = &v.pictures
	if place.numbered && (v.noiseLeft == 0 || v.isInterleaved()) {
		v.receiver = &v.interleaved
	} else if v.isInterleaved() && v.codec.classify(header) == nalSlice {
		v.interleaved.flush()
		v.interleaved.inUse = false
	}
	v.receiver.begin(header, body, place)
}

func (v *video) whole(header, body []byte, place nalPlace) {
	v.begin(header, body, place)
	v.receiver.end()
}

// truncated takes a unit of an aggregate that is shorter than it claims.
func (v *video) truncated(nal []byte, place nalPlace) {
	if size := v.codec.headerBytes(); len(nal) >= size {
		v.begin(nal[:size], nal[size:], place)
		v.receiver.abandon()
	}
}

// fragment takes a piece of a NAL unit. Only the first piece's header counts: Tiandy cameras change the type midway.
func (v *video) fragment(header [2]byte, flags byte, body []byte, place nalPlace) {
	isOdd := len(body) == 0 || flags&fragmentStart != 0 && flags&fragmentEnd != 0
	switch {
	case flags&fragmentStart != 0:
		v.header = header
		v.begin(v.header[:v.codec.headerBytes()], body, place)
		v.fragmenting = true
	case v.fragmenting:
		isOdd = isOdd || header != v.header
		v.receiver.extend(body)
	default:
		v.header = header
		v.orphan(len(body) > 0 && v.codec.classify(v.header[:]) == nalSlice, place.ticks)
		return
	}
	if isOdd {
		v.sink.Fault(faultOddFragment)
	}
	if flags&fragmentEnd != 0 {
		v.fragmenting = false
		v.receiver.end()
	}
}

// orphan takes a fragment whose unit never began. Interleaved video shows that as a gap in the numbers.
func (v *video) orphan(isSlice bool, ticks uint32) {
	if isSlice && !v.isInterleaved() {
		v.pictures.damage(ticks)
	}
}

func (v *video) abandonFragments() {
	if v.fragmenting {
		v.fragmenting = false
		v.receiver.abandon()
	}
}
