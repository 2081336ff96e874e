package stream

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/pkg/storage"
	"github.com/recorder/recorder/test/testmedia"
)

func TestRecordedFootageDecodesFromTheKeyframeBeforeItsStart(t *testing.T) {
	for _, c := range []struct {
		format storage.Format
		spec   testmedia.Spec
	}{
		{storage.FMP4, testmedia.Spec{Video: media.H264, Audio: media.AAC, BFrames: true}},
		{storage.FMP4, testmedia.Spec{Video: media.H265, Audio: media.ULaw}},
		{storage.Raw, testmedia.Spec{Video: media.H264, Audio: media.ALaw}},
	} {
		t.Run(fmt.Sprint(c.format, c.spec.Video, c.spec.Audio), func(t *testing.T) {
			c.spec.Start = start
			samples := testmedia.Samples(t, c.spec)
			got := play(t, record(t, c.format, samples), Options{From: start.Add(1500 * time.Millisecond), Length: time.Minute})
			wanted := between(samples, time.Second, time.Hour)
			expectShown(t, got.pictures(t, 1), wanted)
			if !slices.Equal(testmedia.Pictures(t, got.file(t)), testmedia.SourcePictures(t, wanted)) {
				t.Error("the pictures are not the camera's")
			}
			// The decoder's first frame lacks the one before it, so the ends are compared.
			const tail = 30_000
			sound, sent := testmedia.Sound(t, got.file(t)), testmedia.SourceSound(t, wanted)
			if len(sound) < tail || !bytes.Equal(sound[len(sound)-tail:], sent[len(sent)-tail:]) {
				t.Errorf("%d bytes of sound do not end as the camera's %d do", len(sound), len(sent))
			}
		})
	}
}

func TestPiecesJoinInTheMiddleOfAGOP(t *testing.T) {
	samples := testmedia.Samples(t, testmedia.Spec{Video: media.H264, BFrames: true, KeyframeInterval: 76, Duration: 8 * time.Second, Start: start})
	archive := record(t, storage.FMP4, samples)
	var all []picture
	pieces := 0
	for options := (Options{From: start, Length: time.Second}); ; pieces++ {
		s, err := Recorded(t.Context(), archive, "door", options)
		if errors.Is(err, ErrNoFootage) {
			break
		}
		check(t, err)
		all = append(all, receive(t, s).pictures(t, 1)...)
		options.From, options.Continues = start.Add(all[len(all)-1].end), true
	}
	if expectShown(t, all, samples); pieces < 5 {
		t.Errorf("8 s came in %d pieces", pieces)
	}
}

func TestAStreamEndsAtABreakAndTheNextBeginsBehindIt(t *testing.T) {
	first := testmedia.Samples(t, testmedia.Spec{Video: media.H264, Start: start})
	for name, spec := range map[string]testmedia.Spec{
		"gap":      {Video: media.H264, Start: start.Add(10 * time.Second)},
		"long gap": {Video: media.H264, Start: start.Add(50 * time.Hour)},
		"codec":    {Video: media.MJPEG, Start: start.Add(4 * time.Second)},
		"size":     {Video: media.H264, Width: 192, Height: 112, Start: start.Add(4 * time.Second)},
	} {
		t.Run(name, func(t *testing.T) {
			second := testmedia.Samples(t, spec)
			archive := record(t, storage.FMP4, first, second)
			expectShown(t, play(t, archive, Options{From: time.Time{}, Length: time.Minute}).pictures(t, 1), first)
			for _, continues := range []bool{false, true} {
				expectShown(t, play(t, archive, Options{From: start.Add(4 * time.Second), Continues: continues, Length: time.Minute}).pictures(t, 1), second)
			}
			for _, from := range []time.Time{spec.Start.Add(4 * time.Second), start.AddDate(5000, 0, 0)} {
				if _, err := Recorded(t.Context(), archive, "door", Options{From: from}); !errors.Is(err, ErrNoFootage) {
					t.Errorf("from %v: %v", from, err)
				}
			}
		})
	}
}

func TestASegmentThatCannotBeReadIsAGap(t *testing.T) {
	samples := testmedia.Samples(t, testmedia.Spec{Video: media.H264, Duration: 6 * time.Second, Start: start})
	archive := record(t, storage.FMP4, samples)
	listing, err := archive.List(t.Context(), "door", time.Time{}, time.Time{})
	check(t, err)
	s, err := Recorded(t.Context(), archive, "door", Options{From: start, Length: time.Minute})
	check(t, errors.Join(err, os.Remove(listing.Segments[1].Path)))
	expectShown(t, receive(t, s).pictures(t, 1), between(samples, 0, 2*time.Second))
}

func TestATimeLapseHasSpacedKeyframesThatLastUntilTheNext(t *testing.T) {
	const speed = 24 // a picture every 3 s
	samples := testmedia.Samples(t, testmedia.Spec{Video: media.H264, Audio: media.AAC, Duration: 8 * time.Second, Start: start})
	archive := record(t, storage.Raw, samples)
	got := play(t, archive, Options{From: start.Add(1200 * time.Millisecond), Length: time.Minute, Speed: speed})
	const s = time.Second
	if pictures := got.pictures(t, speed); !slices.Equal(pictures, []picture{{s, s, 4 * s}, {4 * s, 4 * s, 7 * s}, {7 * s, 7 * s, 8 * s}}) {
		t.Errorf("got %v", pictures)
	}
	source := testmedia.SourcePictures(t, samples)
	if !slices.Equal(testmedia.Pictures(t, got.file(t)), []string{source[25], source[100], source[175]}) || bytes.Contains(got.data, []byte("soun")) {
		t.Error("the pictures are not the camera's keyframes, or there is sound")
	}
	rest := play(t, archive, Options{From: start.Add(4 * s), Continues: true, Length: s / speed, Speed: speed})
	if pictures := rest.pictures(t, speed); !slices.Equal(pictures, []picture{{4 * s, 4 * s, 7 * s}}) {
		t.Errorf("a short piece has %v", pictures)
	}
}

func TestGradualRefreshBeginsEarlyEnoughForAWholePicture(t *testing.T) {
	samples := testmedia.Samples(t, testmedia.Spec{Video: media.H264, Refresh: true, Start: start})
	got := play(t, record(t, storage.FMP4, samples), Options{From: start.Add(3100 * time.Millisecond), Length: time.Minute})
	expectShown(t, got.pictures(t, 1), between(samples, 2*time.Second, time.Hour))
}
