package rtsp

import (
	"fmt"
	"net/netip"
	"strconv"
	"strings"
)

// TransportKind is the way a track's packets travel.
type TransportKind int

// The kinds of transport.
const (
	Interleaved TransportKind = iota
	Unicast
	Multicast
)

// Transport is a Transport header. Pairs are RTP's, then RTCP's.
type Transport struct {
	Kind     TransportKind
	Channels [2]uint8

	// ClientPorts are ours. Ports are the camera's or the group's, and zero if it names none.
	ClientPorts, Ports [2]uint16

	Group netip.Addr

	// Source is a second address that datagrams may come from. Nothing is ever sent there.
	Source netip.Addr

	SSRC uint32

	// SRTP asks for the profile RTP/SAVP in place of RTP/AVP.
	SRTP bool

	// Contradicted says that interleaving was asked for and the answer describes UDP. Some cameras interleave all the same.
	Contradicted bool
}

func (t Transport) header() string {
	profile := "RTP/AVP"
	if t.SRTP {
		profile = "RTP/SAVP"
	}
	switch t.Kind {
	case Unicast:
		return fmt.Sprintf("%s;unicast;client_port=%d-%d", profile, t.ClientPorts[0], t.ClientPorts[1])
	case Multicast:
		return profile + ";multicast"
	}
	return fmt.Sprintf("%s/TCP;unicast;interleaved=%d-%d", profile, t.Channels[0], t.Channels[1])
}

// parseTransport reads the camera's Transport header. Whatever it leaves out is taken from wanted. Host names are not
// resolved.
func parseTransport(header string, wanted Transport) Transport {
	first, _, _ := strings.Cut(header, ",")
	fields, granted := attributes(first), wanted
	if ssrc, err := strconv.ParseUint(fields["ssrc"], 16, 32); err == nil {
		granted.SSRC = uint32(ssrc)
	}
	if channels, ok := parsePair(fields["interleaved"], 8); ok {
		granted.Kind, granted.Channels = Interleaved, [2]uint8{uint8(channels[0]), uint8(channels[1])}
	} else if wanted.Kind == Interleaved {
		protocol, _, _ := strings.Cut(strings.ToUpper(strings.TrimSpace(first)), ";")
		granted.Contradicted = strings.HasPrefix(protocol, "RTP/") && !strings.Contains(protocol, "TCP")
	}
	granted.Source, _ = netip.ParseAddr(fields["source"])
	portFields := []string{"server_port"}
	if granted.Kind == Multicast {
		portFields = []string{"server_port", "client_port", "port"}
		if group, err := netip.ParseAddr(fields["destination"]); err == nil {
			granted.Group = group
		}
	}
	for _, name := range portFields {
		if ports, ok := parsePair(fields[name], 16); ok {
			granted.Ports = ports
		}
	}
	return granted
}

func parsePair(text string, bits int) ([2]uint16, bool) {
	firstText, secondText, _ := strings.Cut(text, "-")
	first, err := strconv.ParseUint(strings.TrimSpace(firstText), 10, bits)
	if err != nil {
		return [2]uint16{}, false
	}
	second, err := strconv.ParseUint(strings.TrimSpace(secondText), 10, bits)
	if err != nil {
		second = first + 1
	}
	return [2]uint16{uint16(first), uint16(second)}, true
}
