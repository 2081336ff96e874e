package onvif

import (
	"cmp"
	"net"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

const maxAddressBytes = 2048

var defaultPorts = map[string]string{"http": "80", "https": "443", "rtsp": "554", "rtsps": "322"}

// addressParts matches a scheme, a login, a host, a port that may be doubled, and the rest.
var addressParts = regexp.MustCompile(`^(?:([A-Za-z]+)://(?:[^/]*@)?(\[[^\]]*\]|[^/:?]*)(?::(\d*))?[^/?]*)?([/?].*)?$`)

// givenAddress is an address from a device. Its host is never dialled: it is often internal, or loopback, and it could be anyone's.
type givenAddress struct {
	scheme, host, port string
	path               *url.URL // with the query
}

func parseGiven(text string) (givenAddress, bool) {
	parts := addressParts.FindStringSubmatch(text)
	if text == "" || len(text) > maxAddressBytes || parts == nil {
		return givenAddress{}, false
	}
	path, err := url.ParseRequestURI("/" + strings.ReplaceAll(strings.TrimPrefix(parts[4], "/"), " ", "%20"))
	if err != nil {
		return givenAddress{}, false
	}
	given := givenAddress{scheme: strings.ToLower(parts[1]), host: strings.Trim(parts[2], "[]"), port: parts[3], path: path}
	if port, err := strconv.ParseUint(given.port, 10, 16); err != nil || port == 0 {
		given.port = defaultPorts[given.scheme]
	}
	return given, true
}

// at returns the given path and query at another place.
func (g givenAddress) at(scheme, host, port string) *url.URL {
	address := *g.path
	address.Scheme, address.Host = scheme, joinHost(scheme, host, port)
	return &address
}

// joinHost leaves out the scheme's own port.
func joinHost(scheme, host, port string) string {
	return strings.TrimSuffix(net.JoinHostPort(host, port), ":"+defaultPorts[scheme])
}

func portOf(address *url.URL) string { return cmp.Or(address.Port(), defaultPorts[address.Scheme]) }

// locate returns the places at which a service may be, the likeliest first. All have the configured scheme and host.
//
// A device that knows itself by the configured host is believed about the port: Tapo gives each subscription its own.
// Any other may be behind a forwarded port, so its port is the second choice.
func (c *client) locate(text string) []*url.URL {
	given, ok := parseGiven(text)
	if !ok {
		return nil
	}
	scheme, host := c.address.Scheme, c.address.Hostname()
	places := []*url.URL{given.at(scheme, host, portOf(c.address))}
	if given.scheme == scheme && given.port != portOf(c.address) && given.port != c.ownPort {
		if places = append(places, given.at(scheme, host, given.port)); strings.EqualFold(given.host, host) {
			slices.Reverse(places)
		}
	}
	return places
}
