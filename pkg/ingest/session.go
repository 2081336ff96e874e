package ingest

import (
	"context"
	"math/rand/v2"
	"time"

	"go.uber.org/zap"

	"github.com/recorder/recorder/pkg/ingest/internal/clock"
	"github.com/recorder/recorder/pkg/ingest/internal/rtsp"
	"github.com/recorder/recorder/pkg/media"
)

const (
	// batchPeriod is how long data gathers in the kernel.
	// It is no multiple of a frame interval, so that now and then a frame is read just as it arrives.
	batchPeriod = 193 * time.Millisecond
	// pollPeriod takes its place where arrival times must be exact and there is no socket to wait on.
	pollPeriod = 20 * time.Millisecond

	// controlPeriod is how often sockets without media are read.
	controlPeriod = time.Second
	reportPeriod  = 4 * time.Second

	// A camera may have to start its encoder first.
	minStartTimeout = 10 * time.Second
	// "Smart" codecs leave minutes between keyframes.
	keyframeTimeout = 5 * time.Minute
)

// session is one connection to a camera, from the first request to the teardown. It runs on the camera's goroutine.
type session struct {
	camera   *Camera
	sink     media.Sink
	timeline *clock.Timeline

	client       *rtsp.Client // nil for an .sdp file
	video, audio *track       // nil where there is none
	tracks       []*track     // with those that are set up only to please the camera

	askedForAudio, skippedSections bool

	now                   time.Duration
	wall                  time.Time
	startedAt, beganAt    time.Duration
	begun                 bool
	controlDue, reportDue time.Duration
	ownSSRC               uint32
	announcedWait         bool
}

func newSession(camera *Camera, sink media.Sink) *session {
	s := &session{camera: camera, sink: sink, ownSSRC: rand.Uint32()}
	s.timeline = clock.New(s)
	return s
}

// runToEnd returns once everything is delivered and closed.
func (s *session) runToEnd(ctx context.Context) *failure {
	c := s.camera
	failed := explain(c.guarded(func() error { return s.run(ctx) }), c.credentials.Login != rtsp.Login{})
	if ctx.Err() != nil {
		failed = failf(reasonStopped, "stopped")
	}
	// Each step is guarded alone, so that a panic in one leaves no socket open and no file unfinished.
	for _, step := range []func(){s.closeSockets, s.flush} {
		_ = c.guarded(func() error { step(); return nil })
	}
	if s.begun {
		c.setUp(false)
		_ = c.guarded(func() error { s.sink.End(failed.reason); return nil })
	}
	return failed
}

func (s *session) run(ctx context.Context) error {
	open := s.openRTSP
	if s.camera.config.isSDPFile() {
		open = s.openSDPFile
	}
	if err := open(ctx); err != nil {
		return err
	}
	s.Arrived()
	s.startedAt = s.now
	for {
		err := s.receive()
		if err == nil {
			err = s.watch()
		}
		if err == nil {
			err = ctx.Err()
		}
		if err != nil {
			return err
		}
		s.wait()
	}
}

// lead is the track whose frames keep the session alive.
func (s *session) lead() *track {
	if s.video != nil {
		return s.video
	}
	return s.audio
}

func (s *session) wait() {
	now, _ := s.camera.now()
	exact, period := s.timeline.NeedsExactArrivals(), batchPeriod
	udp := s.lead().udp
	if exact && udp != nil {
		period = pollPeriod
	}
	deadline := time.Now().Add(period - (now+s.camera.beat)%period)
	if udp != nil {
		udp.media.Wait(deadline)
	} else {
		s.client.Wait(deadline, !exact)
	}
}

func (s *session) receive() (err error) {
	s.Arrived()
	control := s.now >= s.controlDue
	if control {
		s.controlDue = s.now + controlPeriod
	}
	interleaved := false
	for _, t := range s.tracks {
		if t.udp == nil {
			interleaved = true
		} else {
			t.udp.receive(control)
		}
	}
	if s.client != nil && (interleaved || control) {
		if s.lead().udp != nil {
			s.client.Wait(time.Now(), false)
		}
		err = s.client.Receive()
	}
	for _, t := range s.tracks {
		t.receiver.Expire(s.now)
	}
	s.timeline.Settle()
	s.publish()
	if s.client != nil && s.now >= s.reportDue {
		s.reportDue = s.now + reportPeriod
		for _, t := range s.tracks {
			t.sendReport()
		}
	}
	return err
}

