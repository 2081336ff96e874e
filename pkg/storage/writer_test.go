package storage

import (
	"bytes"
	"context"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/test/testmedia"
)

func (b *bench) requireStarts(camera string, seconds ...float64) {
	b.Helper()
	var got []float64
	for _, segment := range b.segments(camera) {
		got = append(got, segment.Start.Sub(epoch).Seconds())
	}
	if !slices.Equal(got, seconds) {
		b.Errorf("segments start at %v s, want %v", got, seconds)
	}
}

func TestFFmpegDecodesEverySampleAcrossCuts(t *testing.T) {
	inBothFormats(t, func(t *testing.T, format Format) {
		samples := testmedia.Samples(t, testmedia.Spec{Video: media.H264, Audio: media.ULaw, BFrames: true, Duration: 4 * time.Second})
		store, err := Open(Options{Path: t.TempDir(), SyncInterval: time.Second})
		must(t, err)
		w, err := store.NewWriter(WriterOptions{Camera: "door", Format: format, SegmentDuration: time.Second})
		must(t, err)
		w.Begin(true)
		for _, sample := range samples {
			w.Write(sample)
		}
		must(t, store.Close(context.Background()))

		var pictures []string
		var sound []byte
		segments := listSegments(t, store.Archive(), "door")
		for _, segment := range segments {
			pictures = append(pictures, testmedia.Pictures(t, strings.Replace(segment.Path, ".idx", ".h264", 1))...)
			sound = append(sound, testmedia.Sound(t, strings.Replace(segment.Path, ".idx", ".ulaw", 1))...)
		}
		equal(t, "segments", len(segments), 4)
		equal(t, "same pictures", slices.Equal(pictures, testmedia.SourcePictures(t, samples)), true)
		equal(t, "same sound", bytes.Equal(sound, testmedia.SourceSound(t, samples)), true)
	})
}

func TestSegmentsBeginAtTheFirstKeyframeAfterAMultipleOfTheirDuration(t *testing.T) {
	inBothFormats(t, func(t *testing.T, format Format) {
		simulate(t, func(b *bench) {
			b.start(Options{SyncInterval: 5 * time.Second})
			time.Sleep(3 * time.Second)
			c := b.camera("door", format, 5*time.Second)
			c.keyframeStep = 75
			record(15*time.Second, c)
			c.finish()
			b.requireStarts("door", 3, 6, 12, 15)
			b.requireTimeline("door", "3-18")
			c.requireAll()
			b.requireSound()
			name := map[Format]string{FMP4: "door_2000-01-01T00-00-03.000Z.mp4", Raw: "door_2000-01-01T00-00-03.000Z.idx"}[format]
			equal(b, "path", b.segments("door")[0].Path, filepath.Join(b.root, "door", "2000-01-01", name))
			equal(b, "gaps", c.Stats().Gaps, 0)
			equal(b, "segments", c.Stats().Segments, 4)
		})
	})
}

func TestAudioThatArrivesAfterTheCutIsStoredInStep(t *testing.T) {
	inBothFormats(t, func(t *testing.T, format Format) {
		for _, delay := range []int{1, 10, 20} {
			simulate(t, func(b *bench) {
				b.start(Options{})
				c := b.camera("door", format, 2*time.Second)
				c.audioDelay = delay
				record(7*time.Second, c)
				c.finish()
				c.requireAll()
				b.requireTimeline("door", "0-7")
			})
		}
	})
}

func TestSourcesWithOneTrackAreRecorded(t *testing.T) {
	inBothFormats(t, func(t *testing.T, format Format) {
		simulate(t, func(b *bench) {
			b.start(Options{})
			mute, microphone := b.camera("mute", format, 2*time.Second), b.camera("microphone", format, 2*time.Second)
			mute.audio, microphone.video = nil, nil
			microphone.Begin(false)
			record(5*time.Second, mute, microphone)
			b.stop()
			for _, c := range []*camera{mute, microphone} {
				c.requireAll()
				b.requireStarts(c.options.Camera, 0, 2, 4)
			}
		})
	})
}

