// Package simulator is an ONVIF device for the demo and for tests, with a switch for each thing that real ones get wrong.
package simulator

import (
	"cmp"
	"crypto/rand"
	"fmt"
	"maps"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/recorder/recorder/internal/onvif/xmltree"
)

const (
	devicePath = "/onvif/device_service"
	mediaPath  = "/onvif/media"
	media2Path = "/onvif/media2"
	eventsPath = "/onvif/event_service"
	pullPath   = "/onvif/pull/"
)

// Options describes a device.
type Options struct {
	Model string

	// Username and Password are taken as a digest or as a token. Without a Username, anyone is served.
	Username, Password string

	Profiles []Profile
	Quirks
}

// Profile is one stream of a device.
type Profile struct {
	Name, URL     string
	Width, Height int

	// Channel counts the device's pictures from 0.
	Channel int
}

// Stats counts what a device has seen.
type Stats struct {
	// Requests is by operation. It includes those that were refused.
	Requests map[string]int

	// Refused counts the requests that were turned away for their login or the lack of one, and WrongLogins those that had one.
	Refused, WrongLogins int
	WasLocked            bool

	// Created counts subscriptions, Live those that exist now, and MostLive the most that ever did.
	Created, Live, MostLive int
}

// Device is an http.Handler. Its methods may be called from any goroutine.
type Device struct {
	id string

	mu            sync.Mutex
	options       Options
	stats         Stats
	guard         guard
	subscriptions map[string]*subscription
	properties    map[string]Notification
}

// New returns a device without subscriptions.
func New(options Options) *Device {
	return &Device{
		id: "urn:uuid:" + rand.Text(), options: options, stats: Stats{Requests: map[string]int{}},
		subscriptions: map[string]*subscription{}, properties: map[string]Notification{},
	}
}

// Change alters a device while it runs.
func (d *Device) Change(change func(*Options)) {
	d.mu.Lock()
	defer d.mu.Unlock()
	change(&d.options)
}

// Reboot forgets every subscription, state and nonce, and hangs up on the pulls that wait.
func (d *Device) Reboot() {
	d.mu.Lock()
	defer d.mu.Unlock()
	for id, s := range d.subscriptions {
		close(s.lost)
		delete(d.subscriptions, id)
	}
	clear(d.properties)
	d.guard.nonce = ""
}

// Stats returns a snapshot.
func (d *Device) Stats() Stats {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.expire()
	stats := d.stats
	stats.Requests, stats.Live = maps.Clone(stats.Requests), len(d.subscriptions)
	return stats
}

func (d *Device) now() time.Time { return time.Now().Add(d.options.ClockOffset).UTC() }

// request is a SOAP request.
type request struct {
	*http.Request
	operation         string
	header, arguments *xmltree.Node
}

// fault is the subcode of a SOAP fault.
type fault string

const notSupported fault = "ActionNotSupported"

func (d *Device) ServeHTTP(w http.ResponseWriter, post *http.Request) {
	document, _ := xmltree.Read(post.Body)
	body := document.Child("Body").Children()
	if post.Method != http.MethodPost || len(body) != 1 {
		http.Error(w, "this is not a SOAP request", http.StatusBadRequest)
		return
	}
	r := request{post, body[0].Name.Local, document.Child("Header"), body[0]}
	status, text := d.respond(w.Header(), r)
	w.WriteHeader(status)
	fmt.Fprint(w, text)
}

func (d *Device) respond(header http.Header, r request) (status int, text string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.stats.Requests[r.operation] > 0 || len(d.stats.Requests) < 100 {
		d.stats.Requests[r.operation]++
	}
	if d.options.IsOff {
		panic(http.ErrAbortHandler)
	}
	defer func() { header.Set("Date", d.now().Format(http.TimeFormat)) }()
	header.Set("Content-Type", "application/soap+xml; charset=utf-8")
	if d.options.RedirectTo != "" {
		header.Set("Location", d.options.RedirectTo)
		return http.StatusTemporaryRedirect, ""
	}

	status, failure := d.admit(header, r)
	if failure == "" {
		status = http.StatusBadRequest
		text, failure = d.serve(r)
	}
	if failure != "" {
		return status, d.envelope(r, fmt.Sprintf(`<s:Fault><s:Code><s:Value>s:Sender</s:Value><s:Subcode><s:Value>ter:%s</s:Value></s:Subcode></s:Code>`+
			`<s:Reason><s:Text xml:lang="en">%s</s:Text></s:Reason></s:Fault>`, failure, xmltree.Escape(d.faultReason(failure))))
	}
	prefix := prefixes[r.arguments.Name.Space]
	return http.StatusOK, d.envelope(r, fmt.Sprintf("<%s:%sResponse>%s</%[1]s:%[2]sResponse>", prefix, r.operation, text))
}

func (d *Device) faultReason(failure fault) string {
	if d.options.EchoesLogin {
		return "for " + d.options.Username + " with " + d.options.Password
	}
	return string(failure)
}

// serve returns the content of the response element.
func (d *Device) serve(r request) (string, fault) {
	switch prefix, path := prefixes[r.arguments.Name.Space], r.URL.Path; {
	case prefix == "tds" && path == devicePath:
		return d.serveDevice(r)
	case prefix == "trt" && path == mediaPath:
		return d.serveMedia(r)
	case prefix == "tr2" && path == media2Path && !d.options.NoMedia2:
		return d.serveMedia2(r)
	case (prefix == "tev" || prefix == "wsnt") && (path == eventsPath || strings.HasPrefix(path, pullPath)):
		return d.serveEvents(r)
	}
	return "", notSupported
}

var prefixes = map[string]string{
	"http://www.onvif.org/ver10/device/wsdl": "tds",
	"http://www.onvif.org/ver10/media/wsdl":  "trt",
	"http://www.onvif.org/ver20/media/wsdl":  "tr2",
	"http://www.onvif.org/ver10/events/wsdl": "tev",
	"http://docs.oasis-open.org/wsn/b-2":     "wsnt",
	"http://www.onvif.org/ver10/schema":      "tt",
	"http://www.onvif.org/ver10/error":       "ter",
	"http://www.onvif.org/ver10/topics":      "tns1",
	"http://www.w3.org/2005/08/addressing":   "wsa",
}

func (d *Device) envelope(r request, body string) string {
	var declarations, header string
	if !d.options.UndeclaredPrefixes {
		for namespace, prefix := range prefixes {
			declarations += fmt.Sprintf(` xmlns:%s="%s"`, prefix, namespace)
		}
	}
	if security := r.header.Child("Security"); security != nil && d.options.EchoesLogin {
		header, _ = security.Markup("", xmltree.MaxBytes)
	}
	return fmt.Sprintf(`<?xml version="1.0" encoding="%s"?><s:Envelope xmlns:s="http://www.w3.org/2003/05/soap-envelope"%s>`+
		`<s:Header>%s</s:Header><s:Body>%s</s:Body></s:Envelope>`, cmp.Or(d.options.DeclaredEncoding, "UTF-8"), declarations, header, body)
}

// origin is the scheme, host and port by which the device knows itself.
func (d *Device) origin(r request) string {
	scheme := "http://"
	if r.TLS != nil {
		scheme = "https://"
	}
	return scheme + cmp.Or(d.options.OwnHost, r.Host)
}
