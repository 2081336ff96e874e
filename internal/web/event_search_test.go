package web

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/recorder/recorder/internal/config"
	"github.com/recorder/recorder/internal/units"
	"github.com/recorder/recorder/pkg/storage"
)

type foundPage struct {
	Events []struct{ Camera, Note string }
	Next   string
}

// withSpreadEvents has events that are noted "a" to "h" from the oldest on. They lie in every stretch that a search reads.
func withSpreadEvents(t *testing.T) *fixture {
	f := newFixture(t)
	midnight := time.Now().Truncate(units.Day).Add(-units.Day)
	for i, event := range []struct {
		camera, kind   string
		before, length time.Duration
	}{
		{"yard", "animal", 100 * units.Day, 0},
		{"door", "person", 30 * units.Day, 0},
		{"door", "motion", 3*units.Day + time.Minute, time.Hour},
		{"door", "motion", units.Day, 0},
		{"yard", "motion", units.Day, 0},
		{"door", "person", time.Second, time.Minute},
		{"door", "vehicle", 0, 0},
		{"door", "motion", -time.Hour, 0},
	} {
		from := midnight.Add(-event.before)
		check(t, f.store.AddEvent(t.Context(), event.camera, storage.Event{Kind: event.kind, From: from, To: from.Add(event.length), Note: string(rune('a' + i))}))
	}
	return f
}

// notes follows next to the end, and puts a space between the pages.
func (f *fixture) notes(path, cursor string, headers ...string) string {
	f.t.Helper()
	var pages []string
	for rest := ""; len(pages) < 20; {
		page, notes := decode[foundPage](f.t, f.expect(http.StatusOK, "GET /api/v1/"+strings.Replace(path, "?", "?"+rest, 1), "", headers...).Body), ""
		for _, event := range page.Events {
			notes += event.Note
		}
		if pages, rest = append(pages, notes), cursor+"="+page.Next+"&"; page.Next == "" {
			break
		}
	}
	return strings.Join(pages, " ")
}

func TestEventsOfAllCamerasAreFilteredAndPaged(t *testing.T) {
	f := withSpreadEvents(t)
	startOfD := timestamp{time.Now().Truncate(units.Day).Add(-2 * units.Day)}.String()
	for path, want := range map[string]string{
		"events?":                         "hgfedcba",
		"events?limit=1":                  "h g f ed c b a",
		"events?limit=4":                  "hgfed cba",
		"events?camera=yard":              "ea",
		"events?kind=person&kind=animal":  "fba",
		"events?from=-10d&to=" + startOfD: "c",
		"events?camera=door&kind=tamper":  "",
		"events/latest?":                  "he",
		"events/latest?kind=animal":       "a",
		"events/latest?camera=vieux-café": "",
	} {
		if got := f.notes(path, "to"); got != want {
			t.Errorf("%s gives %q, want %q", path, got, want)
		}
	}
	for path, want := range map[string]string{"events?order=oldest&limit=2": "ab cde fg h", "events?order=oldest&from=-40d": "bcdefgh"} {
		if got := f.notes(path, "from"); got != want {
			t.Errorf("%s gives %q, want %q", path, got, want)
		}
	}
	for query, want := range map[string]string{
		"kind=ghost": "is not a kind", "limit=0": "from 1 to 1000", "limit=1001": "from 1 to 1000", "order=up": "newest or oldest", "day=1": "unknown parameter",
	} {
		f.expectText(http.StatusBadRequest, want, "GET /api/v1/events?"+query, "")
	}
	f.expect(http.StatusNotFound, "GET /api/v1/events?camera=attic", "")
}

func TestASearchKeepsToTheCamerasOfItsLogin(t *testing.T) {
	f := withSpreadEvents(t)
	f.SetAccess(withRole(withLogin(t), "viewer", "yard"))
	for route, want := range map[string]string{"events?": "ea", "events/latest?": "e"} {
		if got := f.notes(route, "to", asToken); got != want {
			t.Errorf("%s gives %q, want %q", route, got, want)
		}
		f.expect(http.StatusForbidden, "GET /api/v1/"+route+"camera=door", "", asToken)
		f.expect(http.StatusForbidden, "GET /api/v1/"+route+"camera=attic", "", asToken)
	}

	f.SetCameras([]config.Camera{{Name: "door"}, {Name: "yard", SubstreamOf: "door"}})
	f.expectText(http.StatusOK, `"camera":"yard","kind":"vehicle"`, "GET /api/v1/events", "", asToken)
	f.SetAccess(withRole(withLogin(t), "viewer", "door"))
	if got := f.notes("events?", "to", asToken); got != "hgfdcb" {
		t.Errorf("a camera with a sub-stream has the events %q", got)
	}
}

func TestActivityJoinsEventsOfOneKindThatAreTooCloseToDraw(t *testing.T) {
	f := newFixture(t)
	for _, event := range []struct {
		kind     string
		from, to int
	}{{"motion", 0, 10}, {"person", 5, 6}, {"motion", 11, 12}, {"motion", 14, 15}, {"motion", 3000, 3001}} {
		check(t, f.store.AddEvent(t.Context(), "door", storage.Event{Kind: event.kind, From: start.Add(time.Duration(event.from) * time.Second), To: start.Add(time.Duration(event.to) * time.Second)}))
	}
	const line = "GET /api/v1/cameras/door/activity?from=2026-01-02T03:04:00Z"
	var got []string
	for _, mark := range decode[struct{ Marks []storage.Event }](t, f.expect(http.StatusOK, line+"&to=2026-01-02T03:37:20Z", "").Body).Marks {
		got = append(got, fmt.Sprint(mark.Kind, " ", mark.From.Sub(start), " ", mark.To.Sub(start)))
	}
	if want := []string{"motion 0s 12s", "person 5s 6s", "motion 14s 15s"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
	f.expectText(http.StatusBadRequest, "both from and to", line, "")
}
