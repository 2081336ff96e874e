package depack

import (
	"bytes"

	"github.com/recorder/recorder/pkg/media"
)

// tickRateVotes is how many timestamp steps in a row it takes to change the rate of the RTP clock.
const tickRateVotes = 3

// framingProof is how many packets it takes to settle how a stream is laid out.
const framingProof = 4

// aacOutput delivers AAC frames, however they were carried. It takes their configuration
// from ADTS headers, or else from the announced config, or else from the rtpmap line.
type aacOutput struct {
	sink   Sink
	config aacConfig
	track  *media.Track // nil until the configuration is known

	misdescribed bool // and not yet reported
	hasADTS      bool

	announcedRate int
	tickRate      int
	votes         int
	packetTicks   uint32 // of the last packet
	packetFrames  int    // delivered since then

	hasDropped   bool
	droppedTicks uint32
	droppedEnded bool // its marked packet has come
}

func newAACOutput(format Format, sink Sink) aacOutput {
	o := aacOutput{sink: sink, announcedRate: format.ClockRate}
	if config, ok := plainAACConfig(objectLC, format.ClockRate, max(format.Channels, 1)); ok {
		o.configure(config, config.marshal())
	}
	return o
}

// configure sets the track. It copies encoded if it needs to keep it.
func (o *aacOutput) configure(config aacConfig, encoded []byte) {
	if o.track != nil && bytes.Equal(o.track.AudioConfig, encoded) {
		return
	}
	if config.sampleRate != o.config.sampleRate {
		// HE-AAC is often stamped at twice its core's rate, and any audio may be at the video's.
		// Any other rate that contradicts the stream is more likely to be a mistake.
		o.tickRate, o.votes = config.sampleRate, 0
		if o.announcedRate == 2*config.sampleRate || o.announcedRate == videoClockRate {
			o.tickRate = o.announcedRate
		}
	}
	o.config = config
	o.track = &media.Track{
		Codec: media.AAC, ClockRate: config.sampleRate, Channels: config.channels, AudioConfig: bytes.Clone(encoded),
	}
}

// notePacket settles whether the RTP clock runs at the announced rate or at the sample rate, where they differ.
func (o *aacOutput) notePacket(ticks uint32) {
	if ticks == o.packetTicks {
		return
	}
	step, frames := ticksBetween(o.packetTicks, ticks), int64(o.packetFrames)
	o.packetTicks, o.packetFrames = ticks, 0
	rival := o.announcedRate
	if rival == o.tickRate {
		rival = o.config.sampleRate
	}
	if frames == 0 || rival == o.tickRate || rival <= 0 || rival > maxSampleRate {
		return
	}
	expected := frames * int64(o.config.frameSamples) * int64(rival) / int64(o.config.sampleRate)
	if o.votes++; max(step-expected, expected-step) > expected/32 {
		o.votes = 0
	} else if o.votes == tickRateVotes {
		o.tickRate, o.votes = rival, 0
	}
}

// ticksFor returns how long a number of frames lasts on the RTP clock.
func (o *aacOutput) ticksFor(frames int) uint32 {
	if o.track == nil {
		return uint32(frames) * 1024
	}
	return uint32(int64(frames) * int64(o.config.frameSamples) * int64(o.tickRate) / int64(o.config.sampleRate))
}

// accessUnit delivers an access unit, without the ADTS header that a Reolink RLC-520A leaves in.
func (o *aacOutput) accessUnit(data []byte, ticks uint32) {
	header, ok := parseADTS(data)
	if !ok {
		o.frame(data, ticks)
		return
	}
	isADTS, isShort := adtsShortfall(data)
	switch {
	case len(data) > header.headerBytes && header.frameBytes == len(data)-header.headerBytes:
		o.adtsFrame(header, data, ticks) // the length leaves out the header
	case isADTS && !isShort:
		o.adtsFrames(data, ticks)
	case o.hasADTS:
		o.drop(ticks)
	default:
		o.frame(data, ticks)
	}
}

// adtsFrames delivers the whole frames at the start of data, and returns the rest with its timestamp.
func (o *aacOutput) adtsFrames(data []byte, ticks uint32) ([]byte, uint32) {
	for {
		header, ok := parseADTS(data)
		if !ok || header.frameBytes <= header.headerBytes || header.frameBytes > len(data) {
			return data, ticks
		}
		o.adtsFrame(header, data[:header.frameBytes], ticks)
		data, ticks = data[header.frameBytes:], ticks+o.ticksFor(header.blocks)
	}
}

func (o *aacOutput) adtsFrame(header adtsHeader, frame []byte, ticks uint32) {
	o.hasADTS = true
	o.sink.Fault(faultADTS)
	if header.blocks > 1 { // only a decoder could find where each block ends
		o.drop(ticks)
		return
	}
	if header.channels == 0 {
		header.channels = o.config.channels
	}
	// A config that agrees is kept, since it can say more: that the stream is HE-AAC, for one.
	config, ok := plainAACConfig(header.objectType, header.sampleRate, header.channels)
	if ok && config != o.config {
		o.configure(config, config.marshal())
		o.misdescribed = true
	}
	o.frame(frame[header.headerBytes:], ticks)
}

// frame delivers one raw frame.
func (o *aacOutput) frame(data []byte, ticks uint32) {
	switch {
	case len(data) == 0:
		return
	case len(data) > maxAudioFrameBytes:
		o.drop(ticks)
		return
	case o.track == nil:
		o.sink.Fault(faultNoAudioConfig)
		return
	case o.misdescribed:
		o.misdescribed = false
		o.sink.Fault(faultAudioConfig)
	}
	o.hasDropped = false
	o.packetFrames++
	o.sink.Unit(Unit{
		Track: o.track, Data: data, Timestamp: ticks, TickRate: o.tickRate, Samples: o.config.frameSamples, Keyframe: true,
	})
}

// drop counts a frame as lost, once however many of its pieces come.
func (o *aacOutput) drop(ticks uint32) {
	if !o.hasDropped || o.droppedTicks != ticks {
		o.hasDropped, o.droppedTicks, o.droppedEnded = true, ticks, false
		o.sink.Fault(faultDamagedAudio)
	}
}

// skipsRest reports whether a packet is a further piece of the frame that was dropped.
// The marker ends that, or a sender whose timestamps stand still would never be heard again.
func (o *aacOutput) skipsRest(packet Packet) bool {
	isRest := o.hasDropped && o.droppedTicks == packet.Timestamp && !o.droppedEnded
	o.droppedEnded = o.droppedEnded || isRest && packet.Marker
	return isRest
}
