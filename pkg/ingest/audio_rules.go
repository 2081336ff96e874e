package ingest

import "github.com/recorder/recorder/pkg/media"

var faultAudioHarm = media.Fault{Kind: "audio_breaks_session", Text: "asking for audio makes the session fail; video is recorded alone"}

// audioTrial is the state of finding out whether it is the audio that makes sessions fail.
// A camera that is still booting fails too, so audio is given up only when it fails again right after video alone has worked.
type audioTrial int

// A session that fails with audio moves the trial to the next state.
const (
	audioFine           audioTrial = iota
	audioFailedOnce                // audio is asked for again
	audioLeftOutOnTrial            // video is asked for alone, and the session ends as soon as it comes
	audioLastChance                // video alone worked, and audio is asked for once more
	audioLeftOut
)

func (a audioTrial) wantsAudio() bool { return a != audioLeftOutOnTrial && a != audioLeftOut }

// learn applies the first audio rule that fits, and reports whether the trial accounts for the session's end.
func (a *audioTrial) learn(end sessionEnd) (adjust adjustment, explained bool) {
	switch {
	case end.videoAloneWorked:
		*a = audioLastChance
		return adjustment{retryNow: true}, true
	case end.askedForAudio && end.videoSetUp && !end.heardLead && end.reason != reasonUnauthorized:
		if *a++; *a == audioLeftOut {
			adjust.fault = faultAudioHarm
		}
		return adjust, true
	case end.heardLead && *a == audioLastChance:
		*a = audioFine
		return adjustment{}, true
	case end.heardLead && *a == audioFailedOnce:
		// The earlier failure was chance, and says nothing about this one.
		*a = audioFine
	}
	return adjustment{}, false
}
