package e2e_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/recorder/recorder/internal/onvif/simulator"
)

const onvifPassword = "only-for-onvif"

// startDevice returns an ONVIF device, and the lines with which a camera takes its events from it.
func startDevice(t *testing.T) (*simulator.Device, string) {
	device := simulator.New(simulator.Options{Username: "events", Password: onvifPassword, Quirks: simulator.Quirks{EchoesLogin: true}})
	server := httptest.NewServer(device)
	t.Cleanup(func() {
		server.CloseClientConnections()
		server.Close()
	})
	return device, fmt.Sprintf("onvif = %q\nonvif_username = \"events\"\nonvif_password = %q", server.URL, onvifPassword)
}

type event struct {
	Kind, Source string
	From, To     time.Time
}

func (r *recorder) events(camera string) []event {
	var list struct{ Events []event }
	check(r.t, json.Unmarshal([]byte(r.get("/api/v1/cameras/"+camera+"/events")), &list))
	return list.Events
}

func TestONVIFEventsThroughAnOutageAPauseAndAReload(t *testing.T) {
	t.Parallel()
	server := startCameras(t)
	device, onvif := startDevice(t)
	door := cameraBlock("door", server.url(videoOnly), onvif)
	site := newSite(t, door)
	recorder := site.start()
	waitForSource := func(up float64) {
		t.Helper()
		waitFor(t, fmt.Sprint("the source to be ", up), func() bool { return recorder.metrics().of("door", "recorder_event_source_up") == up })
	}
	waitForSource(1)
	recorder.waitForFootage("door")
	device.Raise(simulator.State("RuleEngine/PeopleDetector/People", "IsPeople", true))
	waitFor(t, "the event", func() bool { return len(recorder.events("door")) > 0 })

	device.Change(func(o *simulator.Options) { o.IsOff = true })
	device.Reboot()
	waitForSource(0)
	if camera := recorder.get("/api/v1/cameras/door"); !strings.Contains(camera, "hung up") || recorder.metrics().of("door", "recorder_camera_recording") != 1 {
		t.Errorf("want a camera that records, and whose source is down: %s", camera)
	}
	if got := recorder.events("door"); len(got) != 1 || got[0].Kind != "person" || got[0].Source != "onvif" {
		t.Errorf("events are %+v", got)
	}
	device.Change(func(o *simulator.Options) { o.IsOff = false })
	waitForSource(1)

	for _, step := range []struct {
		method string
		live   int
	}{{http.MethodPost, 0}, {http.MethodDelete, 1}} {
		request, err := http.NewRequest(step.method, recorder.url+"/api/v1/cameras/door/pause", nil)
		check(t, err)
		response, err := http.DefaultClient.Do(request)
		check(t, err)
		response.Body.Close()
		waitFor(t, "the subscriptions after "+step.method, func() bool { return device.Stats().Live == step.live })
	}
	waitForSource(1)

	created := device.Stats().Created
	site.configure(door, cameraBlock("door-sub", server.url(videoOnly), `substream_of = "door"`))
	recorder.reload()
	recorder.waitForFootage("door-sub")
	recorder.stop()
	if got := device.Stats(); got.Created != created || got.MostLive != 1 || got.Live != 0 {
		t.Errorf("the device saw %+v, and had made %d subscriptions before the reload", got, created)
	}
	if strings.Contains(recorder.log(), onvifPassword) {
		t.Error("the password is in the log")
	}
}
