package web

import (
	"bytes"
	"context"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/recorder/recorder/pkg/storage"
)

const (
	doorEvents = "/api/v1/cameras/door/events"
	validEvent = `{"kind": "person", "from": "2026-01-02T03:04:01Z", "to": "2026-01-02T03:04:03Z", "note": "<b>x</b>"}`
)

type listedEvents struct {
	Events []struct {
		Kind, Source, Note string
		From, To           time.Time
	}
	Next string
}

func (f *fixture) events(query string, headers ...string) listedEvents {
	f.t.Helper()
	return decode[listedEvents](f.t, f.expect(http.StatusOK, "GET "+doorEvents+query, "", headers...).Body)
}

// fillDay stores more events on the first day than one answer holds, and one on the next.
func (f *fixture) fillDay() {
	add := func(kind string, at time.Time) {
		check(f.t, f.store.AddEvent(f.t.Context(), "door", storage.Event{Kind: kind, From: at, To: at}))
	}
	add("motion", start)
	add("animal", start.AddDate(0, 0, 1))
	// One record is repeated, since syncing 100,000 would take minutes.
	path := filepath.Join(f.folder, ".recorder", "events", "door", "2026-01-02")
	one, err := os.ReadFile(path)
	check(f.t, err)
	add("person", start)
	two, err := os.ReadFile(path)
	check(f.t, err)
	record := two[len(one):]
	check(f.t, os.WriteFile(path, append(one, bytes.Repeat(record, 4<<20/len(record))...), 0o600))
}

func TestPostedEventsAreListedByRange(t *testing.T) {
	f := newFixture(t)
	f.expectText(http.StatusOK, `{"events":[]}`, "GET "+doorEvents, "")
	f.expectText(http.StatusCreated, `"from":"2026-01-02T03:04:01.000Z","to":"2026-01-02T03:04:03.000Z","source":"api"`, "POST "+doorEvents, validEvent)

	logins := withLogin(t)
	logins.Tokens[0].Name = "x" + strings.Repeat("é", 40) // longer than a source may be
	f.SetAccess(logins)
	before := time.Now().Truncate(time.Millisecond)
	f.expect(http.StatusCreated, "POST "+doorEvents, `{"kind": "doorbell"}`, asToken)
	all := f.events("", asToken).Events
	if len(all) != 2 || all[0].Note != "<b>x</b>" {
		t.Fatalf("listed %+v", all)
	}
	if bell := all[1]; bell.From.Before(before) || bell.From.After(time.Now()) || !bell.To.Equal(bell.From) || !strings.HasPrefix(bell.Source, "api:xéé") {
		t.Errorf("listed %+v", bell)
	}
	for query, want := range map[string]string{"?from=-1h": "doorbell", "?to=2026-01-02T03:04:02Z": "person"} {
		if got := f.events(query, asToken).Events; len(got) != 1 || got[0].Kind != want {
			t.Errorf("%s listed %+v", query, got)
		}
	}
}

func TestAnEventFromAClockThatIsAheadIsStored(t *testing.T) {
	f := newFixture(t)
	f.expect(http.StatusCreated, "POST "+doorEvents, `{"kind": "person", "from": "+1m"}`)
	if got := f.events("").Events; len(got) != 1 || got[0].From != got[0].To {
		t.Errorf("stored %+v", got)
	}
}

func TestBadEventsAreExplainedAndNotStored(t *testing.T) {
	f := newFixture(t)
	for body, want := range map[string]string{
		`{}`:                                          "use one of motion, person",
		`{"kind": "Person"}`:                          "is not a kind",
		`{"kind": "other", "from": "soon"}`:           "from: ",
		`{"kind": "other", "to": "1797773400"}`:       "@1797773400",
		`{"kind": "other", "to": "-1m"}`:              "a time that is left out is now",
		`{"kind": "other", "from": 1797773400}`:       "from must be text in quotes",
		`{"kind": "other", "from": "@1797773400000"}`: "milliseconds",
		`[]`:                                   "must be a JSON object",
		`{"kind": "other", "from": "-25h"}`:    "more than 24 hours",
		`{"kind": "other", "source": "onvif"}`: "unknown field",
		`{"kind": "other", "from": "+2d", "to": "+2d"}`:                 "ahead of the recorder's clock",
		`{"kind": "other", "note": "` + strings.Repeat("é", 101) + `"}`: "202 bytes long; the limit is 200",
	} {
		f.expectText(http.StatusBadRequest, want, "POST "+doorEvents, body)
	}
	f.expect(http.StatusRequestEntityTooLarge, "POST "+doorEvents, `{"note": "`+strings.Repeat("x", maxBodyBytes)+`"}`)
	f.expect(http.StatusNotFound, "POST /api/v1/cameras/unknown/events", validEvent)
	f.expectText(http.StatusConflict, "not recorded here", "POST /api/v1/cameras/vieux-café/events", validEvent)
	f.expectText(http.StatusBadRequest, "unknown parameter", "GET "+doorEvents+"?kind=person", "")
	if got := f.events("").Events; len(got) > 0 {
		t.Errorf("stored %+v", got)
	}
	f.storeEvent = func(context.Context, string, storage.Event) error { return storage.ErrTooManyEvents }
	f.expectText(http.StatusTooManyRequests, "too many events on that day", "POST "+doorEvents, validEvent)
}

func TestASensorThatChattersIsSlowedAndShutsOutNoOther(t *testing.T) {
	f := newFixture(t)
	f.SetAccess(withLogin(t))
	cookie := f.logIn()
	synctest.Test(t, func(t *testing.T) {
		stored := 0
		f.storeEvent = func(context.Context, string, storage.Event) error {
			stored++
			return nil
		}
		const ring = `{"kind": "doorbell"}`
		for _, allowed := range []int{100, 10} {
			for range allowed {
				f.expect(http.StatusCreated, "POST "+doorEvents, ring, asToken)
			}
			if f.expect(http.StatusTooManyRequests, "POST "+doorEvents, ring, asToken).Header().Get("Retry-After") != "1" {
				t.Error("no Retry-After")
			}
			f.expect(http.StatusCreated, "POST /api/v1/cameras/yard/events", ring, asToken)
			f.expect(http.StatusCreated, "POST "+doorEvents, ring, cookie)
			time.Sleep(time.Second)
		}
		if stored != 114 {
			t.Errorf("stored %d", stored)
		}
	})
}

func TestALongListOfEventsComesInParts(t *testing.T) {
	f := newFixture(t)
	f.fillDay()
	first := f.events("")
	rest := f.events("?from=" + first.Next)
	if len(first.Events) != 2 || first.Next != "2026-01-03T00:00:00.000Z" || len(rest.Events) != 1 || rest.Events[0].Kind != "animal" || rest.Next != "" {
		t.Errorf("got %d events up to %q, and then %+v", len(first.Events), first.Next, rest)
	}
}
