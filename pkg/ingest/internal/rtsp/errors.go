package rtsp

import (
	"errors"
	"fmt"
)

// The ways in which a dialogue fails, apart from StatusError, LimitError and the network's own errors.
var (
	ErrNotRTSP          = errors.New("the answer is HTTP, not RTSP")
	ErrTooManyRedirects = errors.New("the camera redirects in circles")
	ErrBadRedirect      = errors.New("the camera redirects to an address that is malformed or not encrypted")
	ErrPanic            = errors.New("internal error")
)

// StepError names the step that failed: "connect", "TLS handshake" or an RTSP method.
type StepError struct {
	Step string
	Err  error
}

// The steps that are not RTSP methods.
const (
	StepConnect = "connect"
	StepTLS     = "TLS handshake"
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
