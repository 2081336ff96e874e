package rtsp

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/recorder/recorder/pkg/media"
)

func TestURLsGiveTheRightHostAndLogin(t *testing.T) {
	for text, want := range map[string][3]string{
		"rtsp://127.0.0.1/a?b=1&c":           {"rtsp://127.0.0.1/a?b=1&c"},
		" RTSPS://[::1]:322/a b ":            {"rtsps://[::1]:322/a%20b"},
		"rtsp://u:p%40ss%2541@localhost/x":   {"rtsp://localhost/x", "u", "p@ss%41"},
		"rtsp://u:p@ss:^!( 100%@localhost/x": {"rtsp://localhost/x", "u", "p@ss:^!( 100%"},
		"rtsp://u@127.0.0.1:554/x?by=a@b":    {"rtsp://127.0.0.1:554/x?by=a@b", "u"},
	} {
		address, login, err := ParseURL(text)
		if err != nil || [3]string{address.String(), login.Username, login.Password} != want {
			t.Errorf("%q gives %v, %q, %v", text, address, login, err)
		}
	}
}

func TestAMalformedURLIsRefusedWithoutShowingItsPassword(t *testing.T) {
	for _, text := range []string{
		"rtsp://u:123/hunter@localhost/x", "rtsp://u:123?hunter@localhost/x", "rtsp://u:hunter#@localhost/x",
		"rtsp://u:p@hunter/s@localhost/x", "http://u:hunter@localhost/", "u:hunter@localhost", "rtsp://u:hunter/x",
		"rtsp://u:hunter@localhost:99999/", "rtsp://u:hunter@/x",
	} {
		if _, _, err := ParseURL(text); err == nil || strings.Contains(err.Error()+Redact(text), "hunter") {
			t.Errorf("%q gives %v and shows as %q", text, err, Redact(text))
		}
	}
}

func TestRedactHidesPasswordsInPathAndQuery(t *testing.T) {
	for text, want := range map[string]string{
		"rtsp://u:hunter@localhost/x":                                "rtsp://localhost/x",
		"rtsp://localhost/user=admin&password=hunter&channel=1.sdp?": "rtsp://localhost/user=admin&password=***&channel=1.sdp?",
		"rtsp://localhost/x?usr=u&PWD=hunter":                        "rtsp://localhost/x?usr=u&PWD=***",
		"/etc/recorder/door.sdp":                                     "/etc/recorder/door.sdp",
	} {
		if got := Redact(text); got != want {
			t.Errorf("%q shows as %q", text, got)
		}
	}
}

type transcript struct {
	frames   [][]byte
	messages []*message
}

func (s *transcript) frame(_ uint8, payload []byte) {
	s.frames = append(s.frames, bytes.Clone(payload))
}
func (s *transcript) message(m *message) { s.messages = append(s.messages, m) }
func (*transcript) fault(media.Fault)    {}

// feed parses data in pieces of the sizes that next gives, and returns what is left over.
func feed(s *transcript, data []byte, next func() int) (unparsed []byte, err error) {
	d := demuxer{out: s}
	d.open[0], d.open[1] = true, true
	for len(data) > 0 && err == nil {
		n := min(len(data), next())
		unparsed, data = append(unparsed, data[:n]...), data[n:]
		n, err = d.parse(unparsed)
		unparsed = unparsed[n:]
	}
	return unparsed, err
}

func TestFramesAndMessagesSurviveJunkAndAnySplit(t *testing.T) {
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 0))
		var stream []byte
		var want [][]byte
		messages := 0
		for i := range 50 {
			payload := make([]byte, 12+random.IntN(1500))
			for j := 12; j < len(payload); j++ {
				payload[j] = "$\x00\x80RTSP\n"[random.IntN(8)]
			}
			payload[0], payload[11] = 0x80, 7
			stream, want = append(stream, interleave(0, payload)...), append(want, payload)
			switch choice := random.IntN(10); {
			case i == 49:
			case choice == 0:
				stream, messages = append(stream, "RTSP/1.0 200\r\nContent-Length: 3\r\n\r\n$\x00\x00\r\n"...), messages+1
			case choice == 1:
				stream = append(stream, "\x01$\xff\x00RTS$"[:1+random.IntN(7)]...)
			}
		}
		var got transcript
		_, err := feed(&got, stream, func() int { return 1 + random.IntN(3000) })
		if err != nil || !slices.EqualFunc(got.frames, want, bytes.Equal) || len(got.messages) != messages {
			t.Fatalf("seed %d: %d frames, %d of %d messages, %v", seed, len(got.frames), len(got.messages), messages, err)
		}
	}
}

func FuzzAnyBytesFromACameraParseWithinBounds(f *testing.F) {
	f.Add([]byte("RTSP/1.0 401 No\r\nWWW-Authenticate: Digest realm=\"a\",\r\n nonce=\"b\", qop=auth, algorithm=MD5-sess\r\n\r\n$\x00\x00\x01\x80"), uint8(9))
	f.Add([]byte("RTSP/1.0 200\nTransport: RTP/AVP;multicast;destination=239.255.0.1;port=2-3;interleaved=1;ssrc=1f\nContent-Base: rtsp://h/x?y\n\nv=0"), uint8(200))
	f.Fuzz(func(t *testing.T, data []byte, piece uint8) {
		var got transcript
		if unparsed, err := feed(&got, data, func() int { return int(piece) + 1 }); err == nil && len(unparsed) >= readBufferBytes {
			t.Fatalf("%d bytes wait for more", len(unparsed))
		}
		home := URL{scheme: "rtsp", host: "localhost", tail: "/live"}
		for _, m := range got.messages {
			parseTransport(m.get("transport"), Transport{Kind: Multicast})
			base, _ := resolveBase(home, m.get("content-base"))
			target := resolveControl(base, string(m.body))
			if target.host != home.host || strings.ContainsAny(target.String(), " \r\n") {
				t.Fatalf("a request would go to %q", target)
			}
			for _, scheme := range parseSchemes(m.header["www-authenticate"]) {
				if header, err := scheme.sign(Login{"u", "p"}, "PLAY", "/", 1); err != nil || strings.ContainsAny(header, "\r\n") {
					t.Fatalf("signed %q, %v", header, err)
				}
			}
		}
	})
}

func FuzzAPasswordInAURLNeverShows(f *testing.F) {
	f.Add("p@s", "/s", "live?x=1")
	f.Fuzz(func(t *testing.T, before, after, path string) {
		const secret = "hunter2"
		text := "rtsp://u:" + before + secret + after + "@localhost/" + path
		_, _, err := ParseURL(text)
		// A password that holds an IP address between @ and / reads as a valid URL of that host.
		ambiguous := strings.Contains(before, "@") && err == nil
		if strings.Contains(Redact(text), secret) && !strings.Contains(path, secret) && !ambiguous {
			t.Fatalf("%q shows as %q", text, Redact(text))
		}
	})
}
