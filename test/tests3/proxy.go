package tests3

import (
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"sync"
	"testing"
)

// Fault is what a Proxy does to a request.
type Fault int

// The faults. One that strikes mid-body does so in the request if that has a body, and otherwise in the answer.
const (
	Pass         Fault = iota
	Cut                // closes the connection halfway through the body
	Stall              // stops halfway through the body, until the client gives up or the rule is changed
	Silence            // like Stall, but passes on nothing and never begins an answer
	LoseAnswer         // lets the store do its work, then closes the connection
	Fail500            // answers InternalError
	Fail503            // answers SlowDown
	Unsupported        // answers NotImplemented
	AccessDenied       // answers AccessDenied
)

var refusals = map[Fault]struct {
	status int
	code   string
}{
	Fail500:      {http.StatusInternalServerError, "InternalError"},
	Fail503:      {http.StatusServiceUnavailable, "SlowDown"},
	Unsupported:  {http.StatusNotImplemented, "NotImplemented"},
	AccessDenied: {http.StatusForbidden, "AccessDenied"},
}

// Request is what a Proxy saw.
type Request struct {
	Method string

	// Path is "/bucket/key", or "/bucket/" for a listing.
	Path   string
	Query  url.Values
	Header http.Header

	// Size is that of the request's body.
	Size int64

	// Fault is what was done to it. Status and AnswerSize are the store's, and 0 unless it has answered.
	Fault      Fault
	Status     int
	AnswerSize int64
}

// Proxy stands between a client and the server. It passes everything on until it is given a rule.
type Proxy struct {
	// Endpoint takes the place of the server's.
	Endpoint string

	serverHost string
	transport  *http.Transport

	mu          sync.Mutex
	rule        func(Request) Fault
	ruleChanged chan struct{}
	requests    []*Request
}

// NewProxy starts a proxy that ends with the test.
func (s *Server) NewProxy(t testing.TB) *Proxy {
	p := &Proxy{
		serverHost: strings.TrimPrefix(s.Endpoint, "http://"), ruleChanged: make(chan struct{}),
		transport: &http.Transport{DisableKeepAlives: true, DisableCompression: true},
	}
	front := httptest.NewServer(http.HandlerFunc(p.serve))
	p.Endpoint = front.URL
	t.Cleanup(func() {
		p.SetRule(nil)
		front.CloseClientConnections()
		front.Close()
	})
	return p
}

// SetRule chooses the fault of each later request, and cuts those that are stalled. nil passes everything.
// The rule is called for one request at a time, and must not call the Proxy.
func (p *Proxy) SetRule(rule func(Request) Fault) {
	p.mu.Lock()
	defer p.mu.Unlock()
	close(p.ruleChanged)
	p.rule, p.ruleChanged = rule, make(chan struct{})
}

// Always is the rule that does the same to every request.
func Always(fault Fault) func(Request) Fault { return func(Request) Fault { return fault } }

// Requests returns all requests so far, in the order in which they began.
func (p *Proxy) Requests() []Request {
	p.mu.Lock()
	defer p.mu.Unlock()
	requests := make([]Request, len(p.requests))
	for i, request := range p.requests {
		requests[i] = *request
	}
	return requests
}

func (p *Proxy) begin(r *http.Request) (_ *Request, ruleChanged <-chan struct{}) {
	p.mu.Lock()
	defer p.mu.Unlock()
	request := &Request{Method: r.Method, Path: r.URL.Path, Query: r.URL.Query(), Header: r.Header.Clone(), Size: r.ContentLength}
	if p.rule != nil {
		request.Fault = p.rule(*request)
	}
	p.requests = append(p.requests, request)
	return request, p.ruleChanged
}

func (p *Proxy) serve(w http.ResponseWriter, r *http.Request) {
	request, ruleChanged := p.begin(r)
	if refusal, ok := refusals[request.Fault]; ok {
		w.Header().Set("Content-Type", "application/xml")
		w.WriteHeader(refusal.status)
		fmt.Fprintf(w, "<Error><Code>%s</Code></Error>", refusal.code)
		return
	}
	hangUp := func() {
		if request.Fault == Stall || request.Fault == Silence {
			select {
			case <-ruleChanged:
			case <-r.Context().Done():
			}
		}
		panic(http.ErrAbortHandler)
	}
	if request.Fault == Silence {
		hangUp()
	}
	midBody := slices.Contains([]Fault{Cut, Stall}, request.Fault)
	forward := r.Clone(r.Context()) // it keeps the Host header, which is signed
	forward.RequestURI, forward.URL.Scheme, forward.URL.Host = "", "http", p.serverHost
	forward.Header.Del("Expect")
	if midBody && r.ContentLength > 0 {
		forward.Body = io.NopCloser(io.LimitReader(r.Body, r.ContentLength/2)) // too short a body fails the round trip
	}
	answer, err := p.transport.RoundTrip(forward)
	if err != nil {
		hangUp()
	}
	defer func() { _ = answer.Body.Close() }()
	body, err := io.ReadAll(answer.Body)
	p.mu.Lock()
	request.Status, request.AnswerSize = answer.StatusCode, int64(len(body))
	p.mu.Unlock()
	if err != nil || request.Fault == LoseAnswer || midBody && len(body) == 0 {
		hangUp()
	}
	maps.Copy(w.Header(), answer.Header)
	w.Header().Del("Connection")
	w.WriteHeader(answer.StatusCode)
	if midBody {
		_, _ = w.Write(body[:len(body)/2])
		_ = http.NewResponseController(w).Flush()
		hangUp()
	}
	_, _ = w.Write(body)
}
