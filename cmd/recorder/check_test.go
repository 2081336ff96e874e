package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

const camerasToCheck = `max_age = "6m"
[[camera]]
name = "front-door"
url = "rtsp://admin:sesame@camera.example/1"
[[camera]]
name = "garage"
url = "rtsp://camera.example/user=admin&password=sesame"
max_age = "30d"
shards = [2]
`

func TestCheckExplainsTheSettingsAndTouchesNothing(t *testing.T) {
	path := useConfig(t, camerasToCheck+"[http]\nlisten = ':9780'")
	invoke("check").expect(t, exitOK, "is valid", "Footage "+path,
		"front-door fmp4 5m 6 minutes rtsp://camera.example/1", "garage fmp4 5m 30 days",
		"warning: camera front-door keeps footage for only 6 minutes", "warning: http.listen is not on loopback",
	).expectNo(t, "sesame")
	if entries, _ := os.ReadDir(filepath.Dir(path)); len(entries) != 1 {
		t.Errorf("check left %v", entries)
	}
}

func TestTheExampleConfigurationPassesWithoutWarning(t *testing.T) {
	invoke("check", "--config", "../../config.example.toml").expect(t, exitOK, "Cameras 0").expectNo(t, "warning")
}

func TestCheckFailsWithEveryProblem(t *testing.T) {
	useConfig(t, camerasToCheck+"password_env = 'NOT_SET'\nmax_size = 5")
	invoke("check").expect(t, exitFailure, "config.toml:12: camera.password_env", "config.toml:13: camera.max_size", "has 2 problems")
	invoke("check", "--no-secrets").expect(t, exitFailure, "has 1 problem")
}

func TestCheckShowsWhoRecordsWhat(t *testing.T) {
	useConfig(t, camerasToCheck)
	invoke("check", "--shards", "3").expect(t, exitOK, "garage 2 pinned", "Shard 0/3 records", "Shard 1/3 records", "Shard 2/3 records")
	invoke("check", "--shard", "recorder-2/3").expect(t, exitOK, "Shard 2/3 records").expectNo(t, "Shard 0/3")
	invoke("check", "--shards", "1").expect(t, exitOK, "Shard 0/1 records 2 cameras: front-door, garage", "warning: camera garage is pinned to shard 2")
	invoke("check", "--shard", "3/3").expect(t, exitUsage, "count from 0")
	invoke("check", "--shards", "0").expect(t, exitUsage, "from 1 to")
	invoke("check", "--shard", "0/2", "--shards", "3").expect(t, exitUsage, "together")
}

func TestSecretsInAddressesStayOutOfWarningsAndErrors(t *testing.T) {
	// Without its rtsp://, this address is taken for the path of a file.
	useConfig(t, "[[camera]]\nname = 'a'\nurl = 'localhost/psw=sesame&stream=0.sdp'")
	invoke("check").expect(t, exitOK, "warning: camera a:", "psw=***&stream=0.sdp: no such file").expectNo(t, "sesame")
	useConfig(t, "[[camera]]\nname = 'localhost/1?p=sesame'\nurl = 'rtsp://localhost'\ntransport = 'localhost/p%3dsesame'")
	invoke("check").expect(t, exitFailure, "has 2 problems").expectNo(t, "sesame")
	invoke("check", "rtsp://localhost/1?p=sesame").expect(t, exitUsage, "p=***").expectNo(t, "sesame")
	invoke("check", "--config", "rtsp://localhost/1?p=sesame").expect(t, exitFailure, "p=***").expectNo(t, "sesame")
}

func TestCheckStopsAfterAHundredProblems(t *testing.T) {
	useConfig(t, strings.Repeat("[[camera]]\n", 50))
	invoke("check").expect(t, exitFailure, "has 100 problems")
	useConfig(t, strings.Repeat("[[camera]]\n", 51))
	invoke("check").expect(t, exitFailure, "has more than 100 problems")
}

func TestCheckShowsSchedulesEventsAndRoles(t *testing.T) {
	useConfig(t, camerasToCheck+`title = "The Garage"
onvif = "events:sesame@camera.example"
schedule = ["Mon 6pm-7am", "weekends"]
quiet_max_age = "30d"
[[camera]]
name = "small"
url = "rtsp://camera.example/2"
substream_of = "garage"
[[camera]]
name = "shed"
url = "rtsp://camera.example/3"
quiet_max_age = "1m"
[[http.token]]
name = "bell"
sha256 = "`+strings.Repeat("ab", 32)+`"
role = "sensor"
cameras = ["shed", "garage"]`)
	invoke("check").expect(t, exitOK, "garage fmp4 30s", "garage title The Garage", "events http://camera.example/onvif/device_service as events",
		"quiet footage goes after 30 days, but for 10s before and 20s after an event", "schedule Mon 18:00-Tue 07:00, Sat 00:00-Sun 24:00",
		"small sub-stream of garage", "shed events only those posted to the API", "token bell sensor shed, garage",
		"warning: camera garage: quiet_max_age has no effect",
	).expectNo(t, "sesame")
	invoke("check", "--shards", "3").expect(t, exitOK, "small 2 pinned")
}
