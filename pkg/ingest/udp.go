package ingest

import (
	"encoding/binary"
	"errors"
	"net"
	"net/netip"
	"slices"
	"syscall"
	"time"

	"github.com/recorder/recorder/pkg/ingest/internal/netio"
	"github.com/recorder/recorder/pkg/ingest/internal/rtp"
	"github.com/recorder/recorder/pkg/ingest/internal/rtsp"
	"github.com/recorder/recorder/pkg/media"
)

var (
	faultStranger    = media.Fault{Kind: "foreign_sender", Text: "datagrams came from another host than the camera and were skipped"}
	faultOtherMember = media.Fault{Kind: "foreign_packet", Text: "the multicast group carries another stream too, which was skipped"}
	faultSmallBuffer = media.Fault{Kind: "small_udp_buffer", Text: "this machine allows only small UDP buffers, which costs CPU and may lose packets; set the sysctl net.core.rmem_max to 4194304"}
)

// udpTrack is the pair of sockets of a track.
type udpTrack struct {
	fault          func(media.Fault)
	local          netip.AddrPort
	media, control *netio.Datagrams // control may be nil

	// senders are the addresses that the camera may send from. None means any.
	senders  []netip.Addr
	stranger netip.Addr // the last other host that sent something
	member   groupMember
	reportTo netip.AddrPort

	onMedia, onControl func([]byte, netip.Addr)
}

func (t *track) useSockets(local netip.Addr, media, control *netio.Datagrams) {
	u := &udpTrack{fault: t.Fault, local: netip.AddrPortFrom(local, media.Port()), media: media, control: control}
	u.onMedia = func(data []byte, from netip.Addr) {
		if u.admits(from) && u.member.admits(data, t.clock.now, u.fault) {
			t.receive(data)
		}
	}
	u.onControl = func(data []byte, from netip.Addr) {
		if u.admits(from) {
			t.receiveControl(data)
		}
	}
	if t.udp = u; !media.HasLargeBuffer() {
		t.Fault(faultSmallBuffer)
	}
}

func (t *track) listenOnPair(local netip.Addr) error {
	media, control, err := netio.ListenUDPPair(local)
	if err != nil {
		return failf(reasonInternal, "opening UDP ports failed: %v", err)
	}
	t.useSockets(local, media, control)
	return nil
}

// listen opens given ports. A group is joined on the configured interface, or else on the one given.
func (t *track) listen(address netip.Addr, ports [2]uint16, on *net.Interface) (err error) {
	if name := t.config.MulticastInterface; name != "" {
		if on, err = net.InterfaceByName(name); err != nil {
			return failf(reasonUnreachable, "this machine has no network interface %q; check multicast_interface", name)
		}
	}
	media, err := netio.ListenUDP(netip.AddrPortFrom(address, ports[0]), on)
	switch {
	case errors.Is(err, syscall.EADDRNOTAVAIL):
		return failf(reasonUnreachable, "%s is not an address of this machine; put the one that the sender pushes to, or 0.0.0.0, in the c= line", address)
	case err != nil:
		return failf(reasonUnreachable, "listening for RTP failed: %v", err)
	}
	control, _ := netio.ListenUDP(netip.AddrPortFrom(address, ports[1]), on) // sender reports are only a hint
	t.useSockets(address, media, control)
	return nil
}

func (t *track) join(local, camera netip.Addr, granted rtsp.Transport) error {
	if !granted.Group.IsMulticast() || granted.Ports[0] == 0 {
		return &failure{
			reasonRefused, "SETUP failed: the camera names no multicast group and port; switch multicast on in its settings",
			&rtsp.StatusError{Code: statusUnsupportedTransport},
		}
	}
	if err := t.listen(granted.Group, granted.Ports, netio.InterfaceOf(local)); err != nil {
		return err
	}
	// Cameras of one make come set to the same group and port.
	t.udp.senders = append([]netip.Addr{camera.WithZone(""), granted.Source}, t.section.Sources...)
	t.udp.member.promised = granted.SSRC
	return nil
}

// promiseTime is how long a group is searched for the promised SSRC before the promise is taken to be false.
const promiseTime = time.Second

// groupMember picks a stream from a group by the SSRC that SETUP named. The channels of one encoder share an address, and
// differ in nothing else.
type groupMember struct {
	promised     uint32 // 0 admits any
	kept, waited bool
	waitingSince time.Duration
}

func (g *groupMember) admits(packet []byte, now time.Duration, fault func(media.Fault)) bool {
	const ssrcAt = 8
	switch {
	case g.promised == 0 || len(packet) < ssrcAt+4 || rtp.IsRTCP(packet):
		return true
	case binary.BigEndian.Uint32(packet[ssrcAt:]) == g.promised:
		g.kept = true
		return true
	case !g.waited:
		g.waited, g.waitingSince = true, now
	case !g.kept && now-g.waitingSince > promiseTime:
		g.promised = 0
		return true
	}
	fault(faultOtherMember)
	return false
}

// pairWith ties the sockets to the camera. Whatever it claims, nothing is sent to another host than the one connected to.
func (u *udpTrack) pairWith(camera netip.Addr, granted rtsp.Transport) {
	u.senders = []netip.Addr{camera.WithZone(""), granted.Source}
	if granted.Ports[0] != 0 {
		u.reportTo = netip.AddrPortFrom(camera, granted.Ports[1])
		// An empty packet opens the way back through a firewall or NAT.
		u.media.Send([]byte{0x80, 11: 0}, netip.AddrPortFrom(camera, granted.Ports[0]))
	}
}

func (u *udpTrack) admits(from netip.Addr) bool {
	if len(u.senders) == 0 || slices.Contains(u.senders, from) {
		return true
	}
	u.stranger = from
	u.fault(faultStranger)
	return false
}

func (u *udpTrack) receive(control bool, arrived func()) {
	u.media.Drain(arrived, u.onMedia)
	if control && u.control != nil {
		u.control.Drain(arrived, u.onControl)
	}
}

func (u *udpTrack) sendReport(report []byte) {
	if u.reportTo.IsValid() {
		u.control.Send(report, u.reportTo)
	}
}

func (u *udpTrack) close() {
	u.media.Close()
	if u.control != nil {
		u.control.Close()
	}
}
