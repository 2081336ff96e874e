package daemon

import (
	"io"
	"net"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/zap"
)

// pipeListener accepts the connections that are sent to it. Pipes, unlike sockets, work in simulated time.
type pipeListener chan net.Conn

func (l pipeListener) Close() error   { return nil }
func (l pipeListener) Addr() net.Addr { return &net.TCPAddr{} }

func (l pipeListener) Accept() (net.Conn, error) {
	if connection, open := <-l; open {
		return connection, nil
	}
	return nil, net.ErrClosed
}

// exchange sends request to a server with the daemon's timeouts, and reads until the server hangs up.
func exchange(t *testing.T, handler http.HandlerFunc, request string) (response string, took time.Duration) {
	client, accepted := net.Pipe()
	listener := make(pipeListener, 1)
	listener <- accepted
	defer close(listener)
	s := &server{http: newHTTPServer(zap.NewNop()), listener: listener}
	s.http.Handler = handler
	go func() { _ = s.serve() }()

	start := time.Now()
	if _, err := io.WriteString(client, request); err != nil {
		t.Fatal(err)
	}
	text, err := io.ReadAll(client)
	if err != nil {
		t.Fatal(err)
	}
	return string(text), time.Since(start)
}

func TestDownloadMayTakeAnHour(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		response, _ := exchange(t, func(w http.ResponseWriter, r *http.Request) {
			for minute := 0; minute < 60 && r.Context().Err() == nil; minute++ {
				time.Sleep(time.Minute)
				_, _ = io.WriteString(w, "#")
				_ = http.NewResponseController(w).Flush()
			}
		}, "GET / HTTP/1.1\r\nHost: localhost\r\n\r\n")
		if got := strings.Count(response, "#"); got != 60 {
			t.Errorf("the download ended after %d minutes", got)
		}
	})
}

func TestSilentClientIsDropped(t *testing.T) {
	for request, want := range map[string]time.Duration{
		"GET / HTTP/1.1\r\n": readHeaderTimeout,
		"POST / HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n\r\n": readTimeout,
		"GET / HTTP/1.1\r\nHost: localhost\r\n\r\n":                       idleTimeout,
	} {
		synctest.Test(t, func(t *testing.T) {
			if _, took := exchange(t, http.NotFound, request); took != want {
				t.Errorf("%q was dropped after %v, want %v", request, took, want)
			}
		})
	}
}
