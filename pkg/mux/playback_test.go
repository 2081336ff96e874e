package mux

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/test/testmedia"
	"github.com/recorder/recorder/test/testtool"
)

// expectPlayback has ffmpeg decode each segment, which must give no warning and exactly what the samples give.
func expectPlayback(t *testing.T, samples []media.Sample, segments ...disk) {
	t.Helper()
	pictures, sound := testmedia.SourcePictures(t, samples), testmedia.SourceSound(t, samples)
	if len(pictures) != len(only(samples, true)) {
		t.Fatalf("the source decodes to %d pictures", len(pictures))
	}
	for _, d := range segments {
		video, audio := d.save(t)
		if pictures != nil {
			if got := testmedia.Pictures(t, video); !slices.Equal(got, pictures) {
				t.Errorf("%d pictures differ from the source's %d", len(got), len(pictures))
			}
		}
		if sound == nil {
			continue
		}
		var options []string
		if track := only(samples, false)[0].Track; isG711(track) && d[Audio] != nil {
			options = []string{"-ar", strconv.Itoa(track.ClockRate), "-ac", strconv.Itoa(track.Channels)}
		}
		if got := testmedia.Sound(t, audio, options...); !bytes.Equal(got, sound) {
			t.Errorf("%d bytes of sound differ from the source's %d", len(got), len(sound))
		}
	}
}

func probe(t *testing.T, path string, arguments ...string) []string {
	t.Helper()
	output, err := exec.CommandContext(t.Context(), testtool.Need(t, "ffprobe"), append(arguments, "-v", "warning", "-of", "csv=p=0", path)...).CombinedOutput()
	must(t, err)
	return strings.Fields(string(output))
}

func TestFFmpegDecodesOpenAndClosedSegmentsBitExact(t *testing.T) {
	for name, spec := range map[string]testmedia.Spec{
		"H.264 with B-frames and AAC": {Video: media.H264, BFrames: true, Audio: media.AAC},
		"H.265 with B-frames, µ-law":  {Video: media.H265, BFrames: true, Audio: media.ULaw},
		"video only":                  {Video: media.H264},
		"stereo AAC only":             {Audio: media.AAC, AudioRate: 44100, Channels: 2},
		"stereo A-law at 96 kHz only": {Audio: media.ALaw, AudioRate: 96000, Channels: 2},
	} {
		t.Run(name, func(t *testing.T) {
			eachFormat(t, func(t *testing.T, format Format) {
				samples := testmedia.Samples(t, spec)
				open, closed := record700(t, format, samples)
				if format == Raw { // closing touches only the companion
					expectPlayback(t, samples, closed)
				} else {
					expectPlayback(t, samples, open, closed)
				}
				if report := closed.check(t); !report.Closed || len(report.Problems) > 0 {
					t.Errorf("closed %v, problems %v", report.Closed, report.Problems)
				}
			})
		})
	}
}

func TestFaadDecodesFramesAbove2047Bytes(t *testing.T) {
	samples := testmedia.Samples(t, testmedia.Spec{Audio: media.AAC, Channels: 6, Noise: true, Duration: time.Second})
	if !slices.ContainsFunc(samples, func(s media.Sample) bool { return len(s.Data) > 2047 }) {
		t.Fatal("no frame is large enough")
	}
	_, closed := record700(t, Raw, samples)
	expectPlayback(t, samples, closed)
	expectFaad(t, closed, len(samples), 6)
}

func expectFaad(t *testing.T, d disk, frames, channels int) {
	t.Helper()
	_, path := d.save(t)
	output := filepath.Join(t.TempDir(), "out.pcm")
	log, err := exec.CommandContext(t.Context(), testtool.Need(t, "faad"), "-f", "2", "-o", output, path).CombinedOutput()
	pcm, _ := os.ReadFile(output)
	if want := (frames - 1) * 1024 * 2 * channels; err != nil || len(pcm) != want || bytes.Contains(log, []byte("Error")) { // faad withholds the first frame
		t.Errorf("faad gave %d bytes, want %d: %v\n%s", len(pcm), want, err, log)
	}
}

func TestG711RunsOfAnyLengthPlay(t *testing.T) {
	eachFormat(t, func(t *testing.T, format Format) {
		whole := testmedia.Samples(t, testmedia.Spec{Audio: media.ULaw})
		var codes []byte
		for _, sample := range whole {
			codes = append(codes, sample.Data...)
		}
		var samples []media.Sample
		for i, at := 0, 0; at < len(codes); i++ {
			size := min([]int{1, 160, 15, 3, 9300, 1, 333}[i%7], len(codes)-at)
			dts := time.Duration(at) * time.Second / 8000
			samples = append(samples, media.Sample{
				Track: whole[0].Track, Data: codes[at : at+size], DTS: dts, PTS: dts,
				Duration: time.Duration(size) * time.Second / 8000, Wall: whole[0].Wall.Add(dts), Keyframe: true,
			})
			at += size
		}
		_, closed := record700(t, format, samples)
		lone, _ := encode(t, build(t, format, samples, 1)) // every run in a fragment of its own
		expectPlayback(t, whole, closed, lone)
		_, audio := closed.samples(t)
		for _, sample := range audio {
			if sample.Instants < 16 || sample.Instants > 4608 {
				t.Errorf("a block has %d instants", sample.Instants)
			}
		}
	})
}

