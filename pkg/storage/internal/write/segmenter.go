package write

import (
	"cmp"
	"sync/atomic"
	"time"

	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/pkg/mux"
	"github.com/recorder/recorder/pkg/storage/internal/catalog"
)

const (
	// clockStepThreshold is the smallest change of the host's clock that is worth a new file.
	clockStepThreshold = 50 * time.Millisecond

	// retryPause keeps a source without video, where any sample can begin a file, from hammering a failing disk.
	retryPause = 500 * time.Millisecond
)

// liveSegment is a segment from its first sample until its last fragment has been written.
type liveSegment struct {
	// These belong to the segmenter.
	video, audio *media.Track
	wallOffset   time.Duration // Wall minus DTS
	startDTS     time.Duration
	cutDTS       time.Duration // the first keyframe from here on begins the next segment
	hasAudio     bool          // a sample, and not only a track
	queued       bool          // a fragment has gone to the disk, which has fixed the tracks

	// These are set by the disk's side.
	failure    atomic.Pointer[dropReason] // nothing more will be written
	syncFailed atomic.Bool                // the file must end as soon as another can begin
	isLarge    atomic.Bool                // so must one that nears the limit on its size

	file *segmentFile // belongs to the fileWriter
}

// session is what is known of the source since Begin.
type session struct {
	hasVideo bool
	audio    *media.Track // the latest; every segment declares it, so that audio can pause and return

	// The lead track is the video if there is any. It alone decides about cuts and gaps.
	leadSamples int64
	nextLeadDTS time.Duration
	resumeDTS   time.Duration
	sets        setHistory
	failure     *dropReason // why the last segment broke off
}

// segmenter decides, on the network's goroutine, which segment and fragment each sample belongs to.
type segmenter struct {
	camera  *cameraState
	formats formatChooser
	session
	current *liveSegment
	pending *mux.Builder // each segment has its own, in its format

	// previous stays open until the first fragment of current, for audio that belongs before the cut and arrives after it.
	previous       *liveSegment
	previousReason string
	lateAudio      *mux.Builder

	early earlyAudio

	flushPhase time.Duration
	flushDTS   time.Duration
	flushTimer *time.Timer
}

// newSegmenter is given a function that calls flush under the lock, for when samples stop coming.
func newSegmenter(c *cameraState, format mux.Format, ordinal int, flushOverdue func()) segmenter {
	timer := time.AfterFunc(maxFragmentWait, flushOverdue)
	timer.Stop()
	return segmenter{
		camera: c, formats: formatChooser{format, c.log, map[string]bool{}}, pending: mux.NewBuilder(format),
		flushPhase: time.Duration(ordinal) * flushStagger % fragmentDuration, flushTimer: timer,
	}
}

func (s *segmenter) write(sample *media.Sample) {
	if sample.Track == nil || len(sample.Data) == 0 {
		s.drop(dropUnsupported, 1)
		return
	}
	if s.current != nil {
		if failure := s.current.failure.Load(); failure != nil {
			s.breakOff(*failure)
			s.resumeDTS = sample.DTS + retryPause
		}
	}
	isVideo := sample.Track.Codec.IsVideo()
	if isVideo && !s.hasVideo {
		s.session = session{hasVideo: true, audio: s.audio}
	}
	if !isVideo {
		s.audio = sample.Track
	}
	if isVideo == s.hasVideo {
		s.writeLead(sample)
	} else {
		s.writeAudio(sample)
	}
}

func (s *segmenter) writeLead(sample *media.Sample) {
	// The duration of a session's first sample is a guess.
	afterHole := s.leadSamples > 1 && sample.DTS-s.nextLeadDTS > catalog.MinHole
	s.leadSamples++
	s.nextLeadDTS = sample.DTS + sample.Duration
	hadLastingSets := s.hasVideo && sample.Keyframe && s.sets.observe(sample)
	if s.current != nil {
		s.prepareFor(sample, afterHole, hadLastingSets)
	}
	if s.current == nil {
		if !sample.Keyframe || !s.hasVideo && s.failure != nil && sample.DTS < s.resumeDTS {
			s.drop(s.whyWaiting(), 1)
			return
		}
		s.begin(sample)
	}
	if !s.add(s.pending, s.current, sample) && sample.DTS == s.current.startDTS {
		s.breakOff(dropUnsupported)
	}
}

