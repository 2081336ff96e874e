package e2e_test

import (
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

const reloadSuccessful = "recorder_config_last_reload_successful"

func TestReloadTouchesOnlyTheCamerasThatChanged(t *testing.T) {
	t.Parallel()
	url := startCameras(t).url(videoOnly)
	site := newSite(t, cameraBlock("untouched", url), cameraBlock("new-limit", url), cameraBlock("changed", url), cameraBlock("removed", url))
	recorder := site.start()
	recorder.waitForSegments(2, "untouched", "new-limit", "changed", "removed")
	before := recorder.metrics()

	site.configure(cameraBlock("added", url), cameraBlock("changed", url, `format = "raw"`),
		cameraBlock("new-limit", url, `max_age = "1h"`), cameraBlock("untouched", url))
	recorder.reload()
	recorder.wantMetric(reloadSuccessful, 1)
	recorder.wantMetric(`recorder_max_age_seconds{camera="new-limit"}`, 3600)
	if strings.Contains(recorder.get("/metrics"), `camera="removed"`) {
		t.Error("the removed camera still has series")
	}
	recorder.waitForSegments(2, "added", "changed")
	after := recorder.metrics()
	recorder.stop()

	for _, camera := range []string{"untouched", "new-limit", "added"} {
		site.wantWhole(t, camera, h264, after)
	}
	site.wantWhole(t, "removed", h264, before)
	site.files(t, "changed", ".h264")
	if sessions := site.sessions(t, "changed", h264); len(sessions) != 2 {
		t.Errorf("the changed camera has sessions of %v pictures, want two", sessions)
	}
	site.verify()
}

func TestReloadTriesARefusedLoginAgainAtOnce(t *testing.T) {
	t.Parallel()
	recorder := newSite(t, cameraBlock("locked", startCameras(t).urlWithLogin("digest", videoOnly), loginLines("wrong"))).start()
	refusals := func() float64 { return recorder.metrics().of("locked", "recorder_reconnects_total") }
	waitFor(t, "two refusals", func() bool { return refusals() >= 2 })
	recorder.reload()
	// Only a camera that was started afresh counts from one again.
	waitFor(t, "a new first refusal", func() bool { return refusals() == 1 })
	recorder.stop()
}

func TestBadConfigurationLeavesTheOldOneRunning(t *testing.T) {
	t.Parallel()
	door := cameraBlock("door", startCameras(t).url(videoOnly))
	site := newSite(t, door)
	recorder := site.start()
	recorder.waitForFootage("door")

	site.configure(door, "fromat = \"raw\"\n")
	recorder.reload()
	recorder.wantMetric(reloadSuccessful, 0)
	recorder.waitForLog("fromat")

	check(t, os.Remove(site.config))
	recorder.reload()
	recorder.wantMetric("recorder_config_reload_failures_total", 2)

	writeFile(t, site.config, strings.Replace(site.configText(door), site.footage, site.footage+"-moved", 1))
	recorder.reload()
	recorder.wantMetric(reloadSuccessful, 1)
	recorder.wantMetric("recorder_config_restart_required", 1)
	recorder.waitForLog("storage.path")

	site.configure(door)
	recorder.reload()
	recorder.wantMetric("recorder_config_restart_required", 0)

	recorder.waitForSegments(1, "door")
	received := recorder.metrics()
	recorder.stop()
	site.wantWhole(t, "door", h264, received)
}

// project updates a folder as the kubelet updates a ConfigMap's: a new copy, then one rename of the ..data symlink.
func project(t *testing.T, folder string, files map[string]string) {
	t.Helper()
	version, err := os.MkdirTemp(folder, "..version")
	check(t, err)
	for name, text := range files {
		writeFile(t, filepath.Join(version, name), text)
	}
	check(t, os.Symlink(filepath.Base(version), filepath.Join(folder, "..data_tmp")))
	check(t, os.Rename(filepath.Join(folder, "..data_tmp"), filepath.Join(folder, "..data")))
	for name := range files {
		if err := os.Symlink(filepath.Join("..data", name), filepath.Join(folder, name)); !os.IsExist(err) {
			check(t, err)
		}
	}
}

func TestSwappedConfigMapAndSecretAreNoticed(t *testing.T) {
	t.Parallel()
	server := startCameras(t)
	configMap, secret := t.TempDir(), t.TempDir()
	site := newSite(t)
	site.config = filepath.Join(configMap, "config.toml")
	door := cameraBlock("door", server.url(videoOnly))
	project(t, configMap, map[string]string{"config.toml": site.configText(door)})
	recorder := site.start()
	recorder.waitForFootage("door")

	yard := cameraBlock("yard", server.urlWithLogin("digest", videoOnly),
		`username = "`+cameraUser+`"`, `password_file = "`+filepath.Join(secret, "yard")+`"`)
	project(t, configMap, map[string]string{"config.toml": site.configText(door, yard)})
	waitFor(t, "the reload to fail for want of the secret", func() bool { return recorder.metrics()[reloadSuccessful] == 0 })

	project(t, secret, map[string]string{"yard": "outdated"})
	waitFor(t, "the new camera", func() bool { return recorder.metrics().of("yard", "recorder_reconnects_total") > 0 })

	project(t, secret, map[string]string{"yard": cameraPassword})
	recorder.waitForFootage("yard")
	recorder.wantMetric("recorder_config_reload_failures_total", 1)
	received := recorder.metrics()
	recorder.stop()
	site.wantWhole(t, "door", h264, received)
}

func TestHalfEditedFileWaitsForSIGHUP(t *testing.T) {
	t.Parallel()
	secret := t.TempDir()
	project(t, secret, map[string]string{"door": "first"})
	site := newSite(t, cameraBlock("door", "rtsp://"+listen(t).Addr().String()+"/stream",
		`username = "admin"`, `password_file = "`+filepath.Join(secret, "door")+`"`))
	recorder := site.start()

	site.configure() // valid, but the cameras are yet to be pasted back
	project(t, secret, map[string]string{"door": "second"})
	recorder.waitForLog("send SIGHUP")
	recorder.wantMetric("recorder_config_reloads_total", 0)
	recorder.wantMetric("recorder_config_cameras", 1)

	recorder.reload()
	recorder.wantMetric("recorder_config_cameras", 0)
	recorder.waitForReadiness()
	recorder.stop()
}

func TestReloadThatHangsStopsNeitherRecordingNorShutdown(t *testing.T) {
	t.Parallel()
	site := newSite(t, cameraBlock("door", startCameras(t).url(videoOnly)))
	recorder := site.start()

	// Reading a pipe that nobody writes to blocks as a dead network share does.
	check(t, os.Remove(site.config))
	check(t, syscall.Mkfifo(site.config, 0o600))
	recorder.signal(syscall.SIGHUP)
	recorder.waitForSegments(2, "door")
	recorder.wantMetric("recorder_config_reloads_total", 0)
	recorder.get("/healthz")
	received := recorder.metrics()
	recorder.stop()
	site.wantWhole(t, "door", h264, received)
}
