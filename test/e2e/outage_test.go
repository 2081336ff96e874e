package e2e_test

import (
	"encoding/base64"
	"io"
	"net"
	"net/url"
	"strings"
	"sync"
	"testing"
)

func listen(t *testing.T) net.Listener {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	t.Cleanup(func() { listener.Close() })
	return listener
}

// cable carries connections to a camera, and can be pulled.
type cable struct {
	address string

	mu          sync.Mutex
	pulled      bool
	connections []net.Conn
}

func newCable(t *testing.T, target string) *cable {
	listener := listen(t)
	c := &cable{address: listener.Addr().String()}
	t.Cleanup(func() { c.setPulled(true) })
	go func() {
		for {
			near, err := listener.Accept()
			if err != nil {
				return
			}
			c.connect(near, target)
		}
	}()
	return c
}

func (c *cable) connect(near net.Conn, target string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.pulled {
		if far, err := net.Dial("tcp", target); err == nil {
			c.connections = append(c.connections, near, far)
			go func() { _, _ = io.Copy(near, far) }()
			go func() { _, _ = io.Copy(far, near) }()
			return
		}
	}
	near.Close()
}

func (c *cable) setPulled(pulled bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.pulled = pulled
	for _, connection := range c.connections {
		connection.Close()
	}
	c.connections = nil
}

func TestCamerasThatAreDownDisturbNoOther(t *testing.T) {
	t.Parallel()
	server := startCameras(t)
	flaky, dead := newCable(t, server.address("none")), newCable(t, server.address("none"))
	dead.setPulled(true)
	site := newSite(t,
		cameraBlock("dead", "rtsp://"+dead.address+"/"+videoOnly.name),
		cameraBlock("mute", "rtsp://"+listen(t).Addr().String()+"/stream"),
		cameraBlock("wrong-path", "rtsp://"+server.address("none")+"/nothing"),
		cameraBlock("flaky", "rtsp://"+flaky.address+"/"+videoOnly.name),
		cameraBlock("steady", server.url(videoOnly)))
	recorder := site.start()
	recorder.waitForSegments(2, "steady", "flaky")

	flaky.setPulled(true)
	waitFor(t, "two failures of flaky", func() bool { return recorder.metrics().of("flaky", "recorder_reconnects_total") >= 2 })
	for _, camera := range []string{"dead", "mute", "wrong-path", "flaky"} {
		recorder.wantMetric(`recorder_camera_up{camera="`+camera+`"}`, 0)
	}
	recorder.wantMetric(`recorder_frames_total{camera="dead",track="video"}`, 0)
	recorder.wantMetric(`recorder_camera_recording{camera="steady"}`, 1)
	recorder.get("/healthz")
	recorder.waitForReadiness()

	flaky.setPulled(false)
	recorder.waitForSegments(2, "flaky")
	recorder.wantMetric(`recorder_gaps_total{camera="flaky"}`, 1)
	received := recorder.metrics()
	recorder.stop()

	site.wantWhole(t, "steady", h264, received)
	if sessions := site.sessions(t, "flaky", h264); len(sessions) != 2 || sessions[0]+sessions[1] < received.pictures("flaky") {
		t.Errorf("flaky has sessions of %v pictures, want two with %d in all", sessions, received.pictures("flaky"))
	}
}

func TestNoPasswordReachesLogMetricsOrAPI(t *testing.T) {
	t.Parallel()
	server := startCameras(t)
	const wrongPassword, telltale = "not/Zq7", "Zq7"
	inURL := func(login, password string) string {
		return "rtsp://" + url.UserPassword(cameraUser, password).String() + "@" + server.address(login) + "/" + videoOnly.name
	}
	site := newSite(t, "[log]\nlevel = \"debug\"\n",
		cameraBlock("basic", server.urlWithLogin("basic", videoOnly), loginLines(cameraPassword)),
		cameraBlock("in-url", inURL("digest", cameraPassword)),
		cameraBlock("in-query", "rtsp://"+server.address("none")+"/nothing?user=admin&password="+telltale),
		cameraBlock("wrong", server.urlWithLogin("digest", videoOnly), loginLines(wrongPassword)),
		cameraBlock("wrong-in-url", inURL("basic", wrongPassword)))
	recorder := site.start()
	recorder.waitForSegments(1, "basic", "in-url")
	waitFor(t, "the refusals", func() bool {
		now := recorder.metrics()
		return now[`recorder_reconnects_total{camera="wrong",reason="unauthorized"}`] > 0 &&
			now[`recorder_reconnects_total{camera="wrong-in-url",reason="unauthorized"}`] > 0 &&
			now.of("in-query", "recorder_reconnects_total") > 0
	})
	for _, mistake := range []string{
		cameraBlock("unquoted", server.url(videoOnly), "password = "+telltale),
		cameraBlock("unclosed", server.url(videoOnly), `password = "`+telltale),
		cameraBlock("unescaped", "rtsp://admin:"+telltale+"%zz@["),
	} {
		site.configure(mistake)
		recorder.reload()
	}
	recorder.wantMetric("recorder_config_reload_failures_total", 3)
	shown := map[string]string{"metrics": recorder.get("/metrics"), "API": recorder.get("/api/v1/cameras")}
	recorder.stop()
	shown["log"] = recorder.log()

	basicHeader := base64.StdEncoding.EncodeToString([]byte(cameraUser + ":" + cameraPassword))
	for where, text := range shown {
		if !strings.Contains(text, "wrong-in-url") {
			t.Errorf("the %s does not mention the camera at all", where)
		}
		for line := range strings.Lines(text) {
			if strings.Contains(line, telltale) || strings.Contains(line, basicHeader) {
				t.Errorf("a password is in the %s: %s", where, line)
			}
		}
	}
}
