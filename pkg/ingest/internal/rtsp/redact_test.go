package rtsp

import (
	"strings"
	"testing"
)

func TestRedactShowsOnlyValuesThatAreKnownToBeHarmless(t *testing.T) {
	for tail, want := range map[string]string{
		"/cam/realmonitor?channel=1&subtype=0":      "/cam/realmonitor?channel=1&subtype=0",
		"/Streaming/Channels/101?transportmode=tcp": "/Streaming/Channels/101?transportmode=tcp",
		"/live?tcp":                                  "/live?tcp",
		"/live?psw=hunter&Channel=2":                 "/live?psw=***&Channel=2",
		"/live?p=hunter":                             "/live?p=***",
		"?p=hunter":                                  "?p=***",
		"/live;p=hunter;stream=1":                    "/***;stream=1",
		"/a/psw=hun/ter/channel=1":                   "/a/psw=***/channel=1",
		"/password%3Dhunter":                         "/password%3D***",
		"/password%253dhunter":                       "/password%253d***",
		"/live?channel=1%26password%3Dhunter":        "/live?channel=***",
		"/live?password=hun&ter&channel=1":           "/live?password=***&channel=1",
		"/live?password=h&un=t?e#r&":                 "/live?password=***",
		"/live?password=&hunter":                     "/live?***",
		"/user=admin_password=hunter_channel=1.sdp?": "/user=admin_password=***_channel=1.sdp?",
		"/live?user=admin:hunter":                    "/live?user=***",
		"/live?hunter":                               "/live?***",
		"/live?aHVudGVyMg==":                         "/live?***",
		"/proxy/rtsp://u:hunter@localhost/1":         "/***@localhost/1",
	} {
		const origin = "rtsp://127.0.0.1:554"
		if got := Redact(origin + tail); got != origin+want {
			t.Errorf("%q shows as %q, want %q", tail, got, origin+want)
		}
	}
}

func TestRedactHidesValuesInWhatIsNoURL(t *testing.T) {
	for _, text := range []string{
		"/etc/localhost/psw=hunter&stream=0.sdp", "psw=hunter", "http://localhost/?p=a@hunter", "u:p@localhost/?p=hunter", "u:hunter=x@localhost",
	} {
		if got := Redact(text); strings.Contains(got, "hunter") {
			t.Errorf("%q shows as %q", text, got)
		}
	}
}

func FuzzAValueOfAnUnknownKeyNeverShows(f *testing.F) {
	f.Add("a&b=", "/c?d")
	f.Fuzz(func(t *testing.T, before, after string) {
		for _, key := range harmlessKeys {
			if strings.Contains(strings.ToLower(before), key) {
				return
			}
		}
		for _, start := range []string{"/live?p=", "/psw=", "/live?channel=1&password%3D"} {
			if got := Redact("rtsp://127.0.0.1" + start + before + "hunter2" + after); strings.Contains(got, "hunter2") {
				t.Fatalf("shows as %q", got)
			}
		}
	})
}
