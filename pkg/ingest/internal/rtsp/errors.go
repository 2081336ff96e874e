package rtsp

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"syscall"
	"time"
)

// The ways in which a dialogue fails, apart from the types of error in this package and the network's own errors.
var (
	ErrNotHTTP          = errors.New("the answer is neither HTTP nor RTSP")
	ErrNoTunnel         = errors.New("the web server sends a page and no tunnel")
	ErrTooManyRedirects = errors.New("the camera redirects in circles")
	ErrBadRedirect      = errors.New("the camera redirects to an address that is malformed or not encrypted")
	ErrPanic            = errors.New("internal error")
)

// IsClosed reports whether err means that the camera hung up.
func IsClosed(err error) bool {
	return errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, net.ErrClosed) ||
		errors.Is(err, syscall.ECONNRESET) || errors.Is(err, syscall.EPIPE)
}

// StepError names the step that failed: an RTSP method or one of the steps below.
type StepError struct {
	Step string
	Err  error
}

// The steps that are not RTSP methods.
const (
	StepConnect = "connect"
	StepTLS     = "TLS handshake"
	StepTunnel  = "HTTP tunnel"
)

func (e *StepError) Error() string { return e.Step + ": " + e.Err.Error() }
func (e *StepError) Unwrap() error { return e.Err }

// StatusError is a refusal. It leaves out the camera's own words, which may repeat a URL with a password in it.
type StatusError struct {
	Code int

	// RedirectedTo is the host that refused, if a redirect led there and the login was kept from it.
	RedirectedTo string
}

func (e *StatusError) Error() string { return fmt.Sprintf("the camera answered %d", e.Code) }

// RefusesLogin reports whether the camera may count the request as a wrong try.
func (e *StatusError) RefusesLogin() bool {
	return e.Code == http.StatusUnauthorized || e.Code == http.StatusForbidden
}

// SilenceError says that an answer did not come in time.
type SilenceError struct {
	Waited time.Duration

	// AnsweredBefore says that earlier requests were answered, so the port is the right one.
	AnsweredBefore bool
}

func (e *SilenceError) Error() string { return fmt.Sprintf("no answer came in %s", e.Waited) }
func (e *SilenceError) Unwrap() error { return context.DeadlineExceeded }

// The protocols that a port may be found to speak.
const (
	ProtocolRTSP = "RTSP"
	ProtocolHTTP = "HTTP"
	ProtocolTLS  = "TLS"
)

// PortError says that the port speaks another protocol than the step needs.
type PortError struct{ Speaks string }

func (e *PortError) Error() string { return "the port speaks " + e.Speaks }
