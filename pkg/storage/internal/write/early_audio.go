package write

import (
	"slices"
	"time"

	"github.com/recorder/recorder/pkg/media"
)

// These bound the sound that a file may begin with before its first picture.
const (
	// audioLeadAtStart covers the audio that overtakes a session's first keyframe.
	audioLeadAtStart = time.Second

	// audioLeadAtChange covers the wait for a keyframe when audio appears or changes in the middle of a file.
	audioLeadAtChange = 5 * time.Second

	maxEarlySamples = 1024
)

// earlyAudio holds copies of the latest audio that no file can take until the next keyframe.
type earlyAudio struct {
	samples []media.Sample
	bytes   int
	spare   [][]byte
}

func (s *segmenter) keepEarlyAudio(sample *media.Sample) {
	e := &s.early
	if len(e.samples) > 0 && !e.samples[0].Track.SameFormat(sample.Track) {
		s.dropEarlyAudio(len(e.samples))
	}
	s.trimEarlyAudio(sample.DTS)
	for len(e.samples) >= maxEarlySamples || e.bytes > maxFragmentBytes {
		s.dropEarlyAudio(1)
	}
	var buffer []byte
	if n := len(e.spare); n > 0 {
		buffer, e.spare = e.spare[n-1], e.spare[:n-1]
	}
	kept := *sample
	kept.Data = append(buffer, sample.Data...)
	e.samples, e.bytes = append(e.samples, kept), e.bytes+len(kept.Data)
}

// trimEarlyAudio drops what is too old for a file that begins at the given time.
func (s *segmenter) trimEarlyAudio(startDTS time.Duration) {
	lead := audioLeadAtStart
	if s.whyWaiting() == dropAudioChange {
		lead = audioLeadAtChange
	}
	count := 0
	for count < len(s.early.samples) && s.early.samples[count].DTS < startDTS-lead {
		count++
	}
	s.dropEarlyAudio(count)
}

func (s *segmenter) dropEarlyAudio(count int) {
	e := &s.early
	for _, sample := range e.samples[:count] {
		e.spare, e.bytes = append(e.spare, sample.Data[:0]), e.bytes-len(sample.Data)
	}
	e.samples = slices.Delete(e.samples, 0, count)
	s.drop(s.whyWaiting(), uint64(count))
}

// admitEarlyAudio puts the audio into the first fragment of a segment that has just begun.
func (s *segmenter) admitEarlyAudio() {
	for i := range s.early.samples {
		sample := &s.early.samples[i]
		s.current.audio, s.current.hasAudio = sample.Track, true
		s.add(s.pending, s.current, sample)
	}
	s.early = earlyAudio{}
}
