package rtsp

import (
	"bytes"
	"io"
	"strings"
	"testing"

	"github.com/recorder/recorder/pkg/ingest/internal/netio"
)

// recorded is a stream that gives its bytes in pieces of one size, and then ends.
type recorded struct {
	netio.Stream
	data  *bytes.Reader
	piece int
}

func (r recorded) Read(buffer []byte) (int, error) {
	return r.data.Read(buffer[:min(len(buffer), r.piece)])
}

func FuzzATunnelLosesNothingBehindItsHeader(f *testing.F) {
	f.Add([]byte("HTTP/1.0 200 OK\r\nContent-Type: application/x-rtsp-tunnelled\r\n\r\nRTSP/1.0 200 OK\r\n\r\n"), uint8(200))
	f.Add([]byte("HTTP/1.1 401 No\nWWW-Authenticate: Digest realm=\"\xe9\\\"\", nonce=\"b\"\n\n<html>"), uint8(3))
	f.Fuzz(func(t *testing.T, data []byte, piece uint8) {
		stream := recorded{data: bytes.NewReader(data), piece: int(piece) + 1}
		header, early, err := readHead(t.Context(), stream)
		if err != nil {
			return
		}
		if body, _ := io.ReadAll(&tunnel{Stream: stream, early: early}); string(header)+string(body) != string(data) {
			t.Fatalf("%q and %q", header, body)
		}
		answer := parseHeader(header)
		if checkTunnel(answer) == nil && answer.status/100 != 2 {
			t.Fatalf("%d opens a tunnel", answer.status)
		}
		requests := tunnelRequests{signer: signer{Credentials: &Credentials{Login: Login{"u", "p"}}}}
		requests.signer.challenged(answer.header["www-authenticate"])
		if lines := bytes.Count(requests.header("GET", ""), []byte("\n")); lines > 8 {
			t.Fatalf("the camera has added lines to a request of %d", lines)
		}
	})
}

func FuzzAURLIsReadBackAndFitsARequestLine(f *testing.F) {
	f.Add("rtsp://u:p@[FE80::1%25Eth0]:8554/a%2f|é b?c#d")
	f.Add("rtsps://[fe80::1%25]")
	f.Fuzz(func(t *testing.T, text string) {
		address, _, err := ParseURL(text)
		if err != nil {
			return
		}
		if strings.ContainsAny(address.inRequest(), " \r\n\x00") {
			t.Fatalf("a request would go to %q", address.inRequest())
		}
		if again, _, err := ParseURL(address.String()); err == nil && (again.tail != address.tail || again.zone != address.zone) {
			t.Fatalf("%#v is read back as %#v", address, again)
		}
	})
}
