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
	secure              bool // rtsps, which must stay on TCP to be encrypted

	// everySection also sets up what is not recorded. Some firmware sends no video until its audio is set up.
	everySection bool
}

// learn applies the first transport rule that fits, and reports whether one did.
func (t *transportChoice) learn(end sessionEnd) (adjust adjustment, explained bool) {
	switch {
	case end.transportRefused && !t.secure && !end.askedForAudio:
		// Audio is asked for only after the video was granted, so a later refusal is not the transport's fault.
		return t.switchToOther(), true
	case end.silent() && end.skippedSections && !t.everySection:
		t.everySection = true
		return adjustment{}, true
	case end.silent() && end.described && t.current != TCP:
		// A firewall may be dropping the datagrams.
		t.everySection = false
		return t.switchToOther(), true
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

func (t *transportChoice) reset() { t.current, t.everySection = t.configured, false }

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
