package e2e_test

import (
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/recorder/recorder/test/testtool"
)

func TestInstalledDemoRunsAnywhereWithNothingElse(t *testing.T) {
	t.Parallel()
	testtool.Need(t, "ffmpeg")
	// If this fails the usual port is taken already, which serves as well.
	if taken, err := net.Listen("tcp", "127.0.0.1:9780"); err == nil {
		defer taken.Close()
	}
	command := exec.Command(binary(t), "demo", "--segment-duration", "1s")
	command.Dir = t.TempDir()
	command.Env = []string{"PATH=", "TMPDIR=" + t.TempDir()}
	demo := launch(t, command).waitUntilReady()
	demo.waitForLog("Config")
	if !strings.Contains(demo.get("/"), "<html") {
		t.Error("the printed URL gives no page")
	}

	printed := func(label string) string {
		return regexp.MustCompile(label + ` +(\S+)`).FindStringSubmatch(demo.log())[1]
	}
	site := site{t, printed("Config"), printed("Files")}
	var names []string
	for _, match := range regexp.MustCompile(`recorder_camera_up\{camera="(.*)"`).FindAllStringSubmatch(demo.get("/metrics"), -1) {
		names = append(names, match[1])
	}
	if len(names) == 0 {
		t.Fatal("the demo has no cameras")
	}
	demo.waitForSegments(2, names...)
	for camera, kind := range map[string]string{"driveway": "vehicle", "harbour": "intrusion", "meadow": "animal", "street": "vehicle"} {
		waitFor(t, kind+" at "+camera, func() bool { return len(demo.events(camera)) > 0 })
		if got := demo.events(camera)[0]; got.Kind != kind || !slices.Contains(names, camera+"-sub") {
			t.Errorf("%s has the event %+v, among the cameras %v", camera, got, names)
		}
	}
	demo.stop()

	site.verify()
	for _, camera := range names {
		if len(hashes(extract(t, decodedPictures, site.videoFiles(t, camera)...)...)) == 0 {
			t.Errorf("%s has no pictures", camera)
		}
	}
	if left, err := os.ReadDir(command.Dir); err != nil || len(left) > 0 {
		t.Errorf("the demo left %v in the working folder (%v)", left, err)
	}
}

func TestDemoRefusesAFolderWithRealFootage(t *testing.T) {
	t.Parallel()
	site := newSite(t, cameraBlock("door", startCameras(t).url(videoOnly)))
	recorder := site.start()
	recorder.waitForFootage("door")
	recorder.stop()

	demo := launch(t, exec.Command(binary(t), "demo", "--listen", "127.0.0.1:0", "--dir", site.footage))
	if code := demo.exitCode(); code != 1 || !strings.Contains(demo.log(), "footage of door") {
		t.Errorf("exit code %d, want 1 and the reason", code)
	}
	if written, _ := filepath.Glob(filepath.Join(site.footage, "*.toml")); len(written) > 0 {
		t.Errorf("the demo wrote %v", written)
	}
}
