package ingest

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"io"
	"math/big"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/recorder/recorder/test/testtool"
)

// patient keeps a loaded machine from looking like a stalled camera.
const patient = time.Minute

func (r *recording) wantBothRuns(t *testing.T, n int) {
	t.Helper()
	r.awaitFrames(t, uint64(n))
	wantRun(t, "video", r.video, n)
	wantRun(t, "audio", r.audio, n)
}

func TestUDPIsPutBackInOrder(t *testing.T) {
	t.Parallel()
	m := &mock{tick: at(1, func(c *mockConn) { c.alter = func(p [][]byte) [][]byte { slices.Reverse(p); return append(p, p[0]) } })}
	r := startRecording(t, Config{URL: "rtsp://" + m.listen(t), Transport: UDP, StallTimeout: patient}, nil)
	r.wantBothRuns(t, 50)
	if transport := m.sent("SETUP")[0].header.Get("Transport"); !strings.Contains(transport, "client_port=") {
		t.Errorf("asked for %s", transport)
	}
}

func TestUDPFromAnotherHostIsSkipped(t *testing.T) {
	t.Parallel()
	m := &mock{tick: at(0, func(c *mockConn) {
		stranger, err := net.DialUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 2)}, c.video.udp.RemoteAddr().(*net.UDPAddr))
		if err != nil {
			t.Error(err)
			return
		}
		defer func() { _ = stranger.Close() }()
		_, _ = stranger.Write((&mockTrack{payloadType: 96, ssrc: 7}).picture(1000, 100)[0])
	})}
	r := startRecording(t, Config{URL: "rtsp://" + m.listen(t), Transport: UDP, StallTimeout: patient}, nil)
	if r.wantBothRuns(t, 30); r.faults("foreign_sender") != 1 {
		t.Errorf("faults: %v", r.camera.Status().Faults)
	}
}

func TestARefusedTransportGivesWayToTheOther(t *testing.T) {
	t.Parallel()
	for configured, refused := range map[Transport]string{TCP: "interleaved", UDP: "client_port", Multicast: "multicast"} {
		m := &mock{answer: func(_ *mockConn, r request, res *response) {
			if strings.Contains(r.header.Get("Transport"), refused) {
				res.status = "461 Unsupported Transport"
			}
		}}
		r := startRecording(t, Config{URL: "rtsp://" + m.listen(t), Transport: configured, StallTimeout: patient}, nil)
		if r.wantBothRuns(t, 10); r.faults("transport_switched") != 1 {
			t.Errorf("%s: faults %v", configured, r.camera.Status().Faults)
		}
	}
}

func TestAClosedPortIsNamed(t *testing.T) {
	t.Parallel()
	// A port that is bound and not listening cannot be taken by anyone else meanwhile.
	fd, err := syscall.Socket(syscall.AF_INET, syscall.SOCK_STREAM, 0)
	if err != nil || syscall.Bind(fd, &syscall.SockaddrInet4{Addr: [4]byte{127, 0, 0, 1}}) != nil {
		t.Fatal("cannot bind", err)
	}
	defer func() { _ = syscall.Close(fd) }()
	address, _ := syscall.Getsockname(fd)
	s := startRecording(t, Config{URL: fmt.Sprint("rtsp://127.0.0.1:", address.(*syscall.SockaddrInet4).Port)}, nil).awaitFailure(t)
	if s.Reason != "unreachable" || !strings.Contains(s.LastError, "connect failed: the port is closed") {
		t.Errorf("%s: %s", s.Reason, s.LastError)
	}
}

func selfSigned(t *testing.T) (certificate tls.Certificate, caFile string) {
	key, _ := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	template := &x509.Certificate{SerialNumber: big.NewInt(1), NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}}
	der, err := x509.CreateCertificate(rand.Reader, template, template, &key.PublicKey, key)
	caFile = filepath.Join(t.TempDir(), "ca.pem")
	if err != nil || os.WriteFile(caFile, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}), 0o600) != nil {
		t.Fatal("cannot make a certificate", err)
	}
	return tls.Certificate{Certificate: [][]byte{der}, PrivateKey: key}, caFile
}

