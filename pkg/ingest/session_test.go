package ingest

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/recorder/recorder/pkg/ingest/internal/netio"
	"github.com/recorder/recorder/pkg/media"
)

func TestTrackURLsAreJoinedAsCamerasExpect(t *testing.T) {
	const root = "rtsp://127.0.0.1:8554"
	for name, c := range map[string]struct{ path, base, control, want string }{
		"no base":            {"/live", "", "video", "/live/video"},
		"a base":             {"/live", root + "/other/", "video", "/other/video"},
		"no scheme":          {"/live", "127.0.0.1:8554/live/", "video", "/live/video"},
		"a doubled scheme":   {"/live", "rtsp://" + root + "/x/", "video", "/x/video"},
		"bare IPv6":          {"/live", "rtsp://fe80::1:554/x/", "video", "/x/video"},
		"a query":            {"/cam?channel=1&subtype=0", root + "/cam?channel=1&subtype=0/", "trackID=0", "/cam?channel=1&subtype=0/trackID=0"},
		"a query as control": {"/live", "", "?ctype=video", "/live?ctype=video"},
		"a host behind NAT":  {"/live", "", "rtsp://camera.invalid/live/track1", "/live/track1"},
		"unparsable":         {"/live", "", "a#b%zz\tc", "/live/a#b%zz%09c"},
		"no control":         {"/live", "", "", "/live"},
	} {
		t.Run(name, func(t *testing.T) {
			m := &mock{description: strings.Replace(videoSection, "control:video", "control:"+c.control, 1)}
			if c.base != "" {
				m.answer = setHeader("DESCRIBE", "Content-Base", c.base)
			}
			r := simulate(t, m, Config{URL: root + c.path}, time.Second)
			wantRun(t, "video", r.video, 24)
			if got := m.sent("SETUP")[0].uri; got != root+c.want {
				t.Errorf("SETUP %s", got)
			}
		})
	}
}

func TestKeepAlivesComeInTimeAndNeverCostTheSession(t *testing.T) {
	shortSession := setHeader("SETUP", "Session", "1;timeout=20")
	for name, c := range map[string]struct {
		answer func(*mockConn, request, *response)
		want   string // the method in the end
	}{
		"answered":                   {func(*mockConn, request, *response) {}, "GET_PARAMETER"},
		"GET_PARAMETER is not named": {setHeader("OPTIONS", "Public", "DESCRIBE, SETUP, PLAY"), "OPTIONS"},
		"GET_PARAMETER is refused":   {on("GET_PARAMETER", func(r *response) { r.status = "501 Not Implemented" }), "OPTIONS"},
		"GET_PARAMETER is ignored":   {on("GET_PARAMETER", func(r *response) { r.status = "" }), "OPTIONS"},
	} {
		t.Run(name, func(t *testing.T) {
			m := &mock{answer: func(conn *mockConn, r request, res *response) { shortSession(conn, r, res); c.answer(conn, r, res) }}
			simulate(t, m, Config{}, time.Minute).wantWhole(t, time.Minute)
			for i, r := range m.requests[1:] {
				if pause := r.at.Sub(m.requests[i].at); pause > 10*time.Second || r.header.Get("CSeq") != fmt.Sprint(i+2) {
					t.Errorf("%s with CSeq %s came after %v", r.method, r.header.Get("CSeq"), pause)
				}
			}
			last := m.requests[len(m.requests)-2:]
			if last[0].method != c.want || last[0].header.Get("Session") != "1" || last[1].method != "TEARDOWN" {
				t.Errorf("the last requests are %v", last)
			}
			if m.reports < 2*12 {
				t.Errorf("%d receiver reports for two tracks in a minute", m.reports)
			}
		})
	}
}

func TestTheCamerasOwnRequestsAreAnswered(t *testing.T) {
	m := &mock{tick: at(20, func(c *mockConn) {
		c.write([]byte("OPTIONS * RTSP/1.0\r\nCSeq: 1\r\n\r\nSET_PARAMETER " + mockURL + " RTSP/1.0\r\nCSeq: 2\r\nContent-Length: 4\r\n\r\n$abc"))
	})}
	simulate(t, m, Config{}, 3*time.Second).wantWhole(t, 3*time.Second)
	if m.answers != 2 {
		t.Errorf("%d answers", m.answers)
	}
}

