// Package onvif finds cameras, lists their streams, and follows their events.
//
// The client is written by hand. It needs ten operations, and most of its work is coping with what devices get wrong:
// their clocks, their addresses and their locks on accounts.
package onvif

import (
	"context"
	"crypto/rand"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/recorder/recorder/internal/onvif/xmltree"
)

const (
	// DefaultPath is where the standard puts the device service.
	DefaultPath = "/onvif/device_service"

	dialTimeout    = 5 * time.Second
	requestTimeout = 10 * time.Second
)

// Device says where a device is, and how to log in to it.
type Device struct {
	// URL is that of the device service. Every request goes to its host, whatever addresses the device gives.
	URL string

	Username, Password string

	// TLS is called for each connection to an https:// address. Default: the system's certificates are trusted.
	TLS func() (*tls.Config, error)
}

// dialFunc opens a connection. Tests replace it to run in simulated time.
type dialFunc func(ctx context.Context, network, address string) (net.Conn, error)

// A pull is silent for long, so only keep-alives tell that the device has lost its power.
var dialTCP dialFunc = (&net.Dialer{
	Timeout:         dialTimeout,
	KeepAliveConfig: net.KeepAliveConfig{Enable: true, Idle: 10 * time.Second, Interval: 2 * time.Second, Count: 3},
}).DialContext

// client talks to one device, and remembers what that device needs. It is for one goroutine.
type client struct {
	address   *url.URL
	transport *http.Transport
	login     login
	clock     clock

	// ownPort is the port on which the device believes its device service to be. Behind a forwarded port it is not that of address.
	ownPort string

	// absoluteTimes says that the device mishandles a relative termination time.
	absoluteTimes bool
}

func parseDeviceURL(text string) (*url.URL, error) {
	address, err := url.Parse(text)
	if err != nil || address.Hostname() == "" || address.User != nil || address.Scheme != "http" && address.Scheme != "https" {
		return nil, errors.New("the ONVIF address must begin with http:// or https://, name a host, and hold no login")
	}
	return address, nil
}

func newClient(device Device, dial dialFunc) (*client, error) {
	address, err := parseDeviceURL(device.URL)
	if err != nil {
		return nil, err
	}
	// A bare Transport follows no redirect and takes no proxy from the environment.
	transport := &http.Transport{
		DialContext: dial, DialTLSContext: dialTLS(dial, device.TLS),
		MaxIdleConns: 1, IdleConnTimeout: 5 * time.Second, MaxResponseHeaderBytes: 32 << 10, DisableCompression: true,
	}
	return &client{address: address, transport: transport, login: login{username: device.Username, password: device.Password}}, nil
}

func dialTLS(dial dialFunc, configure func() (*tls.Config, error)) dialFunc {
	return func(ctx context.Context, network, address string) (_ net.Conn, err error) {
		config := &tls.Config{}
		if configure != nil {
			if config, err = configure(); err != nil {
				return nil, &settingError{err}
			}
		}
		config.ServerName, _, _ = net.SplitHostPort(address)
		ctx, cancel := context.WithTimeout(ctx, requestTimeout)
		defer cancel()
		plain, err := dial(ctx, network, address)
		if err != nil {
			return nil, err
		}
		secure := tls.Client(plain, config)
		if err := secure.HandshakeContext(ctx); err != nil {
			_ = plain.Close()
			return nil, err
		}
		return secure, nil
	}
}

func (c *client) close() { c.transport.CloseIdleConnections() }

// operation is one kind of request.
type operation struct {
	namespace, name string

	// action is the WS-Addressing action, if that is not namespace/name.
	action string

	// isPublic says that devices may answer without looking at the login, so that an answer proves nothing about it.
	isPublic bool
}

// endpoint is where a request goes.
type endpoint struct {
	url *url.URL

	// name is the address as the device gave it, by which it may know a subscription. parameters are headers that it wants back.
	name, parameters string
}

type request struct {
	operation
	to        endpoint
	arguments string

	// wait is how long the device may hold the request. It is zero for all but a pull.
	wait time.Duration
}

// call sends a request, logging in as the device demands, and returns the response element.
func (c *client) call(ctx context.Context, r request) (*xmltree.Node, error) {
	answer, err := c.negotiate(ctx, r)
	if err != nil {
		return nil, fmt.Errorf("%s failed: %w", r.name, err)
	}
	return answer, nil
}

// exchange sends a request once.
func (c *client) exchange(ctx context.Context, r request, signing way) (*xmltree.Node, error) {
	ctx, cancel := context.WithTimeout(ctx, r.wait+requestTimeout)
	defer cancel()
	action := r.action
	if action == "" {
		action = r.namespace + "/" + r.name
	}
	header := c.login.securityHeader(signing, time.Now().Add(c.clock.offset))
	if r.action != "" {
		header = addressingHeaders(action, r.to) + header
	}
	body := fmt.Sprintf(`<?xml version="1.0" encoding="UTF-8"?><s:Envelope xmlns:s="http://www.w3.org/2003/05/soap-envelope" `+
		`xmlns:wsa="http://www.w3.org/2005/08/addressing" xmlns:tt="http://www.onvif.org/ver10/schema"><s:Header>%s</s:Header>`+
		`<s:Body><%s xmlns="%s">%s</%[2]s></s:Body></s:Envelope>`, header, r.name, r.namespace, r.arguments)

	post, err := http.NewRequestWithContext(ctx, http.MethodPost, r.to.url.String(), strings.NewReader(body))
	if err != nil {
		return nil, &answerError{"the device gave an address that cannot be used"}
	}
	post.Header.Set("Content-Type", `application/soap+xml; charset=utf-8; action="`+action+`"`)
	post.Header.Set("User-Agent", "recorder")
	if r.wait == 0 {
		post.Header["Idempotency-Key"] = nil // not sent, but lets net/http try again if a kept connection turns out to be closed
	}
	c.login.authorize(post, signing)

	response, err := c.transport.RoundTrip(post)
	if err != nil {
		return nil, &networkError{err}
	}
	defer func() { _ = response.Body.Close() }()
	c.clock.noteDateHeader(response.Header.Get("Date"))
	document, err := xmltree.Read(response.Body)
	return interpret(r.name, response, document, err)
}

func addressingHeaders(action string, to endpoint) string {
	name := to.name
	if name == "" {
		name = to.url.String()
	}
	return fmt.Sprintf(`<wsa:Action>%s</wsa:Action><wsa:MessageID>%s</wsa:MessageID>`+
		`<wsa:ReplyTo><wsa:Address>http://www.w3.org/2005/08/addressing/anonymous</wsa:Address></wsa:ReplyTo><wsa:To>%s</wsa:To>%s`,
		action, newMessageID(), xmltree.Escape(name), to.parameters)
}

func newMessageID() string {
	id := randomBytes(16)
	id[6], id[8] = id[6]&0x0f|0x40, id[8]&0x3f|0x80 // a UUID of version 4
	return fmt.Sprintf("urn:uuid:%x-%x-%x-%x-%x", id[:4], id[4:6], id[6:8], id[8:10], id[10:])
}

func randomBytes(n int) []byte {
	data := make([]byte, n)
	_, _ = rand.Read(data) // it does not fail
	return data
}
