package rtsp

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"regexp"
	"strconv"
	"strings"
)

// Login is a user name and a password, both literal.
type Login struct{ Username, Password string }

// URL is an RTSP address without credentials. net/url's type will not do, because it encodes a path anew when it prints it,
// and cameras compare the bytes.
type URL struct {
	scheme string
	host   string // with its brackets and port, without a zone
	zone   string // names an interface of this machine, so it means nothing to the camera
	tail   string // the path and the query
}

// ParseURL splits an rtsp:// or rtsps:// URL into an address without credentials and the credentials, decoded once.
// Its errors quote nothing, since any part of a mistyped URL may be the password.
func ParseURL(text string) (URL, Login, error) {
	scheme, rest, _ := strings.Cut(strings.TrimSpace(text), "://")
	if scheme = strings.ToLower(scheme); scheme != "rtsp" && scheme != "rtsps" {
		return URL{}, Login{}, errors.New("the URL must begin with rtsp:// or rtsps://")
	}
	authority, tail := cutBeforeAny(rest, "/?#")
	at := strings.LastIndex(authority, "@")
	host, zone := cutZone(authority[at+1:])
	address, err := url.Parse(scheme + "://" + host)
	if strings.Contains(tail, "@") && strings.Contains(authority, ":") && (err != nil || !isIP(address.Hostname())) {
		return URL{}, Login{}, errors.New("the URL's password seems to hold / ? or #: give username and password " +
			"apart from the URL, or write an @ that belongs to the path as %40")
	}
	if err != nil || address.Hostname() == "" {
		return URL{}, Login{}, errors.New("the URL has no valid host and port: write it like rtsp://HOST:554/PATH")
	}
	if port := address.Port(); port != "" {
		if n, err := strconv.ParseUint(port, 10, 16); err != nil || n == 0 {
			return URL{}, Login{}, errors.New("the URL's port must be from 1 to 65535")
		}
	}
	name, password, _ := strings.Cut(authority[:max(at, 0)], ":")
	return URL{scheme: scheme, host: address.Host, zone: zone}.withTail(tail), Login{decodeOnce(name), decodeOnce(password)}, nil
}

// The percent sign before a zone may be encoded, as RFC 6874 wants, or bare, as ip and ping print it.
var zonedHost = regexp.MustCompile(`^(\[[[:xdigit:]:.]+)%(?:25)?([^\]\x00- ]+)(\].*)$`)

func cutZone(host string) (bare, zone string) {
	if match := zonedHost.FindStringSubmatch(host); match != nil {
		return match[1] + match[3], decodeOnce(match[2])
	}
	return host, ""
}

// String returns the URL in a form that ParseURL reads back.
func (u URL) String() string {
	if u.zone != "" {
		u.host = strings.Replace(u.host, "]", "%25"+url.PathEscape(u.zone)+"]", 1)
	}
	return u.inRequest()
}

func (u URL) inRequest() string { return u.scheme + "://" + u.host + u.tail }

// IsSecure reports whether the scheme is rtsps.
func (u URL) IsSecure() bool { return u.scheme == "rtsps" }

// Hostname returns the name, or the IP address with its zone.
func (u URL) Hostname() string { return u.zoned(u.bareHostname()) }

func (u URL) bareHostname() string { return (&url.URL{Host: u.host}).Hostname() }

func (u URL) zoned(hostname string) string {
	if u.zone != "" {
		return hostname + "%" + u.zone
	}
	return hostname
}

// hostPort is what to dial. A tunnel goes to the web port unless the URL names another.
func (u URL) hostPort(tunnel bool) string {
	port := (&url.URL{Host: u.host}).Port()
	switch {
	case port != "":
	case tunnel && u.IsSecure():
		port = "443"
	case tunnel:
		port = "80"
	case u.IsSecure():
		port = "322"
	default:
		port = "554"
	}
	return net.JoinHostPort(u.zoned(strings.ToLower(u.bareHostname())), port)
}

// withTail keeps every byte of tail but spaces and control characters, which would break a request line.
func (u URL) withTail(tail string) URL {
	var out strings.Builder
	for _, c := range []byte(tail) {
		if c <= ' ' || c == 0x7f {
			fmt.Fprintf(&out, "%%%02X", c)
		} else {
			out.WriteByte(c)
		}
	}
	u.tail = out.String()
	return u
}

func cutBeforeAny(text, marks string) (head, tail string) {
	if i := strings.IndexAny(text, marks); i >= 0 {
		return text[:i], text[i:]
	}
	return text, ""
}

func isIP(host string) bool {
	_, err := netip.ParseAddr(host)
	return err == nil
}

// decodeOnce takes text that is not valid percent-encoding, such as "100%", literally.
func decodeOnce(text string) string {
	if decoded, err := url.PathUnescape(text); err == nil {
		return decoded
	}
	return text
}

// resolveControl joins a control attribute to its base by appending, also behind a query, which is what cameras expect. The
// host always stays that of base, because a camera behind NAT names its private address, which we cannot reach.
func resolveControl(base URL, control string) URL {
	tail := base.tail
	path, _, _ := strings.Cut(tail, "?")
	switch absolute, isAbsolute := pathOfAbsolute(control); {
	case control == "" || control == "*":
		return base
	case isAbsolute:
		tail = absolute
	case control[0] == '?':
		tail += control
	case control[0] == '/' && len(path) > 1 && strings.HasPrefix(decodeOnce(control), decodeOnce(path)):
		tail = control
	default:
		tail = strings.TrimSuffix(tail, "/") + "/" + strings.TrimPrefix(control, "/")
	}
	return base.withTail(tail)
}

// resolveBase applies a Content-Base header. One that makes no sense leaves the requested URL in force.
func resolveBase(requested URL, header string) (base URL, understood bool) {
	if tail, ok := pathOfAbsolute(header); ok {
		return requested.withTail(tail), true
	}
	if strings.HasPrefix(header, "/") {
		return requested.withTail(header), true
	}
	return requested, header == ""
}

var schemePrefix = regexp.MustCompile(`(?i)^(rtsps?://)+`)

func pathOfAbsolute(text string) (string, bool) {
	prefix := schemePrefix.FindString(text)
	_, tail := cutBeforeAny(text[len(prefix):], "/?")
	return tail, prefix != ""
}

// redirectTarget reads a Location header.
func redirectTarget(from URL, location string) (URL, Login, error) {
	if location[0] == '/' {
		return from.withTail(location), Login{}, nil
	}
	target, login, err := ParseURL(location)
	if err != nil || from.IsSecure() && !target.IsSecure() {
		return URL{}, Login{}, ErrBadRedirect
	}
	// A link-local address is on the link by which the camera was reached, whatever the camera calls that.
	target.zone = ""
	if ip, err := netip.ParseAddr(target.bareHostname()); err == nil && ip.Is6() && ip.IsLinkLocalUnicast() {
		target.zone = from.zone
	}
	return target, login, nil
}
