package e2e_test

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"
)

func (r *recorder) send(method, path, body string, wantStatus int) {
	r.t.Helper()
	request, err := http.NewRequestWithContext(r.t.Context(), method, r.url+"/api/v1/cameras/"+path, strings.NewReader(body))
	check(r.t, err)
	request.Header.Set("Content-Type", "application/json")
	response, err := r.client.Do(request)
	check(r.t, err)
	defer response.Body.Close()
	if text, _ := io.ReadAll(response.Body); response.StatusCode != wantStatus {
		r.t.Fatalf("%s %s: %s\n%s", method, path, response.Status, text)
	}
}

func (r *recorder) waitUntilIdle(reason string, cameras ...string) {
	r.t.Helper()
	for _, camera := range cameras {
		waitFor(r.t, camera+" to be idle", func() bool {
			now := r.metrics()
			return now[fmt.Sprintf("recorder_camera_idle{camera=%q,reason=%q}", camera, reason)] == 1 && now.of(camera, "recorder_camera_up") == 0
		})
	}
}

type stretch struct {
	From, To time.Time
	Reason   string
}

type listing struct{ Spans, Gaps []stretch }

func (s site) list(camera string) listing {
	s.t.Helper()
	var printed struct{ Cameras []listing }
	check(s.t, json.Unmarshal(run(s.t, binary(s.t), "list", "--config", s.config, "--camera", camera, "--json"), &printed))
	return printed.Cameras[0]
}

func (l listing) reasons() (reasons []string) {
	for _, gap := range l.Gaps {
		reasons = append(reasons, gap.Reason)
	}
	return reasons
}

func TestAPauseSurvivesAKillAndExplainsItsGap(t *testing.T) {
	t.Parallel()
	url := startCameras(t).url(videoOnly)
	site := newSite(t, cameraBlock("door", url), cameraBlock("small", url, `substream_of = "door"`), cameraBlock("yard", url))
	recorder := site.start()
	recorder.waitForFootage("door", "small")
	recorder.send(http.MethodPost, "door/pause", "", http.StatusOK)
	recorder.waitUntilIdle("paused", "door", "small")
	recorder.waitForSegments(2, "yard")
	recorder.kill()

	recorder = site.start()
	recorder.waitForSegments(3, "yard")
	if now := recorder.metrics(); now.of("door", "recorder_packets_total")+now.of("small", "recorder_packets_total") > 0 {
		t.Error("a paused camera was connected after the restart")
	}
	recorder.waitForReadiness()
	recorder.stop()
	if text := string(run(t, binary(t), "list", "--config", site.config, "--camera", "door")); !strings.Contains(text, "paused: the camera was paused") {
		t.Errorf("with no recorder running, list says:\n%s", text)
	}

	recorder = site.start()
	recorder.send(http.MethodDelete, "door/pause", "", http.StatusNoContent)
	recorder.waitForSegments(2, "door", "small")
	recorder.send(http.MethodPost, "door/pause", `{"until": "+3s"}`, http.StatusOK)
	recorder.waitForSegments(2, "door", "small")
	recorder.stop()
	for _, camera := range []string{"door", "small"} {
		if got := site.list(camera).reasons(); !slices.Equal(got, []string{"paused", "paused"}) {
			t.Errorf("the gaps of %s have the reasons %q", camera, got)
		}
	}
	site.verify()
}

func TestAPauseIsStoredOnAFullDiskWithNothingToDelete(t *testing.T) {
	t.Parallel()
	site := newSite(t, cameraBlock("door", "rtsp://"+listen(t).Addr().String()+"/stream"))
	fill(t, tmpfs(t, site.footage, "size=1m"), 0)
	recorder := site.start()
	recorder.send(http.MethodPost, "door/pause", "", http.StatusOK)
	recorder.kill()
	site.start().wantMetric(`recorder_camera_idle{camera="door",reason="paused"}`, 1)
}

func TestAScheduleIsInLocalTimeAndAppliesAtAReload(t *testing.T) {
	t.Parallel()
	url := startCameras(t).url(videoOnly)
	// Kiritimati is 14 hours ahead of UTC all year.
	between := func(from, to time.Duration) string {
		there := time.Now().UTC().Add(14 * time.Hour)
		return fmt.Sprintf(`schedule = "%s-%s"`, there.Add(from).Format(time.TimeOnly), there.Add(to).Format(time.TimeOnly))
	}
	site := newSite(t, cameraBlock("door", url, between(-time.Hour, time.Hour)), cameraBlock("yard", url))
	command := site.command()
	command.Env = append(command.Environ(), "TZ=Pacific/Kiritimati")
	recorder := launch(t, command).waitUntilReady()
	recorder.waitForFootage("door", "yard")

	yard := cameraBlock("yard", url, between(-time.Hour, time.Hour), `title = "Yard"`)
	site.configure(cameraBlock("door", url, between(time.Hour, 2*time.Hour)), yard)
	recorder.reload()
	recorder.waitUntilIdle("schedule", "door")
	site.configure(cameraBlock("door", url, between(3*time.Second, time.Hour)), yard)
	recorder.reload()
	recorder.waitForSegments(2, "door")
	recorder.stop()
	if door, yard := site.list("door").reasons(), site.list("yard").reasons(); !slices.Equal(door, []string{"schedule"}) || yard != nil {
		t.Errorf("the gaps have the reasons %q and %q", door, yard)
	}
}

func TestQuietMaxAgeKeepsWhatIsNearAPostedEvent(t *testing.T) {
	t.Parallel()
	url := startCameras(t).url(videoOnly)
	const quiet, before, after = `quiet_max_age = "8s"`, 2 * time.Second, 3 * time.Second
	site := newSite(t, fmt.Sprintf("[events]\nbefore = %q\nafter = %q\n", before, after),
		cameraBlock("door", url, quiet), cameraBlock("small", url, quiet, `substream_of = "door"`),
		cameraBlock("deaf", url, quiet, fmt.Sprintf("onvif = %q", listen(t).Addr())))
	recorder := site.start()
	recorder.waitForSegments(4, "door", "small", "deaf")
	rang := time.Now().Truncate(time.Millisecond)
	recorder.send(http.MethodPost, "door/events", fmt.Sprintf(`{"kind": "doorbell", "from": %q, "to": %[1]q}`, rang.Format(time.RFC3339Nano)), http.StatusCreated)
	for _, camera := range []string{"door", "small"} {
		var got listing
		waitFor(t, "quiet footage of "+camera+" to go after the event", func() bool {
			got = listing{}
			check(t, json.Unmarshal([]byte(recorder.get("/api/v1/cameras/"+camera+"/timeline")), &got))
			return slices.ContainsFunc(got.Gaps, func(gap stretch) bool { return gap.Reason == "quiet" && gap.From.After(rang) })
		})
		if !slices.ContainsFunc(got.Spans, func(s stretch) bool { return !s.From.After(rang.Add(-before)) && !s.To.Before(rang.Add(after)) }) {
			t.Errorf("%s lost footage near the event at %v: %+v", camera, rang, got)
		}
	}
	recorder.stop()
	if deaf := site.list("deaf"); len(deaf.Spans) != 1 || deaf.Spans[0].From.After(rang.Add(-before)) {
		t.Errorf("a camera whose source never listened lost footage: %+v", deaf)
	}
}
