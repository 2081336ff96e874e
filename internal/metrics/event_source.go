package metrics

import (
	"github.com/recorder/recorder/internal/onvif"
)

// eventSourceFamilies have series only for the cameras that have onvif.
var eventSourceFamilies = []family[camera]{
	{"recorder_event_source_up", gauge, "", "1 while the camera's ONVIF events are being received.",
		ofEventSource(func(s *onvif.Status) float64 { return flag(s.Up) })},
	{"recorder_event_source_failures_total", counter, "", "ONVIF subscriptions of the camera's device that broke or could not be made.",
		ofEventSource(func(s *onvif.Status) float64 { return float64(s.Failures) })},
	{"recorder_event_source_notifications_total", counter, "", "ONVIF notifications from the camera's device, whether or not they became events.",
		ofEventSource(func(s *onvif.Status) float64 { return float64(s.Notifications) })},
}

func ofEventSource(value func(*onvif.Status) float64) reader[camera] {
	return func(c *camera, emit emitFunc) {
		if c.EventSource != nil {
			emit("", value(c.EventSource))
		}
	}
}
