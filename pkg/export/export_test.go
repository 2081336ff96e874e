package export

import (
	"bytes"
	"errors"
	"io"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/pkg/mux"
	"github.com/recorder/recorder/pkg/storage"
	"github.com/recorder/recorder/test/testmedia"
)

func TestRangeAcrossSegmentsDecodesBitExactFromTheRequestedFrame(t *testing.T) {
	for name, spec := range map[string]testmedia.Spec{
		"H.264 with B-frames and AAC":   {Video: media.H264, BFrames: true, Audio: media.AAC, AudioRate: 48000},
		"H.265 with B-frames and µ-law": {Video: media.H265, BFrames: true, Audio: media.ULaw, AudioRate: 8000},
		"H.264 and A-law at 16 kHz":     {Video: media.H264, Audio: media.ALaw, AudioRate: 16000},
	} {
		t.Run(name, func(t *testing.T) {
			eachFormat(t, func(t *testing.T, format storage.Format) {
				spec := spec
				spec.Duration = 7 * time.Second
				samples := session(t, 0, spec)
				clip := plan(t, record(t, format, samples), 1530, 6190)
				expectRange(t, clip, 1520, 6200)
				expectChanges(t, clip.Info().Changes)

				path, first := save(t, clip), 1520/40
				if spec.BFrames {
					first -= 2
				}
				expectPictures(t, path, testmedia.SourcePictures(t, samples)[first:][:(6200-1520)/40])
				expectSound(t, path, testmedia.SourceSound(t, samples)[1520*spec.AudioRate/500:6200*spec.AudioRate/500])
			})
		})
	}
}

// expectSound allows for ffmpeg playing the last audio frame to its end.
func expectSound(t *testing.T, path string, want []byte) {
	t.Helper()
	if got := testmedia.Sound(t, path); !bytes.HasPrefix(got, want) || len(got) >= len(want)+2048 {
		t.Errorf("the clip's %d bytes of sound are not the %d wanted", len(got), len(want))
	}
}

func TestAudioOnlyAndVideoOnlyFootage(t *testing.T) {
	eachFormat(t, func(t *testing.T, format storage.Format) {
		sound := session(t, 0, testmedia.Spec{Audio: media.ULaw})
		expectSound(t, save(t, plan(t, record(t, format, sound), 1500, 3000)), testmedia.SourceSound(t, sound)[1500*16:3000*16])

		pictures := session(t, 0, testmedia.Spec{Video: media.H264})
		clip, err := Plan(t.Context(), record(t, format, pictures), camera, time.Time{}, time.Date(9999, 1, 1, 0, 0, 0, 0, time.UTC))
		must(t, err)
		defer clip.Close()
		expectPictures(t, save(t, clip), testmedia.SourcePictures(t, pictures))
	})
}

func TestConsecutiveClipsNeitherRepeatNorLoseAPicture(t *testing.T) {
	samples := session(t, 0, testmedia.Spec{Video: media.H264, BFrames: true})
	archive := record(t, storage.FMP4, samples)
	var got []string
	for _, window := range [][2]int{{0, 1160}, {1160, 1200}, {1200, 2040}, {2040, 2080}, {2080, 4080}} {
		clip := plan(t, archive, window[0], window[1])
		expectRange(t, clip, max(80, window[0]), window[1])
		got = append(got, testmedia.Pictures(t, save(t, clip))...)
	}
	if want := testmedia.SourcePictures(t, samples); !slices.Equal(got, want) {
		t.Errorf("the clips have %d pictures together, want %d", len(got), len(want))
	}
}

func TestGapIsCutOutAndReportedWithAudioInStep(t *testing.T) {
	eachFormat(t, func(t *testing.T, format storage.Format) {
		before := session(t, 0, testmedia.Spec{Video: media.H264, Audio: media.ULaw})
		after := session(t, 60000, testmedia.Spec{Video: media.H264, BFrames: true, Audio: media.ULaw})
		archive := record(t, format, before, after)
		clip := plan(t, archive, 3000, 61080)
		info, placed := clip.Info(), placements(t, archive, 3000, 61080)
		if len(info.Gaps) != 1 || !info.Gaps[0].Start.Equal(at(4000)) || !info.Gaps[0].End.Equal(at(60000)) || info.Gaps[0].Reason != "stalled" {
			t.Errorf("gaps: %v", info.Gaps)
		}
		// The second stretch starts 41 ms late, so that its first picture is decoded after the last of the first.
		if got := wallTimeAt(placed, 1541*time.Millisecond); !got.Equal(at(60580)) || !wallTimeAt(placed, 0).Equal(at(3000)) || info.Duration != 2041*time.Millisecond {
			t.Errorf("position 1.541 s is at %v; placements: %v", got, placed)
		}
		path := save(t, clip)
		expectPictures(t, path, append(testmedia.SourcePictures(t, before)[75:], testmedia.SourcePictures(t, after)[:25]...))
		sound := testmedia.SourceSound(t, before)
		expectSound(t, path, slices.Concat(sound[3000*16:], make([]byte, 41*16), sound[80*16:1080*16]))
	})
}

