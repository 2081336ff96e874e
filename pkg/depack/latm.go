package depack

import (
	"encoding/hex"
	"fmt"
)

// muxConfig is a StreamMuxConfig with one program and one layer, which is all that RTP allows.
type muxConfig struct {
	audio aacConfig

	// Where the AudioSpecificConfig lies in the data that was read.
	audioOffset, audioBits int

	framesPerElement int
	otherDataBits    int
}

// latm reads MP4A-LATM payloads: one or more audioMuxElements, or a fragment of one.
type latm struct {
	output aacOutput
	mux    muxConfig

	inBand        bool // each element may carry a configuration
	hasConfig     bool // from either place, and not merely from the rtpmap line
	isBare        bool // the sender turned out to send ADTS
	packetsProven int

	partial      []byte
	partialTicks uint32
	room         []byte
}

func newLATM(format Format, sink Sink) (Depacketizer, error) {
	l := &latm{output: newAACOutput(format, sink), mux: muxConfig{framesPerElement: 1}}
	l.inBand = format.text("cpresent") != "0"
	encoded, _ := hex.DecodeString(format.text("config"))
	r := bitReader{data: encoded}
	mux, ok := readMuxConfig(&r)
	switch {
	case ok:
		l.configure(mux, encoded)
	case mux.audio.objectType != 0 && mux.audio.sampleRate != 0 && !mux.audio.isAAC():
		return nil, fmt.Errorf("%w: MPEG-4 audio object type %d", ErrUnsupported, mux.audio.objectType)
	default:
		l.output.misdescribed = !l.inBand
	}
	return l, nil
}

// readMuxConfig accepts data that ends right after the AudioSpecificConfig, as GStreamer's does.
func readMuxConfig(r *bitReader) (mux muxConfig, ok bool) {
	isVersion1 := r.flag()
	if isVersion1 {
		if r.flag() { // audioMuxVersionA
			return mux, false
		}
		readLATMValue(r) // taraBufferFullness
	}
	sameFraming := r.flag()
	mux.framesPerElement = r.number(6) + 1
	if programsAndLayers := r.number(7); programsAndLayers != 0 || !sameFraming {
		return mux, false
	}
	if isVersion1 {
		mux.audioBits = readLATMValue(r)
	}
	mux.audioOffset = r.offset
	mux.audio = readAACConfig(r)
	if isVersion1 {
		r.skip(mux.audioOffset + mux.audioBits - r.offset)
	}
	mux.audioBits = r.offset - mux.audioOffset
	if r.failed || !mux.audio.isUsable() || !isVersion1 && mux.audio.objectType > objectLTP {
		return mux, false
	}
	if r.remaining() < 13 {
		return mux, true
	}
	frameLengthType := r.number(3)
	r.skip(8) // latmBufferFullness
	if hasOtherData := r.flag(); hasOtherData && isVersion1 {
		mux.otherDataBits = readLATMValue(r)
	} else {
		for more := hasOtherData; more; {
			more = r.flag()
			mux.otherDataBits = min(mux.otherDataBits<<8|r.number(8), 1<<22)
		}
	}
	r.skip(8 * r.number(1)) // checksum
	return mux, frameLengthType == 0
}

func readLATMValue(r *bitReader) int { return r.number(8 * (r.number(2) + 1)) }

func (l *latm) configure(mux muxConfig, data []byte) {
	r := bitReader{data: data, offset: mux.audioOffset}
	l.room = r.appendBits(l.room[:0], mux.audioBits)
	l.output.configure(mux.audio, l.room)
	l.mux, l.hasConfig = mux, true
}

// Push goes by the lengths inside the payload, not by the marker, to tell when an element is whole.
func (l *latm) Push(packet Packet) {
	if packet.AfterLoss || packet.Timestamp != l.partialTicks {
		l.Flush()
	}
	data, ticks := packet.Payload, packet.Timestamp
	if len(data) == 0 || l.output.skipsRest(packet) {
		return
	}
	l.output.notePacket(ticks)
	if len(l.partial) > 0 {
		l.partial = append(l.partial, data...)
		data = l.partial
	}
	if l.deliver(data, ticks, packet.Marker) {
		l.partial = l.partial[:0]
		return
	}
	if l.partialTicks = ticks; len(l.partial) == 0 {
		l.partial = append(l.partial, data...)
	}
	if len(l.partial) > maxAudioFrameBytes {
		l.Flush()
	}
}

func (l *latm) Flush() {
	if len(l.partial) == 0 {
		return
	}
	if l.partial = l.partial[:0]; l.inBand && !l.hasConfig {
		l.output.sink.Fault(faultNoAudioConfig)
	} else {
		l.output.drop(l.partialTicks)
	}
}

// deliver reports whether data was whole, in the announced framing or in another.
func (l *latm) deliver(data []byte, ticks uint32, isMarked bool) bool {
	isADTS, isShort := adtsShortfall(data)
	isADTS = isADTS && !isShort
	switch {
	case (!isADTS || !l.isBare) && l.walk(data, l.inBand, nil): // ADTS frames of some sizes also read as LATM
		l.packetsProven, l.isBare = min(l.packetsProven+1, framingProof), false
	case isADTS && (isMarked || l.packetsProven == 0):
		l.isBare = true
		l.output.adtsFrames(data, ticks)
		return true
	case l.packetsProven < framingProof && isMarked && l.walk(data, !l.inBand, nil):
		l.inBand, l.packetsProven = !l.inBand, 0
		l.output.sink.Fault(faultAudioFraming)
	default:
		return false
	}
	return l.walk(data, l.inBand, &ticks)
}

// walk reports whether data is a run of whole elements. Given a timestamp, it also delivers their frames.
func (l *latm) walk(data []byte, inBand bool, ticks *uint32) bool {
	r := bitReader{data: data}
	mux, hasConfig := l.mux, l.hasConfig || !inBand
	for end := 8 * max(len(trimZeros(data)), 1); r.offset < end; r.align() {
		if inBand && !r.flag() { // useSameStreamMux
			if mux, hasConfig = readMuxConfig(&r); hasConfig && ticks != nil {
				l.configure(mux, data)
			}
		}
		if !hasConfig {
			return false
		}
		for range mux.framesPerElement {
			size := readByteSum(&r)
			if size == 0 || 8*size > r.remaining() {
				return false
			}
			if ticks == nil {
				r.skip(8 * size)
				continue
			}
			l.output.accessUnit(l.readFrame(&r, size), *ticks)
			*ticks += l.output.ticksFor(1)
		}
		r.skip(mux.otherDataBits)
	}
	return !r.failed
}

// readFrame copies a frame only if it does not start on a byte.
func (l *latm) readFrame(r *bitReader, size int) []byte {
	if start := r.offset / 8; r.offset%8 == 0 {
		r.skip(8 * size)
		return r.data[start : start+size]
	}
	l.room = r.appendBits(l.room[:0], 8*size)
	return l.room
}
