package ingest

import (
	"bufio"
	"crypto/tls"
	"encoding/base64"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/textproto"
	"strings"
	"sync"
	"testing"
	"time"
)

// webServer puts a mock behind a tunnel. answer may refuse a GET or a POST.
type webServer struct {
	answer func(*mockConn, request, *response)
	tls    *tls.Config

	gets sync.Map // by cookie, a channel that takes the body of the POST
}

func (w *webServer) wrap(conn net.Conn) net.Conn {
	if w.tls != nil {
		conn = tls.Server(conn, w.tls)
	}
	return &tunnelEnd{Conn: conn, server: w}
}

// tunnelEnd is either connection of a tunnel. The mock talks through that of the GET.
type tunnelEnd struct {
	net.Conn
	server  *webServer
	body    io.Reader
	decoded []byte
	isPost  bool
}

func (e *tunnelEnd) open() error {
	reader := textproto.NewReader(bufio.NewReader(e.Conn))
	line, _ := reader.ReadLine()
	header, err := reader.ReadMIMEHeader()
	if err != nil {
		return err
	}
	words, res := strings.Fields(line), &response{status: "200 OK", header: map[string]string{}}
	if e.server.answer != nil {
		e.server.answer(nil, request{method: words[0], uri: words[1], header: header}, res)
	}
	bodies, _ := e.server.gets.LoadOrStore(header.Get("x-sessioncookie"), make(chan io.Reader, 1))
	switch {
	case res.status != "200 OK":
		_, _ = io.WriteString(e.Conn, "HTTP/1.0 "+res.status+"\r\nWWW-Authenticate: "+res.header["WWW-Authenticate"]+"\r\n\r\n")
		return io.EOF
	case words[0] == http.MethodPost:
		e.isPost = true
		bodies.(chan io.Reader) <- reader.R
		return io.EOF
	}
	_, _ = io.WriteString(e.Conn, "HTTP/1.0 200 OK\r\nContent-Type: application/x-rtsp-tunnelled\r\nContent-Length: 2000000000\r\n\r\n")
	select {
	case e.body = <-bodies.(chan io.Reader):
		return nil
	case <-time.After(5 * time.Second):
		return io.EOF
	}
}

func (e *tunnelEnd) Read(buffer []byte) (n int, err error) {
	if e.body == nil {
		err = e.open()
	}
	if err == nil && len(e.decoded) == 0 {
		var group [4]byte // each message is padded, which a streaming decoder would take for the end
		if _, err = io.ReadFull(e.body, group[:]); err == nil {
			e.decoded, err = base64.StdEncoding.DecodeString(string(group[:]))
		}
	}
	n = copy(buffer, e.decoded)
	e.decoded = e.decoded[n:]
	return n, err
}

func (e *tunnelEnd) Close() error {
	if e.isPost {
		return nil // the GET's end reads on
	}
	return e.Conn.Close()
}

func throughHTTP(config Config) Config {
	config.Transport = HTTP
	return config
}

func TestATunnelCarriesTheSessionWhicheverLayerWantsTheLogin(t *testing.T) {
	const digest = `Digest realm="cam", nonce="%s", qop="auth"`
	for name, c := range map[string]struct{ web, rtsp string }{
		"neither": {}, "RTSP": {rtsp: digest}, "HTTP Digest": {web: digest}, "HTTP Basic": {web: "Basic"}, "both": {digest, digest},
	} {
		t.Run(name, func(t *testing.T) {
			web := &webServer{}
			m := &mock{wrap: web.wrap}
			if c.web != "" {
				web.answer = (&guard{challenge: c.web}).answer
			}
			if c.rtsp != "" {
				m.answer = (&guard{challenge: c.rtsp}).answer
			}
			config := throughHTTP(admin)
			config.URL = "rtsp://127.0.0.1/live?a=b"
			simulate(t, m, config, time.Minute).wantWhole(t, time.Minute)
			if m.dials[0].address != "127.0.0.1:80" || len(m.sent("GET_PARAMETER")) < 3 || len(m.sent("TEARDOWN")) != 1 || m.reports < 24 {
				t.Errorf("dialled %v; %d reports; requests %v", m.dials, m.reports, m.requests)
			}
		})
	}
}

