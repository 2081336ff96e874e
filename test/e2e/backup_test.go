package e2e_test

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/recorder/recorder/test/tests3"
)

// place is a backup. Its proxy is nil for a folder.
type place struct {
	section string
	proxy   *tests3.Proxy
}

func newBucket(t *testing.T, kind tests3.Kind, key tests3.Key) place {
	server := tests3.Shared(t)
	proxy := server.NewProxy(t)
	return place{tests3.Section("s3://"+server.NewBucket(t, kind)+"/house", proxy.Endpoint, key), proxy}
}

func inEachPlace(t *testing.T, test func(*testing.T, place)) {
	t.Parallel()
	for name, open := range map[string]func(*testing.T) place{
		"folder":        func(t *testing.T) place { return place{section: fmt.Sprintf("[backup]\nurl = %q\n", t.TempDir())} },
		"bucket":        func(t *testing.T) place { return newBucket(t, tests3.Plain, tests3.Owner) },
		"locked bucket": func(t *testing.T) place { return newBucket(t, tests3.Locked, tests3.Keeper) },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, open(t))
		})
	}
}

func (s site) toolCommand(name string, arguments ...string) *exec.Cmd {
	return exec.Command(binary(s.t), append([]string{name, "--config", s.config}, arguments...)...)
}

func (s site) tool(name string, arguments ...string) string {
	s.t.Helper()
	said, err := output(s.toolCommand(name, arguments...))
	check(s.t, err)
	return string(said)
}

// wantStartOfSource checks that a clip has the source's first pictures, and returns how many.
func wantStartOfSource(t *testing.T, path string) int {
	t.Helper()
	got, want := hashes(extract(t, decodedPictures, path)...), hashes(original(t, decodedPictures, h264))
	if len(got) == 0 || !slices.Equal(got, want[:len(got)]) {
		t.Fatalf("the %d pictures of %s are not the source's first", len(got), path)
	}
	return len(got)
}

func (s site) exportAll(camera string) string {
	s.t.Helper()
	path := filepath.Join(s.t.TempDir(), "clip.mp4")
	s.tool("export", "--camera", camera, "--from", "-1h", "--to", "now", "-o", path)
	return path
}

func (r *recorder) waitForBackup() {
	r.t.Helper()
	r.waitForMetric("recorder_backup_last_success_timestamp_seconds")
	waitFor(r.t, "the backlog to go", func() bool { return r.metrics()["recorder_backup_backlog_segments"] == 0 })
}

func (r *recorder) waitForMetric(series string) {
	r.t.Helper()
	waitFor(r.t, series+" to rise", func() bool { return r.metrics()[series] > 0 })
}

// The bound on the loss is checked in simulated time, in pkg/storage.
func TestAStolenBoxLeavesItsFootageInTheBackup(t *testing.T) {
	inEachPlace(t, func(t *testing.T, backup place) {
		url := startCameras(t).url(h264AAC)
		site := newSite(t, backup.section, "tail_interval = \"2s\"\n",
			cameraBlock("short", url), cameraBlock("long", url, `segment_duration = "1d"`), cameraBlock("raw", url, `segment_duration = "1d"`, `format = "raw"`))
		cameras := []string{"short", "long", "raw"}
		recorder := site.start()
		recorder.waitForSegments(2, "short")
		recorder.send("POST", "long/events", `{"kind": "doorbell", "from": "-1s"}`, 201)
		const safeSeconds = 6
		elsewhere := newSite(t, backup.section)
		for _, camera := range cameras {
			waitFor(t, "the backup to have footage of "+camera, func() bool {
				var listed struct {
					Cameras []struct {
						Spans []struct{ From, To time.Time }
					}
				}
				text, err := output(elsewhere.toolCommand("list", "--json", "--camera", camera))
				return err == nil && json.Unmarshal(text, &listed) == nil && len(listed.Cameras[0].Spans) > 0 &&
					listed.Cameras[0].Spans[0].To.Sub(listed.Cameras[0].Spans[0].From) > safeSeconds*time.Second
			})
		}
		waitFor(t, "the backup to have the event", func() bool { return strings.Contains(elsewhere.tool("events"), "doorbell") })
		received := recorder.metrics()
		recorder.kill()
		check(t, os.RemoveAll(site.footage))

		for _, camera := range cameras {
			pictures := wantStartOfSource(t, site.exportAll(camera))
			t.Logf("%s lost %.1f s", camera, float64(received.pictures(camera)-pictures)/picturesPerSecond)
			if pictures < safeSeconds*picturesPerSecond {
				t.Errorf("%s has %d pictures, fewer than were listed", camera, pictures)
			}
		}
		site.tool("verify", "--backup")
		site.tool("restore")
		site.configure()
		site.verify()
		for _, camera := range cameras {
			if sessions := site.sessions(t, camera, h264); len(sessions) != 1 || sessions[0] < safeSeconds*picturesPerSecond {
				t.Errorf("%s was restored with sessions of %v pictures", camera, sessions)
			}
		}
		if events := site.tool("events"); !strings.Contains(events, "doorbell") {
			t.Errorf("the event was not restored:\n%s", events)
		}
	})
}

func isFootageUpload(r tests3.Request) bool {
	return r.Method == "PUT" && !strings.Contains(r.Path, "/.recorder/")
}

