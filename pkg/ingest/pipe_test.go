package ingest

import (
	"bytes"
	"net"
	"sync"
	"syscall"
	"time"

	"github.com/recorder/recorder/pkg/ingest/internal/netio"
)

// pipeEnd is a connection in memory, so that tests can run in simulated time.
type pipeEnd struct {
	in, out  *pipeBuffer
	blocking bool // the camera's end
}

type pipeBuffer struct {
	mutex  sync.Mutex
	data   bytes.Buffer
	closed bool
	wake   chan struct{}
}

func newPipe() (client, camera *pipeEnd) {
	a, b := &pipeBuffer{wake: make(chan struct{}, 1)}, &pipeBuffer{wake: make(chan struct{}, 1)}
	return &pipeEnd{in: a, out: b}, &pipeEnd{in: b, out: a, blocking: true}
}

func (b *pipeBuffer) change(f func()) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	f()
	select {
	case b.wake <- struct{}{}:
	default:
	}
}

func (b *pipeBuffer) holds(n int) bool {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	return b.closed || b.data.Len() >= n
}

func (p *pipeEnd) Read(buffer []byte) (int, error) {
	for p.blocking && !p.in.holds(1) {
		<-p.in.wake
	}
	p.in.mutex.Lock()
	defer p.in.mutex.Unlock()
	if p.in.data.Len() == 0 && !p.in.closed {
		return 0, netio.ErrWouldBlock
	}
	return p.in.data.Read(buffer)
}

func (p *pipeEnd) Write(data []byte) (n int, err error) {
	p.out.change(func() {
		if err = syscall.EPIPE; !p.out.closed {
			n, err = p.out.data.Write(data)
		}
	})
	return n, err
}

func (p *pipeEnd) Wait(deadline time.Time, batch bool) {
	enough := 1
	if batch {
		enough = 256 << 10
	}
	timer := time.NewTimer(time.Until(deadline))
	defer timer.Stop()
	for !p.in.holds(enough) {
		select {
		case <-p.in.wake:
		case <-timer.C:
			return
		}
	}
}

func (p *pipeEnd) Close() error {
	p.in.change(func() { p.in.closed = true })
	p.out.change(func() { p.out.closed = true })
	return nil
}

func (p *pipeEnd) LocalAddr() net.Addr              { return &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)} }
func (p *pipeEnd) RemoteAddr() net.Addr             { return p.LocalAddr() }
func (p *pipeEnd) SetDeadline(time.Time) error      { return nil }
func (p *pipeEnd) SetReadDeadline(time.Time) error  { return nil }
func (p *pipeEnd) SetWriteDeadline(time.Time) error { return nil }
