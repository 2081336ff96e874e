package e2e_test

import (
	"os"
	"strings"
	"testing"
)

// configureStorage is configure with one more line in [storage].
func (s site) configureStorage(line string, rest ...string) {
	writeFile(s.t, s.config, strings.Replace(s.configText(rest...), "[http]", line+"\n[http]", 1))
}

func TestReloadedSizeLimitDeletesTheOldest(t *testing.T) {
	t.Parallel()
	door := cameraBlock("door", startCameras(t).url(videoOnly))
	site := newSite(t, door)
	recorder := site.start()
	recorder.waitForSegments(3, "door")
	oldest := site.videoFiles(t, "door")[0]

	site.configureStorage(`max_size = "1kB"`, door)
	recorder.reload()
	recorder.wantMetric(reloadSuccessful, 1)
	waitFor(t, "a deletion", func() bool { return recorder.metrics()[`recorder_deleted_segments_total{reason="max_size"}`] > 0 })
	if _, err := os.Stat(oldest); !os.IsNotExist(err) {
		t.Errorf("the oldest file is still there (%v)", err)
	}
	recorder.wantMetric(`recorder_camera_recording{camera="door"}`, 1)
	recorder.stop()
}

func TestMissingVolumeIsReportedAndAwaited(t *testing.T) {
	t.Parallel()
	site := newSite(t)
	site.configureStorage("require_volume = true", cameraBlock("door", startCameras(t).url(videoOnly)))
	recorder := site.start()
	waitFor(t, "the camera to be up but unrecorded", func() bool {
		now := recorder.metrics()
		return now.of("door", "recorder_camera_up") == 1 && now.of("door", "recorder_camera_recording") == 0
	})
	recorder.wantMetric("recorder_storage_up", 0)
	recorder.get("/healthz")
	recorder.waitForReadiness()

	check(t, os.Mkdir(site.footage, 0o700))
	run(t, binary(t), "init-volume", "--config", site.config)
	recorder.waitForFootage("door")
	waitFor(t, "the volume to be reported up", func() bool { return recorder.metrics()["recorder_storage_up"] == 1 })
	recorder.stop()
	site.verify()
}
