// Package netio reads sockets in batches. Most of what a recorder costs is being woken for each packet,
// so these sockets let data gather in the kernel and are emptied a few times a second.
package netio

import (
	"context"
	"errors"
	"io"
	"net"
	"os"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// ErrWouldBlock is what Read returns when nothing has arrived. It is temporary, so crypto/tls carries on after it.
var ErrWouldBlock error = syscall.EAGAIN

// Stream is a connection whose Read never waits.
type Stream interface {
	net.Conn

	// Wait returns at the deadline or when there is something to read. With batch set, it returns early only once much has
	// gathered.
	Wait(deadline time.Time, batch bool)
}

// DialFunc opens a Stream to a host and port.
type DialFunc func(ctx context.Context, address string) (Stream, error)

// waiter parks a goroutine on a socket. Its callback is built once, since a closure per call would allocate.
type waiter struct {
	conn     net.Conn
	raw      syscall.RawConn
	callback func(fd uintptr) bool
	check    bool
	parked   bool
}

func newWaiter(conn interface {
	net.Conn
	syscall.Conn
},
) (*waiter, error) {
	raw, err := conn.SyscallConn()
	w := &waiter{conn: conn, raw: raw}
	w.callback = func(fd uintptr) bool {
		if w.parked {
			return true
		}
		w.parked = true
		return w.check && isReadable(int(fd))
	}
	return w, err
}

// wait returns at the deadline or when data next arrives. With check set, it also returns if data is already there.
func (w *waiter) wait(deadline time.Time, check bool) {
	w.check, w.parked = check, false
	// Errors are ignored: each is either the deadline, or is reported again by the next read.
	_ = w.conn.SetReadDeadline(deadline)
	_ = w.raw.Read(w.callback)
}

func isReadable(fd int) bool {
	fds := [1]unix.PollFd{{Fd: int32(fd), Events: unix.POLLIN}}
	n, err := unix.Poll(fds[:], 0)
	return n > 0 || err != nil
}

type tcpStream struct {
	net.Conn
	*waiter
	batching bool
	drained  bool

	readCallback func(fd uintptr)
	buffer       []byte
	n            int
	err          error
}

// Dial opens a TCP Stream. It has its own limits on time.
func Dial(ctx context.Context, address string) (Stream, error) {
	conn, err := dialTCP(ctx, address)
	if err != nil {
		return nil, err
	}
	w, err := newWaiter(conn.(*net.TCPConn))
	if err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	s := &tcpStream{Conn: conn, waiter: w}
	s.readCallback = func(fd uintptr) { s.n, s.err = readNow(int(fd), s.buffer) }
	_ = s.raw.Control(func(fd uintptr) { growReceiveBuffer(int(fd)) })
	return s, nil
}

func (s *tcpStream) Wait(deadline time.Time, batch bool) {
	if batch != s.batching {
		s.batching = batch
		_ = s.raw.Control(func(fd uintptr) { setBatching(int(fd), batch) })
	}
	s.wait(deadline, !batch || !s.drained)
	s.drained = false
}

func (s *tcpStream) Read(buffer []byte) (int, error) {
	if s.drained {
		return 0, ErrWouldBlock
	}
	s.buffer = buffer
	err := s.raw.Control(s.readCallback)
	s.buffer = nil
	switch {
	case err != nil:
		return 0, err
	case errors.Is(s.err, syscall.EAGAIN), errors.Is(s.err, syscall.EINTR):
		s.drained = true
		return 0, ErrWouldBlock
	case s.err != nil:
		return 0, os.NewSyscallError("read", s.err)
	case s.n == 0:
		return 0, io.EOF
	}
	// A read that does not fill the buffer has emptied the socket, so the next Read can skip its system call.
	s.drained = s.n < len(buffer)
	return s.n, nil
}