func TestOnlyARealChangeOfFormatCuts(t *testing.T) {
	simulate(t, func(b *bench) {
		b.start(Options{})
		c := b.camera("door", FMP4, time.Hour)
		record(2*time.Second, c)
		otherPPS := *c.video
		otherPPS.ParameterSets = [][]byte{c.video.ParameterSets[0], append(slices.Clone(c.video.ParameterSets[1]), 1)}
		c.video = &otherPPS
		record(2*time.Second, c)
		larger := otherPPS
		larger.Width *= 2
		c.video = &larger
		record(2*time.Second, c)
		c.finish()
		b.requireStarts("door", 0, 4)
		b.requireTimeline("door", "0-6")
		c.requireAll()
	})
}

func TestAudioThatAppearsOrChangesCutsAtTheNextKeyframeAndIsKept(t *testing.T) {
	inBothFormats(t, func(t *testing.T, format Format) {
		simulate(t, func(b *bench) {
			b.start(Options{})
			c := b.camera("door", format, time.Hour)
			c.audio, c.keyframeStep = nil, 50
			record(2400*time.Millisecond, c)
			c.audio = b.tracks.audio
			record(4*time.Second, c)
			c.audio = &media.Track{Codec: media.AAC, ClockRate: 16000, Channels: 1, AudioConfig: []byte{0x14, 0x08}}
			record(4*time.Second, c)
			c.finish()
			b.requireStarts("door", 0, 4, 8)
			c.requireAll()
			b.requireSound()
		})
	})
}

func TestNewAudioThatWaitsTooLongForAKeyframeIsCounted(t *testing.T) {
	simulate(t, func(b *bench) {
		b.start(Options{})
		c := b.camera("door", FMP4, time.Hour)
		c.audio, c.keyframeStep = nil, 250
		record(2*time.Second, c)
		c.audio = b.tracks.audio
		record(10*time.Second, c)
		c.finish()
		equal(b, "dropped", c.Stats().Dropped["audio_change"], 75)
		c.requireAccounted()
	})
}

func TestAudioThatPausesNeitherHoldsVideoBackNorCuts(t *testing.T) {
	simulate(t, func(b *bench) {
		b.start(Options{})
		c := b.camera("door", FMP4, 4*time.Second)
		record(2*time.Second, c)
		c.audio = nil
		record(4200*time.Millisecond, c)
		b.requireTimeline("door", "0-6")
		c.audio = b.tracks.audio
		record(time.Second, c)
		c.finish()
		b.requireStarts("door", 0, 4)
		c.requireAll()
	})
}

func TestSamplesBeforeTheFirstKeyframeAreCounted(t *testing.T) {
	simulate(t, func(b *bench) {
		b.start(Options{})
		c := b.camera("door", FMP4, time.Hour)
		c.frames, c.keyframeStep = 10, 50
		record(3*time.Second, c)
		c.finish()
		equal(b, "pictures and audio frames dropped", c.Stats().Dropped["no_keyframe"], 40+15)
		equal(b, "the last second of audio is kept", slices.Equal(stored(b, b.archive(), "door").audio, c.sent.audio[15:]), true)
		b.requireTimeline("door", "1.6-3")
		c.requireAccounted()
	})
}

func TestAKillLosesAtMostOneAndAHalfSecondsEvenMidGOP(t *testing.T) {
	inBothFormats(t, func(t *testing.T, format Format) {
		simulate(t, func(b *bench) {
			b.start(Options{})
			cameras := []*camera{b.camera("a", format, 3*time.Second), b.camera("b", format, time.Hour), b.camera("c", format, time.Hour)}
			cameras[1].keyframeStep = 1 << 20
			record(1200*time.Millisecond, cameras...)
			for range 40 {
				for _, c := range cameras {
					segments := b.segments(c.options.Camera)
					last := segments[len(segments)-1]
					// The worst moment is just before the next batch.
					if lost := time.Since(last.End) + batchInterval; lost > 1500*time.Millisecond || !last.Open {
						b.Fatalf("camera %s would lose %v; its last segment is %+v", c.options.Camera, lost, last)
					}
				}
				record(batchInterval, cameras...)
			}
			time.Sleep(1300 * time.Millisecond)
			for _, c := range cameras {
				c.requireAll()
			}
		})
	})
}

