package web

import (
	"net/http"
	"net/url"
	"testing"
	"time"
	_ "time/tzdata"
)

func TestATypedTimeIsReadInTheZoneThatIsAskedFor(t *testing.T) {
	f := newFixture(t)
	line := func(text, zone string) string {
		return "GET /api/v1/time?" + url.Values{"text": {text}, "zone": {zone}}.Encode()
	}
	f.expectText(http.StatusOK, `"2026-07-01T12:30:00.000Z"`, line("1 July 2026 2:30pm", "Europe/Berlin"), "")
	f.expectText(http.StatusOK, `"2026-07-01T05:30:00.000Z"`, line("2026-07-01 14:30", "Asia/Tokyo"), "")
	f.expectText(http.StatusBadRequest, "comes twice", line("2026-10-25 02:30", "Europe/Berlin"), "")
	f.expectText(http.StatusBadRequest, "is not a time;", line("", ""), "")
	for _, zone := range []string{"Mars/Olympus", "../zone", "Europe"} {
		f.expectText(http.StatusBadRequest, "not the name of a time zone", line("now", zone), "")
	}
	before := time.Now().Truncate(time.Millisecond)
	at := decode[struct{ At time.Time }](t, f.expect(http.StatusOK, line("2 days ago", ""), "").Body).At.Add(48 * time.Hour)
	if at.Before(before) || at.After(time.Now()) {
		t.Errorf("two days after the answer is %v", at)
	}
}
