package mux

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/test/testmedia"
)

func eachRarerCodec(t *testing.T, test func(*testing.T, []media.Sample, rotting)) {
	t.Helper()
	for _, spec := range []testmedia.Spec{
		{Video: media.MJPEG}, {Video: media.MPEG4}, {Video: media.AV1},
		{Audio: media.L8}, {Audio: media.L16, Channels: 2}, {Audio: media.L24, Channels: 2},
		{Audio: media.Opus, Channels: 2, Noise: true}, {Audio: media.MP2, Channels: 2}, {Audio: media.MP3, AudioRate: 22050},
	} {
		spec.Duration, spec.KeyframeInterval = 1200*time.Millisecond, groupLength
		t.Run((spec.Video + spec.Audio).String(), func(t *testing.T) {
			t.Parallel()
			samples := testmedia.Samples(t, spec)
			_, closed := record700(t, FMP4, samples)
			test(t, samples, rotting{closed, samples[0].Track, Main, extents(t, closed)})
		})
	}
}

func TestRarerCodecsDecodeBitExact(t *testing.T) {
	eachRarerCodec(t, func(t *testing.T, samples []media.Sample, r rotting) {
		path, _ := r.closed.save(t)
		if r.track.Codec.IsVideo() {
			if got := testmedia.Pictures(t, path); len(got) != len(samples) || !slices.Equal(got, testmedia.SourcePictures(t, samples)) {
				t.Errorf("the %d pictures are not the %d recorded", len(got), len(samples))
			}
		} else if got, want := testmedia.Sound(t, path), testmedia.SourceSound(t, samples); !bytes.Equal(got, want) {
			t.Errorf("the %d bytes of sound are not the %d recorded", len(got), len(want))
		}
	})
}

// The lost picture is the last of its group, so no other depends on it. Lost sound keeps its length.
func TestRarerCodecsPlayOnWithoutComplaintPastARepairedHole(t *testing.T) {
	eachRarerCodec(t, func(t *testing.T, samples []media.Sample, r rotting) {
		hole := groupLength + 3
		if r.track.Codec.IsVideo() {
			hole = groupLength - 1
		}
		_, repaired := r.apply(t, rot{sample: hole})
		path, _ := repaired.save(t)
		if r.track.Codec.IsVideo() {
			if got := testmedia.Pictures(t, path); !slices.Equal(got, slices.Delete(testmedia.SourcePictures(t, samples), hole, hole+1)) {
				t.Errorf("the %d pictures are not all but one of %d", len(got), len(samples))
			}
		} else if got, want := testmedia.Sound(t, path), testmedia.SourceSound(t, samples); len(got) != len(want) {
			t.Errorf("%d bytes of sound, want %d", len(got), len(want))
		}
	})
}

func TestRarerCodecsLoseOnlyWhatIsDamaged(t *testing.T) {
	eachRarerCodec(t, func(t *testing.T, samples []media.Sample, r rotting) {
		for _, hit := range rots(r.samples) {
			_, repaired := r.apply(t, hit)
			video, audio := repaired.samples(t)
			if sound := slices.DeleteFunc(append(video, audio...), func(s storedSample) bool { return s.marked }); len(sound) < len(samples)-1 {
				t.Errorf("%+v leaves %d of %d samples", hit, len(sound), len(samples))
			}
		}
	})
}
