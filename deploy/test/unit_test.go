package test

import (
	"os"
	"path/filepath"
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
		writeFile(t, root+"/usr/bin/mountpoint", "", 0o755)
		writeFile(t, root+"/etc/systemd/system/sysinit.target", "[Unit]\n", 0o644)
		writeFile(t, root+"/etc/systemd/system/recorder.service", readFile(t, unitPath), 0o644)
		writeFile(t, root+"/etc/systemd/system/recorder.service.d/example.conf", readFile(t, dropIn), 0o644)
		equal(t, "complaints with "+dropIn, run(t, "systemd-analyze", "verify", "--man=no", "--root="+root, "recorder.service"), "")
	}
}

func TestUnitsExposureIsAtMostOneAndAHalf(t *testing.T) {
	// The threshold is in tenths; above it, the command fails.
	run(t, "systemd-analyze", "security", "--offline=true", "--threshold=15", unitPath)
}
