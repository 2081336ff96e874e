package ingest

import (
	"cmp"
	"errors"
	"slices"

	"github.com/recorder/recorder/pkg/ingest/internal/rtsp"
	"github.com/recorder/recorder/pkg/media"
)

const statusUnsupportedTransport = 461

var (
	faultTransport = media.Fault{Kind: "transport_switched", Text: "the transport was refused or carried nothing; another is tried"}
	faultAudioHarm = media.Fault{Kind: "audio_breaks_session", Text: "asking for audio makes the session fail; video is recorded alone"}
)

// audioTrial is the state of finding out whether it is the audio that makes sessions fail.
// A camera that is still booting fails too, so audio is given up only when it fails again right after video alone has worked.
type audioTrial int

const (
	audioFine audioTrial = iota
	audioFailedOnce
	audioLeftOutOnTrial
	audioLastChance
	audioLeftOut
)

// plan is how the next session asks for its tracks. Failures change it, so that stubborn cameras end up recorded.
type plan struct {
	configured, transport Transport
	secure                bool
	audio                 audioTrial

	// everySection also sets up what is not recorded. Some firmware sends no video until its audio is set up.
	everySection bool
}

func newPlan(config Config) plan {
	transport := cmp.Or(config.Transport, TCP)
	return plan{configured: transport, transport: transport, secure: config.isSecure()}
}

func (p *plan) wantsAudio() bool { return p.audio != audioLeftOutOnTrial && p.audio != audioLeftOut }

// learn adapts the plan to a failed session, and reports whether the next one should begin at once.
func (p *plan) learn(s *session, failed *failure) bool {
	silent := failed.reason == reasonStalled && !s.heardLead()
	switch {
	case errors.Is(failed, errVideoAloneWorks):
		p.audio = audioLastChance
		return true
	case refusesTransport(failed) && !p.secure && !s.askedForAudio:
		p.switchTransport(s)
	case silent && s.skippedSections && !p.everySection:
		p.everySection = true
	case silent && p.transport != TCP && s.client != nil:
		p.everySection = false
		p.switchTransport(s)
	case s.askedForAudio && s.video != nil && !s.heardLead() && failed.reason != reasonUnauthorized:
		p.everySection = false
		if p.audio++; p.audio == audioLeftOut {
			s.camera.fault(faultAudioHarm)
		}
	case p.audio == audioLastChance && s.heardLead():
		p.audio = audioFine
	case failed.reason == reasonUnreachable || silent || !s.heardLead() && p.audio == audioLeftOutOnTrial:
		// The camera may come back changed, so nothing learnt holds.
		*p = newPlan(s.camera.config)
	case s.heardLead() && p.audio == audioFailedOnce:
		p.audio = audioFine
	case !s.heardLead():
		// What was changed to please the camera may be what it now fails on.
		p.everySection, p.transport = false, p.configured
	}
	return false
}

// refusesTransport also knows the other answers to a SETUP that can mean 461. Those of a busy or booting camera are not among them.
func refusesTransport(failed *failure) bool {
	var status *rtsp.StatusError
	var step *rtsp.StepError
	if !errors.As(failed, &status) {
		return false
	}
	return status.Code == statusUnsupportedTransport ||
		errors.As(failed, &step) && step.Step == "SETUP" && slices.Contains([]int{400, 405, 406, 451, 501, 551}, status.Code)
}

func (p *plan) switchTransport(s *session) {
	s.camera.fault(faultTransport)
	if p.transport == TCP {
		p.transport = UDP
	} else {
		p.transport = TCP
	}
}
