package clock

import (
	"math"
	"time"

	"github.com/recorder/recorder/pkg/depack"
)

const (
	// Audio timestamps that stray from the count of samples by less than this are jitter.
	stampJitter = 0.150
	// slipMemory is the number of frames over which a steady slip of the timestamps is forgiven.
	slipMemory = 8
	// Timestamps that leave a gap after this many frames in a row count in another unit.
	maxGapRun = 3
	// No camera gathers sound for this many seconds while it sends pictures.
	lonePause = 2.0
)

// soundStamps times audio by counting its samples. Timestamps only tell where the gaps are:
// many cameras take them from a coarse clock or add the wrong number per frame.
type soundStamps struct {
	rate   int
	slip   float64
	gapRun int

	// Since quietSince pictures have come steadily, the last at pictureAt, and no sound.
	quietSince, pictureAt float64
}

func (s *soundStamps) notePicture(now float64) {
	if now-s.pictureAt > lonePause {
		s.quietSince = now
	}
	s.pictureAt = now
}

// pausedAlone tells sound that was off, whatever its timestamps say, from a backlog, which holds up the pictures too.
func (s *soundStamps) pausedAlone(now float64) bool {
	return s.pictureAt-s.quietSince > lonePause && now-s.pictureAt < lonePause
}

func (s *soundStamps) place(unit *depack.Unit, afterLoss bool, t *track, now float64, out Output) float64 {
	length := float64(unit.Samples) / float64(unit.Track.ClockRate)
	media := t.newest
	switch {
	case !t.line.started:
	case unit.Track.ClockRate != s.rate:
		// What was learnt of the old rate is void.
		t.line = envelope{}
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
	// Sound cannot be sent before its last sample has been heard.
	t.observe(media+length, now)
	return media
}

func (s *soundStamps) gapBefore(unit *depack.Unit, afterLoss bool, length float64, t *track, now float64, out Output) float64 {
	step := t.secondsSince(unit.Timestamp)
	if step <= 0 && step > -jumpSeconds {
		out.Fault(faultRepeated)
	}
	s.slip += step - t.interval
	slip := s.slip
	if math.Abs(slip) < stampJitter && (!afterLoss || slip < length/2) {
		s.slip -= slip / slipMemory
		// Small gaps belong to the run too, or they would add up to a false one again and again.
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
	// Timestamps that fell back may come forward again, which is no gap.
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
func (t *Timeline) SenderReport(video bool, timestamp uint32, cameraClock time.Duration) {
	s, track, latest := &t.lipSync, &t.audio, &t.lipSync.audio
	if video {
		track, latest = &t.video, &s.video
	}
	if !track.settled {
		return
	}
	*latest = report{track.line.hostTime(track.media+track.secondsSince(timestamp)) - cameraClock.Seconds(), t.now, true}
	if !s.video.valid || !s.audio.valid || math.Abs(s.video.at-s.audio.at) > maxReportAge {
		return
	}
	skew := s.audio.offset - s.video.offset
	if math.Abs(skew) <= maxSkew && math.Abs(skew-s.skew) <= skewTolerance {
		t.audio.bias, s.disagreements = -skew, 0
	} else if s.disagreements++; s.disagreements == maxDisagreements {
		t.audio.bias = 0
		t.out.Fault(faultReports)
	}
	s.skew = skew
}
