package write

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/pkg/mux"
	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	. "github.com/recorder/recorder/pkg/storage/internal/storagetest"
)

func TestSegmentsBeginAtTheFirstKeyframeAfterAMultipleOfTheirDuration(t *testing.T) {
	InBothFormats(t, func(t *testing.T, format mux.Format) {
		simulate(t, func(b *bench) {
			b.start(5 * time.Second)
			time.Sleep(3 * time.Second)
			c := b.camera("door", format, 5*time.Second)
			c.KeyframeStep = 75
			Record(15*time.Second, c)
			c.finish()
			b.RequireStarts("door", 3, 6, 12, 15)
			b.RequireTimeline("door", "3-18")
			c.RequireAll()
			b.RequireSound()
			name := map[mux.Format]string{mux.FMP4: "door_2000-01-01T00-00-03.000Z.mp4", mux.Raw: "door_2000-01-01T00-00-03.000Z.idx"}[format]
			Equal(b, "path", b.Segments("door")[0].Path, filepath.Join(b.Root, "door", "2000-01-01", name))
			Equal(b, "gaps", c.Stats().Gaps, 0)
			Equal(b, "segments", c.Stats().Segments, 4)
		})
	})
}

func TestAudioThatArrivesAfterTheCutIsStoredInStep(t *testing.T) {
	InBothFormats(t, func(t *testing.T, format mux.Format) {
		for _, delay := range []int{1, 10, 20} {
			simulate(t, func(b *bench) {
				b.start(0)
				c := b.camera("door", format, 2*time.Second)
				c.AudioDelay = delay
				Record(7*time.Second, c)
				c.finish()
				c.RequireAll()
				b.RequireTimeline("door", "0-7")
			})
		}
	})
}

func TestSourcesWithOneTrackAreRecorded(t *testing.T) {
	InBothFormats(t, func(t *testing.T, format mux.Format) {
		simulate(t, func(b *bench) {
			b.start(0)
			mute, microphone := b.camera("mute", format, 2*time.Second), b.camera("microphone", format, 2*time.Second)
			mute.Audio, microphone.Video = nil, nil
			microphone.Begin(false)
			Record(5*time.Second, mute, microphone)
			b.stop()
			for _, c := range []*camera{mute, microphone} {
				c.RequireAll()
				b.RequireStarts(c.Name, 0, 2, 4)
			}
		})
	})
}

func TestAChangeOfResolutionCutsAndAnEqualTrackDoesNot(t *testing.T) {
	simulate(t, func(b *bench) {
		b.start(0)
		c := b.camera("door", mux.FMP4, time.Hour)
		Record(2*time.Second, c)
		c.Video = VideoTrack()
		Record(2*time.Second, c)
		larger := *c.Video
		larger.Width *= 2
		c.Video = &larger
		Record(2*time.Second, c)
		c.finish()
		b.RequireStarts("door", 0, 4)
		b.RequireTimeline("door", "0-6")
		c.RequireAll()
	})
}

func TestOnlyALastingChangeOfParameterSetsCuts(t *testing.T) {
	for name, test := range map[string]struct {
		ppsAt  func(second int) int
		starts []float64
	}{
		"once":                    {func(second int) int { return min(second/3, 1) }, []float64{0, 3}},
		"back after a quiet time": {func(second int) int { return (second + 62) / 65 % 2 }, []float64{0, 3, 68}},
		"twice in a row":          {func(second int) int { return min(second/3, 2) }, []float64{0, 3, 66}},
		"at every keyframe":       {func(second int) int { return second % 3 }, []float64{0}},
		"every few keyframes":     {func(second int) int { return second / 4 }, []float64{0, 4}},
	} {
		t.Run(name, func(t *testing.T) {
			simulate(t, func(b *bench) {
				b.start(0)
				c := b.camera("door", mux.FMP4, time.Hour)
				for second := range 70 {
					c.Video = VideoTrack()
					c.Video.ParameterSets[1] = append(c.Video.ParameterSets[1], byte(1+test.ppsAt(second)))
					Record(time.Second, c)
				}
				c.finish()
				b.RequireStarts("door", test.starts...)
				c.RequireAll()
			})
		})
	}
}

func TestAudioThatAppearsOrChangesCutsAtTheNextKeyframeAndIsKept(t *testing.T) {
	InBothFormats(t, func(t *testing.T, format mux.Format) {
		simulate(t, func(b *bench) {
			b.start(0)
			c := b.camera("door", format, time.Hour)
			c.Audio, c.KeyframeStep = nil, 50
			Record(2400*time.Millisecond, c)
			c.Audio = AudioTrack()
			Record(4*time.Second, c)
			c.Audio = &media.Track{Codec: media.AAC, ClockRate: 16000, Channels: 1, AudioConfig: []byte{0x14, 0x08}}
			Record(4*time.Second, c)
			c.finish()
			b.RequireStarts("door", 0, 4, 8)
			c.RequireAll()
			b.RequireSound()
		})
	})
}

func TestNewAudioThatWaitsTooLongForAKeyframeIsCounted(t *testing.T) {
	simulate(t, func(b *bench) {
		b.start(0)
		c := b.camera("door", mux.FMP4, time.Hour)
		c.Audio, c.KeyframeStep = nil, 250
		Record(2*time.Second, c)
		c.Audio = AudioTrack()
		Record(10*time.Second, c)
		c.finish()
		Equal(b, "dropped", c.Stats().Dropped["audio_change"], 75)
		c.RequireAccounted(c.Stats().Dropped)
	})
}

