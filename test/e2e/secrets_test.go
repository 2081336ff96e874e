package e2e_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
)

func TestMissingSecretsStopOnlyWhatNeedsThem(t *testing.T) {
	t.Parallel()
	const unusable = "recorder_config_unusable_secrets"
	var requests atomic.Int64
	trap := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { requests.Add(1) }))
	defer trap.Close()
	server := startCameras(t)
	blocks := []string{
		fmt.Sprintf("[backup]\nurl = 's3://footage'\nendpoint = %q\naccess_key = 'id'\nsecret_key_file = 'secrets/s3'\n", trap.URL),
		cameraBlock("door", server.url(videoOnly), "username = 'admin'", "password_file = 'door-password'"),
		cameraBlock("yard", server.url(videoOnly), fmt.Sprintf("onvif = %q", trap.URL), "onvif_password_file = 'secrets/onvif'"),
	}
	site, socket := newSite(t, blocks...), filepath.Join(sharedFolder, "reload")
	recorder := site.start("--reload-socket", socket)
	reloadFails := func(want string) {
		t.Helper()
		printed, err := exec.Command(binary(t), "reload", "--reload-socket", socket).CombinedOutput()
		if err == nil || !strings.Contains(string(printed), want) {
			t.Errorf("reload: got %v, want a failure that says %q:\n%s", err, want, printed)
		}
	}

	recorder.waitForReadiness()
	recorder.waitForSegments(2, "yard")
	for _, stopped := range []string{"camera door", "the events of camera yard", "the backup"} {
		recorder.waitForLog("an unusable secret stops " + stopped)
	}
	recorder.wantMetric(unusable, 3)
	recorder.wantMetric(`recorder_camera_up{camera="door"}`, 0)
	recorder.wantMetric(`recorder_event_source_up{camera="yard"}`, 0)
	waitFor(t, "the backup to show as failing", func() bool {
		up, present := recorder.metrics()["recorder_backup_up"]
		return present && up == 0
	})
	if cameras := recorder.get("/api/v1/cameras"); !strings.Contains(cameras, "door-password") || !strings.Contains(cameras, "secrets/onvif") {
		t.Errorf("the API does not name the missing files:\n%s", cameras)
	}

	// A secret that arrives is taken unasked, although others are still missing.
	password := filepath.Join(filepath.Dir(site.config), "door-password")
	writeFile(t, password+".new", "sesame\n")
	check(t, os.Rename(password+".new", password))
	recorder.waitForSegments(1, "door")
	reloadFails("still lacks secrets")
	recorder.wantMetric(unusable, 2)

	site.configure(strings.Replace(strings.Join(blocks, ""), "door-password", "dor-password", 1))
	reloadFails(`cannot find "dor-password"`)
	recorder.wantMetric(`recorder_camera_up{camera="door"}`, 1)
	recorder.wantMetric(`recorder_gaps_total{camera="yard"}`, 0)
	recorder.stop()
	if requests.Load() > 0 {
		t.Errorf("%d requests were sent without their secret", requests.Load())
	}
}

func TestMissingCertificateOfThePageDoesNotStopRecording(t *testing.T) {
	t.Parallel()
	site := newSite(t, "tls_cert_file = 'cert.pem'\ntls_key_file = 'key.pem'\n", cameraBlock("door", startCameras(t).url(videoOnly)))
	recorder := launch(t, site.command())
	recorder.waitForLog("an unusable secret stops the page")
	waitFor(t, "footage", func() bool {
		files, err := filepath.Glob(filepath.Join(site.footage, "door", "*", "*.mp4"))
		return err == nil && len(files) > 0
	})
	recorder.stop()
}
