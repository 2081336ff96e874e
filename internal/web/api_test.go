package web

import (
	"bytes"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/pkg/storage"
)

func TestCamerasShowTheirStateInPlainWords(t *testing.T) {
	f := newFixture(t)
	f.expectText(http.StatusOK, `{"cameras":[`+
		`{"name":"yard","state":"not_recording","problem":"the camera refused the password",`+
		`"sound_left_out":"no sound","last_error":"the camera refused the password","bits_per_second":0,"bytes":0,`+
		`"event_source":{"up":false,"since":"2026-01-02T03:04:00.000Z","problem":"the device hung up"}},`+
		`{"name":"door","state":"recording","since":"2026-01-02T03:04:00.000Z","video":{"codec":"H.264","width":192,"height":112},`+
		`"audio":{"codec":"AAC","sample_rate":48000,"channels":1},"bits_per_second":4000000,"bytes":20000000000,`+
		`"oldest":"2026-01-02T03:04:00.000Z","newest":"2026-01-02T03:04:14.000Z","max_age_seconds":3600},`+
		`{"name":"vieux-café","state":"archived",`, "GET /api/v1/cameras", "")
	f.expectText(http.StatusOK, `"state":"archived"`, "GET /api/v1/cameras/vieux-caf%C3%A9", "")
}

func TestFootageIsReachableBeforeItHasBeenCounted(t *testing.T) {
	f := newFixture(t)
	f.status.stats = storage.Stats{}
	f.expectText(http.StatusOK, `"segments":2`, "GET /api/v1/cameras/vieux-caf%C3%A9/timeline", "")
	f.expect(http.StatusNotFound, "GET /api/v1/cameras/cellar/timeline", "")
}

func TestStorageGivesTheDaysThatTheDiskHolds(t *testing.T) {
	f := newFixture(t)
	// 4 Mbit/s is 43.2 GB a day, and 30 GB of footage + 412 GB free - 10 GB to keep free is 432 GB.
	f.expectText(http.StatusOK, `"capacity_bytes":432000000000,"bits_per_second":4000000,"capacity_days":10,"problems":[]`, "GET /api/v1/storage", "")

	f.status.stats.MaxSize, f.status.stats.BlockedByHolds = 86.4e9, true
	f.expectText(http.StatusOK, `"capacity_days":2,"problems":["space is needed`, "GET /api/v1/storage", "")

	f.status.cameras = nil
	f.expectText(http.StatusOK, `"bits_per_second":0,"problems"`, "GET /api/v1/storage", "")
}

func TestStorageAddsUpItsDisksAndSaysWhatThreatensFootage(t *testing.T) {
	f := newFixture(t)
	stats := &f.status.stats
	stats.Disks = []storage.DiskStats{{Path: "/f"}, {Path: "/f/door", TotalBytes: 100e9, FreeBytes: 9e9, MinFreeBytes: 5e9, FootageBytes: 20e9, DisplacedBytes: 3e9}}
	stats.Waiting = []storage.Loss{{Camera: "door", Reason: "max_age", Length: 48 * time.Hour, Bytes: 15e9, FootageBytes: 20e9}}
	stats.WaitingUntil = time.Now().Add(40 * time.Minute)
	for _, text := range []string{
		`"total_bytes":1100000000000,"free_bytes":421000000000,"footage_bytes":30000000000,"capacity_bytes":436000000000`,
		`"footage_bytes":20000000000,"capacity_bytes":24000000000`,
		"other files on the disk of /f/door have taken the room of 3 GB of footage",
		"will delete 2d (15 GB, 75%) of door's footage for max_age in 40 minutes",
	} {
		f.expectText(http.StatusOK, text, "GET /api/v1/storage", "")
	}
}

func TestTimelineHasSpansAndGaps(t *testing.T) {
	f := newFixture(t)
	type part struct {
		From, To time.Time
		Reason   string
	}
	// The "+" is not escaped, as people write it for curl.
	response := f.expect(http.StatusOK, "GET /api/v1/cameras/door/timeline?from=2026-01-02T04:04:01+01:00&to=now", "")
	got := decode[struct{ Spans, Gaps []part }](t, response.Body)
	if len(got.Spans) != 2 || len(got.Gaps) != 1 || !got.Spans[0].From.Equal(start.Add(time.Second)) ||
		got.Gaps[0] != (part{got.Spans[0].To, got.Spans[1].From, "stalled"}) || !got.Gaps[0].To.Equal(start.Add(10*time.Second)) {
		t.Errorf("got %+v", got)
	}
	f.expectText(http.StatusOK, `{"damage":[],"elsewhere":[],"gaps":[],"spans":[],"unreadable":[]}`, "GET /api/v1/cameras/yard/timeline", "")
}

func TestTimelineHasTheDamageThatRepairKept(t *testing.T) {
	f := newFixture(t)
	segments, err := f.archive.Segments("door", start, start.Add(time.Second))
	check(t, err)
	content, err := os.ReadFile(segments[0].Path)
	check(t, err)
	picture := f.first[slices.IndexFunc(f.first, func(s media.Sample) bool { return s.Track.Codec == media.H264 })].Data
	content[bytes.Index(content, picture)+len(picture)/2] ^= 0xff
	check(t, os.WriteFile(segments[0].Path, content, 0o600))
	_, err = f.archive.Verify(t.Context(), storage.VerifyOptions{Repair: true})
	check(t, err)

	f.expectText(http.StatusOK, `{"damage":[{"from":"2026-01-02T03:04:00.000Z","to":"2026-01-02T03:04:00.040Z"}],`, "GET /api/v1/cameras/door/timeline", "")
	f.expectText(http.StatusOK, `{"damage":[],`, "GET /api/v1/cameras/door/timeline?from=2026-01-02T03:04:02Z", "")
}

