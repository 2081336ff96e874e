package web

import (
	"context"
	"net"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

func TestFewDescriptorsMeanFewerClipsButOneOfEachKind(t *testing.T) {
	for descriptors, want := range map[int][3]int{0: {4, 8, 2}, 1 << 20: {4, 8, 2}, 688: {4, 8, 2}, 256: {1, 3, 1}, 16: {1, 1, 1}} {
		l := New(Options{Descriptors: descriptors}).limits
		if got := [3]int{cap(l.downloads.places), cap(l.playback.places), cap(l.descriptions.places)}; got != want {
			t.Errorf("%d descriptors give %v places, want %v", descriptors, got, want)
		}
	}
}

func TestLookupsTakeAPlaceOnlyWhileTheyUseTheDisk(t *testing.T) {
	const timeline = "GET /api/v1/cameras/door/timeline"
	overPipes(t, func(f *fixture, _ func(string, ...string) net.Conn) {
		answer := f.lookup(func(w http.ResponseWriter, _ request) error {
			before := len(f.limits.lookups.places)
			if writeJSON(w, http.StatusOK, nil); before != 1 || len(f.limits.lookups.places) != 0 {
				f.t.Error("the place is not held exactly until the answer begins")
			}
			return nil
		})
		check(f.t, answer(httptest.NewRecorder(), request{Request: newRequest(timeline, "")}))

		for range maxLookups {
			check(f.t, f.limits.lookups.enter(f.t.Context(), time.Second))
		}
		for _, line := range []string{timeline, "GET /api/v1/holds", "POST /api/v1/holds", "DELETE /api/v1/holds/1"} {
			f.expect(http.StatusServiceUnavailable, line, "")
		}
		f.expect(http.StatusOK, "GET /api/v1/cameras", "")
		f.limits.lookups.leave()
		f.expect(http.StatusOK, timeline, "")
	})
}

func TestAConnectionIsKeptWhileItServesAClip(t *testing.T) {
	overPipes(t, func(f *fixture, send func(string, ...string) net.Conn) {
		var kept atomic.Int32
		f.keepConnection = func(context.Context) func() {
			kept.Add(1)
			return func() { kept.Add(-1) }
		}
		client := send("GET " + doorClip)
		during := kept.Load()
		_ = client.Close()
		if synctest.Wait(); during != 1 || kept.Load() != 0 {
			f.t.Errorf("%d kept during the download, and %d after it", during, kept.Load())
		}
	})
}
