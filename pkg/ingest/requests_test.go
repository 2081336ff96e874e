package ingest

import (
	"crypto/md5"
	"fmt"
	"strings"
	"testing"
	"time"
)

func TestThePathAndQueryAreSentAsTyped(t *testing.T) {
	for _, tail := range []string{
		"", "/", "?a=b", "/a%2fb%2F|c", "/[1]/{x}^`\\<y>", "/büro?raum=é", "/100%/x?y=%zz", "/a#b", `/a"b`, "//a/../b?", "/\xe9*",
	} {
		address := "rtsp://127.0.0.1:8554" + tail
		g := &guard{challenge: `Digest realm="cam", nonce="%s"`}
		m, config := &mock{answer: g.answer}, admin
		config.URL = address
		simulate(t, m, config, 20*time.Second).wantWhole(t, 20*time.Second)
		for _, r := range m.requests {
			want := address
			if r.method == "SETUP" {
				want = strings.TrimSuffix(address, "/") + "/" + r.uri[len(r.uri)-len("video"):]
			}
			if r.uri != want {
				t.Errorf("%s %q, want %q", r.method, r.uri, want)
			}
		}
	}
}

func TestPlayAsksForTheRangeAsFFmpegWritesIt(t *testing.T) {
	m := &mock{}
	simulate(t, m, Config{}, time.Second)
	if got := m.sent("PLAY")[0].header.Get("Range"); got != "npt=0.000-" {
		t.Errorf("Range: %s", got)
	}
}

func TestARealmIsSignedAndReturnedByteForByte(t *testing.T) {
	for _, realm := range []string{"Cam\xe9ra", "\xc9\xe3\xcf\xf1\xbb\xfa", "摄像机\u00a0\u200b"} {
		hash := func(parts ...string) string { return fmt.Sprintf("%x", md5.Sum([]byte(strings.Join(parts, ":")))) }
		m := &mock{answer: func(_ *mockConn, r request, res *response) {
			signature := hash(hash("admin", realm, password), "n", hash(r.method, r.uri))
			if header := r.header.Get("Authorization"); !strings.Contains(header, `realm="`+realm+`"`) || !strings.Contains(header, signature) {
				res.status, res.header["WWW-Authenticate"] = "401 Unauthorized", `Digest realm="`+realm+`", nonce="n"`
			}
		}}
		simulate(t, m, admin, 2*time.Second).wantWhole(t, 2*time.Second)
	}
}

func TestAZoneIsDialledAsTypedAndStaysOutOfRequests(t *testing.T) {
	for _, zone := range []string{"%25enP2s0", "%enP2s0"} {
		m := &mock{answer: func(_ *mockConn, r request, res *response) {
			if r.method == "DESCRIBE" && strings.HasSuffix(r.uri, "/live") {
				res.status, res.header["Location"] = "302 Found", "rtsp://[fe80::a]/moved"
			}
		}}
		simulate(t, m, Config{URL: "rtsp://[FE80::A" + zone + "]/live"}, 2*time.Second).wantWhole(t, 2*time.Second)
		for _, r := range m.requests {
			if dialled := m.dials[r.connection].address; dialled != "[fe80::a%enP2s0]:554" || !strings.HasPrefix(strings.ToLower(r.uri), "rtsp://[fe80::a]/") {
				t.Errorf("%s %s at %s", r.method, r.uri, dialled)
			}
		}
	}
}

func TestPlayIsTriedUnderTheFirstSessionIDToo(t *testing.T) {
	m := &mock{answer: func(_ *mockConn, r request, res *response) {
		if strings.HasSuffix(r.uri, "audio") {
			res.header["Session"] = "second"
		}
		if r.header.Get("Session") == "second" {
			res.status = "454 Session Not Found"
		}
	}}
	simulate(t, m, Config{}, 20*time.Second).wantWhole(t, 20*time.Second)
	for _, method := range []string{"GET_PARAMETER", "TEARDOWN"} {
		if got := m.sent(method)[0].header.Get("Session"); got != "4242" {
			t.Errorf("%s names the session %q", method, got)
		}
	}
}

func TestAnAnswerMayTake30SecondsOnceAShorterWaitHasFailed(t *testing.T) {
	for _, method := range []string{"DESCRIBE", "SETUP", "PLAY"} {
		m := &mock{description: videoSection, answer: on(method, func(*response) { time.Sleep(28 * time.Second) })}
		r := simulate(t, m, Config{}, 45*time.Second)
		wantRun(t, "video", r.video, 5*25)
		if text := r.camera.Status().LastError; len(m.dials) != 2 || !strings.Contains(text, "the camera is slow") || strings.Contains(text, "port") {
			t.Errorf("%s: %d connections; %s", method, len(m.dials), text)
		}
	}
}

func TestACameraWithNoStreamJustNowIsAskedEvery2Seconds(t *testing.T) {
	for _, status := range []string{"404 Stream Not Found", "503 Service Unavailable"} {
		g := &guard{challenge: `Digest realm="cam", nonce="%s"`}
		m := &mock{answer: func(c *mockConn, r request, res *response) {
			if g.answer(c, r, res); r.method == "DESCRIBE" && res.status == "200 OK" && c.number < 100 {
				res.status = status
			}
		}}
		r := simulate(t, m, admin, 4*time.Minute)
		wantRun(t, "video", r.video, 25)
		for i := 10; i < len(m.dials); i++ {
			if pause := m.dials[i].at.Sub(m.dials[i-1].at); pause > 2*time.Second || pause < 500*time.Millisecond {
				t.Fatalf("%s: attempt %d came after %v", status, i, pause)
			}
		}
	}
}

func asksForTCP(r request) bool { return strings.Contains(r.header.Get("Transport"), "TCP") }

// grantUDP answers a SETUP for TCP as if it had been one for UDP.
func grantUDP(_ *mockConn, r request, res *response) {
	if asksForTCP(r) {
		res.header["Transport"] = "RTP/AVP;unicast;server_port=6970-6971"
	}
}

func TestACameraThatSendsNothingOverTCPIsAskedForUDP(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		answer func(*mockConn, request, *response)
		reason string
	}{"UDP is granted": {grantUDP, "refused"}, "TCP is granted": {nil, "stalled"}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			m := &mock{answer: c.answer, tick: func(c *mockConn, _ int) bool { c.video.muted = c.video.udp == nil; return true }}
			r := startRecording(t, Config{URL: "rtsp://" + m.listen(t)}, nil)
			r.await(t, "pictures", func(s Status) bool { return s.Video.Frames > 25 })
			if s := r.camera.Status(); s.Reconnects[c.reason] != 1 || r.faults("transport_switched") != 1 {
				t.Errorf("reconnects %v, faults %v", s.Reconnects, s.Faults)
			}
		})
	}
}

func TestACameraThatGrantsUDPAndInterleavesIsRecorded(t *testing.T) {
	wantRun(t, "video", simulate(t, &mock{answer: grantUDP}, Config{}, 5*time.Second).video, 3*25)
}

func TestAudioThatSilencesTheVideoIsFoundAfterUDPWasTried(t *testing.T) {
	m := &mock{tick: func(c *mockConn, _ int) bool { c.video.muted = c.audio.setUp; return true }}
	if r := simulate(t, m, Config{}, 90*time.Second); len(r.video) < 25*25 || r.faults("audio_breaks_session") != 1 {
		t.Errorf("%d pictures, faults %v", len(r.video), r.camera.Status().Faults)
	}
}
