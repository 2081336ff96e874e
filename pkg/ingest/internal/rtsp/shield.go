package rtsp

import (
	"fmt"
	"io"
	"net"
	"sync"
	"time"
)

// shield is the connection that gortsplib sees. Its requests go out through it, and it reads back only
// well-formed answers. No camera's byte reaches the library, whose goroutines would take the process down in a panic.
type shield struct {
	net.Conn // for the addresses

	// send carries a request and returns the answer for the library, if it waits for one.
	send func(request []byte) ([]byte, error)

	answers chan []byte
	unread  []byte
	closed  chan struct{}
	once    sync.Once
}

func newShield(addresses net.Conn, send func([]byte) ([]byte, error)) *shield {
	return &shield{Conn: addresses, send: send, answers: make(chan []byte, 1), closed: make(chan struct{})}
}

func (s *shield) Write(request []byte) (n int, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			n, err = 0, fmt.Errorf("%w: %v", ErrPanic, cause)
		}
	}()
	answer, err := s.send(request)
	if err != nil {
		return 0, err
	}
	if answer != nil {
		s.answers <- answer
	}
	return len(request), nil
}

func (s *shield) Read(buffer []byte) (int, error) {
	if len(s.unread) == 0 {
		select {
		case s.unread = <-s.answers:
		case <-s.closed:
			return 0, io.EOF
		}
	}
	n := copy(buffer, s.unread)
	s.unread = s.unread[n:]
	return n, nil
}

func (s *shield) Close() error {
	s.once.Do(func() { close(s.closed) })
	return nil
}

func (s *shield) SetDeadline(time.Time) error      { return nil }
func (s *shield) SetReadDeadline(time.Time) error  { return nil }
func (s *shield) SetWriteDeadline(time.Time) error { return nil }
