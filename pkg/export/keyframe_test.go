package export

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/pkg/storage"
	"github.com/recorder/recorder/test/testmedia"
)

func keyframe(t *testing.T, source storage.Source, milliseconds int) *Clip {
	t.Helper()
	clip, err := Keyframe(t.Context(), source, camera, at(milliseconds))
	must(t, err)
	t.Cleanup(func() { must(t, clip.Close()) })
	return clip
}

func TestAKeyframeIsTheOnePictureAtOrBeforeItsTime(t *testing.T) {
	const aMonth = 30 * 24 * 3600 * 1000
	eachFormat(t, func(t *testing.T, format storage.Format) {
		specs := []testmedia.Spec{
			{Video: media.H264, Audio: media.AAC},
			{Video: media.H264, BFrames: true},
			{Video: media.H265, BFrames: true, OpenGOP: true, Audio: media.AAC},
		}
		if format == storage.FMP4 {
			specs = append(specs, testmedia.Spec{Video: media.MJPEG}, testmedia.Spec{Video: media.MPEG4, BFrames: true}, testmedia.Spec{Video: media.AV1, Audio: media.Opus})
		}
		for _, spec := range specs {
			t.Run(fmt.Sprint(spec.Video, " reordered ", spec.BFrames), func(t *testing.T) {
				before := session(t, 0, spec)
				pictures, archive := testmedia.SourcePictures(t, before), record(t, format, before, session(t, 2*aMonth, spec))
				var shown []int // when each keyframe is
				for _, sample := range before {
					if sample.Keyframe && sample.Track.Codec.IsVideo() {
						shown = append(shown, int((sample.Wall.Sub(epoch)+sample.PTS-sample.DTS)/time.Millisecond))
					}
				}
				last := len(shown) - 1
				for asked, want := range map[int]int{shown[0]: 0, shown[2] - 1: 1, shown[2]: 2, shown[2] + 39: 2, 9000: last, aMonth: last} {
					clip := keyframe(t, archive, asked)
					if info := clip.Info(); !info.From.Equal(at(shown[want])) || info.Audio != nil {
						t.Errorf("at %d ms: a picture of %v with sound %v, want one of %d ms", asked, info.From, info.Audio, shown[want])
					}
					number := (shown[want] - shown[0]) / 40
					expectPictures(t, save(t, clip), pictures[number:number+1])
				}
			})
		}
	})
}

func TestAKeyframeOfAGradualRefreshIsWhole(t *testing.T) {
	eachFormat(t, func(t *testing.T, format storage.Format) {
		samples := session(t, 0, testmedia.Spec{Video: media.H264, Refresh: true})
		clip := keyframe(t, record(t, format, samples), 3500)
		number := int(clip.Info().From.Sub(epoch) / testmedia.FrameInterval)
		if number < 60 {
			t.Fatalf("picture %d is not of the last keyframe", number)
		}
		expectPictures(t, save(t, clip), testmedia.SourcePictures(t, samples)[number:number+1])
	})
}

func TestThereIsNoKeyframeBeforeTheFootageOrInSound(t *testing.T) {
	archive := record(t, storage.FMP4, session(t, 0, testmedia.Spec{Audio: media.AAC}), session(t, 10000, testmedia.Spec{Video: media.H264}))
	for _, asked := range []int{-1, 2000, 9999} {
		if _, err := Keyframe(t.Context(), archive, camera, at(asked)); !errors.Is(err, ErrNoFootage) {
			t.Errorf("at %d ms: %v", asked, err)
		}
	}
}
