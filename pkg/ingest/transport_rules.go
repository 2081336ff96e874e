package ingest

import (
	"errors"
	"slices"

	"github.com/recorder/recorder/pkg/ingest/internal/rtsp"
	"github.com/recorder/recorder/pkg/media"
)

const statusUnsupportedTransport = 461

var faultTransport = media.Fault{Kind: "transport_switched", Text: "the transport was refused or carried nothing; another is tried"}

// transportChoice is the transport that SETUP asks for, and for which sections.
type transportChoice struct {
	configured, current Transport
	fixed               bool // TLS or a tunnel, which the media must not leave

	// everySection also sets up what is not recorded. Some firmware sends no video until its audio is set up.
	everySection bool

	// leftForSilence says that silence has led to another transport already, so more of it has another cause.
	leftForSilence bool

	// playDespiteAnswer goes on over TCP when the answer to SETUP describes UDP, since UDP has been tried in vain.
	playDespiteAnswer bool
}

// learn applies the first transport rule that fits, and reports whether one did.
func (t *transportChoice) learn(end sessionEnd) (adjust adjustment, explained bool) {
	if end.contradicted && !end.heardLead {
		t.playDespiteAnswer = !t.playDespiteAnswer
	} else if end.heardLead && t.current == UDP {
		t.playDespiteAnswer = false
	}
	switch {
	case end.transportRefused && !t.fixed && !end.askedForAudio:
		// Audio is asked for only after the video was granted, so a later refusal is not the transport's fault.
		return t.switchToOther(), true
	case end.silent() && end.skippedSections && !t.everySection:
		t.everySection = true
		return adjustment{}, true
	case !end.silent() || !end.described || t.fixed:
	case !t.leftForSilence:
		// A firewall may be dropping the datagrams, or the camera grants TCP and can send only UDP.
		t.everySection, t.leftForSilence = false, true
		return t.switchToOther(), true
	default:
		t.current = TCP // the audio rules take over, on the transport that no firewall drops
	}
	return adjustment{}, false
}

func (t *transportChoice) switchToOther() adjustment {
	if t.current == TCP {
		t.current = UDP
	} else {
		t.current = TCP
	}
	return adjustment{fault: faultTransport}
}

func (t *transportChoice) reset() {
	t.current, t.everySection, t.leftForSilence = t.configured, false, false
}

var errContradicted = &failure{
	reasonRefused, "SETUP failed: the camera was asked for TCP and granted UDP", &rtsp.StatusError{Code: statusUnsupportedTransport},
}

// refusesTransport reports whether err is a 461, or one of the answers to SETUP that cameras give in its place.
// The answers of a busy or booting camera are not among them.
func refusesTransport(err error) bool {
	var status *rtsp.StatusError
	var step *rtsp.StepError
	if !errors.As(err, &status) {
		return false
	}
	return status.Code == statusUnsupportedTransport ||
		errors.As(err, &step) && step.Step == "SETUP" && slices.Contains([]int{400, 405, 406, 451, 501, 551}, status.Code)
}
