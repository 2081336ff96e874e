package storage

import (
	"bytes"
	"context"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/recorder/recorder/pkg/media"
	. "github.com/recorder/recorder/pkg/storage/internal/storagetest"
	"github.com/recorder/recorder/test/testmedia"
)

func TestFFmpegDecodesEverySampleAcrossCuts(t *testing.T) {
	inBothFormats(t, func(t *testing.T, format Format) {
		samples := testmedia.Samples(t, testmedia.Spec{Video: media.H264, Audio: media.ULaw, BFrames: true, Duration: 4 * time.Second})
		store, err := Open(Options{Path: t.TempDir(), SyncInterval: time.Second})
		Must(t, err)
		w, err := store.NewWriter(WriterOptions{Camera: "door", Format: format, SegmentDuration: time.Second})
		Must(t, err)
		w.Begin(true)
		for _, sample := range samples {
			w.Write(sample)
		}
		Must(t, store.Close(context.Background()))

		var pictures []string
		var sound []byte
		segments := listSegments(t, store.Archive(), "door")
		for _, segment := range segments {
			pictures = append(pictures, testmedia.Pictures(t, strings.Replace(segment.Path, ".idx", ".h264", 1))...)
			sound = append(sound, testmedia.Sound(t, strings.Replace(segment.Path, ".idx", ".ulaw", 1))...)
		}
		Equal(t, "segments", len(segments), 4)
		Equal(t, "same pictures", slices.Equal(pictures, testmedia.SourcePictures(t, samples)), true)
		Equal(t, "same sound", bytes.Equal(sound, testmedia.SourceSound(t, samples)), true)
	})
}

func TestBadOptionsAndSamplesAreRefused(t *testing.T) {
	simulate(t, func(b *bench) {
		b.start(Options{})
		for _, options := range []WriterOptions{
			{}, {Camera: "../up"}, {Camera: "a/b"}, {Camera: ".recorder"}, {Camera: "NUL"}, {Camera: "dot."}, {Camera: "a:b"},
			{Camera: strings.Repeat("x", 101)}, {Camera: "door", Format: "avi"}, {Camera: "door", SegmentDuration: time.Millisecond},
		} {
			if _, err := b.NewWriter(options); err == nil {
				b.Errorf("%+v was accepted", options)
			}
		}
		c := b.camera("Tür_1.süd", FMP4, time.Hour)
		c.Write(media.Sample{})
		c.Write(media.Sample{Track: c.Video, Data: []byte("no NAL units"), Keyframe: true, Wall: Epoch})
		Record(time.Second, c)
		c.finish()
		c.Write(media.Sample{Track: c.Video, Data: Picture(0, 10), Keyframe: true, Wall: Epoch})
		c.End("late")
		c.finish()
		Equal(b, "dropped", c.Stats().Dropped["unsupported"], 2)
		c.RequireAll()
		b.stop()
		if _, err := b.NewWriter(WriterOptions{Camera: "door"}); err == nil {
			b.Error("a closed store made a writer")
		}
	})
}
