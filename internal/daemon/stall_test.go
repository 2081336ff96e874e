package daemon

import (
	"context"
	"net"
	"net/http"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/zap"
)

// stallingConn stops reading after some bytes, though HTTP/2's flow control would allow more.
type stallingConn struct {
	net.Conn
	bytesLeft int
	resume    <-chan struct{}
}

func (c *stallingConn) Read(into []byte) (int, error) {
	if c.bytesLeft <= 0 {
		<-c.resume
	}
	size, err := c.Conn.Read(into)
	c.bytesLeft -= size
	return size, err
}

// oneConnection is a listener that accepts what is in the channel.
type oneConnection chan net.Conn

func (l oneConnection) Addr() net.Addr { return &net.TCPAddr{} }
func (l oneConnection) Close() error   { close(l); return nil }

func (l oneConnection) Accept() (net.Conn, error) {
	if connection, open := <-l; open {
		return connection, nil
	}
	return nil, net.ErrClosed
}

func TestStalledHTTP2ConnectionReleasesItsHandler(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var onlyHTTP2 http.Protocols
		onlyHTTP2.SetUnencryptedHTTP2(true)
		released := make(chan struct{})
		server := newHTTPServer(zap.NewNop())
		server.Protocols = &onlyHTTP2
		server.Handler = http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			defer close(released)
			_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(responseTimeout))
			_, _ = w.Write(make([]byte, 1<<20))
		})
		near, far := net.Pipe()
		listener := make(oneConnection, 1)
		listener <- far
		go func() { _ = server.Serve(listener) }()
		defer server.Close()

		client := http.Client{Transport: &http.Transport{Protocols: &onlyHTTP2, DialContext: func(context.Context, string, string) (net.Conn, error) {
			return &stallingConn{near, 64 << 10, t.Context().Done()}, nil
		}}}
		response, err := client.Get("http://localhost/")
		if err != nil {
			t.Fatal(err)
		}
		defer response.Body.Close()
		select {
		case <-released:
		case <-time.After(3 * responseTimeout):
			t.Error("the handler is still writing")
		}
	})
}
