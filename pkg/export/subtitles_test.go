package export

import (
	"strings"
	"testing"
	"time"

	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/pkg/storage"
	"github.com/recorder/recorder/test/testmedia"
)

func TestSubtitlesShowTheTimeOfDayAcrossAGap(t *testing.T) {
	spec := testmedia.Spec{Video: media.H264, Audio: media.AAC}
	archive := record(t, storage.FMP4, session(t, 0, spec), session(t, 10300, spec))
	inZone := func(offset int) *Clip {
		clip, err := PlanWith(t.Context(), archive, camera, at(2400), at(11500), Options{Subtitles: time.FixedZone("", offset)})
		must(t, err)
		t.Cleanup(func() { must(t, clip.Close()) })
		return clip
	}
	clip := inZone(-(3*60 + 30) * 60)
	path := save(t, clip)
	got := string(testmedia.FFmpeg(t, nil, "-i", path, "-f", "webvtt", "-"))
	want := `WEBVTT
		00:00.000 --> 00:00.600 2026-01-01 23:34:02 -03:30
		00:00.600 --> 00:01.600 2026-01-01 23:34:03 -03:30
		00:01.600 --> 00:02.300 2026-01-01 23:34:10 -03:30
		00:02.300 --> 00:02.800 2026-01-01 23:34:11 -03:30`
	if strings.Join(strings.Fields(got), " ") != strings.Join(strings.Fields(want), " ") {
		t.Errorf("ffmpeg reads:\n%s", got)
	}
	expectPictures(t, path, testmedia.Pictures(t, save(t, plan(t, archive, 2400, 11500))))
	if clip.ETag() == inZone(0).ETag() {
		t.Error("other subtitles have the same ETag")
	}
}
