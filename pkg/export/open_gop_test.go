package export

import (
	"slices"
	"testing"
	"time"

	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/pkg/storage"
	"github.com/recorder/recorder/test/testmedia"
)

// openGOP returns a stream in which picture n is shown at 80 + 40n ms. Each keyframe but the first is followed by
// two pictures that are shown before it and need the group before it.
func openGOP(t *testing.T) []media.Sample {
	t.Helper()
	samples := session(t, 0, testmedia.Spec{Video: media.H265, BFrames: true, OpenGOP: true, KeyframeInterval: 27, Duration: 6 * time.Second})
	const raslN = 8
	if !samples[52].Keyframe || samples[53].Data[4]>>1 != raslN || samples[54].PTS >= samples[52].PTS {
		t.Fatal("the groups of pictures are not open")
	}
	return samples
}

func TestOpenGOPIsExportedAcrossASegmentBorder(t *testing.T) {
	eachFormat(t, func(t *testing.T, format storage.Format) {
		samples := openGOP(t)
		archive, want := record(t, format, samples), testmedia.SourcePictures(t, samples)
		if border := segmentAt(t, archive, 3000).Start; !border.Equal(at(2080)) {
			t.Fatalf("the segment begins at %v", border)
		}
		// The leading pictures of that segment are 52 and 53, and its keyframe is 54.
		for _, pictures := range [][2]int{{30, 120}, {52, 60}, {53, 54}, {54, 60}, {55, 60}, {40, 53}} {
			from, to := 80+40*pictures[0], 80+40*pictures[1]
			clip := plan(t, archive, from, to)
			expectRange(t, clip, from, to)
			expectChanges(t, clip.Info().Changes)
			expectPictures(t, save(t, clip), want[pictures[0]:pictures[1]])
		}
	})
}

func TestOpenGOPGoesOnAfterAGap(t *testing.T) {
	eachFormat(t, func(t *testing.T, format storage.Format) {
		samples := openGOP(t)
		want := testmedia.SourcePictures(t, samples)
		for _, keyframe := range []int{25, 106} { // the count of pictures goes back, or ahead
			after := slices.Clone(samples[keyframe:][:27])
			for i := range after {
				after[i].Wall = after[i].Wall.Add(time.Minute)
			}
			clip := plan(t, record(t, format, samples[:40], after), 0, 70000)
			expectPictures(t, save(t, clip), slices.Concat(want[:40], want[keyframe+2:keyframe+27]))
		}
	})
}
