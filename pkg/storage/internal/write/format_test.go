package write

import (
	"path/filepath"
	"strings"
	"testing"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/pkg/mux"
	. "github.com/recorder/recorder/pkg/storage/internal/storagetest"
)

func aac(config ...byte) *media.Track {
	return &media.Track{Codec: media.AAC, ClockRate: 48000, Channels: 1, AudioConfig: config}
}

// rawCamera returns a camera in the raw format, and its log.
func (b *bench) rawCamera(segment time.Duration) (*camera, *observer.ObservedLogs) {
	core, logs := observer.New(zap.WarnLevel)
	b.start(0)
	b.log = zap.New(core)
	return b.camera("door", mux.Raw, segment), logs
}

func (b *bench) requireExtensions(want string) {
	b.Helper()
	var got []string
	for _, segment := range b.Segments("door") {
		got = append(got, filepath.Ext(segment.Path))
	}
	Equal(b, "segments", strings.Join(got, " "), want)
}

func TestWhatRawCannotHoldIsWrittenAsFMP4WithOneWarning(t *testing.T) {
	for cause, track := range map[string]*media.Track{
		"Motion JPEG":            {Codec: media.MJPEG, ClockRate: 90000, Width: 160, Height: 96},
		"MP3":                    {Codec: media.MP3, ClockRate: 48000, Channels: 1},
		"such as LD":             aac(0xB9, 0x88, 0x00),
		"or ELD":                 aac(0xF8, 0xE6, 0x20, 0x00),
		"960 samples":            aac(0x11, 0x8C),
		"program config element": aac(0x11, 0x80, 0x04, 0xC4, 0x00, 0x00, 0x00, 0x00),
		"at a rate":              aac(0x17, 0x80, 0x27, 0x10, 0x08),
	} {
		t.Run(cause, func(t *testing.T) {
			simulate(t, func(b *bench) {
				c, logs := b.rawCamera(2 * time.Second)
				if track.Codec.IsVideo() {
					c.Video = track
				} else {
					c.Audio = track
				}
				c.PictureBytes = 50 << 10 // so that those which precede the first audio lie across chunks of memory
				c.AudioDelay = 3
				Record(4*time.Second, c)
				c.AudioDelay = 0
				Record(BatchInterval, c)
				c.Begin(true)
				c.Frames = 0
				Record(time.Second, c)
				c.finish()
				b.requireExtensions(".mp4 .mp4 .mp4 .mp4")
				c.RequireAll()
				b.RequireSound()
				if all := logs.All(); len(all) != 1 || !strings.Contains(all[0].ContextMap()["cause"].(string), cause) {
					b.Errorf("the warnings are %v", all)
				}
			})
		})
	}
}

func TestRawGivesWayToLateAudioAndResumesWhenItCan(t *testing.T) {
	simulate(t, func(b *bench) {
		c, logs := b.rawCamera(time.Hour)
		c.AudioDelay = 5
		for _, audio := range []*media.Track{nil, aac(0x11, 0x8C), AudioTrack(), aac(0x11, 0x8C), AudioTrack()} {
			c.Audio = audio
			Record(2400*time.Millisecond, c)
		}
		c.finish()
		b.requireExtensions(".idx .mp4 .idx .mp4 .idx")
		b.RequireTimeline("door", "0-12")
		c.RequireAll()
		b.RequireSound()
		Equal(b, "warnings", logs.Len(), 1)
	})
}
