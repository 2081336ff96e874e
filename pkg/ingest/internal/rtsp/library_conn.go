package rtsp

import (
	"fmt"
	"io"
	"net"
	"sync"
	"time"
)

// libraryConn is the connection that gortsplib is given in place of the socket. Requests written to it go to the camera, and
// it reads back well-formed answers that we compose. No byte from the camera reaches gortsplib, because a panic in one of
// its goroutines could not be recovered and would end the process.
type libraryConn struct {
	net.Conn // for the addresses

	// send carries out the request that the library is writing, and returns the answer for it, if it waits for one.
	send func() ([]byte, error)

	answers chan []byte
	unread  []byte
	closed  chan struct{}
	once    sync.Once
}

func newLibraryConn(addresses net.Conn, send func() ([]byte, error)) *libraryConn {
	return &libraryConn{Conn: addresses, send: send, answers: make(chan []byte, 1), closed: make(chan struct{})}
}

func (c *libraryConn) Write(request []byte) (n int, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			n, err = 0, fmt.Errorf("%w: %v", ErrPanic, cause)
		}
	}()
	answer, err := c.send()
	if err != nil {
		return 0, err
	}
	if answer != nil {
		c.answers <- answer
	}
	return len(request), nil
}

func (c *libraryConn) Read(buffer []byte) (int, error) {
	if len(c.unread) == 0 {
		select {
		case c.unread = <-c.answers:
		case <-c.closed:
			return 0, io.EOF
		}
	}
	n := copy(buffer, c.unread)
	c.unread = c.unread[n:]
	return n, nil
}

func (c *libraryConn) Close() error {
	c.once.Do(func() { close(c.closed) })
	return nil
}

func (c *libraryConn) SetDeadline(time.Time) error      { return nil }
func (c *libraryConn) SetReadDeadline(time.Time) error  { return nil }
func (c *libraryConn) SetWriteDeadline(time.Time) error { return nil }
