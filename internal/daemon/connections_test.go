package daemon

import (
	"crypto/tls"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/zap"
)

const (
	wholeRequest  = "GET / HTTP/1.1\r\nHost: localhost\r\n\r\n"
	clipRequest   = "GET /clip HTTP/1.1\r\nHost: localhost\r\n\r\n"
	partialHeader = "GET / HTTP/1.1\r\n"
	partialBody   = "POST / HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n\r\n"
)

// crowdedServer takes three connections.
type crowdedServer struct {
	t        *testing.T
	listener pipeListener
	clients  []net.Conn
	closings chan bool // whether each was idle
}

func withCrowdedServer(t *testing.T, secure *tls.Config, test func(*crowdedServer)) {
	synctest.Test(t, func(t *testing.T) {
		c := &crowdedServer{t: t, listener: make(pipeListener), closings: make(chan bool, 100)}
		s := &server{http: newHTTPServer(zap.NewNop()), listener: c.listener}
		limit := limitConnections(s.http, 3, func(wasIdle bool) { c.closings <- wasIdle })
		s.http.TLSConfig = secure
		s.http.Handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if r.URL.Path == "/clip" {
				defer limit.keep(r.Context())()
				<-r.Context().Done()
			}
			_, _ = io.Copy(io.Discard, r.Body)
			_, _ = io.WriteString(w, "ok")
		})
		go func() { _ = s.serve() }()
		test(c)
		close(c.listener)
		for _, client := range c.clients {
			_ = client.Close()
		}
	})
}

// connect sends text on a new connection, a millisecond after the last, and reads nothing.
func (c *crowdedServer) connect(text string) net.Conn {
	time.Sleep(time.Millisecond)
	client, accepted := net.Pipe()
	c.clients = append(c.clients, client)
	c.listener <- accepted
	if text != "" {
		_, _ = io.WriteString(client, text)
	}
	synctest.Wait()
	return client
}

func (c *crowdedServer) wantAnswer(client net.Conn) {
	c.t.Helper()
	answer := make([]byte, 1000)
	if size, err := client.Read(answer); !strings.HasSuffix(string(answer[:size]), "ok") {
		c.t.Errorf("got %q, %v", answer[:size], err)
	}
	synctest.Wait()
}

// wantOpen names the connections by the order in which they were made.
func (c *crowdedServer) wantOpen(want ...int) {
	c.t.Helper()
	var open []int
	for i, client := range c.clients {
		if client.SetDeadline(time.Time{}) == nil { // fails once either end of a pipe is closed
			open = append(open, i)
		}
	}
	if !slices.Equal(open, want) {
		c.t.Errorf("connections %v are open, want %v", open, want)
	}
}

func TestStalledClientsCannotKeepAScrapeOut(t *testing.T) {
	for stage, text := range map[string]string{"silent": "", "header": partialHeader, "body": partialBody, "unread answer": wholeRequest} {
		t.Run(stage, func(t *testing.T) {
			withCrowdedServer(t, nil, func(c *crowdedServer) {
				for range 5 {
					c.connect(text)
				}
				scrape := c.connect("")
				c.connect(text) // before the scrape has said anything
				_, _ = io.WriteString(scrape, wholeRequest)
				c.wantAnswer(scrape)
				c.wantOpen(4, 5, 6)
			})
		})
	}
}

func TestIdleConnectionsAreClosedFirstAndClipsNever(t *testing.T) {
	withCrowdedServer(t, nil, func(c *crowdedServer) {
		c.connect(clipRequest)
		c.connect(partialBody)
		c.wantAnswer(c.connect(wholeRequest))
		c.connect(partialHeader)
		c.wantOpen(0, 1, 3)
		time.Sleep(firstRequestGrace)
		c.connect(partialBody)
		c.wantOpen(0, 1, 4)
		c.connect(partialBody)
		c.wantOpen(0, 4, 5)
		if got := []bool{<-c.closings, <-c.closings, <-c.closings}; !slices.Equal(got, []bool{true, true, false}) {
			c.t.Errorf("counted as idle: %v", got)
		}
	})
}

func TestAConnectionThatHasEndedLeavesItsPlace(t *testing.T) {
	withCrowdedServer(t, nil, func(c *crowdedServer) {
		c.connect(partialBody)
		for range 5 {
			_ = c.connect(clipRequest).Close()
		}
		c.wantOpen(0)
	})
}

func TestTLSClientsThatStallAreClosedWithoutWaitingForThem(t *testing.T) {
	example := httptest.NewTLSServer(nil)
	example.Close()
	withCrowdedServer(t, &tls.Config{Certificates: example.TLS.Certificates, SessionTicketsDisabled: true}, func(c *crowdedServer) {
		start := time.Now()
		for _, protocol := range []string{"http/1.1", "h2"} {
			if err := tls.Client(c.connect(""), &tls.Config{InsecureSkipVerify: true, NextProtos: []string{protocol}}).Handshake(); err != nil {
				c.t.Fatal(err)
			}
		}
		for range 4 {
			c.connect("\x16\x03\x01") // the start of a handshake
		}
		if c.wantOpen(3, 4, 5); time.Since(start) >= time.Second {
			c.t.Errorf("accepting took %v", time.Since(start))
		}
	})
}
