// Package testtool finds the outside programs that tests use as judges and peers.
package testtool

import (
	"fmt"
	"os"
	"os/exec"
	"syscall"
	"testing"
)

// Need returns the path of a program, or ends the test through Missing. With -short it does so even if the program is there.
func Need(t testing.TB, program string) string {
	t.Helper()
	path, err := exec.LookPath(program)
	if err != nil || testing.Short() {
		Missing(t, program)
	}
	return path
}

// Missing skips the test for want of something. Under CI=true it fails instead, so that CI cannot pass by skipping.
// With -short, which asks for only the tests that need nothing, it always skips, and quietly.
func Missing(t testing.TB, what string) {
	t.Helper()
	if testing.Short() {
		t.Skipf("%s needs %s, and -short uses nothing from outside", t.Name(), what)
	}
	if os.Getenv("CI") == "true" {
		t.Fatalf("%s needs %s, which is missing", t.Name(), what)
	}
	if !testing.Verbose() {
		announce(fmt.Sprintf("SKIP %s: it needs %s; scripts/test installs it\n", t.Name(), what))
	}
	t.Skipf("%s needs %s; scripts/test installs it", t.Name(), what)
}

// announce writes to the go command's own standard error, because `go test ./...` hides all that a passing package prints.
// A regular file is left alone: the go command would write over the line.
func announce(line string) {
	for _, path := range []string{fmt.Sprintf("/proc/%d/fd/2", os.Getppid()), "/dev/tty"} {
		if info, err := os.Stat(path); err != nil || info.Mode().IsRegular() {
			continue
		}
		if out, err := os.OpenFile(path, os.O_WRONLY|syscall.O_NONBLOCK, 0); err == nil {
			_, _ = out.WriteString(line)
			_ = out.Close()
			return
		}
	}
}
