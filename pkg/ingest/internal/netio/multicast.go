package netio

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"syscall"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
	"golang.org/x/sys/unix"
)

// listenMulticast binds to the group itself. The standard library binds to every address instead,
// which mixes the groups of all cameras that use the same port.
func listenMulticast(group netip.AddrPort, on *net.Interface) (*net.UDPConn, error) {
	family := unix.AF_INET6
	var address unix.Sockaddr
	if group.Addr().Is4() {
		family, address = unix.AF_INET, &unix.SockaddrInet4{Port: int(group.Port()), Addr: group.Addr().As4()}
	} else {
		address6 := &unix.SockaddrInet6{Port: int(group.Port()), Addr: group.Addr().As16()}
		if on != nil {
			address6.ZoneId = uint32(on.Index)
		}
		address = address6
	}
	syscall.ForkLock.RLock()
	fd, err := unix.Socket(family, unix.SOCK_DGRAM, 0)
	if err == nil {
		unix.CloseOnExec(fd)
	}
	syscall.ForkLock.RUnlock()
	if err != nil {
		return nil, os.NewSyscallError("socket", err)
	}
	file := os.NewFile(uintptr(fd), "multicast")
	defer func() { _ = file.Close() }() // the connection below has a descriptor of its own
	if err := errors.Join(unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_REUSEADDR, 1), unix.Bind(fd, address)); err != nil {
		return nil, fmt.Errorf("binding to %s: %w", group, err)
	}
	conn, err := net.FilePacketConn(file)
	if err != nil {
		return nil, err
	}
	if family == unix.AF_INET {
		err = ipv4.NewPacketConn(conn).JoinGroup(on, net.UDPAddrFromAddrPort(group))
	} else {
		err = ipv6.NewPacketConn(conn).JoinGroup(on, net.UDPAddrFromAddrPort(group))
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("joining the group %s: %w", group.Addr(), err), conn.Close())
	}
	return conn.(*net.UDPConn), nil
}

// InterfaceOf returns the interface that has a local address, or nil.
func InterfaceOf(local netip.Addr) *net.Interface {
	interfaces, _ := net.Interfaces()
	for i := range interfaces {
		addresses, _ := interfaces[i].Addrs()
		for _, address := range addresses {
			if prefix, err := netip.ParsePrefix(address.String()); err == nil && prefix.Addr() == local.WithZone("") {
				return &interfaces[i]
			}
		}
	}
	return nil
}
