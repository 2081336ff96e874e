package mux

import (
	"testing"
	"time"

	"github.com/recorder/recorder/pkg/media"
)

func TestASegmentHasTheOldestVersionThatDescribesIt(t *testing.T) {
	pcm := func(codec media.Codec, rate int) *media.Track {
		return &media.Track{Codec: codec, ClockRate: rate, Channels: 1}
	}
	for name, test := range map[string]struct {
		format       Format
		video, audio *media.Track
		want         int
	}{
		"G.711 at 8 kHz":           {FMP4, tinyVideo, pcm(media.ULaw, 8000), 1},
		"G.711 at 12 kHz":          {FMP4, tinyVideo, pcm(media.ALaw, 12000), 2},
		"G.711 at 11025 Hz":        {FMP4, tinyVideo, pcm(media.ULaw, 11025), 2},
		"G.711 at 11025 Hz in raw": {Raw, tinyVideo, pcm(media.ULaw, 11025), 1},
		"AAC-LD":                   {FMP4, tinyVideo, &media.Track{Codec: media.AAC, ClockRate: 48000, Channels: 1, AudioConfig: []byte{0xB9, 0x88, 0}}, 1},
		"linear PCM":               {FMP4, tinyVideo, pcm(media.L16, 8000), 2},
		"Motion JPEG":              {FMP4, &media.Track{Codec: media.MJPEG, ClockRate: 90000}, tinyAudio, 2},
	} {
		// The audio is only declared, as it is while a camera's sound pauses.
		picture := tinySamples(1, 20, time.Second)[0]
		picture.Track = test.video
		encoder, err := NewEncoder(Options{Audio: test.audio}, build(t, test.format, []media.Sample{picture}, time.Second)[0])
		must(t, err)
		if got := encoder.Header().Version; got != test.want {
			t.Errorf("%s: version %d, want %d", name, got, test.want)
		}
	}
}
