package browser

import (
	"bytes"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
)

const restartConfig = `
[storage]
path = %q
min_free = "1MB"
[http]
listen = %q
[[http.user]]
name = "guard"
password_hash = %q
[[camera]]
name = "gate"
url = "rtsp://admin:camera-secret@%s/stream"
`

type segment struct {
	path  string
	start time.Time
}

// segments lists the files of the H.264 camera in order.
func (s *scene) segments(t *testing.T) []segment {
	paths, err := filepath.Glob(filepath.Join(s.folder, s.camera.Name, "*", "*.mp4"))
	check(t, err)
	found := make([]segment, len(paths))
	for i, path := range paths {
		stamp := strings.TrimPrefix(strings.TrimSuffix(filepath.Base(path), ".mp4"), s.camera.Name+"_")
		start, err := time.Parse("2006-01-02T15-04-05.000Z", stamp)
		check(t, err)
		found[i] = segment{path, start}
	}
	return found
}

// restartWithLogin serves the demo's footage to the user "guard", with only a camera configured that fails.
func (s *scene) restartWithLogin(t *testing.T, password string) *recorder {
	hashing := exec.Command(s.binary, "hash-password")
	hashing.Stdin = strings.NewReader(password + "\n")
	probe, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	check(t, probe.Close())
	config := filepath.Join(t.TempDir(), "config.toml")
	notACamera := httptest.NewServer(http.NotFoundHandler())
	t.Cleanup(notACamera.Close)
	check(t, os.WriteFile(config, fmt.Appendf(nil, restartConfig, s.folder, probe.Addr(), output(t, hashing), notACamera.Listener.Addr()), 0o600))

	server := startRecorder(t, s.binary, "run", "--config", config)
	server.url = "http://" + probe.Addr().String()
	eventually(t, "the recorder to listen", func() bool {
		response, err := http.Get(server.url + "/healthz")
		return err == nil && response.Body.Close() == nil
	})
	return server
}

// damage overwrites the start of a segment's first picture, which stops a browser's decoder.
func damage(t *testing.T, path string) {
	content, err := os.ReadFile(path)
	check(t, err)
	_, pictures, _ := bytes.Cut(content, []byte("mdat"))
	copy(pictures, bytes.Repeat([]byte{0xff}, 2000))
	check(t, os.WriteFile(path, content, 0o600))
}

func (s *scene) afterRestart(t *testing.T) {
	const password = "pässword: with spaces"
	s.demo.awaitFootage(t, "H.264", 18*time.Second)
	s.demo.stop()
	segments := s.segments(t)
	for _, lost := range segments[2:5] {
		check(t, os.Remove(lost.path))
	}
	gapFrom, gapTo := segments[2].start, segments[5].start
	damage(t, segments[6].path)
	server := s.restartWithLogin(t, password)

	page := openTab(t, s.browser, link(server, s.camera.Name, segments[1].start))
	page.logIn("guard", "wrong")
	page.awaitText("#login-error", "Wrong user name or password")
	page.screenshot("login")
	page.press(password + kb.Enter)

	// The link's moment has survived the login, and playback jumps the gap without showing a time inside it.
	page.awaitClock(segments[1].start, gapFrom.Sub(segments[1].start))
	page.awaitPlaying()
	eventually(t, "playback to pass the gap", func() bool {
		shown := page.time()
		if shown.After(gapFrom.Add(200*time.Millisecond)) && shown.Before(gapTo.Add(-200*time.Millisecond)) {
			t.Fatalf("the page shows %v, inside the gap from %v to %v", shown, gapFrom, gapTo)
		}
		return shown.After(gapTo)
	})
	page.awaitText("#camera-state", "Footage only")
	page.awaitText("#gaps", " s: reason unknown")
	page.await(`document.querySelector("#timeline-track .gap")`)
	page.press(">>>>") // on through the damaged segment
	page.awaitText("#notice", "End of the footage")

	output(t, exec.Command(s.binary, "verify", "--repair", "--config", filepath.Join(s.folder, "demo.toml")))
	page.awaitText("#gaps", "damaged on disk")
	page.await(`document.querySelector("#timeline-track .damage")`)
	page.screenshot("damage")

	page.click(`#camera-links a[data-camera="gate"]`)
	page.awaitText("#camera-problem", "web port")
	if cameras := evaluate[string](page, `fetch("api/v1/cameras").then((response) => response.text())`); strings.Contains(cameras, "camera-secret") {
		t.Errorf("the camera's password is in %s", cameras)
	}

	page.do(chromedp.Evaluate[chromedp.Void](`void (location.hash = "camera=<b>cellar")`))
	page.awaitText("#unknown-camera", "No such camera")
	page.click("#logout")
	page.awaitText("#login-submit", "Log in")
}
