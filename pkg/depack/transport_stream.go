package depack

import (
	"bytes"
	"encoding/binary"
)

const (
	tsPacketSize = 188
	tsSyncByte   = 0x47
)

var faultBadTransportPacket = dropped("bad_transport_packet",
	"part of an MPEG-TS stream is malformed or scrambled; what it holds is dropped")

// transportStream reads MP2T payloads (RFC 2250), and delivers the first video and the first audio that can be recorded
// of one program. Units have the stream's own timestamps; those of RTP only say when a packet was sent.
type transportStream struct {
	sink         Sink
	audioSink    struct{ Sink } // the reader of the audio points to it, so that it can be changed
	tables       programTables
	video, audio tsStream
	partial      []byte // of a packet that goes on in the next payload
}

// tsStream is an elementary stream. Its reader is nil if there is none, or if it cannot be recorded.
type tsStream struct {
	tsEntry
	reader  pesReader
	counter int // the last continuity counter, or -1
}

func newTransportStream(_ Format, sink Sink) (Depacketizer, error) {
	t := &transportStream{sink: sink}
	t.SetAudioSink(sink)
	return t, nil
}

func (t *transportStream) SetAudioSink(sink Sink) { t.audioSink.Sink = sink }

func (t *transportStream) LacksVideo() bool {
	return len(t.tables.entries) > 0 && t.video.reader == nil
}

func (t *transportStream) Unsupported() (video, audio string) { return t.video.name(), t.audio.name() }

func (t *transportStream) Push(packet Packet) {
	if packet.AfterLoss {
		t.loss()
	}
	data := packet.Payload
	if len(t.partial) > 0 {
		t.partial = append(t.partial, data...)
		data = t.partial
	}
	for inStep := !packet.AfterLoss; len(data) >= tsPacketSize; {
		// After a break, a sync byte counts only if another stands where the next packet begins.
		if data[0] == tsSyncByte && (inStep || len(data) == tsPacketSize || data[tsPacketSize] == tsSyncByte) {
			t.packet(data[:tsPacketSize])
			data, inStep = data[tsPacketSize:], true
			continue
		}
		if data = data[1:]; inStep {
			inStep = false
			t.sink.Fault(faultBadTransportPacket)
			t.loss()
		}
	}
	if len(data) > 0 && data[0] != tsSyncByte {
		data = nil
	}
	t.partial = append(t.partial[:0], data...)
}

func (t *transportStream) Flush() {
	t.loss()
	t.video.flush()
	t.audio.flush()
}

func (t *transportStream) loss() {
	t.partial = t.partial[:0]
	t.video.loss()
	t.audio.loss()
}

func (t *transportStream) packet(packet []byte) {
	const hasError, beginsUnit, scrambled, hasAdaptation, hasPayload = 0x80, 0x40, 0xc0, 0x20, 0x10
	pid, begins, payload := binary.BigEndian.Uint16(packet[1:])&0x1fff, packet[1]&beginsUnit != 0, packet[4:]
	isBad, isStuffed := packet[1]&hasError != 0 || packet[3]&scrambled != 0, false
	if size := 1 + int(payload[0]); packet[3]&hasAdaptation != 0 {
		isBad = isBad || size > len(payload)
		size = min(size, len(payload))
		isStuffed, payload = hasStuffing(payload[1:size]), payload[size:]
	}
	var stream *tsStream
	switch {
	case packet[3]&hasPayload == 0 || len(payload) == 0 && !isBad:
		return
	case t.video.reader != nil && pid == t.video.pid:
		stream = &t.video
	case t.audio.reader != nil && pid == t.audio.pid:
		stream = &t.audio
	default:
		if !isBad && t.tables.add(pid, payload, begins) {
			t.video.follow(t.tables.choose(true), t.sink)
			t.audio.follow(t.tables.choose(false), &t.audioSink)
		}
		return
	}
	// Some muxers never advance the counter.
	counter := int(packet[3] & 15)
	if stream.counter >= 0 && (counter-stream.counter)&15 > 1 {
		stream.loss()
	}
	if stream.counter = counter; isBad || !stream.read(payload, begins, isStuffed) {
		t.sink.Fault(faultBadTransportPacket)
		stream.loss()
	}
}

// hasStuffing reports whether an adaptation field fills up its packet, as it does where a PES packet ends.
func hasStuffing(field []byte) bool {
	const hasClock, clockSize = 0x10, 6
	if len(field) == 0 || field[0] == 0 {
		return true
	}
	return len(field) > 1+int(field[0]&hasClock)/hasClock*clockSize && field[len(field)-1] == 0xff
}

// follow starts afresh if the program now names another stream.
func (s *tsStream) follow(entry tsEntry, sink Sink) {
	if entry != s.tsEntry {
		s.flush()
		if *s = (tsStream{tsEntry: entry, counter: -1}); entry.kind != nil && entry.kind.new != nil {
			s.reader = entry.kind.new(sink)
		}
	}
}

// read takes the payload of a packet, and reports whether it is well formed.
func (s *tsStream) read(payload []byte, begins, isStuffed bool) bool {
	if begins {
		const fixedSize, hasPTS, ptsSize = 9, 0x80, 5
		if len(payload) < fixedSize || !bytes.HasPrefix(payload, startCode) || fixedSize+int(payload[8]) > len(payload) {
			return false
		}
		fields := payload[fixedSize:][:payload[8]]
		hasTicks, ticks := payload[7]&hasPTS != 0 && len(fields) >= ptsSize, uint32(0)
		if hasTicks { // 33 bits, of which the highest is left out so that the rest wraps like an RTP timestamp
			ticks = uint32(fields[0]>>1)<<30 | uint32(binary.BigEndian.Uint16(fields[1:])>>1)<<15 | uint32(binary.BigEndian.Uint16(fields[3:])>>1)
		}
		s.reader.begin(ticks, hasTicks)
		payload = payload[fixedSize+len(fields):]
	}
	s.reader.add(payload, isStuffed)
	return true
}

func (s *tsStream) loss() {
	if s.counter = -1; s.reader != nil {
		s.reader.loss()
	}
}

func (s *tsStream) flush() {
	if s.reader != nil {
		s.reader.flush()
	}
}
