// Package ingest turns one camera into timed samples, and reconnects to it for ever.
package ingest

import (
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/recorder/recorder/pkg/ingest/internal/rtsp"
	"github.com/recorder/recorder/pkg/media"
)

// Transport is the way RTP travels from an RTSP camera.
type Transport string

// The transports.
const (
	TCP       Transport = "tcp"
	UDP       Transport = "udp"
	Multicast Transport = "multicast"

	// HTTP tunnels RTSP and its media through HTTP, or for an rtsps:// URL through HTTPS.
	HTTP Transport = "http"
)

const defaultStallTimeout = 5 * time.Second

// Config describes a camera. Only URL is required.
type Config struct {
	// URL is an rtsp:// or rtsps:// address, or the path of an .sdp file that describes RTP pushed over UDP.
	// Credentials in it are percent-decoded once.
	URL string

	// Username and Password are literal. Each overrides its part of the URL's credentials.
	Username, Password string

	// Transport defaults to TCP. It does not apply to an .sdp file.
	Transport Transport

	// NoAudio leaves audio out.
	NoAudio bool

	// StallTimeout is how long a session may go without a whole picture. The default is 5 s.
	StallTimeout time.Duration

	// CAFile names PEM certificates to trust for rtsps. The default is the system's.
	CAFile string

	// Fingerprint is the SHA-256 of the only certificate to accept, in hex with optional colons.
	Fingerprint string

	// TLSMinVersion is the oldest TLS to accept: "1.0", "1.1", "1.2" or "1.3". The default is "1.2".
	TLSMinVersion string

	// AudioCodec (ULaw or ALaw) and AudioRate override what a camera says of its G.711, and AudioRate of its linear PCM too.
	// The default is to believe it.
	AudioCodec media.Codec
	AudioRate  int

	// MulticastInterface names the network interface on which to join groups.
	// The default is the one that reaches the camera, or the system's choice for an .sdp file.
	MulticastInterface string
}

// Validate reports the first thing wrong with c. It touches no file and never quotes a password.
func (c Config) Validate() error {
	if _, _, err := rtsp.ParseURL(c.URL); err != nil && !c.isSDPFile() {
		return err
	}
	secure := c.isSecure()
	switch {
	case !slices.Contains([]Transport{"", TCP, UDP, Multicast, HTTP}, c.Transport):
		return errors.New(`the transport must be "tcp", "udp", "multicast" or "http"`)
	case secure && (c.Transport == UDP || c.Transport == Multicast):
		return errors.New(`rtsps:// needs the transport "tcp" or "http": over UDP the video would travel unencrypted`)
	case !secure && (c.CAFile != "" || c.Fingerprint != ""):
		return errors.New("a CA file or a fingerprint needs an rtsps:// URL")
	case c.TLSMinVersion != "" && tlsVersions[c.TLSMinVersion] == 0:
		return errors.New(`the oldest TLS version must be "1.0", "1.1", "1.2" or "1.3"`)
	case c.TLSMinVersion != "" && !secure:
		return errors.New("a TLS version needs an rtsps:// URL")
	case c.CAFile != "" && c.Fingerprint != "":
		return errors.New("give a CA file or a fingerprint, not both")
	case c.StallTimeout < 0:
		return errors.New("the stall timeout must be positive")
	case c.AudioCodec != 0 && !canBeForced(c.AudioCodec):
		return errForcedCodec
	case c.AudioRate != 0 && (c.AudioRate < 4000 || c.AudioRate > 96000):
		return errors.New("the audio rate must be from 4000 to 96000")
	}
	_, err := c.pin()
	return err
}

// Address is what a camera's URL says about where the camera is and how to log in.
type Address struct {
	// Host is the name or the IP address, without the port.
	Host string

	// Username and Password are decoded, and empty if the URL has none.
	Username, Password string
}

// ParseURL reads an rtsp:// or rtsps:// URL as a Camera does. Its errors never quote the URL.
func ParseURL(url string) (Address, error) {
	address, login, err := rtsp.ParseURL(url)
	if err != nil {
		return Address{}, err
	}
	return Address{Host: address.Hostname(), Username: login.Username, Password: login.Password}, nil
}

// Redact returns url without its credentials, fit for a log.
func Redact(url string) string { return rtsp.Redact(url) }

func (c Config) isSDPFile() bool {
	return !strings.Contains(c.URL, "://") && strings.HasSuffix(strings.ToLower(c.URL), ".sdp")
}

func (c Config) isSecure() bool {
	address, _, err := rtsp.ParseURL(c.URL)
	return err == nil && address.IsSecure()
}
