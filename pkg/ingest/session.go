package ingest

import (
	"context"
	"errors"
	"math/rand/v2"
	"time"

	"go.uber.org/zap"

	"github.com/recorder/recorder/pkg/ingest/internal/clock"
	"github.com/recorder/recorder/pkg/ingest/internal/netio"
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
)

// sessionOptions is what a session is given.
type sessionOptions struct {
	config      Config
	strategy    setupStrategy
	credentials *rtsp.Credentials // updated with what the camera accepts and refuses
	health      *health
	reporter    *reporter
	dial        netio.DialFunc
	readClocks  func() (time.Duration, time.Time)
	beat        time.Duration // shifts the times at which batches are read
}

// session is one connection to a camera, from the first request to the teardown. It runs on the camera's goroutine.
type session struct {
	sessionOptions
	sessionClock
	sink media.Sink

	client       *rtsp.Client // nil for an .sdp file
	video, audio *track       // nil where there is none
	tracks       []*track     // with those that are set up only to please the camera

	askedForAudio, skippedSections, contradicted bool

	startedAt, beganAt    time.Duration
	begun                 bool
	controlDue, reportDue time.Duration
	ownSSRC               uint32
	announcedWait         bool

	omitted    omissions
	unplayable string // as in Status
	judgingDue time.Duration
}

func newSession(options sessionOptions, sink media.Sink) *session {
	s := &session{sessionOptions: options, sink: sink, ownSSRC: rand.Uint32()}
	s.sessionClock = sessionClock{read: options.readClocks, model: clock.New(s)}
	return s
}

// runToEnd returns once everything is delivered and closed.
func (s *session) runToEnd(ctx context.Context) *failure {
	failed := explain(s.reporter.guarded(func() error { return s.run(ctx) }), s.credentials.Login != rtsp.Login{})
	if ctx.Err() != nil {
		failed = failf(reasonStopped, "stopped")
	}
	// Each step is guarded alone, so that a panic in one leaves no socket open and no file unfinished.
	for _, step := range []func(){s.closeSockets, s.flush} {
		_ = s.reporter.guarded(func() error { step(); return nil })
	}
	if s.begun {
		s.reporter.setUp(false)
		_ = s.reporter.guarded(func() error { s.sink.End(failed.reason); return nil })
	}
	return failed
}

func (s *session) run(ctx context.Context) error {
	open := s.openRTSP
	if s.config.isSDPFile() {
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
			err = s.followContainer()
		}
		if err == nil {
			err = s.watchArrivals()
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
	now, _ := s.readClocks()
	exact, period := s.model.NeedsExactArrivals(), batchPeriod
	udp := s.lead().udp
	if exact && udp != nil {
		period = pollPeriod
	}
	deadline := time.Now().Add(period - (now+s.beat)%period)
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
			t.udp.receive(control, s.Arrived)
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
	s.model.Settle()
	if s.now >= s.judgingDue {
		s.judge(minJudgedFrames)
	}
	s.publish()
	if s.client != nil && s.now >= s.reportDue {
		s.reportDue = s.now + reportPeriod
		for _, t := range s.tracks {
			t.sendReport(s.client)
		}
	}
	return err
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
	s.hasEnded = true
	for _, t := range s.tracks {
		t.flush()
	}
	s.model.Flush()
	s.publish()
}

func (s *session) heardLead() bool {
	lead := s.lead()
	return lead != nil && (lead.heard || lead.srtp != nil && lead.arrivals > 0)
}

func (s *session) describeEnd(failed *failure) sessionEnd {
	return sessionEnd{
		reason:           failed.reason,
		timedOut:         failed.timedOut(),
		contradicted:     s.contradicted,
		transportRefused: refusesTransport(failed),
		videoAloneWorked: errors.Is(failed, errVideoAloneWorks),
		described:        s.client != nil,
		videoSetUp:       s.video != nil,
		askedForAudio:    s.askedForAudio,
		skippedSections:  s.skippedSections,
		heardLead:        s.heardLead(),
	}
}

func (s *session) recordedFor() time.Duration {
	if !s.begun {
		return 0
	}
	return s.now - s.beganAt
}

// publish adds the tracks' counts to the camera's status. Once a batch keeps the lock off the packets' path.
func (s *session) publish() {
	s.reporter.update(func(status *Status) {
		if s.video != nil {
			s.video.publish(&status.Video)
			if !s.video.keyframeAt.IsZero() {
				status.LastKeyframe = s.video.keyframeAt
			}
		}
		if s.audio != nil {
			s.audio.publish(&status.Audio)
		}
	})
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
func (s *session) Fault(fault media.Fault) { s.reporter.Fault(fault) }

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
	s.judge(1) // or noise would count as recording until the window ends
	s.reporter.setUp(true)
	var fields []zap.Field
	if s.video != nil {
		video := s.video.pending.Track
		fields = append(fields, zap.Stringer("video", video.Codec), zap.Int("width", video.Width), zap.Int("height", video.Height))
	}
	if s.audio != nil && s.audio.hasFrames {
		fields = append(fields, zap.Stringer("audio", s.audio.pending.Track.Codec))
	}
	if s.unplayable == "" {
		s.reporter.log.Info("camera is up", fields...)
	}
	s.sink.Begin(s.video != nil)
}
