package players_test

import (
	"bytes"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/recorder/recorder/pkg/export"
	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/pkg/storage"
	"github.com/recorder/recorder/test/testmedia"
)

const (
	camera = "door"
	length = 4 * time.Second

	// The clip begins and ends in the middle of a group of pictures, and has a keyframe just before its end.
	clipFrom, clipTo = 1400 * time.Millisecond, 3200 * time.Millisecond

	// soundSlack allows for the delay of encoders, and for what players hold back at the end.
	soundSlack = 120 * time.Millisecond
)

var start = time.Date(2026, 1, 2, 3, 4, 5, 0, time.UTC)

func samplesOf(t *testing.T, spec testmedia.Spec) []media.Sample {
	t.Helper()
	spec.Start, spec.Duration = start, length
	return testmedia.Samples(t, spec)
}

// record stores the samples as one segment, and returns its path.
func record(t *testing.T, samples []media.Sample) (*storage.Archive, string) {
	t.Helper()
	root := t.TempDir()
	store, err := storage.Open(storage.Options{Path: root, Retention: storage.Retention{MinFreeSet: true}})
	must(t, err)
	writer, err := store.NewWriter(storage.WriterOptions{Camera: camera, Format: storage.FMP4, SegmentDuration: time.Minute})
	must(t, err)
	writer.Begin(true)
	for _, sample := range samples {
		writer.Write(sample)
	}
	must(t, writer.Close(t.Context()))
	must(t, store.Close(t.Context()))
	archive, err := storage.OpenArchive(root)
	must(t, err)
	segments, err := archive.Segments(camera, time.Time{}, time.Time{})
	if err != nil || len(segments) != 1 {
		t.Fatal(segments, err)
	}
	return archive, segments[0].Path
}

func saveClip(t *testing.T, archive *storage.Archive, from, to time.Duration) string {
	t.Helper()
	return saveClipWith(t, archive, from, to, export.Options{})
}

func saveClipWith(t *testing.T, archive *storage.Archive, from, to time.Duration, options export.Options) string {
	t.Helper()
	clip, err := export.PlanWith(t.Context(), archive, camera, start.Add(from), start.Add(to), options)
	must(t, err)
	defer clip.Close()
	data, err := io.ReadAll(clip)
	must(t, err)
	path := filepath.Join(t.TempDir(), "clip.mp4")
	must(t, os.WriteFile(path, data, 0o600))
	return path
}

// expect plays a file of a duration. The player may also show exactly the hidden pictures, and be off by the lead-in.
func expect(t *testing.T, p player, file string, duration time.Duration, hidden int, leadIn time.Duration) {
	t.Helper()
	got, want := p.play(t, file), int(duration/testmedia.FrameInterval)
	if got.pictures != want && got.pictures != want+hidden || (got.sound-duration).Abs() > soundSlack+leadIn {
		t.Errorf("%s plays %d pictures and %v of sound from %s, want %d and %v", p.name, got.pictures, got.sound, filepath.Base(file), want, duration)
	}
}

var cases = []struct {
	spec testmedia.Spec

	// hidden is how many pictures the clip holds outside its range.
	hidden int

	// leadIn is the hidden sound that warms a decoder up, if it is more than soundSlack allows for.
	leadIn time.Duration
}{
	{testmedia.Spec{Video: media.H264, BFrames: true, Audio: media.AAC}, 9, 0},
	{testmedia.Spec{Video: media.H264, Audio: media.ALaw}, 10, 0},
	{testmedia.Spec{Video: media.H264, Audio: media.MP3}, 10, 300 * time.Millisecond},
	{testmedia.Spec{Video: media.H265, BFrames: true, Audio: media.ULaw}, 9, 0},
	{testmedia.Spec{Video: media.H264, Refresh: true, KeyframeInterval: 30, Audio: media.ULaw, AudioRate: 11025}, 35, 0},
	{testmedia.Spec{Video: media.H265, Refresh: true, Audio: media.L24, Channels: 2}, 35, 0},
	{testmedia.Spec{Video: media.MJPEG, Audio: media.L8, AudioRate: 12000}, 0, 0},
	{testmedia.Spec{Video: media.MPEG4, Audio: media.MP2}, 10, 0},
	{testmedia.Spec{Video: media.MPEG4, BFrames: true, Audio: media.L16, AudioRate: 44100}, 9, 0},
	{testmedia.Spec{Video: media.AV1, Audio: media.Opus}, 10, 0},
}

