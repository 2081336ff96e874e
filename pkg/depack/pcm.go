package depack

import "github.com/recorder/recorder/pkg/media"

// pcm passes uncompressed sound on as it comes: one value for each channel and instant.
type pcm struct {
	sink        Sink
	track       *media.Track
	instantSize int
}

// pcmConstructor takes the bytes of one value.
func pcmConstructor(codec media.Codec, valueSize int) constructor {
	return func(format Format, sink Sink) (Depacketizer, error) {
		return newPCM(codec, valueSize, format, sink), nil
	}
}

func newPCM(codec media.Codec, valueSize int, format Format, sink Sink) *pcm {
	track := &media.Track{Codec: codec, ClockRate: 8000, Channels: 1}
	if format.ClockRate > 0 && format.ClockRate <= maxSampleRate {
		track.ClockRate = format.ClockRate
	}
	if format.Channels > 0 && format.Channels <= maxChannels {
		track.Channels = format.Channels
	}
	return &pcm{sink: sink, track: track, instantSize: valueSize * track.Channels}
}

func (p *pcm) Push(packet Packet) {
	instants := len(packet.Payload) / p.instantSize
	size := instants * p.instantSize
	if size != len(packet.Payload) {
		p.sink.Fault(faultAudioFraming)
	}
	if instants > 0 {
		p.sink.Unit(Unit{
			Track: p.track, Data: packet.Payload[:size], Timestamp: packet.Timestamp,
			TickRate: p.track.ClockRate, Samples: instants, Keyframe: true,
		})
	}
}

func (p *pcm) Flush() {}

// swappedPCM reads what Hikvision cameras announce as "PCM": L16, but little-endian.
type swappedPCM struct {
	*pcm
	room []byte
}

func newSwappedPCM(format Format, sink Sink) (Depacketizer, error) {
	return &swappedPCM{pcm: newPCM(media.L16, 2, format, sink)}, nil
}

func (s *swappedPCM) Push(packet Packet) {
	s.room = append(s.room[:0], packet.Payload...)
	for i := 1; i < len(s.room); i += 2 {
		s.room[i-1], s.room[i] = s.room[i], s.room[i-1]
	}
	packet.Payload = s.room
	s.pcm.Push(packet)
}
