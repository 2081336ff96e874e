package sdp

import (
	"fmt"
	"maps"
	"testing"
)

func TestAnFmtpWithTheWrongNumberIsAdopted(t *testing.T) {
	section := Parse("m=audio 0 RTP/AVP 104\na=rtpmap:104 mpeg4-generic/16000\na=fmtp:97 config=1408").Sections[0]
	if format := section.Find(104); !section.AdoptedParameters || format.Parameters["config"] != "1408" || format.ClockRate != 16000 {
		t.Errorf("%+v", section)
	}
}

func TestParametersSurviveOddSpacingAndCase(t *testing.T) {
	want := map[string]string{"sizelength": "13", "sprop-parameter-sets": "Z0IACpZTBYmI,aMljiA==", "mode": "AAC-hbr"}
	for _, line := range []string{
		"96 SizeLength=13;sprop-parameter-sets=Z0IACpZTBYmI,aMljiA==;mode=AAC-hbr",
		"96\tsizelength = 13; sprop-parameter-sets=Z0IACpZTBYmI, aMljiA==; Mode=\"AAC-hbr\";",
		" 96 sizelength=13 sprop-parameter-sets=Z0IACpZTBYmI,aMljiA== mode=AAC-hbr",
		"96 sizelength=13\na=fmtp:96 sprop-parameter-sets=Z0IACpZTBYmI,aMljiA==;mode=AAC-hbr",
	} {
		if got := Parse("m=video 0 RTP/AVP 96\r\na=fmtp:" + line).Sections[0].Find(96).Parameters; !maps.Equal(got, want) {
			t.Errorf("%q gives %v", line, got)
		}
	}
}

func TestASectionsAddressOverridesTheSessions(t *testing.T) {
	sections := Parse("c=IN IP4 239.255.0.1/16\nm=video 5000/2 RTP/AVP 96\nm=audio 5002 RTP/SAVP 8\nc=IN IP6 ::1").Sections
	if video := sections[0]; video.Address.String() != "239.255.0.1" || video.Port != 5000 || video.Encrypted {
		t.Errorf("%+v", video)
	}
	if audio := sections[1]; audio.Address.String() != "::1" || !audio.Encrypted || audio.Formats[0].Name != "PCMA" {
		t.Errorf("%+v", audio)
	}
}

func TestKeysAndSourcesAreInheritedUnlessASectionHasItsOwn(t *testing.T) {
	sections := Parse("a=crypto:1 A inline:x\na=source-filter: incl IN IP4 * 127.0.0.2 127.0.0.3\nm=video 0 RTP/SAVP 96\nm=audio 0 RTP/SAVP 0\n" +
		"a=crypto:1 B inline:y==\na=crypto:2 C inline:z\na=source-filter: incl IN IP4 * 127.0.0.4\na=source-filter: excl IN IP4 * 127.0.0.5").Sections
	for i, want := range []string{"[1 A inline:x] [127.0.0.2 127.0.0.3]", "[1 B inline:y== 2 C inline:z] [127.0.0.4]"} {
		if got := fmt.Sprint(sections[i].Crypto, sections[i].Sources); got != want {
			t.Errorf("section %d has %s", i, got)
		}
	}
}

func FuzzAnyTextParsesToSaneSections(f *testing.F) {
	f.Add("v=0\r\nc=IN IP4 127.0.0.1\r\na=control:*\r\nm=video 5000 RTP/AVP 96 0\r\na=rtpmap:96 H264/90000/2\r\na=fmtp:97 a=b; c = d\r\na=sendonly")
	f.Add("a=source-filter: incl IN IP4 239.255.0.1 127.0.0.2\nm=video 0 RTP/SAVP 96\na=crypto:1 AEAD_AES_128_GCM inline:AAAA")
	f.Add("m=video 0 RTP/AVP 26\na=x-dimensions:2560,1440\na=framesize:26 2560-1440")
	f.Fuzz(func(t *testing.T, text string) {
		for _, section := range Parse(text).Sections {
			for i, format := range section.Formats {
				if section.Find(format.PayloadType) != &section.Formats[i] || format.PayloadType > 127 || format.ClockRate < 0 || section.Port > 65535 {
					t.Fatalf("%+v", section)
				}
			}
		}
	})
}
