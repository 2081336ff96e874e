package depack

import "time"

const (
	// After this long without a declared keyframe, in pictures or in time, any intra picture counts as one.
	// The time is above the keyframe intervals of "smart" codecs, and below what a session waits for its first.
	patiencePictures = 1500
	patienceTime     = 4 * time.Minute

	// refreshWait is how long a stream that has shown no keyframe is watched before it is taken for gradual refresh.
	refreshWait = 5 * time.Second

	// maxPictureStep is the largest step between timestamps that is taken for time and not for a jump.
	maxPictureStep = 10 * time.Second
)

// startFinder decides at which pictures decoding can start. It also serves cameras that never declare a keyframe.
type startFinder struct {
	lastTicks uint32
	elapsed   time.Duration // since the stream was joined

	// Of the last keyframe that was declared, or of the joining.
	declaredAt    time.Duration
	picturesSince int // up to patiencePictures

	// Of the last keyframe that was declared or intra.
	hasBetter bool
	betterAt  time.Duration

	sawSPS bool
}

// isKeyframe takes each whole picture in turn.
func (f *startFinder) isKeyframe(p *picture, sps *parameterSet, tickRate int, isAmidNoise bool) bool {
	step := time.Duration(ticksBetween(f.lastTicks, p.ticks)) * time.Second / time.Duration(tickRate)
	if step.Abs() <= maxPictureStep && (f.hasBetter || f.picturesSince > 0) {
		f.elapsed += step
	}
	f.lastTicks, f.picturesSince = p.ticks, min(f.picturesSince+1, patiencePictures)
	switch {
	case p.unreadable || isAmidNoise && (p.first.randomAccess || p.recovery):
		return p.first.randomAccess || p.recovery && !p.unreadable // and shows nothing about the camera
	case p.first.randomAccess || p.recovery:
		f.declaredAt, f.picturesSince = f.elapsed, 0
	case sps == nil || isAmidNoise && !p.afterSPS:
		return false
	case p.predicted:
		return p.afterSPS && f.beginsRefresh()
	case !p.afterSPS && !sps.singleReference && f.picturesSince < patiencePictures && f.elapsed-f.declaredAt < patienceTime:
		return false // later pictures may refer to earlier ones across a plain intra picture
	}
	f.hasBetter, f.betterAt = true, f.elapsed
	return true
}

// beginsRefresh takes a predicted picture that follows an SPS. That is the only sign that x265 gives of a gradual
// refresh. Other cameras repeat their SPS between keyframes, or send it on connecting, so it is the last resort.
func (f *startFinder) beginsRefresh() bool {
	isRepeated := f.sawSPS
	f.sawSPS = true
	if f.hasBetter {
		return f.elapsed-f.betterAt >= patienceTime
	}
	return isRepeated && (f.elapsed >= refreshWait || f.picturesSince == patiencePictures)
}
