package test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

const unitPath = "../systemd/recorder.service"

func TestUnitVerifiesAloneAndWithEachDropIn(t *testing.T) {
	dropIns, err := filepath.Glob("../systemd/drop-ins/*.conf")
	if err != nil || len(dropIns) == 0 {
		t.Fatalf("found no drop-ins: %v", err)
	}
	for _, dropIn := range append(dropIns, os.DevNull) {
		// verify wants the programs and the units that this one names to exist.
		root := t.TempDir()
		writeFile(t, root+"/usr/bin/recorder", "", 0o755)
		writeFile(t, root+"/bin/sh", "", 0o755)
		writeFile(t, root+"/etc/systemd/system/sysinit.target", "[Unit]\n", 0o644)
		writeFile(t, root+"/etc/systemd/system/recorder.service", readFile(t, unitPath), 0o644)
		writeFile(t, root+"/etc/systemd/system/recorder.service.d/example.conf", readFile(t, dropIn), 0o644)
		equal(t, "complaints with "+dropIn, run(t, "systemd-analyze", "verify", "--man=no", "--root="+root, "recorder.service"), "")
	}
}

// Under systemd 252 a reload command runs without the service's credentials.
func TestReloadSignalsAndFailsOnlyForABadFile(t *testing.T) {
	image, _ := buildImage(t)
	_, script, _ := strings.Cut(readFile(t, unitPath), "\nExecReload=/bin/sh -c '")
	script, _, _ = strings.Cut(script, "'\n")
	for key, valid := range map[string]bool{"password_file": true, "pasword_file": false} {
		path := filepath.Join(t.TempDir(), "config.toml")
		writeFile(t, path, "[storage]\npath = 'footage'\n[[camera]]\nname = 'a'\nurl = 'rtsp://camera.example/1'\nusername = 'admin'\n"+key+" = 'secrets/a'\n", 0o600)
		daemon := exec.Command("sleep", "60")
		must(t, daemon.Start())
		reload := exec.Command("/bin/sh", "-c", strings.ReplaceAll(script, "/etc/recorder/config.toml", path))
		reload.Env = []string{"PATH=" + image + "/usr/bin", fmt.Sprint("MAINPID=", daemon.Process.Pid)}
		printed, err := reload.CombinedOutput()
		equal(t, key+": "+string(printed), err == nil, valid)
		equal(t, "the daemon's end", fmt.Sprint(daemon.Wait()), "signal: hangup")
	}
}

func TestUnitsExposureIsAtMostOneAndAHalf(t *testing.T) {
	// The threshold is in tenths; above it, the command fails.
	run(t, "systemd-analyze", "security", "--offline=true", "--threshold=15", unitPath)
}
