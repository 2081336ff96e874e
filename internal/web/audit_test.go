package web

import (
	"fmt"
	"net/http"
	"slices"
	"testing"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"
)

func TestAuditLinesSayWhoFromWhereAndWhatRange(t *testing.T) {
	f := newFixture(t)
	core, logged := observer.New(zap.ErrorLevel)
	f.Server = New(Options{HTTP: withLogin(t), Status: f.status, Archive: f.archive, Logger: zap.New(core)})

	cookie := f.logIn()
	f.expect(http.StatusOK, "GET "+doorClip, "", asToken, "X-Forwarded-For: 198.51.100.7")
	f.expect(http.StatusPartialContent, "GET "+doorClip, "", cookie, "Range: bytes=9-")
	f.expect(http.StatusOK, "HEAD "+doorClip, "", cookie)
	for _, who := range []string{cookie, cookie, asToken} {
		f.expect(http.StatusOK, "GET "+doorClip+"&play=true", "", who)
	}
	id := decode[struct{ ID string }](t, f.expect(http.StatusCreated, "POST /api/v1/holds", validHold, cookie).Body).ID
	f.expect(http.StatusNoContent, "DELETE /api/v1/holds/"+id, "", asToken)

	var got []string
	for _, entry := range logged.All() {
		fields, line := entry.ContextMap(), entry.Message
		if entry.LoggerName != "audit" || fields["client"] != "192.0.2.1:1234" {
			t.Errorf("logged %+v", entry)
		}
		for _, key := range []string{"by", "forwarded_for", "role", "camera", "from", "to", "part", "id"} {
			if instant, isTime := fields[key].(time.Time); isTime {
				line += " " + instant.UTC().Format("04:05")
			} else if fields[key] != nil {
				line += fmt.Sprint(" ", fields[key])
			}
		}
		got = append(got, line)
	}
	want := []string{
		"logged in guard operator",
		"download backup 198.51.100.7 door 04:01 04:12",
		"download guard door 04:01 04:12 bytes=9-",
		"playback guard door 00:00 10:00",
		"playback backup door 00:00 10:00",
		"hold added guard door 04:01 04:03 " + id,
		"hold removed backup door 04:01 04:03 " + id,
	}
	if !slices.Equal(got, want) {
		t.Errorf("got  %q\nwant %q", got, want)
	}
}

func TestAPictureIsAuditedAsPlayback(t *testing.T) {
	f := newFixture(t)
	core, logged := observer.New(zap.ErrorLevel)
	f.Server = New(Options{Loopback: true, Status: f.status, Archive: f.archive, Logger: zap.New(core)})
	for range 2 {
		f.expect(http.StatusOK, doorKeyframe, "")
	}
	if lines := logged.All(); len(lines) != 1 || lines[0].Message != "playback" || lines[0].ContextMap()["camera"] != "door" {
		t.Errorf("logged %+v", lines)
	}
}
