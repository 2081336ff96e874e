package depack

import (
	"cmp"
	"encoding/binary"

	"github.com/recorder/recorder/pkg/internal/codec"
	"github.com/recorder/recorder/pkg/media"
)

// mpegAudio reads MPA payloads (RFC 2250): whole frames of MP2 or MP3, or a fragment of one.
type mpegAudio struct {
	cutter    frameCutter
	lastTicks uint32
}

func newMPEGAudio(format Format, sink Sink) (Depacketizer, error) {
	frames := &mpegAudioFrames{sink: sink, tickRate: cmp.Or(max(0, format.ClockRate), videoClockRate)}
	return &mpegAudio{cutter: frameCutter{sink: sink, syntax: frames}}, nil
}

func (m *mpegAudio) Push(packet Packet) {
	const headerSize = 4 // two bytes of zeros, and the offset in the frame
	data, offset := packet.Payload, 0
	if _, isBare := codec.ParseMPEGAudio(data); isBare {
		m.cutter.sink.Fault(faultAudioFraming)
	} else if len(data) > headerSize {
		data, offset = data[headerSize:], int(binary.BigEndian.Uint16(data[2:]))
	} else {
		data, offset = nil, len(m.cutter.partial)
	}
	if packet.AfterLoss || offset != len(m.cutter.partial) {
		m.cutter.breakOff()
	}
	if offset == len(m.cutter.partial) {
		m.cutter.add(data, packet.Timestamp, offset == 0)
	} else if packet.Timestamp != m.lastTicks { // the rest of a frame that never began
		m.cutter.sink.Fault(faultDamagedAudio)
	}
	m.lastTicks = packet.Timestamp
}

func (m *mpegAudio) Flush() { m.cutter.breakOff() }

// mpegAudioFrames takes the codec, the rate and the channels from each frame's header.
type mpegAudioFrames struct {
	sink     Sink
	tickRate int
	track    *media.Track
}

func (*mpegAudioFrames) size(data []byte) int {
	if len(data) < codec.MPEGAudioHeaderSize && data[0] == 0xff {
		return codec.MPEGAudioHeaderSize
	}
	header, _ := codec.ParseMPEGAudio(data)
	return header.Size
}

func (m *mpegAudioFrames) deliver(frame []byte, ticks uint32) uint32 {
	header, _ := codec.ParseMPEGAudio(frame)
	if track := (media.Track{Codec: header.Codec, ClockRate: header.Rate, Channels: header.Channels}); !track.SameFormat(m.track) {
		m.track = new(track)
	}
	m.sink.Unit(Unit{Track: m.track, Data: frame, Timestamp: ticks, TickRate: m.tickRate, Samples: header.Instants, Keyframe: true})
	return uint32(int64(header.Instants) * int64(m.tickRate) / int64(header.Rate))
}
