package clock

import "math"

const (
	// minStep is put between frames that share a timestamp. It is longer than a tick of any track's clock, so they stay
	// apart in a file.
	minStep = 0.001

	// Slewing moves the output times towards the arrival line gradually. An error within slewDeadband is left alone, which
	// keeps the frame rate of a good camera exactly even. The part up to gentleError is corrected over about gentleSeconds,
	// and the rest over briskSeconds.
	slewDeadband  = 0.008
	gentleError   = 0.040
	gentleSeconds = 10.0
	briskSeconds  = 1.5
	maxSlew       = 0.5

	// Output times that are more than this behind the line jump forward to it.
	leapError = 1.0

	// Batching and ordinary jitter delay a frame by at most this much.
	arrivalSlack = 0.5
	// Timestamps have jumped if they advance by more than this and put the frame more than this ahead of its arrival.
	jumpSeconds = 0.3
	// At the start, a burst of buffered frames is rightly ahead of its arrival. So until the track has settled, only a step
	// longer than any frame interval counts as a jump.
	settlingJumpSeconds = 10.0

	plainlyWrongRate = 0.03
)

// track is what the timing of video and audio has in common. Times are seconds.
type track struct {
	line         arrivalLine
	lipSyncShift float64 // lip sync's correction to the line

	startedAt, movedAt float64
	moved              float64
	settled            bool

	timestamp uint32  // of the newest unit
	tickRate  float64 // of that timestamp
	media     float64 // of the same instant
	newest    float64 // the latest media time so far
	interval  float64 // typical, between frames

	// unrelated says that the next timestamp is from a new source, first heard at restartedAt.
	unrelated   bool
	restartedAt float64

	emitting   bool
	slewMedia  float64
	slewHost   float64
	lastDTS    float64
	pace       float64 // host seconds per media second, slewing included
	rateFaulty bool
}

func (t *track) settling() bool { return t.line.started && !t.settled }

// observe notes that the media up to this time has arrived by now.
func (t *track) observe(media, now float64) {
	if !t.line.started {
		t.startedAt, t.movedAt = now, now
	}
	t.newest = max(t.newest, media)
	if t.moved += t.line.observe(point{t.newest, now}); t.moved > settleTolerance {
		t.movedAt, t.moved = now, 0
	}
}

// secondsSince returns the signed distance from the newest unit's timestamp, across wrap-arounds.
func (t *track) secondsSince(timestamp uint32) float64 {
	return float64(int32(timestamp-t.timestamp)) / t.tickRate
}

// isForwardJump reports whether the timestamps advanced by more than the time that passed. After a true gap, they agree.
func (t *track) isForwardJump(media, now float64) bool {
	limit := jumpSeconds
	if !t.settled {
		limit = settlingJumpSeconds
	}
	return media-t.newest > limit && t.line.hostTime(media)-now > limit
}

// reanchor returns a media time for a frame whose timestamp cannot be used. That is the expected time, unless the frame
// arrived too far from it; then it is the time that matches the arrival.
func (t *track) reanchor(expected, now float64) float64 {
	if late := now - t.line.hostTime(expected); late > arrivalSlack || late < -jumpSeconds && t.settled {
		return max(t.newest+minStep, expected+late/t.line.rate)
	}
	return expected
}

// slew returns the decode time for a media time. It moves toward the line without ever going back.
func (t *track) slew(media float64, out Output) float64 {
	target := t.line.hostTime(media) + t.lipSyncShift
	if !t.emitting {
		t.emitting, t.slewMedia, t.slewHost, t.lastDTS, t.pace = true, media, target, target, t.line.rate
		return target
	}
	if step := (media - t.slewMedia) * t.line.rate; step > 0 {
		t.slewMedia, t.slewHost = media, t.slewHost+step
		lag := target - t.slewHost
		size := math.Abs(lag)
		correction := (max(0, min(size, gentleError)-slewDeadband)/gentleSeconds + max(0, size-gentleError)/briskSeconds) * step
		correction = math.Copysign(min(correction, maxSlew*step, size), lag)
		t.pace = t.line.rate * (1 + correction/step)
		if lag > leapError {
			correction = lag
		}
		t.slewHost += correction
	}
	if wrong := math.Abs(t.line.rate-1) > plainlyWrongRate; wrong != t.rateFaulty {
		if t.rateFaulty = wrong; wrong {
			out.Fault(faultRate)
		}
	}
	// Decode times must rise, so a frame that repeats a timestamp is put minStep after the one before.
	t.lastDTS = max(t.slewHost, t.lastDTS+minStep)
	return t.lastDTS
}
