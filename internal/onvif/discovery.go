package onvif

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/net/ipv4"

	"github.com/recorder/recorder/internal/onvif/xmltree"
)

const (
	maxFound = 1024

	// Probes are repeated, since UDP gets lost.
	probeRepeats = 3
	probeSpacing = 250 * time.Millisecond
)

var (
	discoveryGroup = &net.UDPAddr{IP: net.IPv4(239, 255, 255, 250), Port: 3702}

	// A probe for both types would match only devices that have both. Older ones know only the second.
	probedTypes = []string{"tds:Device", "dn:NetworkVideoTransmitter"}
)

// Found is a device that answered a probe. Anyone on the network can answer, and say anything.
type Found struct {
	// URL is that of the device service. Its host is the address that the answer came from.
	URL *url.URL

	// Name and Model may be empty.
	Name, Model string

	id     string
	sender netip.Addr
}

// Discover probes for devices by WS-Discovery on each IPv4 interface that has multicast, and listens for so long.
func Discover(ctx context.Context, duration time.Duration) ([]Found, error) {
	interfaces, err := net.Interfaces()
	if err != nil {
		return nil, fmt.Errorf("listing the network interfaces: %w", err)
	}
	listening, cancel := context.WithTimeout(ctx, duration)
	defer cancel()
	var (
		mu      sync.Mutex
		found   []Found
		probes  sync.WaitGroup
		hasSent bool
		failure = errors.New("no network interface has both multicast and an IPv4 address")
	)
	add := func(f Found) {
		mu.Lock()
		defer mu.Unlock()
		isSame := func(other Found) bool { return f.id != "" && f.id == other.id || f.URL.Host == other.URL.Host }
		if len(found) < maxFound && !slices.ContainsFunc(found, isSame) {
			found = append(found, f)
		}
	}
	for _, network := range interfaces {
		for _, own := range multicastSources(network) {
			probes.Go(func() {
				err := probe(listening, network, own, add)
				mu.Lock()
				defer mu.Unlock()
				hasSent, failure = hasSent || err == nil, cmp.Or(err, failure)
			})
		}
	}
	probes.Wait()
	if !hasSent || ctx.Err() != nil {
		return nil, cmp.Or(ctx.Err(), failure)
	}
	slices.SortFunc(found, func(a, b Found) int { return cmp.Or(a.sender.Compare(b.sender), cmp.Compare(a.URL.Host, b.URL.Host)) })
	return found, nil
}

// multicastSources lists every address of an interface, since a camera answers only one in its own subnet.
func multicastSources(network net.Interface) (sources []net.IP) {
	addresses, _ := network.Addrs() // an interface that has just gone has none
	for _, address := range addresses {
		if own, ok := address.(*net.IPNet); ok && own.IP.To4() != nil && network.Flags&net.FlagUp != 0 && network.Flags&net.FlagMulticast != 0 {
			sources = append(sources, own.IP)
		}
	}
	return sources
}

// probe reports the devices that answer on one address, until ctx ends.
func probe(ctx context.Context, network net.Interface, own net.IP, report func(Found)) error {
	conn, err := net.ListenUDP("udp4", &net.UDPAddr{IP: own})
	if err != nil {
		return fmt.Errorf("probing on %s: %w", network.Name, err)
	}
	var reading sync.WaitGroup
	defer reading.Wait()
	defer func() { _ = conn.Close() }()
	_ = conn.SetReadBuffer(1 << 20) // all devices answer at once
	reading.Go(func() {
		for buffer := make([]byte, 1<<16); ; {
			size, sender, err := conn.ReadFromUDPAddrPort(buffer)
			if err != nil {
				return
			}
			for _, f := range parseMatches(buffer[:size], sender.Addr().Unmap()) {
				report(f)
			}
		}
	})

	var messages [][]byte
	for _, wanted := range probedTypes {
		messages = append(messages, probeMessage(wanted))
	}
	err = ipv4.NewPacketConn(conn).SetMulticastInterface(&network)
	for i := 0; i < probeRepeats && err == nil && ctx.Err() == nil; i++ {
		for _, message := range messages {
			_, sendErr := conn.WriteToUDP(message, discoveryGroup)
			err = cmp.Or(err, sendErr)
		}
		sleep(ctx, probeSpacing)
	}
	if err != nil {
		return fmt.Errorf("probing on %s: %w", network.Name, err)
	}
	<-ctx.Done()
	return nil
}

func probeMessage(wanted string) []byte {
	return fmt.Appendf(nil, `<?xml version="1.0" encoding="UTF-8"?><s:Envelope xmlns:s="http://www.w3.org/2003/05/soap-envelope" `+
		`xmlns:a="http://schemas.xmlsoap.org/ws/2004/08/addressing" xmlns:d="http://schemas.xmlsoap.org/ws/2005/04/discovery" `+
		`xmlns:tds="%s" xmlns:dn="http://www.onvif.org/ver10/network/wsdl"><s:Header>`+
		`<a:Action>http://schemas.xmlsoap.org/ws/2005/04/discovery/Probe</a:Action><a:MessageID>%s</a:MessageID>`+
		`<a:ReplyTo><a:Address>http://schemas.xmlsoap.org/ws/2004/08/addressing/role/anonymous</a:Address></a:ReplyTo>`+
		`<a:To>urn:schemas-xmlsoap-org:ws:2005:04:discovery</a:To></s:Header>`+
		`<s:Body><d:Probe><d:Types>%s</d:Types></d:Probe></s:Body></s:Envelope>`, deviceNamespace, newMessageID(), wanted)
}

func parseMatches(datagram []byte, sender netip.Addr) (found []Found) {
	document, _ := xmltree.Read(bytes.NewReader(datagram)) // what cannot be read holds no match
	for _, match := range document.All("ProbeMatch") {
		scopes, addresses := match.Child("Scopes").Text(), match.Child("XAddrs").Text()
		// Printers and Windows computers answer a probe for any type called Device.
		if !strings.Contains(strings.ToLower(scopes+addresses), "onvif") && !strings.Contains(match.Child("Types").Text(), "NetworkVideoTransmitter") {
			continue
		}
		found = append(found, Found{
			URL: serviceAt(sender.String(), addresses), Name: scope(scopes, "name"), Model: scope(scopes, "hardware"),
			id: match.Child("EndpointReference", "Address").Text(), sender: sender,
		})
	}
	return found
}

// serviceAt takes the port and the path from a list of addresses, preferring one that names the sender.
func serviceAt(sender, addresses string) *url.URL {
	best := givenAddress{scheme: "http", port: "80", path: &url.URL{Path: DefaultPath}}
	for _, text := range slices.Backward(strings.Fields(addresses)) {
		if given, ok := parseGiven(text); ok && (given.scheme == "http" || given.scheme == "https") && (given.host == sender || best.host != sender) {
			best = given
		}
	}
	best.path.RawQuery, best.path.ForceQuery = "", false
	return best.at(best.scheme, sender, best.port)
}

func scope(scopes, name string) string {
	for field := range strings.FieldsSeq(scopes) {
		if value, ok := strings.CutPrefix(field, "onvif://www.onvif.org/"+name+"/"); ok {
			plain, err := url.PathUnescape(value)
			if err != nil {
				return value
			}
			return plain
		}
	}
	return ""
}
