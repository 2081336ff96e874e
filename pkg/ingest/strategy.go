package ingest

import (
	"cmp"
	"time"

	"github.com/recorder/recorder/pkg/media"
)

const (
	answerTimeout = 10 * time.Second
	// Some cameras start their encoder, or wake up, before they answer.
	patientAnswerTimeout = 30 * time.Second
)

// setupStrategy is how the next session asks the camera for its tracks.
// Each failed session may change it, so that a camera which fails on the usual requests is recorded in the end.
type setupStrategy struct {
	transport transportChoice
	audio     audioTrial

	patient   bool // the shorter wait for an answer has failed
	described bool // some session got as far as the description, so the port is the right one
}

func (s setupStrategy) answerTimeout() time.Duration {
	if s.patient {
		return patientAnswerTimeout
	}
	return answerTimeout
}

func newSetupStrategy(config Config) setupStrategy {
	transport := cmp.Or(config.Transport, TCP)
	return setupStrategy{transport: transportChoice{configured: transport, current: transport, fixed: config.isSecure() || transport == HTTP}}
}

// sessionEnd is all that the rules know of a session that failed.
type sessionEnd struct {
	reason string // one of Reasons

	timedOut         bool // an answer did not come
	contradicted     bool // TCP was asked for and the answer described UDP
	transportRefused bool // the camera's answer means that it does not offer this transport
	videoAloneWorked bool // the session was a trial without audio, and was ended because video came

	described       bool // an RTSP camera answered DESCRIBE; never so for an .sdp file
	videoSetUp      bool
	askedForAudio   bool // beside video
	skippedSections bool // the camera offers video or audio that is not recorded
	heardLead       bool // a packet of the video came, or of the audio where there is no video
}

// silent says that the session was set up and then waited in vain for its first packet.
func (e sessionEnd) silent() bool { return e.reason == reasonStalled && !e.heardLead }

// adjustment is what a change of strategy asks of the caller.
type adjustment struct {
	fault    media.Fault // to be counted, unless it is zero
	retryNow bool
}

// learn adapts the strategy to a failed session. The transport rules are asked first, then the audio rules.
// Only the first rule that explains the failure acts, so that the next session shows whether that one change helped.
func (s *setupStrategy) learn(end sessionEnd) adjustment {
	s.described = s.described || end.described
	if end.timedOut {
		// A camera that fails the long wait too is hanging, and short waits notice its return sooner.
		s.patient = !s.patient
	}
	if adjust, explained := s.transport.learn(end); explained {
		return adjust
	}
	if adjust, explained := s.audio.learn(end); explained {
		// Setting up every section would ask for the audio that is now under suspicion.
		s.transport.everySection = s.transport.everySection && end.heardLead
		return adjust
	}
	switch {
	case end.reason == reasonUnreachable || end.silent() || !end.heardLead && s.audio == audioLeftOutOnTrial:
		// The camera is down or nothing has helped. It may come back with other settings, so all is forgotten.
		s.transport.reset()
		s.audio = audioFine
	case !end.heardLead:
		// What was changed to please the camera may be what it now fails on.
		s.transport.reset()
	}
	return adjustment{}
}
