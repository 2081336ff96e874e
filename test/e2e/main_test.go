// Package e2e_test runs the installed binary against programs that we did not write:
// GStreamer as the camera, ffmpeg and faad as decoders, and Prometheus.
package e2e_test

import (
	"bytes"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/recorder/recorder/test/testtool"
)

// patience bounds every wait. It is reached only when a test fails.
const patience = 60 * time.Second

// sharedFolder holds what is made once per run: the binary and the clips.
var sharedFolder string

func TestMain(m *testing.M) {
	// The tests mostly wait for cameras in real time, so the number of cores is the wrong default.
	err := flag.Set("test.parallel", "8")
	if err == nil {
		sharedFolder, err = os.MkdirTemp("", "recorder-e2e-")
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	defer func() { _ = os.RemoveAll(sharedFolder) }()
	m.Run()
}

// install runs `go install` into an empty GOBIN, with the race detector if the tests have it.
var install = sync.OnceValues(func() (string, error) {
	arguments := []string{"install"}
	if testtool.HasRaceDetector() {
		arguments = append(arguments, "-race")
	}
	bin := filepath.Join(sharedFolder, "bin")
	command := exec.Command("go", append(arguments, "../../cmd/recorder")...)
	command.Env = append(os.Environ(), "GOBIN="+bin)
	_, err := output(command)
	return filepath.Join(bin, "recorder"), err
})

func binary(t *testing.T) string {
	t.Helper()
	path, err := install()
	check(t, err)
	return path
}

// output returns a command's standard output. The error holds all that it printed.
func output(command *exec.Cmd) ([]byte, error) {
	var stderr bytes.Buffer
	command.Stderr = &stderr
	stdout, err := command.Output()
	if err != nil {
		return nil, fmt.Errorf("%s: %w\n%s%s", command, err, stdout, &stderr)
	}
	return stdout, nil
}

func run(t *testing.T, program string, arguments ...string) []byte {
	t.Helper()
	stdout, err := output(exec.CommandContext(t.Context(), program, arguments...))
	check(t, err)
	return stdout
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func readFile(t *testing.T, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	check(t, err)
	return data
}

func writeFile(t *testing.T, path, text string) {
	t.Helper()
	check(t, os.WriteFile(path, []byte(text), 0o600))
}

func waitFor(t *testing.T, what string, condition func() bool) {
	t.Helper()
	pause := 10 * time.Millisecond
	for deadline := time.Now().Add(patience); !condition(); time.Sleep(pause) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
		pause = min(2*pause, 250*time.Millisecond)
	}
}