func TestHoldIsAddedListedAndRemoved(t *testing.T) {
	f := newFixture(t)
	id := decode[struct{ ID string }](t, f.expect(http.StatusCreated, "POST /api/v1/holds", validHold).Body).ID
	stored, err := f.archive.Holds()
	check(t, err)
	if len(stored) != 1 || stored[0].Note != `<b>"x"</b>` || !stored[0].To.Equal(start.Add(3*time.Second)) || time.Until(stored[0].Expires) < 23*time.Hour {
		t.Errorf("stored %+v", stored)
	}
	f.expectText(http.StatusOK, `"note":"\u003cb\u003e\"x\"`, "GET /api/v1/holds?camera=door", "")
	f.expectText(http.StatusOK, `{"holds":[]}`, "GET /api/v1/holds?camera=yard", "")

	f.expect(http.StatusNoContent, "DELETE /api/v1/holds/"+id, "")
	f.expect(http.StatusNotFound, "DELETE /api/v1/holds/"+id, "")
	f.expectText(http.StatusOK, `{"holds":[]}`, "GET /api/v1/holds", "")
}

func TestBadInputIsRefusedWithItsCause(t *testing.T) {
	f := newFixture(t)
	const clip = "GET /api/v1/cameras/door/clip.mp4"
	changed := func(old, new string) string { return strings.Replace(validHold, old, new, 1) }
	for _, c := range []struct {
		status           int
		text, line, body string
	}{
		{400, "both from and to", clip + "?from=-1m", ""},
		{400, `to: \"soon\" is not a time`, clip + "?from=-1m&to=soon", ""},
		{400, "must be before", clip + "?from=now&to=now", ""},
		{400, `unknown parameter \"form\"`, clip + "?form=-1m&to=now", ""},
		{400, "query cannot be read", clip + "?from=%zz", ""},
		{400, "true or false", clip + "?from=-1m&to=now&play=maybe", ""},
		{400, "limit of 6h", clip + "?from=-361m&to=now", ""},
		{400, "limit of 5m", clip + "?from=-301s&to=now&play=true", ""},
		{404, "no footage of door", clip + "?from=-6h&to=now", ""},
		{404, "no footage of door", clip + "?from=2026-01-02T03:04:06Z&to=2026-01-02T03:04:08Z", ""},
		{404, "no footage of yard", "GET /api/v1/cameras/yard/clip?from=-1m&to=now", ""},
		{404, `no camera \"Door\"`, "GET /api/v1/cameras/Door", ""},
		{404, "no such route", "GET /api/v1/recordings", ""},
		{405, "GET, HEAD, POST", "PUT /api/v1/holds", ""},
		{415, "application/json", "POST /api/v1/holds", ""},
		{400, "cannot be read", "POST /api/v1/holds", "{"},
		{400, "more than one", "POST /api/v1/holds", validHold + validHold},
		{400, `unknown field \"expiry\"`, "POST /api/v1/holds", changed("expires", "expiry")},
		{400, "in the past", "POST /api/v1/holds", changed("+1d", "-1d")},
		{400, "expires:", "POST /api/v1/holds", changed("+1d", "later")},
		{400, "no camera", "POST /api/v1/holds", changed("door", "../door")},
		{400, "the limit is", "POST /api/v1/holds", changed("<b>", strings.Repeat("x", 2000))},
		{413, "larger than", "POST /api/v1/holds", changed("<b>", strings.Repeat("x", maxBodyBytes))},
	} {
		f.expectText(c.status, c.text, c.line, c.body)
	}
	f.expectText(http.StatusOK, `{"holds":[]}`, "GET /api/v1/holds", "")
}

func TestNoNameLeadsOutOfItsFolder(t *testing.T) {
	f := newFixture(t)
	f.status.stats.Indexed = false
	outside := filepath.Join(filepath.Dir(f.folder), "outside")
	check(t, os.Rename(filepath.Join(f.folder, "door"), outside))

	for _, name := range []string{"../outside", outside, `..\outside`, "door/../../outside", "door\x00", "\r\nSet-Cookie: x=y", "../index.html", "../../openapi.yaml"} {
		for _, line := range []string{
			"GET /api/v1/cameras/@/timeline", "GET /api/v1/cameras/@/clip.mp4?from=2026-01-02T03:04:00Z&to=2026-01-02T03:05:00Z",
			"DELETE /api/v1/holds/@", "GET /assets/@",
		} {
			f.expect(http.StatusNotFound, strings.Replace(line, "@", url.PathEscape(name), 1), "")
		}
	}
}

func TestCamerasSayWhatIsLeftOut(t *testing.T) {
	f := newFixture(t)
	source := &f.status.cameras[1].Source
	source.SoundLeftOut = "refused"
	f.expectText(http.StatusOK, `"state":"recording","sound_left_out":"refused"`, "GET /api/v1/cameras/door", "")
	source.Unplayable = "encrypted"
	f.expectText(http.StatusOK, `"state":"not_recording","problem":"encrypted"`, "GET /api/v1/cameras/door", "")
}