func TestClosedFileStatesItsDurationAndSeeksToEveryPicture(t *testing.T) {
	// 30 keyframes are more than the sidx of a 4 s segment has room for.
	samples := testmedia.Samples(t, testmedia.Spec{Video: media.H264, Audio: media.ULaw, Duration: 12 * time.Second, KeyframeInterval: 10})
	_, closed := record700(t, FMP4, samples)
	path, _ := closed.save(t)
	if got := probe(t, path, "-show_entries", "format=duration"); !slices.Equal(got, []string{"12.000000"}) {
		t.Errorf("duration %v", got)
	}
	_, trace := testmedia.TryFFmpeg(t, nil, "-v", "trace", "-i", path)
	if !slices.ContainsFunc(trace, func(line string) bool { return strings.Contains(line, "type:'sidx'") }) {
		t.Error("ffmpeg met no sidx")
	}
	want := testmedia.SourcePictures(t, samples)
	for _, picture := range []int{9, 143, 160, 289} {
		if got := testmedia.Pictures(t, path, "-ss", fmt.Sprint(float64(picture)/25)); !slices.Equal(got, want[picture:]) {
			t.Errorf("seeking to picture %d gives %d pictures, or wrong ones", picture, len(got))
		}
	}
}

func TestChangedParameterSetsDecodeFromAnyLaterKeyframe(t *testing.T) {
	for _, codec := range []media.Codec{media.H264, media.H265} {
		var samples []media.Sample
		for i, quantizer := range []int{30, 22, 30} {
			at := time.Duration(i) * 2 * time.Second
			samples = append(samples, testmedia.Samples(t, testmedia.Spec{
				Video: codec, Quantizer: quantizer, Duration: 2 * time.Second, StartDTS: at, Start: time.Unix(1e9, 0).Add(at),
			})...)
		}
		if codec == media.H264 && samples[0].Track.Equal(samples[50].Track) {
			t.Fatal("the parameter sets did not change")
		}
		_, closed := record700(t, FMP4, samples)
		path, _ := closed.save(t)
		want := testmedia.SourcePictures(t, samples)
		for _, second := range []int{0, 3} {
			if got := testmedia.Pictures(t, path, "-ss", strconv.Itoa(second)); !slices.Equal(got, want[25*second:]) {
				t.Errorf("%s from second %d differs", codec, second)
			}
		}
		if tag := probe(t, path, "-show_entries", "stream=codec_tag_string")[0]; tag != map[media.Codec]string{media.H264: "avc1", media.H265: "hvc1"}[codec] {
			t.Errorf("%s is tagged %s", codec, tag)
		}
	}
}

func TestLateAudioAndGapsKeepTheirTrueTime(t *testing.T) {
	samples := slices.DeleteFunc(testmedia.Samples(t, testmedia.Spec{Video: media.H264, Audio: media.ULaw}), func(s media.Sample) bool {
		at := s.DTS.Milliseconds()
		return !s.Track.Codec.IsVideo() && (at < 300 || at >= 800 && at < 1000 || at >= 1300 && at < 3100)
	})
	_, closed := record700(t, FMP4, samples)
	expectPlayback(t, samples, closed)
	var want []string
	for _, sample := range only(samples, false) {
		want = append(want, fmt.Sprintf("%f", sample.DTS.Seconds()))
	}
	path, _ := closed.save(t)
	if got := probe(t, path, "-select_streams", "a", "-show_entries", "packet=pts_time"); !slices.Equal(got, want) {
		t.Errorf("audio is at %v, want %v", got, want)
	}
}

func TestNegativeOffsetsAndOverestimatedDurationsLoseNoPicture(t *testing.T) {
	samples := testmedia.Samples(t, testmedia.Spec{Video: media.H264, BFrames: true})
	builder := NewBuilder(FMP4)
	var fragments []*Fragment
	for i, sample := range samples {
		sample.PTS, sample.Duration = sample.PTS-2*testmedia.FrameInterval, 3*testmedia.FrameInterval
		must(t, builder.Add(sample))
		if i%10 == 9 {
			fragments = append(fragments, builder.Flush(nil))
		}
	}
	open, encoder := encode(t, fragments)
	closed := open.clone()
	closed.apply(encoder.Close("cut"))
	expectPlayback(t, samples, open, closed)
}