func TestFiftyKillsDuringUploadsLeaveABackupThatVerifies(t *testing.T) {
	inEachPlace(t, func(t *testing.T, backup place) {
		const kills = 50
		url := startCameras(t).url(h264AAC)
		var names, blocks []string
		for i := range 8 {
			names = append(names, fmt.Sprint("camera", i))
			blocks = append(blocks, cameraBlock(names[i], url, `segment_duration = "1s"`, `format = "`+[]string{"fmp4", "raw"}[i%2]+`"`))
		}
		site := newSite(t, blocks...)
		recorder := site.start()
		recorder.waitForSegments(14, names...)
		recorder.stop()

		// The rate keeps an upload under way at every moment, and the backlog from running out.
		site.configure(backup.section, "max_rate = \"50 kB/s\"\n")
		for life := range kills {
			recorder = site.start()
			if backup.proxy == nil {
				recorder.waitForMetric("recorder_backup_sent_bytes_total")
			} else {
				backup.strike(t, []tests3.Fault{tests3.Stall, tests3.LoseAnswer, tests3.Cut, tests3.Pass}[life%4])
			}
			if recorder.metrics()["recorder_backup_backlog_segments"] == 0 {
				t.Fatalf("the backlog ran out after %d kills", life)
			}
			time.Sleep(rand.N(20 * time.Millisecond))
			recorder.kill()
			if backup.proxy != nil {
				backup.proxy.SetRule(nil)
			}
		}
		site.configure(backup.section)
		recorder = site.start()
		waitFor(t, "the backup to have everything", func() bool {
			got, _ := output(site.toolCommand("verify", "--backup"))
			return string(got) == site.tool("verify")
		})
		recorder.stop()
		if backup.proxy != nil {
			arrivals := map[string]int{}
			for _, r := range backup.proxy.Requests() {
				if isFootageUpload(r) && r.Status == 200 {
					if arrivals[r.Path]++; arrivals[r.Path] > 1 {
						t.Errorf("%s was sent twice", r.Path)
					}
				}
			}
		}
	})
}

// strike returns once the next upload of footage has begun, which meets a fault.
func (p place) strike(t *testing.T, fault tests3.Fault) {
	t.Helper()
	struck := make(chan struct{})
	p.proxy.SetRule(func(r tests3.Request) tests3.Fault {
		select {
		case <-struck:
		default:
			if isFootageUpload(r) {
				close(struck)
				return fault
			}
		}
		return tests3.Pass
	})
	select {
	case <-struck:
	case <-time.After(patience):
		t.Fatal("no upload began")
	}
}

func TestTheAPIReadsThroughToABackupThatComesAndGoes(t *testing.T) {
	t.Parallel()
	backup := newBucket(t, tests3.Plain, tests3.Owner)
	site := newSite(t, backup.section, "tail_interval = \"1s\"\n", cameraBlock("door", startCameras(t).url(h264AAC), `max_age = "3s"`))
	backup.proxy.SetRule(tests3.Always(tests3.Fail503))
	recorder := site.start()
	recorder.waitForSegments(4, "door")
	recorder.wantMetric("recorder_backup_up", 0)
	if now := recorder.metrics(); now.deleted() > 0 || now["recorder_backup_lag_seconds"] == 0 {
		t.Errorf("while the backup fails, %v segments were deleted, and the lag is %v", now.deleted(), now["recorder_backup_lag_seconds"])
	}
	if problems := recorder.get("/api/v1/storage"); !strings.Contains(problems, "the backup fails") {
		t.Errorf("the API does not tell of the failure: %s", problems)
	}

	backup.proxy.SetRule(nil)
	for _, fault := range []tests3.Fault{tests3.Cut, tests3.Fail500} {
		backup.strike(t, fault)
	}
	recorder.waitForBackup()
	waitFor(t, "local footage to go", func() bool { return recorder.metrics().deleted() >= 3 })
	var timeline string
	waitFor(t, "the backup to be read", func() bool {
		timeline = recorder.get("/api/v1/cameras/door/timeline")
		return strings.Contains(timeline, `"unreadable":[]`)
	})
	if !strings.Contains(timeline, `"source":"the backup"`) || !strings.Contains(timeline, `"gaps":[]`) {
		t.Errorf("the timeline has a gap, or nothing from the backup: %s", timeline)
	}
	clip := filepath.Join(t.TempDir(), "clip.mp4")
	atLeast := recorder.metrics().pictures("door") / 2
	writeFile(t, clip, recorder.get("/api/v1/cameras/door/clip.mp4?from=-10m&to=now"))
	if pictures := wantStartOfSource(t, clip); pictures < atLeast {
		t.Errorf("the clip has %d pictures, want at least %d", pictures, atLeast)
	}
	recorder.wantMetric("recorder_backup_deleted_unsent_segments_total", 0)

	backup.proxy.SetRule(tests3.Always(tests3.Silence))
	if listed := site.tool("list", "--json"); !strings.Contains(listed, "the backup cannot be read") || !strings.Contains(listed, `"segments"`) {
		t.Errorf("the list lacks the local footage, or does not say what is missing: %s", listed)
	}
	if strings.Contains(recorder.log(), tests3.Owner.Secret) {
		t.Error("the log shows the secret key")
	}

	site.configure(cameraBlock("door", startCameras(t).url(h264AAC), `max_age = "3s"`))
	recorder.reload()
	if metrics := recorder.get("/metrics"); strings.Contains(metrics, "recorder_backup") {
		t.Error("a backup that was removed still has metrics")
	}
	recorder.stop()
}
