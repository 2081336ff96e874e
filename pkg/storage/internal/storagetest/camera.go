package storagetest

import (
	"fmt"
	"slices"
	"strings"
	"testing/synctest"
	"time"

	"github.com/recorder/recorder/pkg/media"
)

// A Camera sends a picture every FrameInterval. Record hands them over every BatchInterval.
const (
	FrameInterval = 40 * time.Millisecond
	BatchInterval = 200 * time.Millisecond
)

// VideoTrack returns an H.264 track with valid parameter sets.
func VideoTrack() *media.Track {
	sps := []byte("\x67\x42\xc0\x0b\xda\x0a\x36\xc0\x44\x00\x00\x03\x00\x04\x00\x00\x03\x00\xc8\x3c\x50\xaa\x80")
	return &media.Track{Codec: media.H264, ClockRate: 90000, Width: 160, Height: 96, ParameterSets: [][]byte{sps, {0x68, 0xce, 0x0f, 0xc8}}}
}

// AudioTrack returns an AAC track.
func AudioTrack() *media.Track {
	return &media.Track{Codec: media.AAC, ClockRate: 48000, Channels: 1, AudioConfig: []byte{0x11, 0x88}}
}

// Camera sends made-up pictures, each with an audio frame, and remembers what it sent.
type Camera struct {
	Name         string
	Video, Audio *media.Track
	Frames       int
	KeyframeStep int
	PictureBytes int
	AudioDelay   int // in frames
	Sent         Contents

	bench   *Bench
	write   func(media.Sample)
	waiting []media.Sample
}

// NewCamera returns a camera that passes its samples to write.
func (b *Bench) NewCamera(name string, write func(media.Sample)) *Camera {
	return &Camera{Name: name, Video: VideoTrack(), Audio: AudioTrack(), KeyframeStep: 25, PictureBytes: 200, bench: b, write: write}
}

// Picture is one NAL unit without a zero byte in it.
func Picture(number, size int) []byte {
	data := append([]byte{byte(size >> 24), byte(size >> 16), byte(size >> 8), byte(size)}, fmt.Sprintf("A%d", number)...)
	return append(data, strings.Repeat("x", size+4-len(data))...)
}

// SendFrame sends what was captured at the given moment of simulated time.
func (c *Camera) SendFrame(at time.Time) {
	dts := at.Sub(Epoch)
	sample := media.Sample{DTS: dts, PTS: dts, Duration: FrameInterval, Wall: at.Add(time.Duration(c.bench.ClockStep.Load()))}
	if c.Video != nil {
		sample.Track, sample.Data, sample.Keyframe = c.Video, Picture(c.Frames, c.PictureBytes), c.Frames%c.KeyframeStep == 0
		c.write(sample)
		c.Sent.add(true, sample.Wall.UnixNano(), sample.Data)
	}
	if c.Audio != nil {
		sample.Track, sample.Data, sample.Keyframe = c.Audio, fmt.Appendf(nil, "sound %d", c.Frames), true
		c.waiting = append(c.waiting, sample)
	}
	for len(c.waiting) > c.AudioDelay {
		c.write(c.waiting[0])
		c.Sent.add(false, c.waiting[0].Wall.UnixNano(), c.waiting[0].Data)
		c.waiting = c.waiting[1:]
	}
	c.Frames++
}

// Record lets the cameras send for a while, in batches as a real source does.
func Record[C interface{ SendFrame(time.Time) }](length time.Duration, cameras ...C) {
	for range length / BatchInterval {
		began := time.Now()
		time.Sleep(BatchInterval)
		for _, c := range cameras {
			for offset := time.Duration(0); offset < BatchInterval; offset += FrameInterval {
				c.SendFrame(began.Add(offset))
			}
		}
		synctest.Wait()
	}
}

// RequireAll checks that every sample is stored once, in order and with its time.
func (c *Camera) RequireAll() {
	c.bench.Helper()
	got := c.bench.Stored(c.Name)
	if !slices.Equal(got.Video, c.Sent.Video) || !slices.Equal(got.Audio, c.Sent.Audio) {
		c.bench.Errorf("stored %d pictures and %d audio frames, which are not the %d and %d sent",
			len(got.Video), len(got.Audio), len(c.Sent.Video), len(c.Sent.Audio))
	}
}

// RequireAccounted checks that every sample is either stored or among those counted as dropped.
func (c *Camera) RequireAccounted(dropped map[string]uint64) {
	c.bench.Helper()
	Equal(c.bench, "samples stored or dropped", c.bench.Stored(c.Name).Count()+Total(dropped), c.Sent.Count())
}

// Total adds up counts.
func Total(counts map[string]uint64) (total int) {
	for _, count := range counts {
		total += int(count)
	}
	return total
}
