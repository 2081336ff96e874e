package web

import (
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/recorder/recorder/test/testmedia"
)

const doorKeyframe = "GET /api/v1/cameras/door/keyframe.mp4"

func TestAKeyframeIsServedFromBothFormats(t *testing.T) {
	f := newFixture(t)
	want := testmedia.SourcePictures(t, f.first)[50:51]
	for _, camera := range []string{"door", "vieux-café"} {
		response := f.expect(http.StatusOK, "GET /api/v1/cameras/"+url.PathEscape(camera)+"/keyframe.mp4?at=2026-01-02T03:04:02.9Z", "")
		path := filepath.Join(t.TempDir(), "picture.mp4")
		check(t, os.WriteFile(path, response.Body.Bytes(), 0o600))
		if got := testmedia.Pictures(t, path); !slices.Equal(got, want) || response.Header().Get("Recorder-At") != "2026-01-02T03:04:02.000Z" {
			t.Errorf("%s: pictures %v with %v, want %v", camera, got, response.Header(), want)
		}
	}
	f.expectText(http.StatusNotFound, "no picture of door", doorKeyframe+"?at=2026-01-02T03:03:59Z", "")
	f.expectText(http.StatusNotFound, "no picture of yard", "GET /api/v1/cameras/yard/keyframe.mp4", "")
	f.expectText(http.StatusBadRequest, "is not a time", doorKeyframe+"?at=teatime", "")
	f.expectText(http.StatusBadRequest, "unknown parameter", doorKeyframe+"?t=now", "")
	if taken := len(f.limits.playback.places); taken != 0 {
		t.Errorf("%d places were not given back", taken)
	}
}

func TestOnlyAKeyframeThatCannotChangeMayBeKept(t *testing.T) {
	f := newFixture(t)
	etag := f.expect(http.StatusOK, doorKeyframe, "").Header().Get("ETag")
	for at, want := range map[string]string{
		"2026-01-02T03:04:13.5Z": "private, max-age=3600",
		"2026-01-02T04:00:00Z":   "private, no-cache",
		"-1m":                    "private, no-cache",
	} {
		if got := f.expect(http.StatusNotModified, doorKeyframe+"?at="+at, "", "If-None-Match: "+etag).Header().Get("Cache-Control"); got != want {
			t.Errorf("at %s: %q, want %q", at, got, want)
		}
	}
	f.expect(http.StatusOK, doorKeyframe+"?at=2026-01-02T03:04:12.5Z", "", "If-None-Match: "+etag)
	if now := time.Now(); keyframeCaching(now.Format(time.RFC3339), now.Add(-time.Second)) != "private, no-cache" {
		t.Error("a picture of footage that is still being written may be kept")
	}
}
