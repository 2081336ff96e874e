// Package testtool finds the outside programs that tests use as judges and peers.
package testtool

import (
	"os"
	"os/exec"
	"testing"
)

// Need returns the path of a program, or ends the test through Missing.
func Need(t testing.TB, program string) string {
	t.Helper()
	path, err := exec.LookPath(program)
	if err != nil {
		Missing(t, program)
	}
	return path
}

// Missing skips the test for want of something. Under CI=true it fails instead, so that CI cannot pass by skipping.
func Missing(t testing.TB, what string) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatalf("%s needs %s, which is missing", t.Name(), what)
	}
	t.Skipf("%s needs %s; scripts/test installs it", t.Name(), what)
}