func TestRTSPSVerifiesTheCertificate(t *testing.T) {
	t.Parallel()
	certificate, caFile := selfSigned(t)
	_, otherCA := selfSigned(t)
	sum := sha256.Sum256(certificate.Certificate[0])
	serve := func(t *testing.T, m *mock) string {
		m.wrap = func(c net.Conn) net.Conn {
			return tls.Server(c, &tls.Config{Certificates: []tls.Certificate{certificate}})
		}
		return "rtsps://" + m.listen(t)
	}
	for name, config := range map[string]Config{
		"CA file":     {CAFile: caFile},
		"fingerprint": {Fingerprint: strings.ReplaceAll(fmt.Sprintf("% X", sum), " ", ":")},
	} {
		t.Run("trusted by "+name, func(t *testing.T) {
			t.Parallel()
			config.URL, config.StallTimeout = serve(t, &mock{tick: at(25, func(c *mockConn) { c.pictureBytes = 300000 })}), patient
			startRecording(t, config, nil).wantBothRuns(t, 40)
		})
	}
	for name, config := range map[string]Config{"default": {}, "another CA": {CAFile: otherCA}, "another pin": {Fingerprint: strings.Repeat("ab", 32)}} {
		t.Run("refused by "+name, func(t *testing.T) {
			m := &mock{}
			config.URL = serve(t, m)
			s := startRecording(t, config, nil).awaitFailure(t)
			if s.Reason != "certificate" || !strings.Contains(s.LastError, fmt.Sprintf("%x", sum)) || len(m.sent("OPTIONS")) > 0 {
				t.Errorf("%s: %s", s.Reason, s.LastError)
			}
		})
	}
	t.Run("no redirect to plain RTSP", func(t *testing.T) {
		plain := &mock{}
		location := "rtsp://" + plain.listen(t)
		m := &mock{answer: on("DESCRIBE", func(r *response) { r.status, r.header["Location"] = "301 Moved", location })}
		s := startRecording(t, Config{URL: serve(t, m), CAFile: caFile}, nil).awaitFailure(t)
		if !strings.Contains(s.LastError, "not encrypted") || len(plain.sent("OPTIONS")) > 0 {
			t.Error(s.LastError)
		}
	})
}

// mute reads everything and answers nothing.
type mute struct{ net.Conn }

func (m mute) Read([]byte) (int, error) {
	_, _ = io.Copy(io.Discard, m.Conn)
	return 0, io.EOF
}

func TestATLSHandshakeThatHangsTimesOut(t *testing.T) {
	m := &mock{wrap: func(c net.Conn) net.Conn { return mute{c} }}
	r := simulate(t, m, Config{URL: "rtsps://127.0.0.1/live"}, 15*time.Second)
	if text := r.camera.Status().LastError; !strings.Contains(text, "TLS handshake failed") || m.dials[1].address != "127.0.0.1:322" {
		t.Errorf("%s; dialled %v", text, m.dials)
	}
}

func TestMulticastGroupsOnOnePortStayApart(t *testing.T) {
	if !testtool.InOwnNetwork(t) {
		return
	}
	var recordings []*recording
	for i, size := range []int{2000, 5000} {
		m := &mock{
			answer: func(_ *mockConn, r request, res *response) {
				if port := 5000; r.method == "SETUP" {
					if strings.HasSuffix(r.uri, "audio") {
						port = 5002
					}
					res.header["Transport"] = fmt.Sprintf("RTP/AVP;multicast;destination=239.255.0.%d;port=%d-%d;ttl=1", i+1, port, port+1)
				}
			},
			tick: at(0, func(c *mockConn) { c.pictureBytes = size }),
		}
		recordings = append(recordings, startRecording(t, Config{URL: "rtsp://" + m.listen(t), Transport: Multicast, StallTimeout: patient}, nil))
	}
	for i, r := range recordings {
		r.wantBothRuns(t, 40)
		if size := len(r.video[1].Data); size != []int{2007, 5007}[i] || r.faults("foreign_packet")+r.faults("duplicate_packet") > 0 {
			t.Errorf("camera %d: pictures of %d bytes, faults %v", i, size, r.camera.Status().Faults)
		}
	}
}
