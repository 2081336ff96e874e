package depack

import (
	"cmp"

	"github.com/recorder/recorder/pkg/internal/codec"
	"github.com/recorder/recorder/pkg/media"
)

// opusTrack has two channels because any packet may have, whatever was announced (RFC 7587).
var opusTrack = &media.Track{Codec: media.Opus, ClockRate: codec.OpusRate, Channels: 2}

// opus passes payloads on as they are: each is one Opus packet.
type opus struct {
	sink     Sink
	tickRate int
}

func newOpus(format Format, sink Sink) (Depacketizer, error) {
	return opus{sink, cmp.Or(max(0, format.ClockRate), codec.OpusRate)}, nil
}

func (o opus) Push(packet Packet) {
	if instants := codec.OpusInstants(packet.Payload); instants > 0 {
		o.sink.Unit(Unit{Track: opusTrack, Data: packet.Payload, Timestamp: packet.Timestamp, TickRate: o.tickRate, Samples: instants, Keyframe: true})
	} else if len(packet.Payload) > 0 {
		o.sink.Fault(faultDamagedAudio)
	}
}

func (opus) Flush() {}
