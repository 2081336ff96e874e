package web

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"
	"time"

	"golang.org/x/crypto/bcrypt"

	"github.com/recorder/recorder/internal/config"
	"github.com/recorder/recorder/internal/onvif"
	"github.com/recorder/recorder/internal/status"
	"github.com/recorder/recorder/pkg/ingest"
	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/pkg/storage"
	"github.com/recorder/recorder/test/testmedia"
)

// The camera "door" has footage from second 0 to 4 and, at another resolution, from 10 to 14.
// "yard" is configured and has none. "vieux-café" has footage from 0 to 4 and is not configured.
var start = time.Date(2026, 1, 2, 3, 4, 0, 0, time.UTC)

const (
	doorClip  = "/api/v1/cameras/door/clip.mp4?from=2026-01-02T03:04:01Z&to=2026-01-02T03:04:12Z"
	validHold = `{"camera": "door", "from": "2026-01-02T03:04:01Z", "to": "2026-01-02T03:04:03Z", "note": "<b>\"x\"</b>", "expires": "+1d"}`
)

type fixedStatus struct {
	cameras []status.Camera
	stats   storage.Stats

	pauseError error
}

func (f *fixedStatus) Cameras() []status.Camera { return f.cameras }
func (f *fixedStatus) Storage() storage.Stats   { return f.stats }

type fixture struct {
	*Server
	t      *testing.T
	folder string
	store  *storage.Store
	status *fixedStatus
	first  []media.Sample // the door's first four seconds
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func record(t *testing.T, store *storage.Store, camera string, format storage.Format, sessions ...[]media.Sample) {
	writer, err := store.NewWriter(storage.WriterOptions{Camera: camera, Format: format, SegmentDuration: 2 * time.Second})
	check(t, err)
	for _, samples := range sessions {
		writer.Begin(true)
		for _, sample := range samples {
			writer.Write(sample)
		}
		writer.End("stalled")
	}
	check(t, writer.Close(t.Context()))
}

func newFixture(t *testing.T) *fixture {
	f := &fixture{t: t, folder: t.TempDir()}
	spec := testmedia.Spec{Video: media.H264, Audio: media.AAC, Noise: true, Start: start}
	f.first = testmedia.Samples(t, spec)
	spec.Start, spec.Width, spec.Height = start.Add(10*time.Second), 192, 112

	store, err := storage.Open(storage.Options{Path: f.folder, Retention: storage.Retention{MinFreeSet: true}})
	check(t, err)
	record(t, store, "door", storage.FMP4, f.first, testmedia.Samples(t, spec))
	record(t, store, "vieux-café", storage.Raw, f.first)
	f.store = store
	t.Cleanup(func() { check(t, store.Close(context.Background())) })
	archive, err := storage.OpenArchive(f.folder)
	check(t, err)

	f.status = &fixedStatus{
		cameras: []status.Camera{
			{Name: "yard", EventSource: &onvif.Status{Since: start, Problem: "the device hung up"}, Source: ingest.Status{LastError: "the camera refused the password", SoundLeftOut: "no sound"}},
			{Name: "door", BitsPerSecond: 4e6, MaxAge: time.Hour, Source: ingest.Status{
				Up: true, Since: start,
				Video: ingest.TrackStatus{Track: &media.Track{Codec: media.H264, Width: 192, Height: 112}},
				Audio: ingest.TrackStatus{Track: &media.Track{Codec: media.AAC, ClockRate: 48000, Channels: 1}},
			}},
		},
		stats: storage.Stats{TotalBytes: 1000e9, FreeBytes: 412e9, MinFreeBytes: 10e9, Indexed: true, Cameras: map[string]storage.Usage{
			"door":       {Bytes: 20e9, Segments: 4, Oldest: start, Newest: start.Add(14 * time.Second)},
			"vieux-café": {Bytes: 10e9, Segments: 2, Oldest: start, Newest: start.Add(4 * time.Second)},
		}},
	}
	f.Server = New(Options{Loopback: true, Status: f.status, Archive: archive, AddEvent: store.AddEvent, Pauser: f.status, Feed: f.briefFeed})
	return f
}

// withLogin has the user "guard" with the password "pass", and the token "secret".
func withLogin(t *testing.T) config.HTTP {
	hash, err := bcrypt.GenerateFromPassword([]byte("pass"), bcrypt.MinCost)
	check(t, err)
	return config.HTTP{
		Users:  []config.User{{Name: "guard", PasswordHash: string(hash)}},
		Tokens: []config.Token{{Name: "backup", SHA256: sha256.Sum256([]byte("secret"))}},
	}
}

// newRequest takes a line such as "GET /path", and headers such as "Name: value".
func newRequest(line, body string, headers ...string) *http.Request {
	method, target, _ := strings.Cut(line, " ")
	r := httptest.NewRequest(method, "http://localhost"+target, strings.NewReader(body))
	if body != "" {
		r.Header.Set("Content-Type", "application/json")
	}
	for _, header := range headers {
		name, value, _ := strings.Cut(header, ": ")
		if r.Header.Set(name, value); name == "Host" {
			r.Host = value
		}
	}
	return r
}

func (f *fixture) expect(status int, line, body string, headers ...string) *httptest.ResponseRecorder {
	f.t.Helper()
	response := httptest.NewRecorder()
	f.ServeHTTP(response, newRequest(line, body, headers...))
	if response.Code != status {
		f.t.Errorf("%s %v: got %d %.200q, want %d", line, headers, response.Code, response.Body, status)
	}
	return response
}

func (f *fixture) expectText(status int, text, line, body string, headers ...string) {
	f.t.Helper()
	if got := f.expect(status, line, body, headers...).Body.String(); !strings.Contains(got, text) {
		f.t.Errorf("%s: got %.400s, want it to hold %s", line, got, text)
	}
}

func decode[T any](t *testing.T, body io.Reader) (value T) {
	t.Helper()
	check(t, json.NewDecoder(body).Decode(&value))
	return value
}

// awayRemote is a source of footage that cannot be reached.
type awayRemote struct{ storage.Remote }

func (awayRemote) Name() string          { return "the backup" }
func (awayRemote) LastAnswer() time.Time { return time.Time{} }

func (awayRemote) Cameras(context.Context) ([]string, error) { return nil, os.ErrDeadlineExceeded }

func (awayRemote) List(context.Context, string, time.Time, time.Time) (storage.Listing, error) {
	return storage.Listing{}, os.ErrDeadlineExceeded
}

func (awayRemote) Events(context.Context, string, time.Time, time.Time) ([]storage.Event, error) {
	return nil, os.ErrDeadlineExceeded
}
