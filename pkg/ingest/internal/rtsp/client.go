// Package rtsp talks to one camera. gortsplib runs the dialogue: the order of requests, the session, keep-alives and
// the teardown. This package stands between it and the wire, to mend what cameras get wrong, to sign requests
// in ways that the library lacks, and to take the media in batches without allocating.
package rtsp

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"net/http"
	"net/netip"
	"sync"
	"time"

	"github.com/bluenviron/gortsplib/v4"
	"github.com/bluenviron/gortsplib/v4/pkg/base"
	"github.com/bluenviron/gortsplib/v4/pkg/description"

	"github.com/recorder/recorder/pkg/ingest/internal/netio"
	"github.com/recorder/recorder/pkg/ingest/internal/sdp"
	"github.com/recorder/recorder/pkg/media"
)

const (
	maxRedirects   = 5
	maxLoginRounds = 4

	// gortsplib never sees the media, so its timeout for a silent stream must never expire.
	libraryTimeout = 100 * 365 * 24 * time.Hour
)

// libraryURL is the only address that gortsplib sees. It is never dialled or sent: we write the request lines.
var libraryURL = &base.URL{Scheme: "rtsp", Host: "camera.invalid", Path: "/"}

var faultBase = media.Fault{Kind: "bad_content_base", Text: "the Content-Base header was malformed; the configured URL is used instead"}

// Handler takes what a Client receives. Its methods run only while a method of the Client does.
type Handler interface {
	// Arrived says that the frames which follow have just been read.
	Arrived()

	// Frame takes an interleaved packet of a channel that was set up. The payload is borrowed.
	Frame(channel uint8, payload []byte)

	Fault(fault media.Fault)
}

// Options say where and how to connect.
type Options struct {
	URL         URL
	Credentials *Credentials
	TLS         *tls.Config // for rtsps
	Dial        netio.DialFunc
	Handler     Handler

	// Tunnel carries the session through HTTP, or for rtsps through HTTPS.
	Tunnel bool

	// AnswerTimeout bounds the wait for each answer and each TLS handshake.
	AnswerTimeout time.Duration

	// IdentifyPort allows one more connection to a port that fails without a word, to find out what it speaks.
	IdentifyPort bool
}

func (o *Options) hostPort() string { return o.URL.hostPort(o.Tunnel) }

// Client is one RTSP session. Its methods are for one goroutine.
type Client struct {
	// Description is what the camera offers.
	Description sdp.Session

	options Options
	ctx     context.Context // bounds the dialogue, which runs in the library's callbacks
	library *gortsplib.Client
	conn    *cameraConn
	arrived func()

	base, aggregate URL
	redials         int
	response        *message  // to the request in flight
	abandoned       string    // the CSeq of a request whose answer would come too late
	mediaSince      time.Time // the first frame since the request in flight
	answered        bool      // the camera has spoken RTSP
	playSent        bool
	ended           bool // by the camera

	// mutex guards what follows, since the library sends keep-alives from its own goroutine.
	mutex sync.Mutex
	dialogue
}

// Describe connects, follows redirects and fetches the description. The client lives until Close; ctx ends its waiting.
func Describe(ctx context.Context, options Options) (*Client, error) {
	home, own := options.hostPort(), options.Credentials
	for range maxRedirects + 1 {
		c := &Client{options: options, ctx: ctx, arrived: options.Handler.Arrived}
		c.signer.Credentials = options.Credentials
		err := c.describe()
		if err == nil {
			return c, nil
		}
		refusal := c.response
		c.Close()
		var status *StatusError
		if !errors.As(err, &status) {
			return nil, c.identifyPort(err)
		}
		if status.Code/100 != 3 || refusal == nil || refusal.get("location") == "" {
			if options.Credentials != own {
				status.RedirectedTo = options.hostPort()
				own.Refusals += options.Credentials.Refusals
			}
			return nil, err
		}
		target, login, err := redirectTarget(options.URL, refusal.get("location"))
		if err != nil {
			return nil, &StepError{string(base.Describe), err}
		}
		// The user's login is for the configured host and port alone.
		if options.URL, options.Credentials = target, own; options.hostPort() != home {
			options.Credentials = &Credentials{Login: login}
		}
	}
	return nil, &StepError{string(base.Describe), ErrTooManyRedirects}
}

