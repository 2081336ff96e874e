package web

import (
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/recorder/recorder/pkg/stream"
	"github.com/recorder/recorder/test/testmedia"
)

const (
	doorLive = "GET /api/v1/cameras/door/live.mp4"
	doorPlay = "GET /api/v1/cameras/door/play.mp4?from=2026-01-02T03:04:01.5Z"
)

// briefFeed gives the door a feed that sends its first viewer a few pictures, and closes.
func (f *fixture) briefFeed(camera string) *stream.Feed {
	feed := &stream.Feed{}
	switch camera {
	case "yard":
		return feed
	case "door":
		feed.Begin(true)
	default:
		return nil
	}
	go func() {
		for feed.Stats().Viewers == 0 && f.t.Context().Err() == nil {
			runtime.Gosched()
		}
		for _, sample := range f.first[:30] {
			feed.Write(sample)
		}
		feed.Close()
	}()
	return feed
}

func TestStreamsDecodeAndSayWhenTheyBegin(t *testing.T) {
	f := newFixture(t)
	pictures := testmedia.SourcePictures(t, f.first)
	for line, want := range map[string]struct {
		origin, audio string
		pictures      []string
	}{
		doorLive:                {"03:04:00.000Z", "AAC", testmedia.SourcePictures(t, f.first[:30])},
		doorPlay:                {"03:04:01.000Z", "AAC", pictures[25:]},
		doorPlay + "&length=1s": {"03:04:01.000Z", "AAC", pictures[25:75]},
		doorPlay + "&speed=16":  {"03:04:01.000Z", "", []string{pictures[25], pictures[75]}},
	} {
		got, path := f.expect(http.StatusOK, line, ""), filepath.Join(t.TempDir(), "stream.mp4")
		check(t, os.WriteFile(path, got.Body.Bytes(), 0o600))
		header := got.Header()
		if !strings.HasSuffix(header.Get("Recorder-Origin"), want.origin) || header.Get("Recorder-Video") != "H.264" || header.Get("Recorder-Audio") != want.audio {
			t.Errorf("%s: %v", line, header)
		}
		if shown := testmedia.Pictures(t, path); !slices.Equal(shown, want.pictures) {
			t.Errorf("%s: %d pictures are not the %d that were wanted", line, len(shown), len(want.pictures))
		}
	}
}

func TestStreamsNameTheCauseOfARefusal(t *testing.T) {
	f := newFixture(t)
	f.expectText(http.StatusServiceUnavailable, "sending no pictures", "GET /api/v1/cameras/yard/live.mp4", "")
	f.expectText(http.StatusConflict, "not recorded here", "GET /api/v1/cameras/vieux-café/live.mp4", "")
	f.expectText(http.StatusNotFound, "no camera", "GET /api/v1/cameras/cellar/live.mp4", "")
	f.expectText(http.StatusNotFound, "no footage", "GET /api/v1/cameras/door/play.mp4?from=2026-01-02T03:05:00Z", "")
	f.expectText(http.StatusBadRequest, "from is needed", "GET /api/v1/cameras/door/play.mp4", "")
	for _, query := range []string{"length=6m", "length=0s", "length=soon", "speed=0", "speed=1025", "speed=1.5", "continues=maybe", "to=now"} {
		name, _, _ := strings.Cut(query, "=")
		f.expectText(http.StatusBadRequest, name, doorPlay+"&"+query, "")
	}
}

func TestALiveViewerIsCutOffWhenItStallsLosesItsAccessOrTheCameraFallsSilent(t *testing.T) {
	logins := withLogin(t)
	for name, spoil := range map[string]func(*fixture, *stream.Feed, net.Conn){
		"stall": func(*fixture, *stream.Feed, net.Conn) { time.Sleep(31 * time.Second) },
		"access": func(f *fixture, feed *stream.Feed, client net.Conn) {
			go io.Copy(io.Discard, client) //nolint:errcheck // it ends with the connection
			f.SetAccess(withRole(logins, "viewer", "yard"))
			for _, sample := range f.first[10:20] {
				feed.Write(sample)
			}
		},
		"silence": func(_ *fixture, _ *stream.Feed, client net.Conn) {
			go io.Copy(io.Discard, client) //nolint:errcheck // it ends with the connection
			time.Sleep(121 * time.Second)
		},
	} {
		t.Run(name, func(t *testing.T) {
			overPipes(t, func(f *fixture, send func(string, ...string) net.Conn) {
				feed := &stream.Feed{}
				feed.Begin(true)
				f.feed = func(string) *stream.Feed { return feed }
				f.SetAccess(withRole(logins, "viewer", "door"))
				client := send(doorLive, asToken)
				synctest.Wait()
				for _, sample := range f.first[:10] {
					feed.Write(sample)
				}
				if time.Sleep(time.Second); feed.Stats().Viewers != 1 {
					f.t.Fatal("the viewer was not let in")
				}
				spoil(f, feed, client)
				if synctest.Wait(); feed.Stats() != (stream.FeedStats{}) || len(f.limits.live.places) != 0 {
					f.t.Errorf("%+v, and %d places are taken", feed.Stats(), len(f.limits.live.places))
				}
			})
		})
	}
}
