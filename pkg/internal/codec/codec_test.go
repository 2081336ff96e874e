package codec

import (
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/recorder/recorder/pkg/media"
)

func TestEveryCodecHasACompleteRow(t *testing.T) {
	for number := range math.MaxUint8 + 1 {
		id := media.Codec(number)
		row := Of(id)
		if isNamed := id.String() != "unknown"; isNamed != (row != nil) {
			t.Errorf("codec %d must be both in package media and in the table, or in neither", id)
		}
		if row == nil {
			continue
		}
		if row.SampleEntry == nil || row.inMP4 == nil || (row.Sound == nil) != id.IsVideo() || (row.inRaw == nil) != (row.Extension == "") {
			t.Errorf("the row of %v lacks a part: %+v", id, row)
		}
	}
}

// The storage index refers to an extension by its position in the two lists together.
func TestRawExtensionsKeepTheirPositions(t *testing.T) {
	video, audio := RawExtensions()
	if !slices.Equal(video, []string{".h264", ".h265"}) || !slices.Equal(audio, []string{".aac", ".ulaw", ".alaw"}) {
		t.Errorf("got %q and %q", video, audio)
	}
}

func TestACodecWithoutARawFormIsStoredOnlyInMP4(t *testing.T) {
	track := &media.Track{Codec: media.ULaw, ClockRate: 8000, Channels: 1}
	defer func(row *Codec) { table[track.Codec] = row }(table[track.Codec])
	table[track.Codec] = pcmCodec("", &uLaw)
	if _, err := NewLayout(track, true); !errors.Is(err, ErrUnsupported) {
		t.Errorf("raw: %v", err)
	}
	if layout, err := NewLayout(track, false); err != nil || layout.Raw != nil || layout.PCM == nil {
		t.Errorf("MP4: %+v, %v", layout, err)
	}
	if _, audio := RawExtensions(); !slices.Equal(audio, []string{".aac", ".alaw"}) {
		t.Errorf("the extensions are %q", audio)
	}
}

// Some cameras change their parameter sets, and so their track, at every keyframe.
func TestANewVideoTrackCostsNoAllocation(t *testing.T) {
	for _, id := range []media.Codec{media.H264, media.H265} {
		track := &media.Track{Codec: id}
		if count := testing.AllocsPerRun(10, func() {
			_, _ = NewLayout(track, false)
			_, _ = NewLayout(track, true)
		}); count != 0 {
			t.Errorf("%v: %v allocations", id, count)
		}
	}
}
