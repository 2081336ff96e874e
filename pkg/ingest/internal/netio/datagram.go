package netio

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"runtime"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

const (
	maxDatagramBytes = 64 << 10

	wantedBufferBytes = 8 << 20
	// A socket is read in batches only if its buffer is this large, enough for a large keyframe and a fifth of a second of
	// video. With less, it is read as data arrives.
	batchingBufferBytes = 4 << 20

	// One Drain reads at most this many, so that the caller gets to its other sockets and its timeouts even if data never
	// stops.
	maxDatagramsPerDrain = 16384
)

// batches is a fixed pool of read buffers, one for each goroutine that can run at once. A sync.Pool would allocate another,
// 4 MiB of address space, whenever a reader is preempted while it holds one.
var batches = func() chan *datagramBatch {
	pool := make(chan *datagramBatch, runtime.GOMAXPROCS(0)+1)
	for range cap(pool) {
		pool <- nil
	}
	return pool
}()

// Datagrams is a bound UDP socket.
type Datagrams struct {
	fd          int
	port        uint16
	largeBuffer bool
	ipv6        bool
	watcher     *waiter // nil if the buffer is large
}

// ListenUDP binds a socket. A multicast address is joined on the interface, or on the system's choice if that is nil.
func ListenUDP(address netip.AddrPort, multicastOn *net.Interface) (*Datagrams, error) {
	network := "udp6"
	if address.Addr().Is4() {
		network = "udp4"
	}
	var conn *net.UDPConn
	var err error
	if address.Addr().IsMulticast() {
		conn, err = listenMulticast(address, multicastOn)
	} else {
		conn, err = net.ListenUDP(network, net.UDPAddrFromAddrPort(address))
	}
	if err != nil {
		return nil, err
	}
	d := &Datagrams{port: conn.LocalAddr().(*net.UDPAddr).AddrPort().Port(), ipv6: network == "udp6"}
	if err := d.adopt(conn); err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	if d.largeBuffer {
		// Only the duplicate descriptor stays open. Go's poller does not watch it, so a datagram does not wake the process.
		d.watcher = nil
		return d, conn.Close()
	}
	return d, nil
}

func (d *Datagrams) adopt(conn *net.UDPConn) (err error) {
	if d.watcher, err = newWaiter(conn); err != nil {
		return err
	}
	controlErr := d.watcher.raw.Control(func(fd uintptr) { d.fd, err = unix.FcntlInt(fd, unix.F_DUPFD_CLOEXEC, 0) })
	if err = errors.Join(controlErr, err); err != nil {
		return err
	}
	if forceReceiveBuffer(d.fd, wantedBufferBytes) != nil {
		_ = conn.SetReadBuffer(wantedBufferBytes) // what was granted is read back below
	}
	granted, err := unix.GetsockoptInt(d.fd, unix.SOL_SOCKET, unix.SO_RCVBUF)
	d.largeBuffer = err == nil && granted >= batchingBufferBytes
	return nil
}

// ListenUDPPair binds an even port for RTP and the next one for RTCP.
func ListenUDPPair(local netip.Addr) (rtp, rtcp *Datagrams, err error) {
	const attempts = 32
	for range attempts {
		first, err := ListenUDP(netip.AddrPortFrom(local, 0), nil)
		if err != nil {
			return nil, nil, err
		}
		second, err := ListenUDP(netip.AddrPortFrom(local, first.port^1), nil)
		switch {
		case err == nil && first.port%2 == 0:
			return first, second, nil
		case err == nil:
			return second, first, nil
		}
		first.Close()
		if !errors.Is(err, syscall.EADDRINUSE) {
			return nil, nil, err
		}
	}
	return nil, nil, fmt.Errorf("found no free pair of UDP ports in %d tries", attempts)
}

// Port is the local port.
func (d *Datagrams) Port() uint16 { return d.port }

// HasLargeBuffer reports whether the kernel's buffer can hold all that arrives between two batches.
func (d *Datagrams) HasLargeBuffer() bool { return d.largeBuffer }

// Wait returns at the deadline. If the socket's buffer is small, it returns as soon as a datagram is there.
func (d *Datagrams) Wait(deadline time.Time) {
	if d.watcher == nil {
		time.Sleep(time.Until(deadline))
		return
	}
	d.watcher.wait(deadline, true)
}

// Drain hands over the datagrams that are there, and calls arrived after each read. The data is borrowed.
func (d *Datagrams) Drain(arrived func(), handle func(data []byte, from netip.Addr)) {
	batch := <-batches
	defer func() { batches <- batch }()
	if batch == nil {
		batch = newDatagramBatch()
	}
	for total, n := 0, batchDatagrams; n == batchDatagrams && total < maxDatagramsPerDrain; total += n {
		if n = batch.receive(d.fd); n > 0 {
			arrived()
		}
		for i := range n {
			handle(batch.datagram(i))
		}
	}
}

// Send sends one datagram and ignores errors, since it could be lost on the way just as well.
func (d *Datagrams) Send(data []byte, to netip.AddrPort) {
	var address unix.Sockaddr
	switch {
	case d.ipv6:
		address = &unix.SockaddrInet6{Port: int(to.Port()), Addr: to.Addr().As16(), ZoneId: zoneIndex(to.Addr())}
	case to.Addr().Is4():
		address = &unix.SockaddrInet4{Port: int(to.Port()), Addr: to.Addr().As4()}
	default:
		return
	}
	_ = unix.Sendto(d.fd, data, 0, address)
}

func zoneIndex(address netip.Addr) uint32 {
	if address.Zone() == "" {
		return 0
	}
	if zone, err := net.InterfaceByName(address.Zone()); err == nil {
		return uint32(zone.Index)
	}
	return 0
}

// Close releases the socket. It must not be called while another method runs.
func (d *Datagrams) Close() {
	if d.watcher != nil {
		_ = d.watcher.conn.Close()
	}
	_ = unix.Close(d.fd)
}
