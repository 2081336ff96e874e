package netio

import (
	"net/netip"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	// A batching socket wakes its reader early once it holds this much.
	wakeBytes = 256 << 10

	// windowBytes is how far the receive buffer may grow; memory is used only for data that waits. It is large so that the
	// TCP window stays open between batches, because some cameras corrupt their stream when it closes.
	windowBytes = 3 << 20
)

// growReceiveBuffer sets a high low-water mark for a moment, which makes Linux grow the buffer to hold it. SO_RCVBUF is no
// use here: it is capped by rmem_max, often 208 KiB, and turns autotuning off.
func growReceiveBuffer(fd int) {
	_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVLOWAT, windowBytes)
	setBatching(fd, false)
}

func setBatching(fd int, on bool) {
	lowWater := 1
	if on {
		lowWater = wakeBytes
	}
	// If this fails, the reader is only woken more often.
	_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVLOWAT, lowWater)
}

// readNow bypasses the scheduler's bookkeeping for blocking calls, since the socket does not block.
func readNow(fd int, buffer []byte) (int, error) {
	n, _, errno := unix.RawSyscall(unix.SYS_READ, uintptr(fd), uintptr(unsafe.Pointer(unsafe.SliceData(buffer))), uintptr(len(buffer)))
	if errno != 0 {
		return 0, errno
	}
	return int(n), nil
}

// forceReceiveBuffer sets a size beyond rmem_max, which needs CAP_NET_ADMIN.
func forceReceiveBuffer(fd, bytes int) error {
	return unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, bytes)
}

const batchDatagrams = 64

type mmsghdr struct {
	header unix.Msghdr
	length uint32
}

// datagramBatch is room for one recvmmsg. Only the pages that datagrams touch take up memory.
type datagramBatch struct {
	headers [batchDatagrams]mmsghdr
	vectors [batchDatagrams]unix.Iovec
	senders [batchDatagrams]unix.RawSockaddrInet6
	data    []byte
}

// datagramStride is an odd number of cache lines, so that the datagrams' first bytes do not all compete for one cache set.
const datagramStride = maxDatagramBytes + 1600

func newDatagramBatch() *datagramBatch {
	b := &datagramBatch{data: make([]byte, batchDatagrams*datagramStride)}
	for i := range b.headers {
		b.vectors[i].Base = &b.data[i*datagramStride]
		b.vectors[i].SetLen(maxDatagramBytes)
		b.headers[i].header = unix.Msghdr{Name: (*byte)(unsafe.Pointer(&b.senders[i])), Namelen: unix.SizeofSockaddrInet6, Iov: &b.vectors[i]}
		b.headers[i].header.SetIovlen(1)
	}
	return b
}

func (b *datagramBatch) receive(fd int) int {
	n, _, errno := unix.RawSyscall6(unix.SYS_RECVMMSG, uintptr(fd), uintptr(unsafe.Pointer(&b.headers)), batchDatagrams, unix.MSG_DONTWAIT, 0, 0)
	if errno != 0 {
		return 0
	}
	for i := range n {
		b.headers[i].header.Namelen = unix.SizeofSockaddrInet6
	}
	return int(n)
}

func (b *datagramBatch) datagram(i int) ([]byte, netip.Addr) {
	data := b.data[i*datagramStride:][:b.headers[i].length]
	if sender := &b.senders[i]; sender.Family == unix.AF_INET6 {
		return data, netip.AddrFrom16(sender.Addr).Unmap()
	}
	return data, netip.AddrFrom4((*unix.RawSockaddrInet4)(unsafe.Pointer(&b.senders[i])).Addr)
}
