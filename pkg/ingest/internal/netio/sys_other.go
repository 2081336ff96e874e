//go:build !linux

package netio

import (
	"errors"
	"net/netip"

	"golang.org/x/sys/unix"
)

// Outside Linux, a low-water mark also holds back non-blocking reads. So none is set, and TCP is read as it arrives.
func growReceiveBuffer(int) {}
func setBatching(int, bool) {}

func readNow(fd int, buffer []byte) (int, error) { return unix.Read(fd, buffer) }

func forceReceiveBuffer(int, int) error { return errors.ErrUnsupported }

const batchDatagrams = 1

type datagramBatch struct {
	data   [maxDatagramBytes]byte
	length int
	sender netip.Addr
}

func newDatagramBatch() *datagramBatch { return &datagramBatch{} }

func (b *datagramBatch) receive(fd int) int {
	n, from, err := unix.Recvfrom(fd, b.data[:], unix.MSG_DONTWAIT)
	if err != nil {
		return 0
	}
	b.length = n
	switch from := from.(type) {
	case *unix.SockaddrInet4:
		b.sender = netip.AddrFrom4(from.Addr)
	case *unix.SockaddrInet6:
		b.sender = netip.AddrFrom16(from.Addr).Unmap()
	}
	return 1
}

func (b *datagramBatch) datagram(int) ([]byte, netip.Addr) { return b.data[:b.length], b.sender }
