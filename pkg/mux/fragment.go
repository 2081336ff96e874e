package mux

import (
	"sync"
	"time"

	"github.com/recorder/recorder/pkg/internal/codec"
	"github.com/recorder/recorder/pkg/media"
)

// chunkSize trades the unused end of each camera's last chunk against the length of a gathered write.
const chunkSize = 32 << 10

type chunk [chunkSize]byte

var (
	chunkPool    = sync.Pool{New: func() any { return new(chunk) }}
	fragmentPool = sync.Pool{New: func() any { return new(Fragment) }}
)

// pending is a sample that has no place in a file yet. Its times are the source's.
type pending struct {
	dts, pts, duration time.Duration
	size               int
	extra              int    // see codec.Framing
	checksum           uint32 // video
	keyframe           bool
}

// Fragment is the samples of one write. It belongs to no segment and can be encoded any number of times.
type Fragment struct {
	format  Format
	tracks  [numKinds]*media.Track
	layouts [numKinds]codec.Layout
	samples [numKinds][]pending

	// mixedSets says that a keyframe has other parameter sets than the first picture.
	mixedSets bool

	// wall is the time of day at the source's time wallDTS.
	wall    time.Time
	wallDTS time.Duration

	audio     []byte
	chunks    []*chunk
	videoSize int
}

// Size returns the bytes of memory that the samples occupy.
func (f *Fragment) Size() int { return len(f.chunks)*chunkSize + len(f.audio) }

// Tracks returns the track of the first sample of each kind, or nil if there is none.
func (f *Fragment) Tracks() (video, audio *media.Track) {
	return f.tracks[videoKind], f.tracks[audioKind]
}

// Samples returns the number of pictures and of audio frames.
func (f *Fragment) Samples() (video, audio int) {
	return len(f.samples[videoKind]), len(f.samples[audioKind])
}

// StartsWithKeyframe reports whether the first picture is a keyframe. It is true if there is only audio.
func (f *Fragment) StartsWithKeyframe() bool { return f.lead()[0].keyframe }

// Start returns the wall time of the first picture, or without pictures that of the first audio.
func (f *Fragment) Start() time.Time { return f.wallAt(f.lead()[0].dts) }

// End returns the wall time at which the track that gives Start ends.
func (f *Fragment) End() time.Time {
	last := f.lead()[len(f.lead())-1]
	return f.wallAt(last.dts + last.duration)
}

// Release gives the memory back. Neither the fragment nor the operations made from it may be used afterwards.
func (f *Fragment) Release() {
	for _, c := range f.chunks {
		chunkPool.Put(c)
	}
	clear(f.chunks)
	*f = Fragment{
		samples: [numKinds][]pending{f.samples[0][:0], f.samples[1][:0]},
		audio:   f.audio[:0], chunks: f.chunks[:0],
	}
	fragmentPool.Put(f)
}

func (f *Fragment) lead() []pending {
	if len(f.samples[videoKind]) > 0 {
		return f.samples[videoKind]
	}
	return f.samples[audioKind]
}

func (f *Fragment) wallAt(dts time.Duration) time.Time { return f.wall.Add(dts - f.wallDTS) }

func (f *Fragment) appendVideo(data []byte) {
	for len(data) > 0 {
		if f.videoSize == len(f.chunks)*chunkSize {
			f.chunks = append(f.chunks, chunkPool.Get().(*chunk))
		}
		n := copy(f.chunks[len(f.chunks)-1][f.videoSize%chunkSize:], data)
		f.videoSize += n
		data = data[n:]
	}
}

// video returns as much of the video from one offset to another as lies in one chunk.
func (f *Fragment) video(from, to int) []byte {
	piece := f.chunks[from/chunkSize][from%chunkSize:]
	return piece[:min(len(piece), to-from)]
}