func TestAnOPTIONSAnsweredLateOrNeverIsNotWaitedFor(t *testing.T) {
	for name, change := range map[string]func(*response){
		"never": func(r *response) { r.status = "" },
		"late":  func(*response) { time.Sleep(4 * time.Second) },
	} {
		t.Run(name, func(t *testing.T) {
			r := simulate(t, &mock{answer: on("OPTIONS", change)}, Config{}, 12*time.Second)
			r.wantOneSession(t)
			wantRun(t, "video", r.video, 8*25)
		})
	}
}

func TestAChangedSessionIDIsFollowed(t *testing.T) {
	m := &mock{answer: func(_ *mockConn, r request, res *response) {
		if strings.HasSuffix(r.uri, "audio") {
			res.header["Session"] = "second"
		}
	}}
	simulate(t, m, Config{}, 2*time.Second).wantWhole(t, 2*time.Second)
	if got := m.sent("PLAY")[0].header.Get("Session"); got != "second" {
		t.Errorf("PLAY names the session %q", got)
	}
}

func TestSilentVideoIsRetriedWithEveryTrack(t *testing.T) {
	m := &mock{tick: func(c *mockConn, _ int) bool { c.video.muted = !c.audio.setUp; return true }}
	r := simulate(t, m, Config{NoAudio: true}, 15*time.Second)
	wantRun(t, "video", r.video, 100)
	if len(r.audio) > 0 {
		t.Error("audio was recorded against the user's wish")
	}
}

func TestAudioThatBreaksTheSessionIsLeftOut(t *testing.T) {
	m := &mock{answer: func(_ *mockConn, r request, res *response) { res.hangUp = strings.HasSuffix(r.uri, "audio") }}
	r := simulate(t, m, Config{}, time.Minute)
	if len(r.video) < 50*25 || len(m.dials) != 5 || r.faults("audio_breaks_session") != 1 {
		t.Errorf("%d pictures over %d connections", len(r.video), len(m.dials))
	}
}

func TestAudioIsNotBlamedForACameraThatIsStillBooting(t *testing.T) {
	for failures := range 8 {
		r := simulate(t, &mock{answer: func(c *mockConn, r request, res *response) {
			if r.method == "PLAY" && c.number < failures {
				res.status = "503 Service Unavailable"
			}
		}}, Config{}, 90*time.Second)
		if len(r.audio) < 45*25 {
			t.Errorf("after %d failures only %d audio samples came", failures, len(r.audio))
		}
	}
}

func TestVideoThatStopsInALiveSessionReconnects(t *testing.T) {
	for name, stop := range map[string]func(*mockConn){
		"no packets":       func(c *mockConn) { c.video.muted = true },
		"no whole picture": func(c *mockConn) { c.alter = func(p [][]byte) [][]byte { return p[1:] } },
	} {
		t.Run(name, func(t *testing.T) {
			m := &mock{tick: at(100, stop)}
			r := simulate(t, m, Config{StallTimeout: 3 * time.Second}, 10*time.Second)
			if !slices.Equal(r.ends, []string{"stalled", "stopped"}) || len(m.sent("TEARDOWN")) != 2 {
				t.Fatalf("sessions ended %v after %d TEARDOWNs", r.ends, len(m.sent("TEARDOWN")))
			}
			if again := m.dials[1].at.Sub(r.start); again < 7*time.Second-frameTime || again > 7500*time.Millisecond {
				t.Errorf("reconnected at %v", again)
			}
		})
	}
}

func TestMinutesWithoutAKeyframeAreNoStall(t *testing.T) {
	r := simulate(t, &mock{tick: func(c *mockConn, n int) bool {
		c.alter = func(packets [][]byte) [][]byte {
			if n != 1500 {
				packets[0][13], packets[0][14] = 0x81, 0x9a
			}
			return packets
		}
		return true
	}}, Config{}, 3*time.Minute)
	r.wantOneSession(t)
	if got := numbers(r.video); got[0] != 1500 || len(got) < 2998 {
		t.Errorf("%d pictures from number %d", len(got), got[0])
	}
}

