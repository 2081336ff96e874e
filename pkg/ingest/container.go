package ingest

import (
	"cmp"
	"time"

	"go.uber.org/zap"

	"github.com/recorder/recorder/pkg/depack"
)

// This file serves a track that carries both pictures and sound, as MPEG-TS does.
// The track counts as the video, and the sound gets a track of its own that has no packets.

// noVideoProof is how long a stream must list no video before that is believed.
// A muxer may list the sound first, and the video once its encoder has started.
const noVideoProof = 3 * time.Second

func isContainer(format depack.Format) bool {
	depacketizer, _ := depack.New(format, discard{})
	_, ok := depacketizer.(depack.Container)
	return ok
}

// container is what a track knows beyond its own frames if its depacketizer is a depack.Container.
type container struct {
	depack.Container
	since time.Duration
	sound *containedSound // nil if it is not wanted, or if it has become the track's own

	// What has been reported as unsupported.
	videoName, soundName string
}

// containedSound is the sink for the sound inside a video track.
type containedSound struct {
	*track

	// The stream's own clock is given to the model once a second, in place of sender reports, for lip sync.
	reportDue   time.Duration
	reportTicks uint32
	streamClock time.Duration
}

// claimSound yields to an audio section of the description.
func (s *session) claimSound() *track {
	if s.audio == nil && !s.config.NoAudio {
		s.audio = s.newTrack(choice{section: s.video.section})
	}
	if s.audio == nil || len(s.audio.formats) > 0 {
		return nil
	}
	return s.audio
}

// openContainer returns nil unless the track's depacketizer is a container.
func (t *track) openContainer() *container {
	depacketizer, ok := t.depacketizer.(depack.Container)
	if !ok || !t.isVideo {
		return nil
	}
	c := &container{Container: depacketizer, since: t.clock.now}
	c.SetAudioSink(discard{})
	if sound := t.claimSound(); sound != nil {
		c.sound = &containedSound{track: sound}
		c.SetAudioSink(c.sound)
	}
	return c
}

func (c *container) restart(firstHeard time.Duration) {
	if c != nil && c.sound != nil {
		c.sound.clock.model.Restart(false, firstHeard)
	}
}

func (c *container) packet(afterLoss bool) {
	if c != nil && c.sound != nil && afterLoss {
		c.sound.afterLoss = true
		c.sound.tally.packet(false, true)
	}
}

// Unit takes an audio frame.
func (c *containedSound) Unit(unit depack.Unit) {
	c.track.Unit(unit)
	if c.clock.now >= c.reportDue {
		c.streamClock += time.Duration(int32(unit.Timestamp-c.reportTicks)) * time.Second / time.Duration(unit.TickRate)
		c.reportDue, c.reportTicks = c.clock.now+time.Second, unit.Timestamp
		c.clock.model.SenderReport(true, unit.Timestamp, c.streamClock)
		c.clock.model.SenderReport(false, unit.Timestamp, c.streamClock)
	}
}

// followContainer does for the contents that a stream lists what choose does for a description.
func (s *session) followContainer() error {
	t := s.lead()
	c := t.container
	if c == nil {
		return nil
	}
	video, sound := c.Unsupported()
	s.noteUnsupported(true, &c.videoName, video)
	if c.sound != nil {
		s.noteUnsupported(false, &c.soundName, sound)
	}
	switch {
	case !t.isVideo && !c.LacksVideo():
		return failf(reasonClosed, "pictures were added to a stream that had only sound; it is opened again")
	case !t.isVideo || t.hasFrames || !c.LacksVideo() || s.now-c.since < noVideoProof:
		return nil
	case c.sound == nil || !c.sound.hasFrames:
		return failf(reasonUnsupported, "%s", cmp.Or(s.omitted.video, "the MPEG-TS stream has no video, and no sound that is to be recorded"))
	}
	t.isVideo, t.hasFrames, t.frameAt, t.pending = false, true, c.sound.frameAt, c.sound.pending
	s.video, s.audio, c.sound = nil, t, nil
	c.SetAudioSink(t)
	return nil
}

// noteUnsupported reports a change in the codec that is left out. An empty name means none.
func (s *session) noteUnsupported(isVideo bool, reported *string, name string) {
	if name == *reported {
		return
	}
	fault, kind, omitted := faultAudioCodec, "audio", &s.omitted.sound
	if isVideo {
		fault, kind, omitted = faultVideoCodec, "video", &s.omitted.video
	}
	if *reported, *omitted = name, ""; name != "" {
		described := kind + " inside MPEG-TS (" + name + ")"
		s.omitted.unsupported(isVideo, described)
		s.reporter.faultWith(fault, zap.String("track", described))
	}
}
