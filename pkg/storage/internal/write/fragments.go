package write

import (
	"time"

	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/pkg/mux"
)

const (
	fragmentDuration = time.Second
	maxFragmentBytes = 2 << 20

	// maxFragmentWait ends a fragment when samples stop coming. It is longer than a fragment and the 200 ms for which
	// a source may batch samples, so the timer does not fire while they flow. With that batch it stays under 1.5 s.
	maxFragmentWait = 1250 * time.Millisecond

	// flushStagger, the golden section of a second, spreads the flushes of any number of cameras evenly.
	// On average each then holds half a fragment in memory.
	flushStagger = 618 * time.Millisecond
)

// add copies a sample into a fragment of the given segment.
func (s *segmenter) add(builder *mux.Builder, segment *liveSegment, sample *media.Sample) bool {
	// After a step of the host's clock, the segment keeps its own time until a keyframe lets the next begin.
	sample.Wall = time.Unix(0, int64(sample.DTS+segment.wallOffset))
	isFirst := builder == s.pending && builder.Size() == 0
	if err := builder.Add(*sample); err != nil {
		s.drop(dropUnsupported, 1)
		return false
	}
	if isFirst {
		s.flushTimer.Reset(maxFragmentWait)
		s.flushDTS = sample.DTS + untilMultiple(sample.DTS+segment.wallOffset-s.flushPhase, fragmentDuration)
	}
	return true
}

// isFlushDue reports whether the pending fragment ends before a sample of the lead track. A segment's first one waits for
// audio for up to a whole fragment: it fixes the tracks, and it ends the time in which the previous segment takes late audio.
func (s *segmenter) isFlushDue(next *media.Sample) bool {
	if segment := s.current; !segment.queued && (!segment.hasAudio || s.previous != nil) {
		return next.DTS >= segment.startDTS+fragmentDuration
	}
	return next.DTS >= s.flushDTS
}

// flush sends the pending samples to the disk. If known, next is the sample of the lead track that follows them.
func (s *segmenter) flush(next *media.Sample) {
	fragment := s.pending.Flush(next)
	if fragment != nil && !s.enqueue(s.current, fragment) {
		s.breakOff(dropQueueOverflow)
	}
	s.finishPrevious()
}

// finishPrevious comes after the first fragment of the current segment, so that
// the previous one is not marked as having a successor until the successor exists.
func (s *segmenter) finishPrevious() {
	if s.previous == nil {
		return
	}
	if fragment := s.lateAudio.Flush(nil); fragment != nil {
		s.enqueue(s.previous, fragment)
	}
	s.camera.queue.push(job{segment: s.previous, endReason: s.previousReason, successor: s.current})
	s.previous = nil
}

func (s *segmenter) enqueue(segment *liveSegment, fragment *mux.Fragment) bool {
	c, size := s.camera, int64(fragment.Size())
	if c.queue.bytes.Load() == 0 {
		c.counters.queueing.end(c.log)
	}
	if !c.queue.reserve(size) {
		c.discard(fragment, dropQueueOverflow)
		c.counters.queueing.begin(c.log, "the disk is too slow or hangs, and the queue is full")
		return false
	}
	segment.queued = true
	c.queue.push(job{segment: segment, fragment: fragment, audio: segment.audio})
	return true
}

func (c *cameraState) discard(fragment *mux.Fragment, reason dropReason) {
	video, audio := fragment.Samples()
	c.counters.dropped[reason].Add(uint64(video + audio))
	fragment.Release()
}
