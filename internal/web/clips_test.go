package web

import (
	"bytes"
	"errors"
	"io"
	"mime"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/recorder/recorder/internal/config"
	"github.com/recorder/recorder/test/testmedia"
)

func TestClipHasTheRequestedPicturesAndASafeName(t *testing.T) {
	f := newFixture(t)
	for _, camera := range []string{"door", "vieux-café"} {
		response := f.expect(http.StatusOK, "GET /api/v1/cameras/"+camera+"/clip.mp4?from=2026-01-02T03:04:01.4Z&to=2026-01-02T03:04:03Z", "")
		path := filepath.Join(t.TempDir(), "clip.mp4")
		check(t, os.WriteFile(path, response.Body.Bytes(), 0o600))
		if got, want := testmedia.Pictures(t, path), testmedia.SourcePictures(t, f.first)[35:75]; !slices.Equal(got, want) {
			t.Errorf("%s: got %d pictures, want the source's %d", camera, len(got), len(want))
		}

		header := response.Header().Get("Content-Disposition")
		disposition, parameters, err := mime.ParseMediaType(header)
		check(t, err)
		if disposition != "attachment" || parameters["filename"] != camera+"_20260102T030401Z.mp4" || strings.Contains(header, "é") {
			t.Errorf("Content-Disposition: %s", header)
		}
	}
}

func TestClipCanBeResumed(t *testing.T) {
	f := newFixture(t)
	whole := f.expect(http.StatusOK, "GET "+doorClip, "")
	etag, size := whole.Header().Get("ETag"), strconv.Itoa(whole.Body.Len())
	if head := f.expect(http.StatusOK, "HEAD "+doorClip, ""); head.Header().Get("Content-Length") != size || head.Header().Get("ETag") != etag || head.Body.Len() != 0 {
		t.Errorf("HEAD gives %v for a clip of %s bytes", head.Header(), size)
	}

	first := f.expect(http.StatusPartialContent, "GET "+doorClip, "", "Range: bytes=0-9999")
	rest := f.expect(http.StatusPartialContent, "GET "+doorClip, "", "Range: bytes=10000-", "If-Range: "+etag)
	if !bytes.Equal(append(first.Body.Bytes(), rest.Body.Bytes()...), whole.Body.Bytes()) {
		t.Error("the parts do not add up to the whole")
	}
	f.expect(http.StatusOK, "GET "+strings.Replace(doorClip, "04:12Z", "04:13Z", 1), "", "Range: bytes=10000-", "If-Range: "+etag)
	f.expect(http.StatusOK, "GET "+doorClip, "", "Range: bytes=0-1,5-6")
	f.expect(http.StatusNotModified, "GET "+doorClip, "", "If-None-Match: "+etag)
	f.expect(http.StatusRequestedRangeNotSatisfiable, "GET "+doorClip, "", "Range: bytes="+size+"-")
}

func TestClipReportsGapsAndChanges(t *testing.T) {
	f := newFixture(t)
	response := f.expect(http.StatusOK, "GET "+doorClip, "")
	header := response.Header()
	if header.Get("Recorder-From") != "2026-01-02T03:04:01.000Z" || header.Get("Recorder-To") != "2026-01-02T03:04:12.000Z" ||
		header.Get("Recorder-Gaps") != "1" || header.Get("Recorder-Changes") != "1" {
		t.Errorf("got %v", header)
	}
	link, _, _ := strings.Cut(strings.TrimPrefix(header.Get("Link"), "<"), ">")
	for _, want := range []string{
		`"bytes":` + strconv.Itoa(response.Body.Len()), `"to":"2026-01-02T03:04:10.000Z","reason":"stalled","text":"the camera stopped sending"}]`,
		`"changes":[{"at":"2026-01-02T03:04:10.000Z"`,
	} {
		f.expectText(http.StatusOK, want, "GET /api/v1/cameras/door/"+link, "")
	}
}

// pipeListener serves over connections without buffers, on which simulated time works.
type pipeListener struct {
	net.Listener
	connections chan net.Conn
}

func (l pipeListener) Close() error { close(l.connections); return nil }

func (l pipeListener) Accept() (net.Conn, error) {
	if connection, open := <-l.connections; open {
		return connection, nil
	}
	return nil, net.ErrClosed
}

