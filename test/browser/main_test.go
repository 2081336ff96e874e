package browser

import (
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"
)

const (
	// binaryVariable names the recorder under test.
	binaryVariable = "RECORDER_TEST_BINARY"

	// isolatedVariable is set in the copy of the tests that runs in a network namespace.
	isolatedVariable = "RECORDER_TEST_ISOLATED"
)

// TestMain builds the recorder, and runs the tests in a network namespace that has only loopback. Browsers call home
// in new ways with each release, so the switches that each is given are only for machines that allow no namespace.
func TestMain(m *testing.M) {
	flag.Parse()
	code, err := runIsolated(m)
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		code = 1
	}
	os.Exit(code)
}

func runIsolated(m *testing.M) (code int, err error) {
	if testing.Short() {
		return m.Run(), nil
	}
	if os.Getenv(isolatedVariable) != "" {
		if err := raiseLoopback(); err != nil {
			return 0, fmt.Errorf("bring up loopback in the tests' network namespace: %w", err)
		}
		return m.Run(), nil
	}

	folder, err := os.MkdirTemp("", "recorder-browser")
	if err != nil {
		return 0, err
	}
	defer func() { _ = os.RemoveAll(folder) }()
	binary := filepath.Join(folder, "recorder")
	if printed, err := exec.Command("go", "build", "-C", "../..", "-o", binary, "./cmd/recorder").CombinedOutput(); err != nil {
		return 0, fmt.Errorf("build the recorder: %w\n%s", err, printed)
	}
	if err := os.Setenv(binaryVariable, binary); err != nil {
		return 0, err
	}

	tests := exec.Command("/proc/self/exe", os.Args[1:]...)
	tests.Stdout, tests.Stderr, tests.Env = os.Stdout, os.Stderr, append(os.Environ(), isolatedVariable+"=1")
	tests.SysProcAttr = &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWNET, Pdeathsig: syscall.SIGKILL}
	if os.Getuid() != 0 {
		tests.SysProcAttr.Cloneflags |= syscall.CLONE_NEWUSER
		tests.SysProcAttr.UidMappings = []syscall.SysProcIDMap{{HostID: os.Getuid(), Size: 1}}
		tests.SysProcAttr.GidMappings = []syscall.SysProcIDMap{{HostID: os.Getgid(), Size: 1}}
	}
	if err := tests.Start(); err != nil {
		fmt.Fprintf(os.Stderr, "The tests run without a network namespace: %v\n", err)
		return m.Run(), nil
	}
	return 0, tests.Wait()
}

func raiseLoopback() error {
	socket, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM, 0)
	if err != nil {
		return err
	}
	defer unix.Close(socket)
	request, err := unix.NewIfreq("lo")
	if err != nil {
		return err
	}
	request.SetUint16(unix.IFF_UP)
	return unix.IoctlIfreq(socket, unix.SIOCSIFFLAGS, request)
}
