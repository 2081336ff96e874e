package export

import (
	"encoding/binary"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/pkg/storage"
	"github.com/recorder/recorder/test/testmedia"
)

// refreshing returns 10 s of H.264 that are wide enough for a refresh to take nearly all of the 2 s between keyframes.
// As record cuts them, each keyframe begins a segment.
func refreshing(t *testing.T, bFrames bool) []media.Sample {
	t.Helper()
	return session(t, 0, testmedia.Spec{
		Video: media.H264, BFrames: bFrames, Refresh: true, Width: 1024, Height: 32, KeyframeInterval: 50, Duration: 10 * time.Second,
	})
}

// withH265RecoveryPoints adds an SEI unit to each keyframe but the first. The count must be from 32 to 63.
func withH265RecoveryPoints(samples []media.Sample, count uint16) []media.Sample {
	samples = slices.Clone(samples)
	for i := 1; i < len(samples); i++ {
		if samples[i].Keyframe {
			// The signed code has 13 bits. An exact match, no broken link and the bit that ends the message follow.
			unit := append(binary.BigEndian.AppendUint16([]byte{0, 0, 0, 7, 39 << 1, 1, 6, 2}, 2*count<<3|0b101), 0x80)
			sets := 0
			for _, set := range samples[i].Track.ParameterSets {
				sets += 4 + len(set)
			}
			samples[i].Data = slices.Concat(samples[i].Data[:sets], unit, samples[i].Data[sets:])
		}
	}
	return samples
}

func TestClipStartsEarlyEnoughForAGradualRefresh(t *testing.T) {
	for _, bFrames := range []bool{false, true} {
		samples := refreshing(t, bFrames)
		want, delay := testmedia.SourcePictures(t, samples), int(samples[0].PTS.Milliseconds())
		t.Run(fmt.Sprint("B-frames ", bFrames), func(t *testing.T) {
			eachFormat(t, func(t *testing.T, format storage.Format) {
				archive := record(t, format, samples)
				for _, first := range []int{53, 200, 243} {
					from := delay + 40*first
					clip := plan(t, archive, from, from+200)
					expectRange(t, clip, from, from+200)
					expectChanges(t, clip.Info().Changes)
					if got := testmedia.Hashes(decode(t, clip, testmedia.PictureArguments...)); !slices.Equal(got, want[first:][:5]) {
						t.Errorf("from picture %d: got %d pictures, or wrong ones", first, len(got))
					}
				}
			})
		})
	}
}

// decode ignores ffmpeg's complaints about the references that hidden pictures lack.
func decode(t *testing.T, clip *Clip, arguments ...string) []byte {
	t.Helper()
	output, _ := testmedia.TryFFmpeg(t, content(t, clip), append([]string{"-i", "-"}, arguments...)...)
	return output
}

// The errors of x265's refresh fade but need not vanish, so the pictures are compared by their mean difference.
func TestClipStartsEarlyEnoughForARefreshWithoutRecoveryPoints(t *testing.T) {
	const width, height = 192, 128
	spec := testmedia.Spec{Video: media.H265, Refresh: true, Width: width, Height: height, Duration: 9 * time.Second}
	archive, brightness := record(t, storage.FMP4, session(t, 0, spec)), []string{"-pix_fmt", "gray", "-f", "rawvideo", "-"}
	want := decode(t, plan(t, archive, 0, 9000), brightness...)[200*width*height:][:5*width*height]
	clip := plan(t, archive, 8000, 8200)
	expectChanges(t, clip.Info().Changes)
	got := decode(t, clip, brightness...)
	if len(got) != len(want) {
		t.Fatalf("%d pictures", len(got)/width/height)
	}
	difference := 0
	for i := range got {
		difference += int(max(got[i], want[i]) - min(got[i], want[i]))
	}
	if mean := float64(difference) / float64(len(got)); mean > 0.5 {
		t.Errorf("a pixel is off by %.2f on average", mean)
	}
}

func TestClipHidesNoMoreThanTheRefreshNeeds(t *testing.T) {
	samples := session(t, 0, testmedia.Spec{Video: media.H265, Refresh: true, KeyframeInterval: 50, Duration: 6 * time.Second})
	archive := record(t, storage.FMP4, withH265RecoveryPoints(samples, 40))
	for first, keyframe := range map[int]int{20: 0, 89: 0, 90: 50, 139: 50, 140: 100} {
		pictures := 0
		for _, chunk := range plan(t, archive, 40*first, 40*first+40).chunks {
			pictures += chunk.count
		}
		if got := first + 1 - pictures; got != keyframe {
			t.Errorf("the clip of picture %d begins with %d, want %d", first, got, keyframe)
		}
	}
}

func TestRefreshThatBeganBeforeTheFootageIsReported(t *testing.T) {
	archive := record(t, storage.FMP4, refreshing(t, false)[50:])
	expectChanges(t, plan(t, archive, 2400, 6000).Info().Changes, "renews them gradually")
	expectChanges(t, plan(t, archive, 4400, 6000).Info().Changes)
}
