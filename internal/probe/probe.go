// Package probe listens to a camera for a few seconds, through the same code that records it, and measures what comes.
package probe

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/recorder/recorder/pkg/ingest"
	"github.com/recorder/recorder/pkg/media"
)

const (
	// The keyframe interval and a fair bit rate need two keyframes. This is how much longer they are waited for.
	keyframePatience = 10 * time.Second
	pollInterval     = 50 * time.Millisecond

	// After a refusal or a hang-up the camera is asked in other ways, which takes up to this many attempts.
	adaptingAttempts = 5
)

// Result is what a camera sent.
type Result struct {
	Status       ingest.Status
	Video, Audio Measure
}

// Measure sums up one track.
type Measure struct {
	// Track is nil if nothing came.
	Track *media.Track

	// Both run from the first sample up to, and not including, a later one: the newest, and the newest keyframe.
	all, wholeGroups stretch

	first time.Duration
	total stretch
}

type stretch struct {
	length                   time.Duration
	frames, keyframes, bytes int
}

func (m *Measure) add(sample media.Sample) {
	if m.Track == nil {
		m.first = sample.DTS
	}
	m.Track, m.total.length = sample.Track, sample.DTS-m.first
	if m.all = m.total; sample.Keyframe {
		m.wholeGroups = m.total
		m.total.keyframes++
	}
	m.total.frames++
	m.total.bytes += len(sample.Data)
}

// FramesPerSecond is 0 if fewer than two frames came.
func (m *Measure) FramesPerSecond() float64 { return m.all.perSecond(m.all.frames) }

// BitsPerSecond is taken over whole groups of pictures where there are any, since keyframes are much larger.
func (m *Measure) BitsPerSecond() float64 {
	over := m.wholeGroups
	if over.length == 0 {
		over = m.all
	}
	return over.perSecond(8 * over.bytes)
}

// KeyframeInterval is 0 if fewer than two keyframes came.
func (m *Measure) KeyframeInterval() time.Duration {
	return m.wholeGroups.length / time.Duration(max(1, m.wholeGroups.keyframes))
}

// Length is how much was measured.
func (m *Measure) Length() time.Duration { return m.all.length }

func (s stretch) perSecond(n int) float64 {
	if s.length == 0 {
		return 0
	}
	return float64(n) / s.length.Seconds()
}

// listener measures the newest session.
type listener struct {
	mutex        sync.Mutex
	video, audio Measure
}

func (l *listener) Begin(bool) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	l.video, l.audio = Measure{}, Measure{}
}

func (*listener) End(string) {}

func (l *listener) Write(sample media.Sample) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if sample.Track.Codec.IsVideo() {
		l.video.add(sample)
	} else {
		l.audio.add(sample)
	}
}

func (l *listener) heardEnough(length time.Duration) bool {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if l.video.Track == nil {
		return l.audio.Length() >= length
	}
	return l.video.Length() >= length && l.video.KeyframeInterval() > 0 || l.video.Length() >= length+keyframePatience
}

// Run listens for about length. The error says which step failed and what to try.
func Run(ctx context.Context, config ingest.Config, length time.Duration) (Result, error) {
	camera, err := ingest.NewCamera(config, nil)
	if err != nil {
		return Result{}, err
	}
	var heard listener
	listening, stop := context.WithCancel(ctx)
	var running sync.WaitGroup
	running.Go(func() { camera.Run(listening, &heard) })
	for ctx.Err() == nil && !heard.heardEnough(length) && !givesUp(camera.Status()) {
		time.Sleep(pollInterval)
	}
	enough := heard.heardEnough(length)
	stop()
	running.Wait()

	result := Result{camera.Status(), heard.video, heard.audio}
	switch {
	case ctx.Err() != nil:
		return result, ctx.Err()
	case result.Status.Unplayable != "":
		return result, errors.New(result.Status.Unplayable)
	case !enough:
		return result, errors.New(result.Status.LastError)
	}
	return result, nil
}

// givesUp lets only those failures be retried that another way of asking may mend. A wrong password is never tried twice.
func givesUp(status ingest.Status) bool {
	if status.Unplayable != "" {
		return true
	}
	if status.Up || status.Reason == "" {
		return false
	}
	var attempts uint64
	for _, n := range status.Reconnects {
		attempts += n
	}
	switch status.Reason {
	case "refused", "closed":
		return attempts >= adaptingAttempts
	case "protocol":
		// The second attempt waits longer for a slow camera.
		return len(status.Offered) == 0 && attempts >= 2 || attempts >= adaptingAttempts
	case "not_found":
		// Once the camera has described the stream, the address is right, and it may be the audio that fails.
		return len(status.Offered) == 0 || attempts >= adaptingAttempts
	case "stalled":
		return attempts != 1 // with none, the session is still waiting for what it has already waited long for
	}
	return true
}
