package ingest

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/recorder/recorder/pkg/depack"
	"github.com/recorder/recorder/pkg/ingest/internal/rtp"
	"github.com/recorder/recorder/pkg/ingest/internal/rtsp"
	"github.com/recorder/recorder/pkg/ingest/internal/sdp"
	"github.com/recorder/recorder/pkg/ingest/internal/srtp"
	"github.com/recorder/recorder/pkg/media"
)

var faultPayloadType = media.Fault{Kind: "undeclared_payload_type", Text: "the stream uses another payload type than it announced and was followed"}

// track carries one section's packets to the clock model.
type track struct {
	choice
	config   Config
	clock    *sessionClock
	reporter *reporter
	ownSSRC  uint32
	// allTracks returns the tracks that have been set up so far.
	allTracks func() []*track
	// claimSound returns a track for sound that comes inside this one, or nil if that is not wanted.
	claimSound func() *track

	channels [2]uint8
	udp      *udpTrack // nil when interleaved

	srtp     *srtp.Session // nil unless encryption is announced
	sealedAt time.Duration // when srtp last got a packet

	receiver     *rtp.Receiver
	depacketizer depack.Depacketizer // nil until a source is heard
	format       *sdp.Format
	rate         rateMeter
	container    *container // nil unless the depacketizer is one
	afterLoss    bool
	tally        tally
	arrivals     uint64 // RTP packets, whether or not they were taken

	heard, hasFrames            bool
	packetAt, frameAt           time.Duration
	timestamp, earlierTimestamp uint32 // of the newest packet, and the last one that differed
	earlierAt                   time.Duration
	keyframeAt                  time.Time

	// pending holds the counts since the last publish.
	pending                         TrackStatus
	publishedPackets, publishedLost uint64
}

func (s *session) newTrack(choice choice) *track {
	t := &track{
		choice: choice, config: s.config, clock: &s.sessionClock, reporter: s.reporter, ownSSRC: s.ownSSRC,
		allTracks: func() []*track { return s.tracks }, claimSound: s.claimSound,
	}
	t.receiver = rtp.NewReceiver(t)
	if t.srtp = s.config.newSRTP(choice.section, t); t.srtp != nil {
		t.ownSSRC = rand.Uint32() // tracks may share a key, and their reports must not share a keystream
	}
	return t
}

// add makes a track that has been set up part of the session.
func (s *session) add(t *track) {
	s.tracks = append(s.tracks, t)
	switch {
	case len(t.formats) == 0:
	case t.isVideo:
		s.video = t
	default:
		s.audio = t
	}
}

func (t *track) frameName() string {
	if t.isVideo {
		return "picture"
	}
	return "audio frame"
}

func (t *track) sharesPathWith(other *track) bool {
	if t.udp != nil && other.udp != nil {
		return t.udp.local == other.udp.local
	}
	return t.udp == other.udp && t.channels[0] == other.channels[0]
}

func (t *track) receive(data []byte) {
	if rtp.IsRTCP(data) {
		t.receiveControl(data)
	} else if len(t.formats) > 0 {
		t.arrivals++
		if t.srtp == nil {
			t.receiver.Push(data, t.clock.now)
		} else {
			t.sealedAt = t.clock.now
			t.srtp.Push(data, t.clock.now)
		}
	}
}

// Decrypted takes a packet that SRTP has let through.
func (t *track) Decrypted(packet []byte) { t.receiver.Push(packet, t.clock.now) }

func (t *track) receiveControl(data []byte) {
	if t.srtp != nil {
		data = t.srtp.OpenControl(data)
	}
	if report, ok := rtp.FindSenderReport(data); ok && t.receiver.NoteSenderReport(report, t.clock.now) && t.container == nil {
		t.clock.model.SenderReport(t.isVideo, report.Timestamp, report.Clock)
	}
}

// sendReport sends a receiver report the way that the media comes: over UDP, or else through client.
func (t *track) sendReport(client *rtsp.Client) {
	report, err := t.receiver.ReceiverReport(t.ownSSRC, t.clock.now)
	if err == nil && t.srtp != nil {
		report, err = t.srtp.SealControl(report)
	}
	switch {
	case err != nil:
	case t.udp != nil:
		t.udp.sendReport(report)
	default:
		client.Send(t.channels[1], report)
	}
}