func TestMissingAudioBecomesSilence(t *testing.T) {
	for codec, rate := range map[media.Codec]int{media.AAC: 48000, media.ULaw: 8000} {
		whole := session(t, 0, testmedia.Spec{Video: media.H264, Audio: codec, Duration: 7 * time.Second})
		samples := slices.DeleteFunc(slices.Clone(whole), func(s media.Sample) bool {
			return s.Track.Codec == codec && (s.DTS < 300*time.Millisecond || s.DTS >= 1500*time.Millisecond && s.DTS < 4500*time.Millisecond)
		})
		clip := plan(t, record(t, storage.FMP4, samples), 0, 7000)
		expectChanges(t, clip.Info().Changes, "no sound for")
		got, want := testmedia.Sound(t, save(t, clip)), testmedia.SourceSound(t, whole)
		part := func(sound []byte, from, to int) []byte { return sound[from*rate/500 : to*rate/500] }
		if !bytes.Equal(part(got, 400, 1400), part(want, 400, 1400)) || !bytes.Equal(part(got, 4600, 6900), part(want, 4600, 6900)) {
			t.Errorf("%s is out of step", codec)
		}
		if len(bytes.Trim(part(got, 1600, 4400), "\x00")) > 0 {
			t.Errorf("%s is not silent in the hole", codec)
		}
	}
}

func TestChangeOfResolutionStaysInTheClip(t *testing.T) {
	eachFormat(t, func(t *testing.T, format storage.Format) {
		large := session(t, 0, testmedia.Spec{Video: media.H264})
		small := session(t, 4000, testmedia.Spec{Video: media.H264, Width: 128, Height: 64, StartDTS: 4 * time.Second})
		clip := plan(t, record(t, format, append(large, small...)), 3000, 5000)
		expectChanges(t, clip.Info().Changes, "from 160x96 to 128x64")
		expectPictures(t, save(t, clip), append(testmedia.SourcePictures(t, large)[75:], testmedia.SourcePictures(t, small)[:25]...))
	})
}

func TestChangeOfCodecEndsTheClipAndTheRestFollows(t *testing.T) {
	first := session(t, 0, testmedia.Spec{Video: media.H264, Audio: media.AAC})
	for text, spec := range map[string]testmedia.Spec{
		"from H.264 to H.265": {Video: media.H265, Audio: media.AAC},
		"to G.711 µ-law":      {Video: media.H264, Audio: media.ULaw},
	} {
		second := session(t, 4000, spec)
		archive := record(t, storage.FMP4, first, second)
		clip, rest := plan(t, archive, 3000, 5000), plan(t, archive, 4000, 5000)
		expectRange(t, clip, 3000, 4000)
		expectChanges(t, clip.Info().Changes, text)
		if !clip.Info().Cut || rest.Info().Cut {
			t.Errorf("cut: %v, and the rest: %v", clip.Info().Cut, rest.Info().Cut)
		}
		expectPictures(t, save(t, rest), testmedia.SourcePictures(t, second)[:25])
	}
}

func TestFootageFromBothSidesOfAClockStepIsKept(t *testing.T) {
	first := session(t, 0, testmedia.Spec{Video: media.H264, Duration: 2 * time.Second})
	second := session(t, 1000, testmedia.Spec{Video: media.H264, Quantizer: 22, Duration: 2 * time.Second})
	clip := plan(t, record(t, storage.FMP4, first, second), 0, 3000)
	expectChanges(t, clip.Info().Changes, "goes back by 1s")
	expectPictures(t, save(t, clip), append(testmedia.SourcePictures(t, first), testmedia.SourcePictures(t, second)...))
}

