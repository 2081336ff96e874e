package onvif

import (
	"context"
	"net"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/recorder/recorder/internal/onvif/simulator"
	"github.com/recorder/recorder/test/testtool"
)

// Our client and our simulator could share a misreading of the standard. Another project's client does not.
func TestClientOfNpmAcceptsTheSimulator(t *testing.T) {
	node, folder := testtool.Need(t, "node"), npmPackage(t)
	if !testtool.InOwnNetwork(t) {
		return
	}
	judge := func(q quirks, password, login string) (string, error) {
		device := newDevice(q)
		device.Raise(simulator.State(motionTopic, "IsMotion", true))
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			device.ServeHTTP(w, r)
			// The client takes the end of a challenge for its answer if that arrives with the headers, so the end is held back.
			if w.Header().Get("WWW-Authenticate") != "" {
				w.(http.Flusher).Flush()
				<-r.Context().Done()
			}
		}))
		defer server.Close()
		loopback, _ := net.InterfaceByName("lo")
		group, err := net.ListenMulticastUDP("udp4", loopback, discoveryGroup)
		if err != nil {
			t.Fatal(err)
		}
		defer group.Close()
		go device.AnswerProbes(group, probedTypes, server.URL+DefaultPath)
		ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
		defer cancel()
		output, err := exec.CommandContext(ctx, node, "--no-deprecation", "testdata/judge.cjs", folder, "viewer", password, login).CombinedOutput()
		if stats := device.Stats(); err == nil && (stats.Live != 0 || stats.Requests["Renew"] == 0) {
			t.Errorf("the device saw %+v", stats)
		}
		return string(output), err
	}

	const want = "One\n1920x1080 rtsp://10.9.9.9:8554/main?a=1&b=2\n640x360 rtsp://10.9.9.9:8554/sub\ntns1:" + motionTopic + " IsMotion true\n"
	for _, c := range []struct {
		login  string
		quirks quirks
	}{
		{"token", quirks{Logins: only(simulator.Token), ClockOffset: time.Hour}},
		{"digest", quirks{Logins: only(simulator.Digest), NoMedia2: true, NoGetServices: true}},
	} {
		if output, err := judge(c.quirks, password, c.login); err != nil || output != want {
			t.Errorf("with a %s: %v\n%s", c.login, err, output)
		}
	}
	if output, err := judge(quirks{Logins: only(simulator.Token)}, "wrong", "token"); err == nil || !strings.Contains(output, "NotAuthorized") {
		t.Errorf("with a wrong password: %v\n%s", err, output)
	}
}
