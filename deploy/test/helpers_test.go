// Package test checks the unit, the packages, the Dockerfile and the Helm chart with the tools that consume them.
package test

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/recorder/recorder/internal/demo"
	"github.com/recorder/recorder/test/testtool"
)

const treeRoot = "../.."

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s: got %+v, want %+v", what, got, want)
	}
}

func readFile(t *testing.T, path ...string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(path...))
	must(t, err)
	return string(data)
}

func writeFile(t *testing.T, path, text string, mode os.FileMode) {
	t.Helper()
	must(t, os.MkdirAll(filepath.Dir(path), 0o755))
	must(t, os.WriteFile(path, []byte(text), mode))
}

// output runs a command that must succeed and returns all that it printed.
func output(t *testing.T, command *exec.Cmd) string {
	t.Helper()
	printed, err := command.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", command, err, printed)
	}
	return string(printed)
}

func run(t *testing.T, program string, args ...string) string {
	t.Helper()
	return output(t, exec.Command(testtool.Need(t, program), args...))
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(100 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

// needNamespaces ends the test if it can neither be root nor pose as root in a user namespace.
func needNamespaces(t *testing.T) {
	t.Helper()
	if os.Geteuid() != 0 && exec.Command("unshare", "--map-root-user", "true").Run() != nil {
		testtool.Missing(t, "root or user namespaces")
	}
}

// enterOwnNetwork moves the test's goroutine, and the processes that it starts, to a network that has only loopback.
// It needs real root, which containers with several users need too. The thread stays locked, and so ends with the test.
func enterOwnNetwork(t *testing.T) {
	t.Helper()
	runtime.LockOSThread()
	if os.Geteuid() != 0 || syscall.Unshare(syscall.CLONE_NEWNET) != nil {
		testtool.Missing(t, "root, with the right to make namespaces")
	}
	run(t, "ip", "link", "set", "lo", "up")
}

func contains(t *testing.T, what, text, want string) {
	t.Helper()
	if !strings.Contains(text, want) {
		t.Errorf("%s does not say %q:\n%s", what, want, text)
	}
}

// posingAs makes a user other than root appear, to the process, as the given user and group.
func posingAs(uid, gid int) *syscall.SysProcAttr {
	return &syscall.SysProcAttr{
		Cloneflags:  syscall.CLONE_NEWUSER,
		UidMappings: []syscall.SysProcIDMap{{ContainerID: uid, HostID: os.Geteuid(), Size: 1}},
		GidMappings: []syscall.SysProcIDMap{{ContainerID: gid, HostID: os.Getegid(), Size: 1}},
	}
}

// startCamera returns the URL of a camera on loopback.
func startCamera(t *testing.T) string {
	t.Helper()
	server, err := demo.Start()
	must(t, err)
	t.Cleanup(func() { server.Close() })
	return server.Cameras()[0].URL
}

// startDaemon starts a recorder. stop sends SIGTERM and demands a clean exit; it also runs when the test ends.
func startDaemon(t *testing.T, command *exec.Cmd) (stop func()) {
	t.Helper()
	var log bytes.Buffer
	command.Stdout, command.Stderr = &log, &log
	must(t, command.Start())
	stop = func() {
		if command.ProcessState != nil {
			return
		}
		_ = command.Process.Signal(syscall.SIGTERM)
		defer time.AfterFunc(30*time.Second, func() { _ = command.Process.Kill() }).Stop()
		if err := command.Wait(); err != nil {
			t.Errorf("%s: %v", command, err)
		}
		t.Logf("%s:\n%s", command, &log)
	}
	t.Cleanup(stop)
	return stop
}

func segments(t *testing.T, storage, camera string) []string {
	t.Helper()
	paths, err := filepath.Glob(filepath.Join(storage, camera, "*", "*.mp4"))
	must(t, err)
	return paths
}

// awaitFootage waits until a camera has closed one more segment, and has ffmpeg decode it.
func awaitFootage(t *testing.T, storage, camera string) {
	t.Helper()
	before := len(segments(t, storage, camera))
	eventually(t, camera+" has closed a segment", func() bool { return len(segments(t, storage, camera)) >= before+2 })
	checkPlays(t, segments(t, storage, camera)[before])
}

func checkPlays(t *testing.T, path string) {
	t.Helper()
	checksums := run(t, "ffmpeg", "-nostdin", "-v", "error", "-xerror", "-i", path, "-map", "0:v", "-f", "framecrc", "-")
	if !strings.Contains(checksums, "\n0,") {
		t.Fatalf("%s holds no picture:\n%s", path, checksums)
	}
}