func TestAudioThatPausesNeitherHoldsVideoBackNorCuts(t *testing.T) {
	simulate(t, func(b *bench) {
		b.start(0)
		c := b.camera("door", mux.FMP4, 4*time.Second)
		Record(2*time.Second, c)
		c.Audio = nil
		Record(4200*time.Millisecond, c)
		b.RequireTimeline("door", "0-6")
		c.Audio = AudioTrack()
		Record(time.Second, c)
		c.finish()
		b.RequireStarts("door", 0, 4)
		c.RequireAll()
	})
}

func TestSamplesBeforeTheFirstKeyframeAreCounted(t *testing.T) {
	simulate(t, func(b *bench) {
		b.start(0)
		c := b.camera("door", mux.FMP4, time.Hour)
		c.Frames, c.KeyframeStep = 10, 50
		Record(3*time.Second, c)
		c.finish()
		Equal(b, "pictures and audio frames dropped", c.Stats().Dropped["no_keyframe"], 40+15)
		Equal(b, "the last second of audio is kept", slices.Equal(b.Stored("door").Audio, c.Sent.Audio[15:]), true)
		b.RequireTimeline("door", "1.6-3")
		c.RequireAccounted(c.Stats().Dropped)
	})
}

func TestAKillLosesAtMostOneAndAHalfSecondsEvenMidGOP(t *testing.T) {
	InBothFormats(t, func(t *testing.T, format mux.Format) {
		simulate(t, func(b *bench) {
			b.start(0)
			cameras := []*camera{b.camera("a", format, 3*time.Second), b.camera("b", format, time.Hour), b.camera("c", format, time.Hour)}
			cameras[1].KeyframeStep = 1 << 20
			Record(1200*time.Millisecond, cameras...)
			for range 40 {
				for _, c := range cameras {
					segments := b.Segments(c.Name)
					last := segments[len(segments)-1]
					// The worst moment is just before the next batch.
					if lost := time.Since(last.End) + BatchInterval; lost > 1500*time.Millisecond || last.State != catalog.StateUnfinished {
						b.Fatalf("camera %s would lose %v; its last segment is %+v", c.Name, lost, last)
					}
				}
				Record(BatchInterval, cameras...)
			}
			time.Sleep(1300 * time.Millisecond)
			for _, c := range cameras {
				c.RequireAll()
			}
		})
	})
}

func TestLargeSamplesAreFlushedBySize(t *testing.T) {
	simulate(t, func(b *bench) {
		b.start(0)
		c := b.camera("door", mux.FMP4, time.Hour)
		c.PictureBytes = maxFragmentBytes / 2
		Record(BatchInterval, c)
		Equal(b, "pictures on disk", len(b.Stored("door").Video), 4)
	})
}

func TestAClockStepStartsANewFileAndLosesNothing(t *testing.T) {
	simulate(t, func(b *bench) {
		b.start(0)
		c := b.camera("door", mux.FMP4, time.Hour)
		Record(1400*time.Millisecond, c)
		b.ClockStep.Store(int64(90 * time.Minute))
		Record(2600*time.Millisecond, c)
		c.finish()
		b.RequireTimeline("door", "0-2 (clock_step) 5402-5404")
		Equal(b, "samples", b.Stored("door").Count(), c.Sent.Count())
	})
}

func TestABackwardClockStepOverwritesNothing(t *testing.T) {
	InBothFormats(t, func(t *testing.T, format mux.Format) {
		simulate(t, func(b *bench) {
			b.start(0)
			c := b.camera("door", format, 2*time.Second)
			Record(6*time.Second, c)
			first := b.Segments("door")[0].Path
			before, err := os.ReadFile(first)
			Must(b, err)
			b.ClockStep.Store(int64(-6 * time.Second))
			Record(4*time.Second, c)
			c.finish()
			after, err := os.ReadFile(first)
			Must(b, err)
			Equal(b, "first file unchanged", bytes.Equal(before, after), true)
			b.RequireStarts("door", 0, 0, 2, 2, 4)
			b.RequireTimeline("door", "0-6")
			Equal(b, "samples", b.Stored("door").Count(), c.Sent.Count())
			b.RequireSound()
		})
	})
}

func TestAHoleInAClosedSegmentIsAGap(t *testing.T) {
	simulate(t, func(b *bench) {
		b.start(0)
		c := b.camera("door", mux.FMP4, time.Hour)
		Record(1400*time.Millisecond, c)
		video := c.Video
		c.Video = nil
		Record(2*time.Second, c)
		c.Video = video
		Record(1600*time.Millisecond, c)
		b.stop()
		b.RequireTimeline("door", "0-1.4 (no_frames) 3.4-5")
		c.RequireAll()
	})
}

// Otherwise all cameras would hold a whole fragment at the same moment after a start.
func TestTheFirstWriteWaitsForAudioAndNoLonger(t *testing.T) {
	simulate(t, func(b *bench) {
		b.start(0)
		time.Sleep(500 * time.Millisecond) // half a fragment before the first camera's turn to write
		loud, mute := b.camera("loud", mux.FMP4, time.Hour), b.camera("mute", mux.FMP4, time.Hour)
		mute.Audio = nil
		Record(4*BatchInterval, loud, mute)
		Equal(b, "segments with audio", len(b.Segments("loud")), 1)
		Equal(b, "segments without", len(b.Segments("mute")), 0)
		Record(2*BatchInterval, loud, mute)
		Equal(b, "segments without, after a second", len(b.Segments("mute")), 1)
		b.stop()
		loud.RequireAll()
	})
}
