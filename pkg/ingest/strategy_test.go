package ingest

import (
	"testing"

	"github.com/recorder/recorder/pkg/ingest/internal/rtsp"
)

// Ways in which a session ends.
var (
	endRefusedTransport = sessionEnd{reason: reasonRefused, transportRefused: true, described: true}
	endSilent           = sessionEnd{reason: reasonStalled, described: true, videoSetUp: true}
	endSilentSkipping   = sessionEnd{reason: reasonStalled, described: true, videoSetUp: true, skippedSections: true}
	endSilentWithAudio  = sessionEnd{reason: reasonStalled, described: true, videoSetUp: true, askedForAudio: true}
	endClosedWithAudio  = sessionEnd{reason: reasonClosed, described: true, videoSetUp: true, askedForAudio: true}
	endClosedEarly      = sessionEnd{reason: reasonClosed}
	endAfterRecording   = sessionEnd{reason: reasonStalled, described: true, videoSetUp: true, askedForAudio: true, heardLead: true}
	endVideoAloneWorked = sessionEnd{reason: reasonRefused, videoAloneWorked: true, described: true, videoSetUp: true, heardLead: true}
)

func TestTransportRules(t *testing.T) {
	tcp, udp, multicast := transportChoice{current: TCP}, transportChoice{current: UDP}, transportChoice{current: Multicast}
	tcpAll, udpAll := transportChoice{current: TCP, everySection: true}, transportChoice{current: UDP, everySection: true}
	secure := transportChoice{current: TCP, fixed: true}
	tcpLeft, udpLeft := transportChoice{current: TCP, leftForSilence: true}, transportChoice{current: UDP, leftForSilence: true}
	for name, c := range map[string]struct {
		before transportChoice
		end    sessionEnd
		after  transportChoice
	}{
		"refused TCP gives way to UDP":              {tcp, endRefusedTransport, udp},
		"refused UDP gives way to TCP":              {udp, endRefusedTransport, tcp},
		"refused multicast gives way to TCP":        {multicast, endRefusedTransport, tcp},
		"rtsps stays on TCP":                        {secure, endRefusedTransport, secure},
		"a refusal of the audio changes nothing":    {tcp, sessionEnd{reason: reasonRefused, transportRefused: true, askedForAudio: true}, tcp},
		"silent UDP gives way to TCP":               {udp, endSilent, tcpLeft},
		"silent TCP gives way to UDP":               {tcp, endSilent, udpLeft},
		"silent rtsps stays":                        {secure, endSilent, secure},
		"silence on both has another cause":         {tcpLeft, endSilent, tcpLeft},
		"a silent .sdp file has no other transport": {udp, sessionEnd{reason: reasonStalled, videoSetUp: true}, udp},
		"silence first tries the skipped sections":  {udp, endSilentSkipping, udpAll},
		"silence with every section then tries TCP": {udpAll, endSilentSkipping, tcpLeft},
		"silence with every section then tries UDP": {tcpAll, endSilentSkipping, udpLeft},
		"a stall after packets is not silence":      {udp, endAfterRecording, udp},
	} {
		var want adjustment
		if c.after.current != c.before.current {
			want.fault = faultTransport
		}
		got := c.before
		if adjust, explained := got.learn(c.end); got != c.after || adjust != want || explained != (c.after != c.before) {
			t.Errorf("%s: got %+v, %+v, explained %t", name, got, adjust, explained)
		}
	}
}

func TestAudioRules(t *testing.T) {
	refusedLogin := endClosedWithAudio
	refusedLogin.reason = reasonUnauthorized
	for name, c := range map[string]struct {
		before    audioTrial
		end       sessionEnd
		after     audioTrial
		adjust    adjustment
		explained bool
	}{
		"one failure is noted":                 {audioFine, endClosedWithAudio, audioFailedOnce, adjustment{}, true},
		"a second starts the trial":            {audioFailedOnce, endSilentWithAudio, audioLeftOutOnTrial, adjustment{}, true},
		"video alone leads to a last chance":   {audioLeftOutOnTrial, endVideoAloneWorked, audioLastChance, adjustment{retryNow: true}, true},
		"a failed last chance gives audio up":  {audioLastChance, endClosedWithAudio, audioLeftOut, adjustment{fault: faultAudioHarm}, true},
		"a last chance that works clears it":   {audioLastChance, endAfterRecording, audioFine, adjustment{}, true},
		"recording clears a single failure":    {audioFailedOnce, endAfterRecording, audioFine, adjustment{}, false},
		"recording does not bring audio back":  {audioLeftOut, sessionEnd{reason: reasonClosed, heardLead: true}, audioLeftOut, adjustment{}, false},
		"a refused login is not held against":  {audioFine, refusedLogin, audioFine, adjustment{}, false},
		"nor is a failure before it was asked": {audioFailedOnce, endSilent, audioFailedOnce, adjustment{}, false},
		"nor one without video to save":        {audioFine, sessionEnd{reason: reasonClosed, askedForAudio: true}, audioFine, adjustment{}, false},
	} {
		got := c.before
		if adjust, explained := got.learn(c.end); got != c.after || adjust != c.adjust || explained != c.explained {
			t.Errorf("%s: got state %d, %+v, explained %t", name, got, adjust, explained)
		}
	}
}

func TestStrategyChangesOneThingOrForgets(t *testing.T) {
	const all, chosen = true, false
	strategy := func(current Transport, everySection bool, audio audioTrial) setupStrategy {
		return setupStrategy{transport: transportChoice{configured: UDP, current: current, everySection: everySection, leftForSilence: current != UDP}, audio: audio, described: true}
	}
	fresh, learnt := strategy(UDP, chosen, audioFine), strategy(TCP, all, audioLeftOut)
	for name, c := range map[string]struct {
		before setupStrategy
		end    sessionEnd
		after  setupStrategy
	}{
		"the transport is suspected before the audio":  {fresh, endSilentWithAudio, strategy(TCP, chosen, audioFine)},
		"suspected audio takes the other sections too": {strategy(TCP, all, audioFine), endClosedWithAudio, strategy(TCP, chosen, audioFailedOnce)},
		"what made video alone work is kept":           {strategy(TCP, all, audioLeftOutOnTrial), endVideoAloneWorked, strategy(TCP, all, audioLastChance)},
		"all is kept after recording":                  {learnt, endAfterRecording, learnt},
		"an unreachable camera is forgotten":           {learnt, sessionEnd{reason: reasonUnreachable}, fresh},
		"so is one that stays silent":                  {learnt, endSilent, fresh},
		"so is one that fails without audio too":       {strategy(TCP, all, audioLeftOutOnTrial), endClosedEarly, fresh},
		"another early failure undoes the transport":   {learnt, endClosedEarly, strategy(UDP, chosen, audioLeftOut)},
	} {
		got := c.before
		if got.learn(c.end); got != c.after {
			t.Errorf("%s: got %+v, want %+v", name, got, c.after)
		}
	}
}

func TestWhichAnswersRefuseTheTransport(t *testing.T) {
	for _, c := range []struct {
		step string
		code int
		want bool
	}{{"SETUP", 461, true}, {"PLAY", 461, true}, {"SETUP", 400, true}, {"DESCRIBE", 400, false}, {"SETUP", 503, false}} {
		if got := refusesTransport(&rtsp.StepError{Step: c.step, Err: &rtsp.StatusError{Code: c.code}}); got != c.want {
			t.Errorf("%d to %s: got %t", c.code, c.step, got)
		}
	}
}