func TestAWrongPasswordBacksOffInATunnel(t *testing.T) {
	for _, layer := range []string{"HTTP", "RTSP"} {
		strict := &guard{challenge: `Digest realm="cam", nonce="%s"`, accepts: func(map[string]string) bool { return false }}
		web := &webServer{answer: strict.answer}
		m := &mock{wrap: web.wrap}
		if layer == "RTSP" {
			web.answer, m.answer = (&guard{challenge: "Basic"}).answer, strict.answer
		}
		s := simulate(t, m, throughHTTP(admin), 30*time.Minute).camera.Status()
		if len(strict.failures) != 4 || !strings.Contains(s.LastError, "wrong username or password") {
			t.Errorf("%s: %d wrong tries in half an hour, want 4; %s", layer, len(strict.failures), s.LastError)
		}
	}
}

func TestASilentTunnelIsNeverLeftForUDP(t *testing.T) {
	m := &mock{wrap: (&webServer{}).wrap, answer: grantUDP, tick: func(c *mockConn, _ int) bool { c.video.muted = true; return true }}
	simulate(t, m, throughHTTP(Config{}), 2*time.Minute)
	setups := m.sent("SETUP")
	for _, r := range setups {
		if !asksForTCP(r) {
			t.Fatalf("asked for %s", r.header.Get("Transport"))
		}
	}
	if len(setups) < 6 {
		t.Errorf("only %d SETUPs", len(setups))
	}
}

func TestATunnelThroughHTTPS(t *testing.T) {
	t.Parallel()
	certificate, caFile := selfSigned(t)
	m := &mock{wrap: (&webServer{tls: &tls.Config{Certificates: []tls.Certificate{certificate}}}).wrap}
	startRecording(t, Config{URL: "rtsps://" + m.listen(t), Transport: HTTP, CAFile: caFile, StallTimeout: patient}, nil).wantBothRuns(t, 25)
}

func TestAPortIsNamedForWhatItSpeaks(t *testing.T) {
	t.Parallel()
	certificate, _ := selfSigned(t)
	rtsps := (&mock{wrap: func(c net.Conn) net.Conn {
		return tls.Server(c, &tls.Config{Certificates: []tls.Certificate{certificate}})
	}}).listen(t)
	rtsp := (&mock{
		wrap:   func(c net.Conn) net.Conn { return hangsUpOnTLS{c} },
		answer: on("GET", func(r *response) { r.status = "400 Bad Request" }),
	}).listen(t)
	web := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/page":
			_, _ = io.WriteString(w, "<html>Log in</html>")
		case "/moved":
			http.Redirect(w, r, "/page", http.StatusFound)
		default:
			http.NotFound(w, r)
		}
	}))
	defer web.Close()
	plainWeb := web.Listener.Addr().String()
	for config, want := range map[Config]string{
		{URL: "rtsp://" + rtsps}:                                "the port speaks TLS",
		{URL: "rtsp://" + rtsps, Transport: HTTP}:               "the port speaks TLS",
		{URL: "rtsps://" + rtsp}:                                "the port speaks RTSP without TLS",
		{URL: "rtsp://" + rtsp, Transport: HTTP}:                "the port speaks RTSP, not HTTP",
		{URL: "rtsp://" + plainWeb}:                             "this is a web port, which speaks HTTP",
		{URL: "rtsps://" + plainWeb}:                            "the port speaks HTTP without TLS",
		{URL: "rtsp://" + plainWeb + "/page", Transport: HTTP}:  "a page and no tunnel",
		{URL: "rtsp://" + plainWeb + "/moved", Transport: HTTP}: "the web server redirects (302)",
		{URL: "rtsp://" + plainWeb + "/none", Transport: HTTP}:  "no tunnel at this path",
	} {
		if s := startRecording(t, config, nil).awaitFailure(t); !strings.Contains(s.LastError, want) {
			t.Errorf("%s by %q: got %q, want %q", config.URL, config.Transport, s.LastError, want)
		}
	}
}

// hangsUpOnTLS is what most RTSP servers do with bytes that are no request.
type hangsUpOnTLS struct{ net.Conn }

func (h hangsUpOnTLS) Read(buffer []byte) (int, error) {
	const handshakeRecord = 22
	n, err := h.Conn.Read(buffer)
	if n > 0 && buffer[0] == handshakeRecord {
		return 0, io.EOF
	}
	return n, err
}
