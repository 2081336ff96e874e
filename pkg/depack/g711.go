package depack

import "github.com/recorder/recorder/pkg/media"

// g711 passes payloads on as they are: each byte is one sample.
type g711 struct {
	sink  Sink
	track *media.Track
}

func g711Constructor(law media.Codec) constructor {
	return func(format Format, sink Sink) (Depacketizer, error) { return newG711(law, format, sink), nil }
}

func newG711(codec media.Codec, format Format, sink Sink) *g711 {
	track := &media.Track{Codec: codec, ClockRate: 8000, Channels: 1}
	if format.ClockRate > 0 && format.ClockRate <= maxSampleRate {
		track.ClockRate = format.ClockRate
	}
	if format.Channels > 0 && format.Channels <= maxChannels {
		track.Channels = format.Channels
	}
	return &g711{sink: sink, track: track}
}

func (g *g711) Push(packet Packet) {
	instants := len(packet.Payload) / g.track.Channels
	size := instants * g.track.Channels
	if size != len(packet.Payload) {
		g.sink.Fault(faultAudioFraming)
	}
	if instants > 0 {
		g.sink.Unit(Unit{
			Track: g.track, Data: packet.Payload[:size], Timestamp: packet.Timestamp,
			TickRate: g.track.ClockRate, Samples: instants, Keyframe: true,
		})
	}
}

func (g *g711) Flush() {}