func TestLargeSamplesAreFlushedBySize(t *testing.T) {
	simulate(t, func(b *bench) {
		b.start(Options{})
		c := b.camera("door", FMP4, time.Hour)
		c.pictureBytes = maxFragmentBytes / 2
		record(batchInterval, c)
		equal(b, "pictures on disk", len(stored(b, b.archive(), "door").video), 4)
	})
}

func TestAClockStepStartsANewFileAndLosesNothing(t *testing.T) {
	simulate(t, func(b *bench) {
		b.start(Options{})
		c := b.camera("door", FMP4, time.Hour)
		record(1400*time.Millisecond, c)
		b.clockStep.Store(int64(90 * time.Minute))
		record(2600*time.Millisecond, c)
		c.finish()
		b.requireTimeline("door", "0-2 (clock_step) 5402-5404")
		equal(b, "samples", stored(b, b.archive(), "door").count(), c.sent.count())
	})
}

func TestABackwardClockStepOverwritesNothing(t *testing.T) {
	inBothFormats(t, func(t *testing.T, format Format) {
		simulate(t, func(b *bench) {
			b.start(Options{})
			c := b.camera("door", format, 2*time.Second)
			record(6*time.Second, c)
			first := b.segments("door")[0].Path
			before, err := os.ReadFile(first)
			must(b, err)
			b.clockStep.Store(int64(-6 * time.Second))
			record(4*time.Second, c)
			c.finish()
			after, err := os.ReadFile(first)
			must(b, err)
			equal(b, "first file unchanged", bytes.Equal(before, after), true)
			b.requireStarts("door", 0, 0, 2, 2, 4)
			b.requireTimeline("door", "0-6")
			equal(b, "samples", stored(b, b.archive(), "door").count(), c.sent.count())
			b.requireSound()
		})
	})
}

// steadyWriter returns a function that writes one second of video and waits until it is on disk.
func steadyWriter(t testing.TB, pictures, pictureBytes int) (writeSecond func()) {
	store, err := Open(Options{Path: t.TempDir(), Retention: Retention{Limits: Limits{MaxSize: 500 << 20}}})
	must(t, err)
	t.Cleanup(func() { must(t, store.Close(context.Background())) })
	w, err := store.NewWriter(WriterOptions{Camera: "door"})
	must(t, err)
	w.Begin(true)
	sample := media.Sample{Track: realTracks(t).video, Data: picture(0, pictureBytes), Duration: time.Second / time.Duration(pictures)}
	return func() {
		for i := range pictures {
			sample.PTS, sample.Wall, sample.Keyframe = sample.DTS, epoch.Add(sample.DTS), i == 0
			w.Write(sample)
			sample.DTS += sample.Duration
		}
		for w.queue.bytes.Load() > 0 {
			runtime.Gosched()
		}
	}
}

func TestAllocationsDoNotGrowWithTheNumberOfSamples(t *testing.T) {
	const pictures = 500
	if allocations := testing.AllocsPerRun(100, steadyWriter(t, pictures, 10)); allocations > pictures/10 {
		t.Errorf("%v allocations for %d pictures", allocations, pictures)
	}
}

func BenchmarkWriteSecondAt4Mbit(b *testing.B) {
	writeSecond := steadyWriter(b, 25, 20_000)
	b.SetBytes(25 * 20_000)
	b.ReportAllocs()
	for b.Loop() {
		writeSecond()
	}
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
		c.Write(media.Sample{Track: c.video, Data: []byte("no NAL units"), Keyframe: true, Wall: epoch})
		record(time.Second, c)
		c.finish()
		c.Write(media.Sample{Track: c.video, Data: picture(0, 10), Keyframe: true, Wall: epoch})
		c.End("late")
		c.finish()
		equal(b, "dropped", c.Stats().Dropped["unsupported"], 2)
		c.requireAll()
		b.stop()
		if _, err := b.NewWriter(WriterOptions{Camera: "door"}); err == nil {
			b.Error("a closed store made a writer")
		}
	})
}
