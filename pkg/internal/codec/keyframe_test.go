package codec

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/test/testmedia"
)

func picture(units ...string) (data []byte) {
	for _, unit := range units {
		data = append(append(data, 0, 0, 0, byte(len(unit))), unit...)
	}
	return data
}

const (
	h264Predicted = "\x41\x9A\x80"
	h264Recovery  = "\x06\x05\x03\x00\x00\x03\x01\x06\x02\x16\x44\x80" // user data with an escape, then 10 frames
	h265Predicted = "\x02\x01\xD4"
	h265ExtraBits = "\x44\x01\xC4\x80" // a PPS that puts two more bits before the type of a slice
)

func TestRefreshOfAKeyframe(t *testing.T) {
	for name, test := range map[string]struct {
		codec               media.Codec
		keyframe            []byte
		pictures, keyframes int
	}{
		"H.264 IDR":               {media.H264, picture(h264Recovery, "\x65\x88\x80"), 0, 0},
		"H.264 intra":             {media.H264, picture("\x41\x88\x80"), 0, 0},
		"H.264 recovery point":    {media.H264, picture(h264Recovery, h264Predicted), 10, 0},
		"H.264 undeclared":        {media.H264, picture(h264Predicted), 0, 4},
		"H.264 one intra slice":   {media.H264, picture("\x41\xB8\x80", "\x41\x58\x80"), 0, 4},
		"H.265 CRA":               {media.H265, picture("\x2A\x01\xAC"), 0, 0},
		"H.265 intra":             {media.H265, picture("\x02\x01\xDC"), 0, 0},
		"H.265 intra, extra bits": {media.H265, picture(h265ExtraBits, "\x02\x01\xC7"), 0, 0},
		"H.265 recovery point":    {media.H265, picture("\x4E\x01\x06\x01\x35\x80", h265Predicted), 3, 0},
		"H.265 negative count":    {media.H265, picture("\x4E\x01\x06\x01\x3D\x80", h265Predicted), 0, 0},
		"H.265 undeclared":        {media.H265, picture(h265Predicted), 0, 4},
	} {
		if got := Of(test.codec).Refresh(test.keyframe); got.Pictures != test.pictures || got.Keyframes != test.keyframes {
			t.Errorf("%s: %d pictures, %d keyframes", name, got.Pictures, got.Keyframes)
		}
	}
}

func TestKeyframesYieldTheSetsOfTheirTrack(t *testing.T) {
	for _, id := range []media.Codec{media.H264, media.H265, media.MPEG4, media.AV1} {
		for _, sample := range testmedia.Samples(t, testmedia.Spec{Video: id, Duration: 1040 * time.Millisecond}) {
			if got := Of(id).ParameterSets(sample.Data); sample.Keyframe && !slices.EqualFunc(got, sample.Track.ParameterSets, bytes.Equal) {
				t.Errorf("%v at %v: got %x, want %x", id, sample.DTS, got, sample.Track.ParameterSets)
			}
		}
	}
}

// FuzzKeyframe gives what export reads of a keyframe to every codec.
func FuzzKeyframe(f *testing.F) {
	f.Add(picture("\x67\x42\x00\x0A", h264Recovery, h264Predicted), uint8(8))
	f.Add(picture(h265ExtraBits, "\x4E\x01\x06\x01\x35\x80", h265Predicted), uint8(200))
	f.Add([]byte("\x0A\x02\x00\x00\x00\x00\x01\xB0\x01\x00\x00\x01\xB6"), uint8(0))
	f.Fuzz(func(t *testing.T, keyframe []byte, lastUnit uint8) {
		nalInRaw{}.Unframe(bytes.Clone(keyframe), int(lastUnit))
		for _, row := range table {
			if row == nil || row.ParameterSets == nil {
				continue
			}
			for _, set := range row.ParameterSets(keyframe) {
				if len(set) == 0 || !bytes.Contains(keyframe, set) {
					t.Errorf("the set %x is empty or made up", set)
				}
			}
			if row.Refresh == nil {
				continue
			}
			refresh := row.Refresh(keyframe)
			if refresh.Pictures < 0 {
				t.Errorf("%+v", refresh)
			}
			if refresh.Counts != nil {
				refresh.Counts(keyframe)
			}
		}
	})
}