func (t *track) flush() {
	t.receiver.Flush()
	if t.depacketizer != nil {
		t.depacketizer.Flush()
	}
}

func (t *track) publish(total *TrackStatus) {
	total.Frames += t.pending.Frames
	total.Bytes += t.pending.Bytes
	total.Packets += t.receiver.Packets - t.publishedPackets
	total.LostPackets += t.receiver.Lost - t.publishedLost
	t.pending.Frames, t.pending.Bytes, t.publishedPackets, t.publishedLost = 0, 0, t.receiver.Packets, t.receiver.Lost
	if t.hasFrames {
		total.Track, total.LastFrame, total.DriftPPM = t.pending.Track, t.pending.LastFrame, t.clock.model.DriftPPM(t.isVideo)
	}
}

// Trust says whether a payload type can be this track.
func (t *track) Trust(payloadType uint8) rtp.Trust {
	_, trust := t.formatOf(payloadType)
	// Tracks may share a channel or a port, and then see each other's packets.
	isOthers := func(other *track) bool { return other.section.Find(payloadType) != nil && other.sharesPathWith(t) }
	if trust == rtp.Guessed && slices.ContainsFunc(t.allTracks(), isOthers) {
		return rtp.Never
	}
	// A static type has a fixed meaning, so a camera that is switched to it in mid-session is followed.
	if trust == rtp.Guessed && payloadType < firstDynamicType {
		return rtp.Declared
	}
	return trust
}

// Source prepares for a new sender. The depacketizer stays if the format does, with the parameter sets that it has learnt.
func (t *track) Source(payloadType uint8, firstHeard time.Duration) {
	if t.depacketizer != nil {
		t.depacketizer.Flush()
	}
	t.clock.model.Restart(t.isVideo, firstHeard)
	t.container.restart(firstHeard)
	if t.section.Find(payloadType) == nil {
		t.Fault(faultPayloadType)
	}
	format, _ := t.formatOf(payloadType)
	if format == t.format {
		return
	}
	depacketizer, err := depack.New(t.config.overrideAudio(format.Format), t)
	if err == nil { // every format of a choice is supported
		t.format, t.depacketizer, t.rate = format, depacketizer, rateMeter{}
		t.container = t.openContainer()
	}
}

// Packet takes the next packet of the source.
func (t *track) Packet(packet *rtp.Packet, afterLoss bool) {
	t.tally.packet(packet.Timestamp != t.timestamp, afterLoss)
	if t.heard && packet.Timestamp != t.timestamp {
		t.earlierTimestamp, t.earlierAt = t.timestamp, t.packetAt
	}
	t.heard, t.timestamp, t.packetAt, t.afterLoss = true, packet.Timestamp, t.clock.now, t.afterLoss || afterLoss
	t.container.packet(afterLoss)
	t.depacketizer.Push(depack.Packet{
		Payload: packet.Payload, Extension: packet.Extension, Timestamp: packet.Timestamp, Marker: packet.Marker, AfterLoss: afterLoss,
	})
}

// Unit takes a whole frame.
func (t *track) Unit(unit depack.Unit) {
	if unit.Track.Codec.IsVideo() != t.isVideo { // followContainer is about to end the session
		return
	}
	if isHeaderless(unit.Track.Codec) && t.config.AudioRate == 0 {
		t.rate.correct(&unit, t.clock.now, t.reporter)
	}
	t.hasFrames, t.frameAt = true, t.clock.now
	t.pending.Track, t.pending.LastFrame = unit.Track, t.clock.wall
	t.pending.Frames++
	t.tally.whole++
	t.pending.Bytes += uint64(len(unit.Data))
	if unit.Keyframe {
		t.keyframeAt = t.clock.wall
	}
	// Without a marker, a picture is known to be whole only when the next begins.
	arrived := t.clock.now
	if t.isVideo && unit.Timestamp == t.earlierTimestamp && unit.Timestamp != t.timestamp {
		arrived = t.earlierAt
	}
	t.clock.model.Push(unit, arrived, t.afterLoss)
	t.afterLoss = false
}

// Fault counts a fault. A frame that the end of the session cuts off is none.
func (t *track) Fault(fault media.Fault) {
	if t.afterLoss = t.afterLoss || fault.DropsFrame; t.clock.hasEnded && fault.DropsFrame {
		return
	}
	t.tally.fault(fault)
	t.reporter.Fault(fault)
}
