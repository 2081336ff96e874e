package ingest

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/recorder/recorder/pkg/ingest/internal/sdp"
)

const (
	// judgingPeriod is the length of a window over which frames are counted.
	judgingPeriod = 2 * time.Second

	// maxFruitlessPackets is how many packets of sound may come before the first frame.
	maxFruitlessPackets = 64

	soundRefused = "the sound is not recorded: it could not be set up; check the camera's audio settings and the account's rights"
	soundHarmful = "the sound is not recorded: the camera fails whenever it is asked for it; try another audio codec in the camera"
)

// omissions says why video or sound that a camera offers is not part of a session. Each is empty if it is.
type omissions struct{ video, sound string }

// isLoudspeaker reports whether a section is for talking back. Some cameras mark all their tracks as sendonly.
func isLoudspeaker(section *sdp.Section, description sdp.Session) bool {
	return section.SendOnly && slices.ContainsFunc(description.Sections, func(other *sdp.Section) bool {
		return other.Kind == "video" && !other.SendOnly
	})
}

// unsupported takes a track as describe names it.
func (o *omissions) unsupported(isVideo bool, track string) {
	if isVideo {
		o.video = fmt.Sprintf("no picture is recorded: %s is not supported; set the camera to %s", track, advisedVideo)
	} else {
		o.sound = fmt.Sprintf("the sound is not recorded: %s is not supported; set the camera to %s", track, advisedAudio)
	}
}

// health is what a camera's sessions have found out about its streams. Only the camera's goroutine uses it.
type health struct {
	video, sound legibility
}

func (h *health) of(t *track) *legibility {
	if t.isVideo {
		return &h.video
	}
	return &h.sound
}

func (t *track) unreadableText() string {
	return fmt.Sprintf("most of the %s cannot be read; it is likely encrypted, or not in the codec that is announced; "+
		"switch off stream encryption in the camera, and check its codec", describe(t.section))
}

// judge says what of the camera's offer does not end up as footage that plays.
func (s *session) judge(minPictures int) {
	if !s.heardLead() {
		return
	}
	s.judgingDue = s.now + judgingPeriod
	found := s.omitted
	if s.strategy.audio == audioLeftOut {
		found.sound = soundHarmful
	}
	if t := s.video; t != nil {
		if s.health.video.judge(&t.tally.tallyWindow, minPictures); s.health.video.isUnreadable() {
			found.video = t.unreadableText()
		}
	}
	if t := s.audio; t != nil {
		if s.health.sound.judge(&t.tally.tallyWindow, minJudgedFrames); s.health.sound.isUnreadable() || s.isFruitless(t) {
			found.sound = t.unreadableText()
		}
		if problem := t.decryptionProblem(); problem != nil {
			found.sound = problem.text
		}
	}
	s.unplayable = found.video
	if s.video == nil {
		s.unplayable = cmp.Or(found.video, found.sound)
	}
	s.reporter.noteHealth(s.unplayable, found.sound)
}

// isFruitless reports whether packets come for a track and are all skipped, as for a payload type that cannot be recorded.
func (s *session) isFruitless(t *track) bool {
	sharesPath := func(other *track) bool { return other != t && other.sharesPathWith(t) }
	return !t.hasFrames && t.arrivals > maxFruitlessPackets && !slices.ContainsFunc(s.tracks, sharesPath)
}

// noteHealth warns each time that the footage becomes unplayable, and once of each reason for leaving sound out.
func (r *reporter) noteHealth(unplayable, soundLeftOut string) {
	r.mutex.Lock()
	was := r.status.Unplayable
	r.status.Unplayable, r.status.SoundLeftOut = unplayable, soundLeftOut
	if unplayable != "" && !r.status.Up {
		r.status.Reason, r.status.LastError = reasonUnsupported, unplayable
	}
	isSoundNews := soundLeftOut != "" && len(r.knownOmissions) < maxKnownProblems && !slices.Contains(r.knownOmissions, soundLeftOut)
	if isSoundNews {
		r.knownOmissions = append(r.knownOmissions, soundLeftOut)
	}
	r.mutex.Unlock()

	switch {
	case unplayable == was:
	case unplayable != "":
		r.log.Warn("camera is not recording", zap.String("reason", reasonUnsupported), zap.String("error", unplayable))
	default:
		r.log.Info("camera's stream can be recorded again")
	}
	if isSoundNews && soundLeftOut != unplayable {
		r.log.Warn("camera is recorded without sound", zap.String("error", soundLeftOut))
	}
}
