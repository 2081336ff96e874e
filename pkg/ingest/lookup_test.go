package ingest

import (
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/net/dns/dnsmessage"

	"github.com/recorder/recorder/test/testtool"
)

// useNameservers replaces resolv.conf, which only the test's own mount namespace sees.
func useNameservers(t *testing.T, addresses ...string) {
	path := filepath.Join(t.TempDir(), "resolv.conf")
	if err := os.WriteFile(path, []byte("nameserver "+strings.Join(addresses, "\nnameserver ")+"\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	if output, err := exec.Command("mount", "--bind", path, "/etc/resolv.conf").CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
}

func listenForDNS(t *testing.T, address string) net.PacketConn {
	conn, err := net.ListenPacket("udp", address+":53")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close() })
	return conn
}

// answerDNS knows one name, whose first address has nothing listening.
func answerDNS(conn net.PacketConn) {
	buffer := make([]byte, 1500)
	for {
		var message dnsmessage.Message
		n, from, err := conn.ReadFrom(buffer)
		if err != nil || message.Unpack(buffer[:n]) != nil {
			return
		}
		question := message.Questions[0]
		message.Response, message.RecursionAvailable, message.Additionals = true, true, nil
		if question.Name.String() != "camera.test." {
			message.RCode = dnsmessage.RCodeNameError
		} else if question.Type == dnsmessage.TypeA {
			for _, last := range []byte{9, 1} {
				message.Answers = append(message.Answers, dnsmessage.Resource{
					Header: dnsmessage.ResourceHeader{Name: question.Name, Class: question.Class},
					Body:   &dnsmessage.AResource{A: [4]byte{127, 0, 0, last}},
				})
			}
		}
		answer, _ := message.Pack()
		_, _ = conn.WriteTo(answer, from)
	}
}

func TestALookupOutlastsASilentNameserver(t *testing.T) {
	if !testtool.InOwnNetwork(t) {
		return
	}
	useNameservers(t, "127.0.0.2", "127.0.0.3")
	listenForDNS(t, "127.0.0.2")
	go answerDNS(listenForDNS(t, "127.0.0.3"))
	_, port, _ := net.SplitHostPort((&mock{}).listen(t))
	r := startRecording(t, Config{URL: "rtsp://camera.test.:" + port, StallTimeout: patient}, nil)
	r.wantBothRuns(t, 10)
	r.wantOneSession(t)
}

func TestADeadNameserverIsToldFromAMisspeltName(t *testing.T) {
	if !testtool.InOwnNetwork(t) {
		return
	}
	useNameservers(t, "127.0.0.2")
	if s := startRecording(t, Config{URL: "rtsp://camera.test."}, nil).awaitFailure(t); !strings.Contains(s.LastError, "no nameserver gave an answer") {
		t.Error(s.LastError)
	}
	go answerDNS(listenForDNS(t, "127.0.0.2"))
	if s := startRecording(t, Config{URL: "rtsp://camrea.test."}, nil).awaitFailure(t); !strings.Contains(s.LastError, "check its spelling") {
		t.Error(s.LastError)
	}
}