func TestADeadCameraIsRetriedAtOnceThenWithBackOffForEver(t *testing.T) {
	var attempts []time.Time
	m := &mock{}
	r := simulate(t, m, Config{}, 24*time.Hour+time.Minute, func(c *Camera) {
		c.dial = func(ctx context.Context, address string) (netio.Stream, error) {
			if attempts = append(attempts, time.Now()); time.Since(attempts[0]) < 24*time.Hour {
				return nil, syscall.ECONNREFUSED
			}
			return m.dial(ctx, address)
		}
	})
	pauses := map[time.Duration]bool{}
	for i := 10; i < len(attempts); i++ {
		pause := attempts[i].Sub(attempts[i-1])
		if pauses[pause] = true; pause < 5*time.Second || pause > 10*time.Second {
			t.Fatalf("attempt %d came after %v", i, pause)
		}
	}
	if !attempts[1].Equal(attempts[0]) || attempts[2].Equal(attempts[1]) || len(pauses) < 100 {
		t.Errorf("first attempts %v, %d different pauses", attempts[:3], len(pauses))
	}
	wantRun(t, "video", r.video, 49*25)
	if warnings := r.logs.FilterMessage("camera is not recording").Len(); warnings != 1 {
		t.Errorf("%d warnings in a day", warnings)
	}
}

func TestACameraThatHangsUpIsBackAtOnce(t *testing.T) {
	r := simulate(t, &mock{tick: func(_ *mockConn, n int) bool { return n < 100 }}, Config{}, 21*time.Second)
	if r.camera.Status().Reconnects["closed"] != 5 || len(r.video) < 520 {
		t.Errorf("%d pictures, reconnects %v", len(r.video), r.camera.Status().Reconnects)
	}
}

func TestFailuresNameTheStepAndTheMend(t *testing.T) {
	status := func(method, status string) *mock {
		return &mock{answer: on(method, func(r *response) { r.status = status })}
	}
	raw := func(text string) *mock { return &mock{answer: on("DESCRIBE", func(r *response) { r.raw = text })} }
	for name, c := range map[string]struct {
		mock         *mock
		reason, text string
	}{
		"a wrong path":      {status("DESCRIBE", "404 no /live?password=hunter2 here"), "not_found", "DESCRIBE failed: the camera has no such stream (404)"},
		"too many viewers":  {status("SETUP", "453 Not Enough Bandwidth"), "refused", "SETUP failed: the camera is busy"},
		"no answer":         {status("DESCRIBE", ""), "protocol", "DESCRIBE failed: no RTSP answer"},
		"a web server":      {raw("HTTP/1.1 400 Bad Request\r\n\r\n"), "protocol", "this is a web port"},
		"an endless header": {raw("RTSP/1.0 200 OK\r\n" + strings.Repeat("X: y\r\n", 100000)), "protocol", "header of more than 32 KiB"},
		"an endless line":   {raw("RTSP/1.0 200 " + strings.Repeat("x", 1<<20)), "protocol", "header of more than 32 KiB"},
		"a huge body":       {raw("RTSP/1.0 200 OK\r\nContent-Length: 99999999999\r\n\r\n"), "protocol", "body of more than 128 KiB"},
		"only MPEG-2":       {&mock{description: "m=video 0 RTP/AVP 32\n"}, "unsupported", `"MPV"`},
		"no media":          {&mock{tick: func(c *mockConn, _ int) bool { c.video.muted = true; return true }}, "stalled", "sent no picture"},
		"a hang-up after SETUP with OPTIONS refused": {&mock{answer: func(_ *mockConn, r request, res *response) {
			if res.hangUp = r.method == "SETUP"; r.method == "OPTIONS" {
				res.status = "404 Not Found"
			}
		}}, "closed", "closed the connection"},
	} {
		t.Run(name, func(t *testing.T) {
			r := simulate(t, c.mock, Config{URL: mockURL + "?password=hunter2"}, 11*time.Second)
			s := r.camera.Status()
			if s.Reason != c.reason || !strings.Contains(s.LastError, c.text) || s.Reconnects[c.reason] == 0 || len(r.ends) > 0 {
				t.Errorf("%s: %s", s.Reason, s.LastError)
			}
			if said := fmt.Sprint(s, r.logs.All()); strings.Contains(said, "hunter2") {
				t.Errorf("the password shows: %s", said)
			}
		})
	}
}

type panickingSink struct{ *recording }

func (s panickingSink) Write(sample media.Sample) {
	if len(s.ends) == 0 && len(s.video) == 75 {
		panic("a bug")
	}
	s.recording.Write(sample)
}

func TestAPanicEndsOnlyTheSession(t *testing.T) {
	m, r := &mock{}, &recording{}
	camera, _ := NewCamera(Config{URL: mockURL}, nil)
	inSimulatedTime(t, m, camera, panickingSink{r}, 6*time.Second)
	if !slices.Equal(r.ends, []string{"internal", "stopped"}) || len(r.video) < 130 {
		t.Errorf("sessions ended %v with %d pictures", r.ends, len(r.video))
	}
}
