package clock

import (
	"math"
	"time"

	"github.com/recorder/recorder/pkg/depack"
)

const (
	// Audio timestamps that stray from the count of samples by less than this are jitter.
	stampJitter = 0.150
	// Slip is how far the timestamps have run from the count of samples. Each frame forgets one part in slipMemory of it, so
	// that a small error in every timestamp never adds up to a gap.
	slipMemory = 8
	// If the timestamps show a gap after more frames in a row than this, they count in the wrong unit, and the gaps are
	// false.
	maxGapRun = 3
	// No camera holds its audio back for this many seconds while it sends pictures, so a longer pause means that audio was
	// off.
	maxAudioHoldBack = 2.0
)

// audioTimestamps times audio by counting its samples. Timestamps only tell where the gaps are:
// many cameras take them from a coarse clock or add the wrong number per frame.
type audioTimestamps struct {
	rate   int
	slip   float64
	gapRun int

	// pictureAt is when the last picture arrived. Since quietSince, pictures have come steadily and no audio has.
	quietSince, pictureAt float64
}

func (s *audioTimestamps) notePicture(now float64) {
	if now-s.pictureAt > maxAudioHoldBack {
		s.quietSince = now
	}
	s.pictureAt = now
}

// pausedAlone reports whether audio has paused while pictures kept coming. Then it was switched off, even if its timestamps
// show no gap: a slow network would have held up the pictures too.
func (s *audioTimestamps) pausedAlone(now float64) bool {
	return s.pictureAt-s.quietSince > maxAudioHoldBack && now-s.pictureAt < maxAudioHoldBack
}

func (s *audioTimestamps) place(unit *depack.Unit, afterLoss bool, t *track, now float64, out Output) float64 {
	length := float64(unit.Samples) / float64(unit.Track.ClockRate)
	media := t.newest
	switch {
	case !t.line.started:
	case unit.Track.ClockRate != s.rate:
		// The line was fitted at the old sample rate, so it starts afresh.
		t.line = arrivalLine{}
		t.observe(media+length, now)
		t.slewMedia, t.slewHost = media, max(t.lastDTS+minStep, now-length)
	case t.unrelated:
		media = t.reanchor(media+length, t.restartedAt) - length
	default:
		media += s.gapBefore(unit, afterLoss, length, t, now, out)
		if s.pausedAlone(now) {
			media = t.reanchor(media+length, now) - length
		}
	}
	s.rate, s.quietSince = unit.Track.ClockRate, now
	media = max(media, t.newest)
	t.timestamp, t.tickRate, t.media, t.interval, t.unrelated = unit.Timestamp, float64(unit.TickRate), media, length, false
	// A frame cannot be sent before its last sample is captured, so its arrival is compared with its end.
	t.observe(media+length, now)
	return media
}

func (s *audioTimestamps) gapBefore(unit *depack.Unit, afterLoss bool, length float64, t *track, now float64, out Output) float64 {
	step := t.secondsSince(unit.Timestamp)
	if step <= 0 && step > -jumpSeconds {
		out.Fault(faultRepeated)
	}
	s.slip += step - t.interval
	slip := s.slip
	if math.Abs(slip) < stampJitter && (!afterLoss || slip < length/2) {
		s.slip -= slip / slipMemory
		// Steps too small to be a gap also count towards maxGapRun. Otherwise they would add up to a false gap again and
		// again.
		if s.gapRun++; step-t.interval < stampJitter/slipMemory/2 {
			s.gapRun = 0
		}
		return 0
	}
	s.slip = 0
	s.gapRun++
	late := now - t.line.hostTime(t.newest+length)
	switch {
	case s.gapRun > maxGapRun && !afterLoss && late < arrivalSlack:
		return 0
	case slip > 0 && slip < late+stampJitter:
		return slip / t.line.rate
	case slip > 0 && !t.settled && slip < settlingJumpSeconds:
		return slip
	case math.Abs(slip) > jumpSeconds:
		out.Fault(faultJump)
		return t.reanchor(t.newest+length, now) - t.newest - length
	}
	// Slip backwards is remembered, so that timestamps which fell back and then return to their course do not show a gap.
	s.slip = min(0, slip-slip/slipMemory)
	return 0
}

const (
	// Encoders delay video and audio by different amounts, but not by more than this.
	maxSkew       = 0.250
	skewTolerance = 0.030
	// The camera's clock may be stepped between the two tracks' reports, so one disagreement proves nothing.
	maxDisagreements = 4
	maxReportAge     = 30.0
)

// lipSync uses sender reports to learn how much later one track leaves the camera than the other.
type lipSync struct {
	video, audio  report
	skew          float64
	disagreements int
}

type report struct {
	offset float64 // host time minus the camera's clock
	at     float64
	valid  bool
}

// SenderReport says that a timestamp of a track was taken at some reading of the camera's clock.
func (m *Model) SenderReport(video bool, timestamp uint32, cameraClock time.Duration) {
	s, track, latest := &m.lipSync, &m.audio, &m.lipSync.audio
	if video {
		track, latest = &m.video, &s.video
	}
	if !track.settled {
		return
	}
	*latest = report{track.line.hostTime(track.media+track.secondsSince(timestamp)) - cameraClock.Seconds(), m.now, true}
	if !s.video.valid || !s.audio.valid || math.Abs(s.video.at-s.audio.at) > maxReportAge {
		return
	}
	skew := s.audio.offset - s.video.offset
	if math.Abs(skew) <= maxSkew && math.Abs(skew-s.skew) <= skewTolerance {
		m.audio.lipSyncShift, s.disagreements = -skew, 0
	} else if s.disagreements++; s.disagreements == maxDisagreements {
		m.audio.lipSyncShift = 0
		m.out.Fault(faultReports)
	}
	s.skew = skew
}
