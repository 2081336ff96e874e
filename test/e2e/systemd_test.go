package e2e_test

import (
	"net"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"
)

func TestNotifySocketFollowsTheDaemonsLife(t *testing.T) {
	t.Parallel()
	server := startCameras(t)
	site := newSite(t, cameraBlock("door", server.url(videoOnly)), cameraBlock("down", "rtsp://"+server.address("none")+"/nothing"))
	address := &net.UnixAddr{Net: "unixgram", Name: filepath.Join(sharedFolder, "notify")} // a test's own folder is too long a name
	socket, err := net.ListenUnixgram(address.Net, address)
	check(t, err)
	defer socket.Close()
	defer func() { _ = syscall.Unlink(address.Name) }()

	// expect reads up to the first assignment that begins with want, and returns its message.
	expect := func(want string) []string {
		t.Helper()
		check(t, socket.SetReadDeadline(time.Now().Add(patience)))
		for buffer := make([]byte, 4096); ; {
			size, err := socket.Read(buffer)
			if err != nil {
				t.Fatalf("waiting for %s: %v", want, err)
			}
			message := strings.Split(string(buffer[:size]), "\n")
			if slices.ContainsFunc(message, func(line string) bool { return strings.HasPrefix(line, want) }) {
				return message
			}
		}
	}

	command := site.command()
	command.Env = append(command.Environ(), "NOTIFY_SOCKET="+address.Name, "WATCHDOG_USEC=2000000")
	recorder := launch(t, command)
	expect("READY=1")
	recorder.waitUntilReady()
	expect("STATUS=Recording 1 of 2 cameras")
	for range 3 {
		expect("WATCHDOG=1") // although a camera is down
	}

	for _, text := range []string{site.configText(), "not TOML"} {
		writeFile(t, site.config, text)
		recorder.signal(syscall.SIGHUP)
		if message := expect("RELOADING=1"); len(message) < 2 || !strings.HasPrefix(message[1], "MONOTONIC_USEC=") {
			t.Errorf("RELOADING comes without the time: %q", message)
		}
		expect("READY=1")
	}

	recorder.signal(syscall.SIGTERM)
	expect("STOPPING=1")
	if code := recorder.exitCode(); code != 0 {
		t.Errorf("exit code %d", code)
	}
}
