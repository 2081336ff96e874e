package config

import (
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/recorder/recorder/pkg/storage"
)

const secondCamera = "\n[[camera]]\nname = \"small\"\nurl = \"rtsp://camera.example/2\"\n" // 4 lines

func TestONVIFGetsItsPathAndTheCamerasLogin(t *testing.T) {
	const service = "http://camera.example/onvif/device_service"
	folder := t.TempDir()
	writeFile(t, filepath.Join(folder, "secret"), "from file\n")
	t.Setenv("ONVIF_PASSWORD", "from variable")
	camera := strings.Replace(oneCamera, "rtsp://", "rtsp://viewer:p%40ss@", 1)
	for lines, want := range map[string]ONVIF{
		"":                                 {},
		`onvif = "http://camera.example/"`: {service, "viewer", "p@ss"},
		`onvif = "camera.example"`:         {service, "viewer", "p@ss"},
		`onvif = "HTTPS://[::1]:8443/x"`:   {"https://[::1]:8443/x", "viewer", "p@ss"},
		"onvif = 'camera.example'\nusername = 'a'\npassword = 'b'":        {service, "a", "b"},
		"onvif = 'http://c:d%23@camera.example'\npassword = 'b'":          {service, "c", "d#"},
		"onvif = 'c:d@camera.example'\nonvif_password = 'e'":              {service, "c", "e"},
		"onvif = 'camera.example'\nonvif_username = 'f'":                  {service, "f", "p@ss"},
		"onvif = 'camera.example'\nonvif_password_file = 'secret'":        {service, "viewer", "from file"},
		"onvif = 'camera.example'\nonvif_password_env = 'ONVIF_PASSWORD'": {service, "viewer", "from variable"},
	} {
		checkEqual(t, mustLoad(t, folder, camera+lines).Cameras[0].ONVIF, want)
	}
}

func TestQuietMaxAgeShortensOnlySegmentsOfUnstatedLength(t *testing.T) {
	for lines, want := range map[[2]string]time.Duration{
		{"", "quiet_max_age = '5m'"}:                        30 * time.Second,
		{"quiet_max_age = '5m'", ""}:                        30 * time.Second,
		{"quiet_max_age = '5m'", "quiet_max_age = 0"}:       5 * time.Minute,
		{"segment_duration = '5m'", "quiet_max_age = '5m'"}: 5 * time.Minute,
		{"quiet_max_age = '5m'", "segment_duration = '9s'"}: 9 * time.Second,
	} {
		text := strings.Replace(oneCamera, "[[camera]]", lines[0]+"\n[[camera]]", 1) + lines[1]
		checkEqual(t, mustLoad(t, t.TempDir(), text).Cameras[0].SegmentDuration, want)
	}
}

func TestASubstreamFollowsItsCamera(t *testing.T) {
	config := mustLoad(t, t.TempDir(), storageOnly+`quiet_max_age = "2d"
[events]
after = "1m"`+secondCamera+`substream_of = "door"
[[camera]]
name = "door"
url = "rtsp://camera.example/1"
onvif = "camera.example"
quiet_max_age = "5m"
schedule = ["Sat", "Sun"]
shards = [1, 2]
[[camera]]
name = "tiny"
url = "rtsp://camera.example/3"
substream_of = "door"
schedule = "always"
quiet_max_age = 0
[[camera]]
name = "shed"
url = "rtsp://camera.example/4"`)
	small, tiny := config.Cameras[0], config.Cameras[2]
	checkEqual(t, []any{small.Schedule.String(), small.Shards, small.Copies, tiny.HasSchedule()}, []any{"Sat 00:00-Sun 24:00", []int{1, 2}, 2, false})
	const before, after = 10 * time.Second, time.Minute
	checkEqual(t, config.Storage.Retention.Quiet, map[string]storage.QuietRule{
		"door":  {MaxAge: 5 * time.Minute, Before: before, After: after, NeedsListening: true},
		"small": {MaxAge: 48 * time.Hour, Before: before, After: after, NeedsListening: true, EventsOf: "door"},
		"shed":  {MaxAge: 48 * time.Hour, Before: before, After: after},
	})
}

func TestMistakesInEventsSchedulesAndRolesAreNamed(t *testing.T) {
	const user = "[[http.user]]\nname = 'a'\npassword_hash = '" + someHash + "'\n"
	checkEachProblem(t, oneCamera, map[string]string{
		`onvif = "rtsp://camera.example"`:       "6: camera.onvif: must begin with http://",
		`onvif = "http://camera.example:99999"`: "6: camera.onvif: has no valid host and port",
		`onvif = "http://a:b/c@camera.example"`: "6: camera.onvif: has no valid host and port",
		`onvif = "http://a:1/c@camera.example"`: "6: camera.onvif: cannot have ?, # or an @",
		`onvif = true`:                          "6: camera.onvif: must be text",
		`onvif_password = "x"`:                  "6: camera.onvif_password: has no effect without onvif",
		`schedule = ["Sat", "Mon 18:00"]`:       `6: camera.schedule: in "Mon 18:00", the time "18:00" needs an end`,
		`schedule = "a:sesame@b"`:               "6: camera.schedule: entry 1 is not days and times",
		`schedule = []`:                         "6: camera.schedule: is empty",
		`schedule = [18]`:                       "6: camera.schedule: must be a list of texts",
		`schedule = [Sat, Sun]`:                 "6: camera.schedule: the list is malformed",
		`substream_of = "door"`:                 "6: camera.substream_of: names this entry itself",
		"[events]\nbefore = '2d'":               "7: events.before: 2d is out of range",
		user + `role = "veiwer"`:                `9: http.user.role: "veiwer" is unknown; did you mean "viewer"?`,
		user + `cameras = ["Door"]`:             `9: http.user.cameras: no camera is named "Door"; did you mean "door"?`,
		user + `cameras = []`:                   "9: http.user.cameras: is empty",

		secondCamera + `substream_of = "attic"`:                     `10: camera.substream_of: no camera is named "attic"`,
		secondCamera + "substream_of = 'door'\nshards = [1]":        "11: camera.shards: cannot be set for a sub-stream",
		secondCamera + "substream_of = 'door'\nonvif = 'a.example'": "11: camera.onvif: cannot be set for a sub-stream",
	})
	checkProblems(t, t.TempDir(), oneCamera+"substream_of = 'small'"+secondCamera+"substream_of = 'door'",
		`6: camera.substream_of: "small" is itself a sub-stream`, `10: camera.substream_of: "door" is itself a sub-stream`)
}