// overPipes runs a test in simulated time, with a function that sends a request and returns the unread connection.
func overPipes(t *testing.T, test func(f *fixture, send func(line string, headers ...string) net.Conn)) {
	f := newFixture(t)
	synctest.Test(t, func(t *testing.T) {
		f.t, f.Server = t, New(Options{Loopback: true, Status: f.status, Archive: f.archive})
		listener := pipeListener{connections: make(chan net.Conn)}
		server := &http.Server{Handler: f}
		go func() { _ = server.Serve(listener) }()
		defer server.Close()
		test(f, func(line string, headers ...string) net.Conn {
			client, accepted := net.Pipe()
			listener.connections <- accepted
			check(t, newRequest(line, "", headers...).Write(client))
			synctest.Wait()
			return client
		})
	})
}

func TestDownloadsAndPlaybackDoNotShutEachOtherOut(t *testing.T) {
	const download, playback = "GET " + doorClip, "GET " + doorClip + "&play=true"
	for busy, c := range map[string]struct {
		places int
		free   string
	}{download: {4, playback}, playback: {8, download}} {
		overPipes(t, func(f *fixture, send func(string, ...string) net.Conn) {
			for range c.places - 1 {
				send(busy)
			}
			f.expect(http.StatusOK, busy, "")
			last := send(busy)
			if f.expect(http.StatusServiceUnavailable, busy, "").Header().Get("Retry-After") != "5" {
				f.t.Error("no Retry-After")
			}
			f.expect(http.StatusOK, c.free, "")
			f.expect(http.StatusOK, "GET "+strings.Replace(doorClip, ".mp4", "", 1), "")

			time.AfterFunc(time.Second, func() { _ = last.Close() })
			f.expect(http.StatusOK, busy, "")
		})
	}
}

func TestStalledClientLosesItsPlace(t *testing.T) {
	overPipes(t, func(f *fixture, send func(string, ...string) net.Conn) {
		stalled := send("GET " + doorClip)
		time.Sleep(29 * time.Second)
		if len(f.limits.downloads.places) != 1 {
			f.t.Error("the place was lost early")
		}
		time.Sleep(2 * time.Second)
		if received, _ := io.ReadAll(stalled); len(f.limits.downloads.places) != 0 || len(received) != 0 {
			f.t.Error("the client was not cut off")
		}
	})
}

// endless is a clip without end.
type endless struct{}

func (endless) Read(into []byte) (int, error) { return len(into), nil }

// slowClient takes 20 s over each write, which never counts as a stall.
type slowClient struct {
	http.ResponseWriter
	deadline time.Time
}

func (s *slowClient) SetWriteDeadline(deadline time.Time) error { s.deadline = deadline; return nil }

func (s *slowClient) Write(data []byte) (int, error) {
	if time.Sleep(min(20*time.Second, time.Until(s.deadline))); !time.Now().Before(s.deadline) {
		return 0, os.ErrDeadlineExceeded
	}
	return len(data), nil
}

func TestSlowClientCannotKeepItsPlaceForEver(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		deadline := time.Now().Add(time.Hour)
		sender := &clipSender{ResponseWriter: &slowClient{}, stallTimeout: 30 * time.Second, deadline: deadline, isAllowed: func() bool { return true }}
		if _, _ = sender.ReadFrom(endless{}); !errors.Is(sender.failure, errTooSlow) || !time.Now().Equal(deadline) {
			t.Errorf("ended %v before the deadline with %v", time.Until(deadline), sender.failure)
		}
	})
}

// onHeader runs an action when a response begins.
type onHeader struct {
	*httptest.ResponseRecorder
	action func()
}

func (o onHeader) WriteHeader(status int) { o.ResponseRecorder.WriteHeader(status); o.action() }

func TestReloadEndsADownloadUnderWay(t *testing.T) {
	f := newFixture(t)
	login := withLogin(t)
	for name, c := range map[string]struct {
		before, after config.HTTP
		goesOn        bool
	}{
		"token kept":    {login, config.HTTP{Tokens: login.Tokens}, true},
		"token removed": {login, config.HTTP{Users: login.Users}, false},
		"login added":   {config.HTTP{}, login, false},
	} {
		f.SetAccess(c.before)
		response := httptest.NewRecorder()
		f.ServeHTTP(onHeader{response, func() { f.SetAccess(c.after) }}, newRequest("GET "+doorClip, "", "Authorization: Bearer secret"))
		if isWhole := response.Header().Get("Content-Length") == strconv.Itoa(response.Body.Len()); response.Code != http.StatusOK || isWhole != c.goesOn {
			t.Errorf("%s: status %d with %d bytes", name, response.Code, response.Body.Len())
		}
	}
}
