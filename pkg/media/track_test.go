package media

import "testing"

func TestOnlyARealChangeOfFormatNeedsANewFile(t *testing.T) {
	base := &Track{Codec: H264, ClockRate: 90000, Width: 640, Height: 360, ParameterSets: [][]byte{{0x67, 1}, {0x68, 1}}}
	with := func(change func(*Track)) *Track {
		track := *base
		change(&track)
		return &track
	}
	for name, c := range map[string]struct {
		other             *Track
		sameFormat, equal bool
	}{
		"copy":         {with(func(*Track) {}), true, true},
		"other PPS":    {with(func(t *Track) { t.ParameterSets = [][]byte{{0x67, 1}, {0x68, 2}} }), true, false},
		"other size":   {with(func(t *Track) { t.Height = 480 }), false, false},
		"other codec":  {with(func(t *Track) { t.Codec = H265 }), false, false},
		"other config": {with(func(t *Track) { t.AudioConfig = []byte{0x11, 0x88} }), false, false},
		"no track":     {nil, false, false},
	} {
		if got := base.SameFormat(c.other); got != c.sameFormat {
			t.Errorf("%s: SameFormat = %v", name, got)
		}
		if got := base.Equal(c.other); got != c.equal {
			t.Errorf("%s: Equal = %v", name, got)
		}
	}
}
