package ingest

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func TestOneSilentSessionDoesNotLeaveAHarmfulTrackSetUpForEver(t *testing.T) {
	for name, harm := range map[string]func(*mockConn, request, *response){
		"a hang-up at its SETUP": func(_ *mockConn, r request, res *response) { res.hangUp = strings.HasSuffix(r.uri, "audio") },
		"PLAY refused": func(c *mockConn, r request, res *response) {
			if r.method == "PLAY" && c.audio.setUp {
				res.status = "500 Internal Server Error"
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			m := &mock{answer: harm, tick: at(0, func(c *mockConn) { c.video.muted = true })}
			wantRun(t, "video", simulate(t, m, Config{NoAudio: true}, 20*time.Second).video, 200)
		})
	}
}

func TestAWrongPasswordBacksOffWhereOnlyALaterStepAsksForIt(t *testing.T) {
	for _, method := range []string{"SETUP", "PLAY"} {
		g := &guard{challenge: `Digest realm="cam", nonce="%s"`}
		simulate(t, &mock{answer: func(c *mockConn, r request, res *response) {
			if r.method == method {
				g.answer(c, r, res)
			}
		}}, Config{Username: "admin", Password: "hunter2"}, 30*time.Minute)
		if len(g.failures) != 4 {
			t.Errorf("%d wrong tries at %s in half an hour, want 4", len(g.failures), method)
		}
	}
}

func TestAURLWithoutItsSchemeShowsNoPasswordWhenTakenForAFile(t *testing.T) {
	for _, path := range []string{"admin:hunter2@127.0.0.1/live.sdp", "127.0.0.1/user=admin&password=hunter2&stream=0.sdp"} {
		r := simulate(t, &mock{}, Config{URL: filepath.Join(t.TempDir(), path)}, time.Second)
		if s := r.camera.Status(); s.Reason != "not_found" || strings.Contains(fmt.Sprint(s, r.logs.All()), "hunter2") {
			t.Errorf("%s: %s", s.Reason, s.LastError)
		}
	}
}

func TestRedactHidesAQuerysPasswordThatHoldsAnAtSign(t *testing.T) {
	if got := Redact("rtsp://localhost:554/live?password=p@hunter2"); strings.Contains(got, "hunter2") {
		t.Error(got)
	}
}

func TestFailuresThatTakeTurnsDoNotFillTheLog(t *testing.T) {
	for different, want := range map[int]int{2: 2, 50: 8} {
		r := simulate(t, &mock{answer: func(c *mockConn, _ request, res *response) {
			res.status = fmt.Sprint(510 + c.number%different)
		}}, Config{}, time.Hour)
		if warnings := r.logs.FilterMessage("camera is not recording").Len(); warnings != want {
			t.Errorf("%d warnings of %d different failures, want %d", warnings, different, want)
		}
	}
}

func TestASwitchToTheOtherG711LawIsFollowed(t *testing.T) {
	r := simulate(t, &mock{tick: at(50, func(c *mockConn) { c.audio.payloadType = 8 })}, Config{}, 6*time.Second)
	r.wantWhole(t, 6*time.Second)
	if before, after := r.audio[48].Track.Codec, r.audio[49].Track.Codec; before == after {
		t.Errorf("the codec stays %v", after)
	}
}

func TestAudioWhoseTimestampsPausedWithItReturnsAtItsTrueTime(t *testing.T) {
	const from, to = 50, 300
	r := simulate(t, &mock{tick: func(c *mockConn, n int) bool {
		if c.audio.muted = n >= from && n < to; c.audio.muted {
			c.audio.sequence--
			c.audio.offset -= uint32(c.audioBytes)
		}
		return true
	}}, Config{}, 20*time.Second)
	if len(r.audio) < 498-(to-from) {
		t.Errorf("%d audio samples", len(r.audio))
	}
	for i, n := range numbers(r.audio) {
		limit := 80 * time.Millisecond
		if n >= to-1 && n < to+75 {
			limit = batchPeriod // the first arrival is known no better
		}
		if off := r.audio[i].Wall.Sub(r.start.Add(time.Duration(n) * frameTime)); off.Abs() > limit {
			t.Fatalf("audio %d is %v off", n, off)
		}
	}
}

func TestARefusalOfTCPInOtherWordsLeadsToUDP(t *testing.T) {
	for status, want := range map[string]bool{"400 Bad": true, "451 Parameter": true, "501 No": true, "453 Busy": false, "500 Oops": false} {
		m := &mock{answer: on("SETUP", func(r *response) { r.status = status })}
		r := startRecording(t, Config{URL: "rtsp://" + m.listen(t) + "/live"}, nil)
		r.await(t, "a second SETUP", func(Status) bool { return len(m.sent("SETUP")) > 1 })
		r.stop()
		if asked := m.sent("SETUP")[1].header.Get("Transport"); strings.Contains(asked, "client_port") != want {
			t.Errorf("after %s comes %s", status, asked)
		}
	}
}

func TestAnotherTransportThatFailsTooIsNotKept(t *testing.T) {
	m := &mock{answer: func(c *mockConn, r request, res *response) {
		if r.method == "SETUP" && c.number == 0 {
			res.status = "461 Unsupported Transport"
		}
		res.hangUp = strings.Contains(r.header.Get("Transport"), "client_port")
		if res.hangUp {
			res.status = "500 Internal Server Error"
		}
	}}
	r := startRecording(t, Config{URL: "rtsp://" + m.listen(t) + "/live"}, nil)
	r.await(t, "frames or three failures", func(s Status) bool { return s.Up || s.Reconnects[reasonRefused] > 2 })
	if status := r.camera.Status(); !status.Up {
		t.Error(status.LastError)
	}
}

func TestRedactKeepsWhatFollowsAPasswordBetweenUnderscores(t *testing.T) {
	const want = "rtsp://camera.example/user=admin_password=***_channel=1_stream=1.sdp?real_stream"
	for _, password := range []string{"tlJwpbo6", "a_b", "a_b=c"} {
		if got := Redact(strings.Replace(want, "***", password, 1)); got != want {
			t.Errorf("%q gave %s", password, got)
		}
	}
}