func (c *Client) describe() error {
	if err := c.connect(); err != nil {
		return err
	}
	transport := gortsplib.TransportTCP
	library := &gortsplib.Client{
		Scheme:      "rtsp", // TLS is done below the library
		Host:        libraryURL.Host,
		Transport:   &transport,
		ReadTimeout: libraryTimeout,
		UserAgent:   "recorder",
		OnRequest:   c.prepare,
		DialContext: func(context.Context, string, string) (net.Conn, error) {
			return newLibraryConn(c.conn.stream, c.send), nil
		},
	}
	if err := library.Start2(); err != nil {
		return err
	}
	c.library = library
	err := c.call(base.Describe, c.options.URL, func() error {
		_, _, err := library.Describe(libraryURL)
		return err
	})
	if err != nil {
		return err
	}
	c.Description = sdp.Parse(string(c.response.body))
	baseHeader := c.response.get("content-base")
	if baseHeader == "" {
		baseHeader = c.response.get("content-location")
	}
	var understood bool
	if c.base, understood = resolveBase(c.options.URL, baseHeader); !understood {
		c.fault(faultBase)
	}
	if _, absolute := pathOfAbsolute(c.Description.Control); absolute {
		c.base = resolveControl(c.base, c.Description.Control)
	}
	c.aggregate = resolveControl(c.base, c.Description.Control)
	return nil
}

// call has gortsplib make a request to target, and repeats it while a 401 leaves another way of signing to try.
func (c *Client) call(method base.Method, target URL, request func() error) error {
	c.target = target
	for round := 1; ; round++ {
		c.response = nil
		err := request()
		var step *StepError
		switch {
		case errors.As(err, &step):
			return err
		case c.response == nil:
			return &StepError{string(method), err}
		case c.response.status != http.StatusUnauthorized:
		case c.signer.challenged(c.response.header["www-authenticate"]) && round < maxLoginRounds:
			continue
		}
		if c.response.status/100 != 2 {
			if c.response.status == http.StatusForbidden {
				c.signer.Refusals++
			}
			err = &StatusError{Code: c.response.status}
		}
		if err != nil {
			return &StepError{string(method), err}
		}
		return nil
	}
}

// Setup asks for one section over a transport and returns what the camera granted.
func (c *Client) Setup(section *sdp.Section, wanted Transport) (Transport, error) {
	c.transport = wanted.header()
	err := c.call(base.Setup, resolveControl(c.base, section.Control), func() error {
		_, err := c.library.Setup(libraryURL, &description.Media{}, 0, 0)
		return err
	})
	if err != nil {
		return Transport{}, err
	}
	granted := parseTransport(c.response.get("transport"), wanted)
	if granted.Kind == Interleaved {
		c.conn.open[granted.Channels[0]], c.conn.open[granted.Channels[1]] = true, true
	}
	return granted, nil
}

// Play starts the media. Frames that overtake the answer already go to the handler.
func (c *Client) Play() error {
	play := func() error {
		_, err := c.library.Play(nil)
		return err
	}
	err := c.call(base.Play, c.aggregate, play)
	var refusal *StatusError
	if errors.As(err, &refusal) && !refusal.RefusesLogin() && c.returnToFirstSession() {
		err = c.call(base.Play, c.aggregate, play)
	}
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.playing = err == nil
	return err
}

// Wait returns at the deadline or when there is something to receive. With batch set, it returns early only once much has
// gathered.
func (c *Client) Wait(deadline time.Time, batch bool) { c.conn.stream.Wait(deadline, batch) }

// Receive hands what has arrived to the handler, without waiting. An error ends the session.
func (c *Client) Receive() error {
	err := c.conn.drain(c.arrived)
	if err == nil && c.ended {
		return net.ErrClosed
	}
	return err
}

// Send writes an interleaved packet. It ignores errors, since a camera that has stopped reading may still be sending.
func (c *Client) Send(channel uint8, payload []byte) { _ = c.conn.write(interleave(channel, payload)) }

// Addresses returns both ends of the connection.
func (c *Client) Addresses() (local, remote netip.Addr) {
	ip := func(address net.Addr) netip.Addr {
		tcp, _ := address.(*net.TCPAddr)
		return tcp.AddrPort().Addr().Unmap()
	}
	return ip(c.conn.stream.LocalAddr()), ip(c.conn.stream.RemoteAddr())
}

// Close tears the session down. Frames that arrive meanwhile still go to the handler.
func (c *Client) Close() {
	if c.library != nil {
		c.library.Close()
	}
	if c.conn != nil {
		_ = c.conn.stream.Close()
	}
}
