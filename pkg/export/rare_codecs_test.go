package export

import (
	"encoding/binary"
	"fmt"
	"slices"
	"testing"

	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/pkg/storage"
	"github.com/recorder/recorder/test/testmedia"
)

func TestRarerCodecsAreExportedFromMidGroupAndAcrossAGap(t *testing.T) {
	for _, spec := range []testmedia.Spec{
		{Video: media.MJPEG, Audio: media.L16, AudioRate: 44100, Channels: 2},
		{Video: media.MJPEG, Audio: media.MP3, AudioRate: 8000},
		{Video: media.MPEG4, Audio: media.L8, AudioRate: 8000},
		{Video: media.MPEG4, BFrames: true, Audio: media.MP2, AudioRate: 48000, Channels: 2},
		{Video: media.MPEG4, BFrames: true, OpenGOP: true, Audio: media.MP3, AudioRate: 44100, Channels: 2},
		{Video: media.AV1, Audio: media.Opus, AudioRate: 48000, Channels: 2},
		{Video: media.AV1, Audio: media.L24, AudioRate: 48000, Channels: 2},
		{Video: media.H264, Audio: media.MP2, AudioRate: 16000},
	} {
		t.Run(fmt.Sprint(spec.Video, " and ", spec.Audio), func(t *testing.T) {
			t.Parallel()
			before, after := session(t, 0, spec), session(t, 60000, spec)
			pictures, sound := testmedia.SourcePictures(t, before), testmedia.SourceSound(t, before)
			archive, delay := record(t, storage.FMP4, before, after), 0
			if spec.BFrames {
				delay = 2
			}
			at := func(milliseconds int) int { return milliseconds * spec.AudioRate / 1000 * 2 * max(1, spec.Channels) }

			path := save(t, plan(t, archive, 1520, 3200))
			expectPictures(t, path, pictures[1520/40-delay:3200/40-delay])
			expectSimilarSound(t, testmedia.Sound(t, path), sound[at(1520):at(3200)])

			path = save(t, plan(t, archive, 3200, 64080))
			expectPictures(t, path, slices.Concat(pictures[3200/40-delay:], pictures))
			got := testmedia.Sound(t, path)
			expectSimilarSound(t, got, sound[at(3200):at(3900)])
			if len(got) < at(4700) || len(got) > at(4950) {
				t.Errorf("the sound lasts %d ms, want about 4800", len(got)*1000/at(1000))
			}
		})
	}
}

// expectSimilarSound allows for decoders whose rounding, or whose memory of the sound before, depends on where they began.
func expectSimilarSound(t *testing.T, got, want []byte) {
	t.Helper()
	if len(got) < len(want) {
		t.Fatalf("%d bytes of sound, want %d", len(got), len(want))
	}
	var difference, level float64
	for i := 0; i < len(want); i += 2 {
		a, b := float64(int16(binary.LittleEndian.Uint16(got[i:]))), float64(int16(binary.LittleEndian.Uint16(want[i:])))
		difference, level = difference+(a-b)*(a-b), level+b*b
	}
	if difference > level/1000 {
		t.Errorf("the sound differs by %.2g of its energy", difference/level)
	}
}
