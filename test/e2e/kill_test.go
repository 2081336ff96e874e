package e2e_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"
)

func TestFiftyKillsLeaveEveryFilePlayable(t *testing.T) {
	t.Parallel()
	const sites, killsPerSite = 5, 10
	server := startCameras(t)
	for i := range sites {
		t.Run(fmt.Sprint("site ", i), func(t *testing.T) {
			t.Parallel()
			formats := []string{"fmp4", "raw"}
			site := newSite(t,
				cameraBlock("fmp4", server.url(h264AAC), `format = "fmp4"`),
				cameraBlock("raw", server.url(h264AAC), `format = "raw"`))

			livesWithFootage := 0
			for kill := range killsPerSite {
				recorder := launch(t, site.command())
				if kill%3 == 2 {
					time.Sleep(rand.N(100 * time.Millisecond)) // while it recovers from the last kill
				} else {
					recorder.waitUntilReady().waitForFootage(formats...)
					livesWithFootage++
					time.Sleep(rand.N(2 * time.Second)) // anywhere in a segment
				}
				recorder.kill()
			}

			site.configure()
			recorder := site.start()
			waitFor(t, "recovery", func() bool {
				now := recorder.metrics()
				return now["recorder_storage_indexed"] == 1 && now["recorder_unrecovered_segments"] == 0
			})
			recorder.wantMetric("recorder_recovery_errors_total", 0)
			recorder.stop()

			site.verify()
			for _, camera := range formats {
				if sessions := site.sessions(t, camera, h264); len(sessions) < livesWithFootage {
					t.Errorf("%s has sessions of %v pictures, but %d lives wrote footage", camera, sessions, livesWithFootage)
				}
				extract(t, decodedSound, site.audioFiles(t, camera)...)
			}
		})
	}
}

// waitForFootage waits until more than a file's header has been written for each camera.
func (r *recorder) waitForFootage(cameras ...string) {
	r.t.Helper()
	for _, camera := range cameras {
		waitFor(r.t, "footage of "+camera, func() bool {
			return r.metrics().of(camera, "recorder_last_write_timestamp_seconds") > 0
		})
	}
}

func TestSecondRecorderOnThePathIsRefused(t *testing.T) {
	t.Parallel()
	site := newSite(t, cameraBlock("door", startCameras(t).url(videoOnly)))
	first := site.start()
	first.waitForFootage("door")

	second := launch(t, site.command())
	if code := second.exitCode(); code != 1 || !strings.Contains(second.log(), "another recorder") || !strings.Contains(second.log(), site.footage) {
		t.Errorf("the second recorder exited with %d, and must name the path and the conflict", code)
	}

	first.waitForSegments(1, "door")
	site.verify() // works beside the daemon
	received := first.metrics()
	first.stop()
	site.wantWhole(t, "door", h264, received)
}
