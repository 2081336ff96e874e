package depack

import (
	"strings"
	"testing"

	"github.com/recorder/recorder/pkg/internal/codec"
	"github.com/recorder/recorder/pkg/media"
)

func TestEveryEncodingIsFoundByItsNamesAndCanBeStored(t *testing.T) {
	for _, row := range encodings {
		for _, name := range row.names {
			format := Format{Name: " " + strings.ToLower(name)}
			if _, err := New(format, nil); err != nil || format.Codec() != row.codec {
				t.Errorf("%s gives %v, %v", name, format.Codec(), err)
			}
		}
		if codec.Of(row.codec) == nil {
			t.Errorf("%v has no row in package codec", row.codec)
		}
	}
}

func TestFormatsWithoutAnRtpmapLineAreRecognized(t *testing.T) {
	aacParameters := Format{Parameters: map[string]string{"sizelength": "13"}}
	for name, c := range map[string]struct {
		format Format
		want   media.Codec
	}{
		"type 0":                {StaticFormat(0), media.ULaw},
		"type 8":                {StaticFormat(8), media.ALaw},
		"type 3, which is GSM":  {StaticFormat(3), 0},
		"a dynamic type":        {StaticFormat(96), 0},
		"any video":             {Format{Name: Format{}.GuessName(true)}, media.H264},
		"audio with AU headers": {Format{Name: aacParameters.GuessName(false)}, media.AAC},
		"other audio":           {Format{Name: Format{}.GuessName(false)}, 0},
	} {
		if got := c.format.Codec(); got != c.want {
			t.Errorf("%s: %v, want %v", name, got, c.want)
		}
	}
}
