package stream

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/recorder/recorder/pkg/internal/codec"
	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/pkg/storage"
)

const (
	// maxFeedBytes bounds what a feed holds. sampleOverhead makes tiny samples count too.
	maxFeedBytes   = 16 << 20
	sampleOverhead = 128

	// maxLag is how long samples from before the latest keyframe wait for a slow viewer.
	maxLag = int64(2 * time.Second)
)

// Feed passes a camera's samples on to live viewers. It is a media.Sink that never waits for one of them.
// While it has viewers it keeps the samples since the latest keyframe; without any it copies and keeps nothing.
// The zero value is ready for use.
type Feed struct {
	mu    sync.Mutex
	stats FeedStats

	isClosed, inSession, hasVideo bool
	audio                         *media.Track
	keyframeDTS                   int64 // of the session's latest, or 0

	// Samples are numbered as they come. The numbers stay when older ones are dropped or put in front.
	samples     []sample
	firstNumber int64
	blocks      blockFiller

	isCatchingUp bool
	changed      chan struct{} // nil unless a viewer waits
}

// FeedStats describes a Feed.
type FeedStats struct {
	// Viewers is the number of open streams, and HeldBytes the size of the samples that they share.
	Viewers, HeldBytes int

	// Skips counts the times that a viewer fell behind and went on from the latest keyframe.
	Skips uint64
}

var _ media.Sink = (*Feed)(nil)

// Stats returns the present figures.
func (f *Feed) Stats() FeedStats {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.stats
}

// Begin implements media.Sink.
func (f *Feed) Begin(hasVideo bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.inSession, f.hasVideo, f.audio, f.keyframeDTS = true, hasVideo, nil, 0
	f.drop(len(f.samples))
}

// End implements media.Sink. Open streams go on with the next session.
func (f *Feed) End(string) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.inSession, f.keyframeDTS = false, 0
}

// Close ends the streams, once they have had the samples so far.
func (f *Feed) Close() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.isClosed, f.inSession = true, false
	f.wake()
}

// Write implements media.Sink.
func (f *Feed) Write(from media.Sample) {
	if from.Track == nil || len(from.Data) == 0 {
		return
	}
	dts := from.Wall.UnixNano()
	s := sample{track: from.Track, dts: dts, pts: dts + int64(from.PTS-from.DTS), duration: int64(from.Duration), keyframe: from.Keyframe}
	f.mu.Lock()
	defer f.mu.Unlock()
	if s.isVideo() {
		f.hasVideo = true
	} else {
		f.audio = s.track
	}
	if f.isStart(s) {
		f.keyframeDTS = dts
	}
	if f.stats.Viewers == 0 || f.keyframeDTS == 0 {
		return
	}
	layout, err := codec.NewLayout(s.track, false)
	if err != nil {
		return
	}
	extra, isValid := layout.Inspect(from.Data)
	if !isValid || layout.PCM != nil && extra > codec.MaxPCMInstants {
		return
	}
	s.instants = extra
	s.data, s.block = f.blocks.keep(from.Data)
	f.samples = append(f.samples, s)
	f.stats.HeldBytes += len(s.data) + sampleOverhead
	for len(f.samples) > 0 && (f.stats.HeldBytes > maxFeedBytes || f.isStale(f.samples[0], dts)) {
		f.drop(1)
	}
	f.wake()
}

// isStart reports whether a stream can begin with a sample.
func (f *Feed) isStart(s sample) bool { return s.keyframe && s.isVideo() == f.hasVideo }

// isStale looks both ways, since the clock may have been set back.
func (f *Feed) isStale(s sample, now int64) bool {
	return s.dts < min(f.keyframeDTS, now-maxLag) || s.dts > now+maxLag
}

func (f *Feed) drop(count int) {
	for _, s := range f.samples[:count] {
		f.stats.HeldBytes -= len(s.data) + sampleOverhead
		s.block.release()
	}
	clear(f.samples[:count])
	f.samples, f.firstNumber = f.samples[count:], f.firstNumber+int64(count)
}

func (f *Feed) wake() {
	if f.changed != nil {
		close(f.changed)
		f.changed = nil
	}
}

// latestStart returns an index into samples, or -1.
func (f *Feed) latestStart() int {
	for i, s := range slices.Backward(f.samples) {
		if f.isStart(s) {
			return i
		}
	}
	return -1
}

// Watch returns a stream from the latest keyframe on, which the caller must close. The error is ErrNoFootage
// if the camera is not connected.
//
// A feed that had no viewer lacks the pictures since that keyframe, and fetches them once from the camera's recording
// in source. If that fails or hangs, the stream begins at the next keyframe.
func (f *Feed) Watch(ctx context.Context, source storage.Source, camera string) (*Stream, error) {
	f.mu.Lock()
	if !f.inSession {
		f.mu.Unlock()
		return nil, ErrNoFootage
	}
	if f.stats.Viewers++; f.stats.Viewers == 1 && !f.isCatchingUp && f.keyframeDTS != 0 {
		f.isCatchingUp = true
		go f.catchUp(context.WithoutCancel(ctx), source, camera, f.keyframeDTS)
	}
	f.mu.Unlock()
	return open(ctx, &viewer{feed: f}, 1, 0)
}