// watch is the watchdog. Only whole frames of the lead track count: audio, RTCP and keep-alives go on when video hangs.
func (s *session) watch() error {
	lead, limit := s.lead(), s.camera.config.StallTimeout
	waited := s.now - s.startedAt
	switch {
	case s.camera.plan.audio == audioLeftOutOnTrial && s.heardLead():
		return errVideoAloneWorks
	case lead.hasFrames && s.now-lead.frameAt > limit:
		return failf(reasonStalled, "no whole %s came for %s", lead.frameName(), limit)
	case lead.hasFrames || waited <= max(limit, minStartTimeout):
	case lead.heard && s.now-lead.packetAt <= limit && waited <= keyframeTimeout:
		s.announceWait(failf(reasonStalled, "packets arrive, but no %s that can be recorded yet; shorten the camera's keyframe interval", lead.frameName()))
	case s.client == nil && !lead.heard:
		// Reopening the port would gain nothing.
		s.announceWait(failf(reasonStalled, "no RTP has arrived on UDP %s; check where the sender pushes it", lead.udp.local))
	case lead.heard:
		return failf(reasonStalled, "packets arrived, but no %s that can be recorded; check the camera's codec settings", lead.frameName())
	case lead.udp != nil:
		return failf(reasonStalled, "the camera accepted PLAY, but nothing arrived over UDP; check the firewall, or use the transport \"tcp\"")
	default:
		return failf(reasonStalled, "the camera accepted PLAY but sent no %s; check that this stream is switched on", lead.frameName())
	}
	return nil
}

func (s *session) announceWait(problem *failure) {
	if !s.announcedWait {
		s.announcedWait = true
		s.camera.noteProblem(problem)
		s.camera.log.Warn("camera is not recording yet", zap.String("error", problem.text))
	}
}

func (s *session) closeSockets() {
	defer func() {
		for _, t := range s.tracks {
			if t.udp != nil {
				t.udp.close()
			}
		}
	}()
	if s.client != nil {
		s.client.Close()
	}
}

func (s *session) flush() {
	for _, t := range s.tracks {
		t.flush()
	}
	s.timeline.Flush()
	s.publish()
}

func (s *session) heardLead() bool { return s.lead() != nil && s.lead().heard }

func (s *session) recordedFor() time.Duration {
	if !s.begun {
		return 0
	}
	return s.now - s.beganAt
}

// publish adds the tracks' counts to the camera's status. Once a batch keeps the lock off the packets' path.
func (s *session) publish() {
	s.camera.mutex.Lock()
	defer s.camera.mutex.Unlock()
	status := &s.camera.status
	if s.video != nil {
		s.video.publish(&status.Video)
		if !s.video.keyframeAt.IsZero() {
			status.LastKeyframe = s.video.keyframeAt
		}
	}
	if s.audio != nil {
		s.audio.publish(&status.Audio)
	}
}

// Arrived reads the clocks.
func (s *session) Arrived() {
	s.now, s.wall = s.camera.now()
	s.timeline.Advance(s.now, s.wall)
}

// Frame takes an interleaved packet.
func (s *session) Frame(channel uint8, payload []byte) {
	// An RTP channel outranks another track's RTCP channel of the same number, and tracks may even share one.
	claimed := false
	for _, t := range s.tracks {
		if t.udp == nil && channel == t.channels[0] {
			claimed = true
			t.receive(payload)
		}
	}
	for _, t := range s.tracks {
		if !claimed && t.udp == nil && channel == t.channels[1] {
			t.receiveControl(payload)
		}
	}
}

// Fault counts a fault.
func (s *session) Fault(fault media.Fault) { s.camera.fault(fault) }

// Write takes a timed sample.
func (s *session) Write(sample media.Sample) {
	if !s.begun {
		// Audio before the first picture has no file to go to, and does not make the camera up.
		if s.video != nil && !s.video.hasFrames {
			return
		}
		s.begin()
	}
	s.sink.Write(sample)
}

func (s *session) begin() {
	s.begun, s.beganAt = true, s.now
	s.publish()
	s.camera.setUp(true)
	var fields []zap.Field
	if s.video != nil {
		video := s.video.pending.Track
		fields = append(fields, zap.Stringer("video", video.Codec), zap.Int("width", video.Width), zap.Int("height", video.Height))
	}
	if s.audio != nil && s.audio.hasFrames {
		fields = append(fields, zap.Stringer("audio", s.audio.pending.Track.Codec))
	}
	s.camera.log.Info("camera is up", fields...)
	s.sink.Begin(s.video != nil)
}