// prepareFor ends the fragment or the segment if the next sample of the lead track calls for it.
func (s *segmenter) prepareFor(sample *media.Sample, afterHole, hadLastingSets bool) {
	segment, next, reason := s.current, sample, ""
	if afterHole {
		next, reason = nil, catalog.ReasonNoFrames // or else the last picture would be stretched over the hole
	}
	lead := segment.audio
	if s.hasVideo {
		lead = segment.video
	}
	isCut := false
	if sample.Keyframe {
		if (wallOffset(sample) - segment.wallOffset).Abs() > clockStepThreshold {
			isCut, reason = true, catalog.ReasonClockStep
		}
		if !lead.SameFormat(sample.Track) || hadLastingSets && !lead.Equal(sample.Track) {
			isCut = true
		}
		isCut = isCut || sample.DTS >= segment.cutDTS || segment.syncFailed.Load() || segment.isLarge.Load()
	}
	if isCut || afterHole || s.isFlushDue(sample) || s.pending.Size() >= maxFragmentBytes {
		s.flush(next)
	}
	if s.current == nil {
		return
	}
	if afterHole || isCut && reason != "" {
		s.camera.counters.gaps.Add(1)
	}
	if isCut {
		s.previous, s.previousReason, s.lateAudio, s.current = segment, reason, s.pending, nil
	}
}

func wallOffset(sample *media.Sample) time.Duration {
	return time.Duration(sample.Wall.UnixNano()) - sample.DTS
}

func (s *segmenter) begin(first *media.Sample) {
	s.trimEarlyAudio(first.DTS)
	length := s.camera.segmentDuration
	s.current = &liveSegment{
		audio:      s.audio,
		wallOffset: wallOffset(first),
		startDTS:   first.DTS,
		cutDTS:     first.DTS + untilMultiple(time.Duration(first.Wall.UnixNano()), length),
	}
	if s.hasVideo {
		s.current.video = first.Track
	}
	if len(s.early.samples) > 0 {
		s.current.audio = s.early.samples[0].Track
	}
	s.pending = mux.NewBuilder(s.formats.choose(s.current.video, s.current.audio))
	s.failure = nil
	s.admitEarlyAudio()
}

// untilMultiple returns the distance from t to the next multiple of step above it.
func untilMultiple(t, step time.Duration) time.Duration { return step - (t%step+step)%step }

func (s *segmenter) writeAudio(sample *media.Sample) {
	segment := s.current
	switch {
	case segment == nil:
		s.keepEarlyAudio(sample)
	case s.previous != nil && sample.DTS < segment.startDTS && s.previous.audio.SameFormat(sample.Track):
		s.add(s.lateAudio, s.previous, sample)
	case len(s.early.samples) == 0 && (segment.audio.SameFormat(sample.Track) || s.makeRoomFor(sample.Track)):
		segment.audio, segment.hasAudio = sample.Track, true
		s.add(s.pending, segment, sample)
	default:
		segment.cutDTS = segment.startDTS
		s.keepEarlyAudio(sample)
	}
}

// makeRoomFor prepares the current segment for audio that it has not declared, and reports whether it is not too late for that.
func (s *segmenter) makeRoomFor(audio *media.Track) bool {
	if s.current.queued || s.current.hasAudio {
		return false
	}
	return s.formats.choose(s.current.video, audio) == mux.Raw || s.pending.SwitchToFMP4() == nil
}

// end finishes the segment, if there is one, because the session is over.
func (s *segmenter) end(reason string) {
	s.flush(nil)
	s.dropEarlyAudio(len(s.early.samples))
	if s.current != nil {
		if failure := s.current.failure.Load(); failure != nil {
			reason = failure.String()
		}
		s.finish(reason)
	}
	s.flushTimer.Stop()
	s.session = session{hasVideo: s.hasVideo}
}

// breakOff gives up the segment. Samples are dropped up to the next keyframe.
func (s *segmenter) breakOff(cause dropReason) {
	if fragment := s.pending.Flush(nil); fragment != nil {
		s.camera.discard(fragment, cause)
	}
	s.failure = &cause
	if !s.current.queued {
		s.previousReason = cmp.Or(s.previousReason, cause.String())
		if s.previous != nil {
			s.camera.counters.gaps.Add(1)
		}
	}
	s.finishPrevious()
	s.finish(cause.String())
}

func (s *segmenter) finish(reason string) {
	if s.current.queued {
		s.camera.queue.push(job{segment: s.current, endReason: reason})
		if reason != catalog.ReasonStopped {
			s.camera.counters.gaps.Add(1)
		}
	}
	s.current = nil
}

// whyWaiting is the reason for which samples are dropped until the next keyframe.
func (s *segmenter) whyWaiting() dropReason {
	switch {
	case s.current != nil, s.previous != nil:
		return dropAudioChange
	case s.failure != nil:
		return *s.failure
	}
	return dropNoKeyframe
}

func (s *segmenter) drop(reason dropReason, samples uint64) {
	s.camera.counters.dropped[reason].Add(samples)
}
