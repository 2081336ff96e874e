package main

import (
	"bytes"
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/recorder/recorder/internal/onvif/simulator"
	"github.com/recorder/recorder/test/testtool"
)

func ip(commands string) error {
	command := exec.Command("ip", "-batch", "-")
	command.Stdin = strings.NewReader(commands)
	if output, err := command.CombinedOutput(); err != nil {
		return fmt.Errorf("%w: %s", err, output)
	}
	return nil
}

// plugIn gives a device a namespace of its own, as 10.0.N.2 on a cable to 10.0.N.1 in the test's namespace.
func plugIn(t *testing.T, n int, device *simulator.Device, types []string, addresses string) {
	if err := ip(fmt.Sprintf("link add near%d type veth peer name far%[1]d\naddr add 10.0.%[1]d.1/24 dev near%[1]d\nlink set near%[1]d up", n)); err != nil {
		testtool.Missing(t, "virtual Ethernet devices: "+err.Error())
	}
	thread, moved, ready := make(chan int), make(chan struct{}), make(chan error)
	go func() {
		runtime.LockOSThread() // for good, so that the thread ends with its namespace
		err := unix.Unshare(unix.CLONE_NEWNET)
		thread <- unix.Gettid()
		<-moved
		if err == nil {
			err = serveOnCable(t, n, device, types, addresses)
		}
		ready <- err
	}()
	err := ip(fmt.Sprintf("link set far%d netns %d", n, <-thread))
	close(moved)
	mustSucceed(t, errors.Join(err, <-ready))
}

func serveOnCable(t *testing.T, n int, device *simulator.Device, types []string, addresses string) error {
	if err := ip(fmt.Sprintf("addr add 10.0.%d.2/24 dev far%[1]d\nlink set far%[1]d up", n)); err != nil {
		return err
	}
	cable, err := net.InterfaceByName(fmt.Sprint("far", n))
	if err != nil {
		return err
	}
	group, err := net.ListenMulticastUDP("udp4", cable, &net.UDPAddr{IP: net.IPv4(239, 255, 255, 250), Port: 3702})
	if err != nil {
		return err
	}
	t.Cleanup(func() { group.Close() })
	listener, err := net.Listen("tcp4", ":8000")
	if err != nil {
		return err
	}
	t.Cleanup(func() { listener.Close() })
	go device.AnswerProbes(group, types, addresses)
	go func() { _ = http.Serve(listener, device) }()
	return nil
}

// invokeAtTerminal runs a command line whose input is a terminal, on which so much has been typed.
func invokeAtTerminal(t *testing.T, typed string, args ...string) outcome {
	keyboard, err := os.OpenFile("/dev/ptmx", os.O_RDWR|unix.O_NOCTTY, 0)
	mustSucceed(t, err)
	defer keyboard.Close()
	mustSucceed(t, unix.IoctlSetPointerInt(int(keyboard.Fd()), unix.TIOCSPTLCK, 0))
	number, err := unix.IoctlGetInt(int(keyboard.Fd()), unix.TIOCGPTN)
	mustSucceed(t, err)
	input, err := os.OpenFile(fmt.Sprint("/dev/pts/", number), os.O_RDWR|unix.O_NOCTTY, 0)
	mustSucceed(t, err)
	defer input.Close()
	_, err = keyboard.WriteString(typed)
	mustSucceed(t, err)
	var out, remarks bytes.Buffer
	code := execute(args, &console{in: input, out: &out, err: &remarks})
	return outcome{args, code, out.String(), remarks.String()}
}

func TestDiscoverSearchesEachInterfaceAndAsksOnlyWhatIsConfirmed(t *testing.T) {
	if !testtool.InOwnNetwork(t) {
		return
	}
	invoke("discover").expect(t, 0, "No camera answered")

	const both, path = "tds:Device dn:NetworkVideoTransmitter", ":8000/onvif/device_service"
	current, old, liar := newONVIFDevice("Current"), newONVIFDevice("Old"), newONVIFDevice("Liar\n\u009b2J")
	plugIn(t, 1, current, strings.Fields(both)[:1], "http://[fe80::1]/onvif/x http://10.0.1.2"+path+" http://10.0.9.2:81/onvif/x")
	plugIn(t, 2, old, strings.Fields(both)[1:], "http://10.0.2.2"+path)
	plugIn(t, 3, liar, strings.Fields(both), "http://10.0.2.2"+path)
	requests := func() string {
		return fmt.Sprint(len(current.Stats().Requests) > 0, len(old.Stats().Requests) > 0, len(liar.Stats().Requests) > 0)
	}
	login := []string{"discover", "--username", "viewer", "--password-file", writePasswordFile(t)}

	o := invokeWithInput("y\ny\ny\n", append(login, "--json")...).expect(t, 0, "--username NAME 10.0.1.2:8000 10.0.2.2:8000 10.0.3.2:8000")
	if got := decodeDiscovered(t, o).Cameras; len(got) != 3 || got[0].Host != "10.0.1.2:8000" || requests() != "false false false" {
		t.Errorf("without a terminal, found %+v and asked %s", got, requests())
	}

	o = invokeAtTerminal(t, "y\n\nyes\n", login...).expect(t, 0, `"Simulated Old". Send the password to 10.0.2.2:8000?`, "--username NAME 10.0.2.2:8000")
	o.expectNo(t, "\u009b")
	if cameras := pasteBlocks(t, o); len(cameras) != 4 || cameras[2].Source.URL != "rtsp://10.0.3.2:8554/main" || requests() != "true false true" {
		t.Errorf("got %+v, and asked %s", cameras, requests())
	}

	invoke(append(login, "10.0.2.2:8000")...).expect(t, 0, "Simulated Old").expectNo(t, "10.0.1.2")
}
