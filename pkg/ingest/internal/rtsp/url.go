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

// ParseURL splits an rtsp:// or rtsps:// URL into an address without credentials and the credentials, decoded once.
// Its errors quote nothing, since any part of a mistyped URL may be the password.
func ParseURL(text string) (*url.URL, Login, error) {
	scheme, rest, _ := strings.Cut(strings.TrimSpace(text), "://")
	if scheme = strings.ToLower(scheme); scheme != "rtsp" && scheme != "rtsps" {
		return nil, Login{}, errors.New("the URL must begin with rtsp:// or rtsps://")
	}
	authority, tail := cutBeforeAny(rest, "/?#")
	at := strings.LastIndex(authority, "@")
	host := authority[at+1:]
	address, err := url.Parse(scheme + "://" + host + escapeStray(tail))
	if strings.Contains(tail, "@") && strings.Contains(authority, ":") && (err != nil || !isIP(address.Hostname())) {
		return nil, Login{}, errors.New("the URL's password seems to hold / ? or #: give username and password " +
			"apart from the URL, or write an @ that belongs to the path as %40")
	}
	if err != nil || address.Hostname() == "" {
		return nil, Login{}, errors.New("the URL has no valid host and port: write it like rtsp://HOST:554/PATH")
	}
	if port := address.Port(); port != "" {
		if n, err := strconv.ParseUint(port, 10, 16); err != nil || n == 0 {
			return nil, Login{}, errors.New("the URL's port must be from 1 to 65535")
		}
	}
	name, password, _ := strings.Cut(authority[:max(at, 0)], ":")
	return address, Login{decodeOnce(name), decodeOnce(password)}, nil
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

// escapeStray encodes the bytes that would end a request line or fail to parse, and leaves the rest as the camera wants it.
func escapeStray(text string) string {
	var out strings.Builder
	for i := range len(text) {
		c := text[i]
		stray := c <= ' ' || c >= 0x7f || c == '#' || c == '"'
		if c == '%' {
			_, err := url.PathUnescape(text[i:min(i+3, len(text))])
			stray = err != nil
		}
		if stray {
			fmt.Fprintf(&out, "%%%02X", c)
		} else {
			out.WriteByte(c)
		}
	}
	return out.String()
}

// hostPort is what to dial for address.
func hostPort(address *url.URL) string {
	port := address.Port()
	switch {
	case port != "":
	case address.Scheme == "rtsps":
		port = "322"
	default:
		port = "554"
	}
	return net.JoinHostPort(strings.ToLower(address.Hostname()), port)
}

// resolveControl joins a control attribute to its base by appending, also behind a query, which is what cameras expect. The
// host always stays that of base, because a camera behind NAT names its private address, which we cannot reach.
func resolveControl(base *url.URL, control string) *url.URL {
	tail := strings.TrimPrefix(base.String(), (&url.URL{Scheme: base.Scheme, Host: base.Host}).String())
	switch absolute, isAbsolute := pathOfAbsolute(control); {
	case control == "" || control == "*":
		return base
	case isAbsolute:
		tail = absolute
	case control[0] == '?':
		tail += control
	case control[0] == '/' && len(base.Path) > 1 && strings.HasPrefix(control, base.Path):
		tail = control
	default:
		tail = strings.TrimSuffix(tail, "/") + "/" + strings.TrimPrefix(control, "/")
	}
	return withTail(base, tail)
}

// resolveBase applies a Content-Base header. One that makes no sense leaves the requested URL in force.
func resolveBase(requested *url.URL, header string) (base *url.URL, understood bool) {
	if tail, ok := pathOfAbsolute(header); ok {
		return withTail(requested, tail), true
	}
	if strings.HasPrefix(header, "/") {
		return withTail(requested, header), true
	}
	return requested, header == ""
}

var schemePrefix = regexp.MustCompile(`(?i)^(rtsps?://)+`)

func pathOfAbsolute(text string) (string, bool) {
	prefix := schemePrefix.FindString(text)
	_, tail := cutBeforeAny(text[len(prefix):], "/?")
	return tail, prefix != ""
}

func withTail(base *url.URL, tail string) *url.URL {
	joined, err := url.Parse("rtsp://host" + escapeStray(tail))
	if err != nil {
		return base
	}
	joined.Scheme, joined.Host = base.Scheme, base.Host
	return joined
}
