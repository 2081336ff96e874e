package export

import (
	"bytes"
	"fmt"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/pkg/storage"
	"github.com/recorder/recorder/test/testmedia"
)

func verify(t *testing.T, archive *storage.Archive, repair bool) storage.VerifyResult {
	t.Helper()
	result, err := archive.Verify(t.Context(), storage.VerifyOptions{Repair: repair})
	must(t, err)
	return result
}

func TestACutOffSegmentOfARarerCodecIsRepairedListedAndExported(t *testing.T) {
	for _, spec := range []testmedia.Spec{
		{Video: media.MJPEG, Audio: media.L16, AudioRate: 44100, Channels: 2},
		{Video: media.MJPEG, Audio: media.MP3, AudioRate: 8000},
		{Video: media.MPEG4, Audio: media.L8, AudioRate: 8000},
		{Video: media.MPEG4, Audio: media.MP2, AudioRate: 16000},
		{Video: media.AV1, Audio: media.Opus, AudioRate: 48000, Channels: 2},
		{Video: media.AV1, Audio: media.L24, AudioRate: 48000, Channels: 2},
	} {
		t.Run(fmt.Sprint(spec.Video, " and ", spec.Audio), func(t *testing.T) {
			t.Parallel()
			samples := session(t, 0, spec)
			archive := record(t, storage.FMP4, samples)
			if result := verify(t, archive, false); result.Segments != 2 || result.Problems != 0 {
				t.Fatalf("before the cut: %+v", result)
			}

			const cutAt, whole = 3600, 3600 / 40
			torn := samples[slices.IndexFunc(samples, func(s media.Sample) bool { return s.Track.Codec.IsVideo() && s.Wall.Equal(at(cutAt)) })].Data
			path := segmentAt(t, archive, cutAt).Path
			data, err := os.ReadFile(path)
			must(t, err)
			must(t, os.Truncate(path, int64(bytes.LastIndex(data, torn)+len(torn)/2)))

			found, repaired, after := verify(t, archive, false), verify(t, archive, true), verify(t, archive, false)
			if found.Problems == 0 || repaired.Repaired != found.Problems || after.Problems != 0 {
				t.Fatalf("found %+v, repaired %+v, and then found %+v", found, repaired, after)
			}
			spans, _, err := archive.Timeline(camera, time.Time{}, time.Time{})
			if err != nil || len(spans) != 1 || !spans[0].Start.Equal(at(0)) || spans[0].End.Before(at(cutAt)) {
				t.Errorf("the spans are %v, %v", spans, err)
			}
			pictures := testmedia.SourcePictures(t, samples)[:whole]
			expectPictures(t, path, pictures[50:])
			clip := save(t, plan(t, archive, 0, 4000))
			expectPictures(t, clip, pictures)
			expectSimilarSound(t, testmedia.Sound(t, clip), testmedia.SourceSound(t, samples)[:3*spec.AudioRate*2*max(1, spec.Channels)])
		})
	}
}