func TestSegmentsAndClipsOfEveryCodecPlay(t *testing.T) {
	for _, c := range cases {
		t.Run(fmt.Sprint(c.spec.Video, " and ", c.spec.Audio), func(t *testing.T) {
			t.Parallel()
			archive, segment := record(t, samplesOf(t, c.spec))
			clip := saveClip(t, archive, clipFrom, clipTo)
			for _, p := range players {
				expect(t, p, segment, length, 0, 0)

				// mpv shows what an edit list hides, and so does ffmpeg's decoder for AV1. mpv also plays the
				// lead-in, and GStreamer takes as much off the end.
				hidden := 0
				if p.name == mpv.name || p.name == ffmpeg.name && c.spec.Video == media.AV1 {
					hidden = c.hidden
				}
				expect(t, p, clip, clipTo-clipFrom, hidden, c.leadIn)
			}
		})
	}
}

func TestEveryCodecHasACaseAndARowInTheManual(t *testing.T) {
	manual, err := os.ReadFile("../../docs/cameras.md")
	must(t, err)
	_, table, _ := bytes.Cut(manual, []byte("## What plays where"))
	table, _, _ = bytes.Cut(table, []byte("\n## "))
	var played []media.Codec
	for _, c := range cases {
		played = append(played, c.spec.Video, c.spec.Audio)
	}
	for number := range math.MaxUint8 + 1 {
		if id := media.Codec(number); id.String() != "unknown" && (!slices.Contains(played, id) || !bytes.Contains(table, []byte(id.String()))) {
			t.Errorf("%v is not played, or not listed", id)
		}
	}
}

func TestParameterSetsThatChangeAtEveryKeyframePlay(t *testing.T) {
	t.Parallel()
	var samples []media.Sample
	for i, quantizer := range []int{30, 22, 36, 22} {
		at := time.Duration(i) * time.Second
		samples = append(samples, testmedia.Samples(t, testmedia.Spec{
			Video: media.H264, Audio: media.ULaw, Quantizer: quantizer, Duration: time.Second, StartDTS: at, Start: start.Add(at),
		})...)
	}
	archive, segment := record(t, samples)
	clip := saveClip(t, archive, clipFrom, clipTo)
	for _, p := range players {
		expect(t, p, segment, length, 0, 0)
		expect(t, p, clip, clipTo-clipFrom, map[string]int{mpv.name: 10}[p.name], 0)
	}
}

// The first release wrote FLAC frames without their rate, which GStreamer refuses.
func TestClipsOfG711FromTheFirstReleasePlay(t *testing.T) {
	for name, extensions := range map[string][]string{"h265-ulaw-open": {".mp4"}, "h265-alaw-raw": {".idx", ".h265", ".alaw"}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			root := t.TempDir()
			day := filepath.Join(root, camera, "2026-01-02")
			must(t, os.MkdirAll(day, 0o700))
			for _, extension := range extensions {
				data, err := os.ReadFile("../../pkg/mux/testdata/version1/" + name + extension)
				must(t, err)
				must(t, os.WriteFile(filepath.Join(day, camera+"_2026-01-02T03-04-05.000Z"+extension), data, 0o600))
			}
			archive, err := storage.OpenArchive(root)
			must(t, err)
			clip := saveClip(t, archive, 0, time.Minute)
			for _, p := range players {
				expect(t, p, clip, 1200*time.Millisecond, 0, 0)
			}
		})
	}
}

// A lost sample is replaced by a frame without a rate, which GStreamer must get past.
func TestARepairedSegmentWithG711Plays(t *testing.T) {
	t.Parallel()
	archive, segment := record(t, samplesOf(t, testmedia.Spec{Video: media.H264, Audio: media.ULaw}))
	data, err := os.ReadFile(segment)
	must(t, err)
	const header, frameSize = "\xFF\xF9\x74\x08", 332
	first := bytes.Index(data, []byte(header))
	second := first + 1 + bytes.Index(data[first+1:], []byte(header))
	clear(data[second:][:frameSize])
	must(t, os.WriteFile(segment, data, 0o600))
	result, err := archive.Verify(t.Context(), storage.VerifyOptions{Repair: true})
	if err != nil || result.Problems != 1 {
		t.Fatal(result, err)
	}
	for _, p := range players {
		expect(t, p, segment, length, 0, 0)
	}
}
