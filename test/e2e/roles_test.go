package e2e_test

import (
	"crypto/sha256"
	"fmt"
	"net/http"
	"strings"
	"testing"
)

func TestASensorPostsEventsAndSeesNothing(t *testing.T) {
	t.Parallel()
	token := func(role string) string {
		return fmt.Sprintf("[[http.token]]\nname = \"bell\"\nsha256 = \"%x\"\nrole = %q\n", sha256.Sum256([]byte("secret")), role)
	}
	camera := fmt.Sprintf("[[camera]]\nname = \"door\"\nurl = \"rtsp://%s/\"\n", listen(t).Addr())
	site := newSite(t, token("sensor"), camera)
	recorder := site.start()
	expect := func(status int, method, path, body string) {
		t.Helper()
		request, err := http.NewRequestWithContext(t.Context(), method, recorder.url+"/api/v1"+path, strings.NewReader(body))
		check(t, err)
		request.Header = http.Header{"Authorization": {"Bearer secret"}, "Content-Type": {"application/json"}}
		response, err := recorder.client.Do(request)
		check(t, err)
		check(t, response.Body.Close())
		if response.StatusCode != status {
			t.Errorf("%s %s: got %s, want %d", method, path, response.Status, status)
		}
	}
	expect(http.StatusCreated, http.MethodPost, "/cameras/door/events", `{"kind": "doorbell"}`)
	expect(http.StatusForbidden, http.MethodGet, "/cameras/door/events", "")
	if !strings.Contains(recorder.get("/metrics"), `recorder_events_total{camera="door",kind="doorbell"} 1`) {
		t.Error("the event is not counted")
	}

	site.configure(token("operator"), camera)
	recorder.reload()
	expect(http.StatusOK, http.MethodGet, "/cameras/door/events", "")
	const holds = 25 // more than the log's rate limit lets through
	for range holds {
		expect(http.StatusCreated, http.MethodPost, "/holds", `{"camera": "door", "from": "-1m", "to": "now"}`)
	}
	recorder.stop()
	if lines := strings.Count(recorder.log(), `"logger":"audit","msg":"hold added","by":"bell"`); lines != holds {
		t.Errorf("%d audit lines for %d holds", lines, holds)
	}
}