func TestOpenSegmentIsExportedToItsLastFragment(t *testing.T) {
	eachFormat(t, func(t *testing.T, format storage.Format) {
		samples := session(t, 0, testmedia.Spec{Video: media.H264, Audio: media.AAC})
		store := openStore(t, t.TempDir())
		defer func() { must(t, store.Close(t.Context())) }()
		writer, err := store.NewWriter(storage.WriterOptions{Camera: camera, Format: format, SegmentDuration: time.Minute})
		must(t, err)
		writer.Begin(true)
		for _, sample := range samples {
			writer.Write(sample)
		}
		for deadline := time.Now().Add(time.Minute); ; time.Sleep(20 * time.Millisecond) {
			segments, err := store.Archive().Segments(camera, time.Time{}, time.Time{})
			if len(segments) == 1 && segments[0].Open && segments[0].End.Equal(at(4000)) {
				break
			}
			if err != nil || time.Now().After(deadline) {
				t.Fatal(segments, err)
			}
		}
		clip := plan(t, store.Archive(), 1000, 9000)
		expectRange(t, clip, 1000, 4000)
		expectPictures(t, save(t, clip), testmedia.SourcePictures(t, samples)[25:])
	})
}

func TestSameFootageGivesSameBytesInAnyOrderOfReading(t *testing.T) {
	samples := session(t, 0, testmedia.Spec{Video: media.H264, Audio: media.ULaw})
	archive := record(t, storage.FMP4, samples)
	one, two := plan(t, archive, 1900, 2100), plan(t, archive, 1900, 2100)
	want := content(t, one)
	must(t, iotest.TestReader(two, want))
	if other := plan(t, archive, 1900, 2140); one.ETag() != two.ETag() || one.ETag() == other.ETag() {
		t.Errorf("tags: %s, %s and for another range %s", one.ETag(), two.ETag(), other.ETag())
	}
	if !bytes.Equal(want, content(t, plan(t, record(t, storage.Raw, samples), 1900, 2100))) {
		t.Error("the formats give different clips")
	}
	if bytes.Index(want, []byte("moov")) > bytes.Index(want, []byte("mdat")) {
		t.Error("the index is not first")
	}
	must(t, two.Close())
	if _, err := io.ReadAll(two); !errors.Is(err, os.ErrClosed) {
		t.Errorf("reading a closed clip: %v", err)
	}
}

func TestRangeWithoutFootageIsRefused(t *testing.T) {
	spec := testmedia.Spec{Video: media.H264}
	archive := record(t, storage.FMP4, session(t, 0, spec), session(t, 6000, spec))
	for _, window := range [][2]int{{-9000, -5000}, {-1000, 0}, {4000, 6000}, {10000, 20000}, {3000, 1000}} {
		if _, err := Plan(t.Context(), archive, camera, at(window[0]), at(window[1])); !errors.Is(err, ErrNoFootage) {
			t.Errorf("%v: %v", window, err)
		}
	}
}

func TestKeyframeIsFetchedFromAnEarlierSegment(t *testing.T) {
	samples := session(t, 0, testmedia.Spec{Video: media.H264, KeyframeInterval: 1000, Duration: 7 * time.Second})
	archive := record(t, storage.FMP4, samples[:50])

	// After a write error, recording goes on in a new segment with whatever picture is next.
	builder := mux.NewBuilder(mux.FMP4)
	for _, sample := range samples[50:] {
		must(t, builder.Add(sample))
	}
	fragment := builder.Flush(nil)
	encoder, err := mux.NewEncoder(mux.Options{Camera: camera}, fragment)
	must(t, err)
	ops, err := encoder.Encode(fragment)
	must(t, err)
	path := strings.Replace(segmentAt(t, archive, 0).Path, "00.000", "02.000", 1)
	must(t, os.WriteFile(path, bytes.Join(ops[0].Data, nil), 0o600))

	expectPictures(t, save(t, plan(t, archive, 6000, 7000)), testmedia.SourcePictures(t, samples)[150:])
}

func TestPauseWithoutAKeyframeAfterItKeepsItsTrueTime(t *testing.T) {
	samples := session(t, 0, testmedia.Spec{Video: media.H264})
	for i := 60; i < len(samples); i++ {
		sample := &samples[i]
		sample.DTS, sample.PTS, sample.Wall = sample.DTS+time.Second, sample.PTS+time.Second, sample.Wall.Add(time.Second)
	}
	archive := record(t, storage.FMP4, samples)
	clip := plan(t, archive, 2000, 5000)
	if info := clip.Info(); len(placements(t, archive, 2000, 5000)) != 1 || info.Duration != 3*time.Second || len(info.Gaps) != 1 {
		t.Errorf("%+v", info)
	}
	expectPictures(t, save(t, clip), testmedia.SourcePictures(t, samples)[50:])
}
