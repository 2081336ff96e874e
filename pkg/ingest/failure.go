package ingest

import (
	"context"
	"crypto/sha256"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"syscall"

	"github.com/recorder/recorder/pkg/ingest/internal/rtsp"
)

// failure is why a session ended, as a label and as advice.
type failure struct {
	reason, text string
	cause        error
}

func (f *failure) Error() string { return f.text }
func (f *failure) Unwrap() error { return f.cause }

func failf(reason, format string, args ...any) *failure {
	return &failure{reason: reason, text: fmt.Sprintf(format, args...)}
}

var errVideoAloneWorks = failf(reasonRefused, "the camera plays video alone but has failed with audio; trying audio once more")

// explain says which step failed and what to try.
func explain(err error, hasLogin bool) *failure {
	var known *failure
	if errors.As(err, &known) {
		return known
	}
	step := &rtsp.StepError{Step: "receiving", Err: err}
	errors.As(err, &step)
	var reason, text string
	var status *rtsp.StatusError
	switch {
	case errors.As(err, &status):
		reason, text = explainStatus(status, hasLogin)
	case step.Step == rtsp.StepConnect:
		reason, text = reasonUnreachable, explainConnect(step.Err)
	case step.Step == rtsp.StepTLS:
		reason, text = explainTLS(step.Err)
	default:
		reason, text = explainDialogue(step.Err)
	}
	return &failure{reason, step.Step + " failed: " + rtsp.RedactText(text), err}
}

func explainStatus(status *rtsp.StatusError, hasLogin bool) (reason, text string) {
	const statusNoBandwidth = 453
	switch code := status.Code; {
	case code == http.StatusUnauthorized && status.RedirectedTo != "":
		return reasonUnauthorized, fmt.Sprintf("the camera redirects to %q, which wants a login (401); "+
			"passwords do not follow redirects, so put that address in the URL", status.RedirectedTo)
	case code == http.StatusUnauthorized && !hasLogin:
		return reasonUnauthorized, "the camera wants a login (401); give a username and a password"
	case code == http.StatusUnauthorized:
		return reasonUnauthorized, "wrong username or password (401); check both, and that the camera has not locked the account"
	case code == http.StatusForbidden:
		return reasonUnauthorized, "the camera forbids access (403); check the account's rights, and that it is not locked"
	case code == http.StatusNotFound || code == http.StatusBadRequest:
		return reasonNotFound, fmt.Sprintf("the camera has no such stream (%d); check the path of the URL in its manual", code)
	case code == statusNoBandwidth || code == http.StatusServiceUnavailable:
		return reasonRefused, fmt.Sprintf("the camera is busy or serves no more viewers (%d); close its other viewers", code)
	case code == statusUnsupportedTransport:
		return reasonRefused, "the camera refuses this transport (461); try another"
	}
	return reasonRefused, status.Error() + "; check that this stream is switched on in its settings"
}

func explainConnect(err error) string {
	var lookup *net.DNSError
	switch {
	case errors.Is(err, syscall.ECONNREFUSED):
		return "the port is closed; check the port, and that RTSP is switched on in the camera"
	case errors.As(err, &lookup):
		return "the host name is unknown; check its spelling, or use the camera's IP address"
	case isTimeout(err), errors.Is(err, syscall.EHOSTUNREACH), errors.Is(err, syscall.ENETUNREACH):
		return "the host does not answer; check the address, the camera's power and the network"
	}
	return err.Error()
}

func explainTLS(err error) (reason, text string) {
	var untrusted *tls.CertificateVerificationError
	var notTLS tls.RecordHeaderError
	switch {
	case errors.As(err, &untrusted) && len(untrusted.UnverifiedCertificates) > 0:
		return reasonCertificate, fmt.Sprintf("the certificate is not trusted (%q); if it is the camera's own, set tls_fingerprint = \"%x\"",
			untrusted.Err.Error(), sha256.Sum256(untrusted.UnverifiedCertificates[0].Raw))
	case errors.As(err, &notTLS), isTimeout(err), errors.Is(err, io.EOF):
		return reasonProtocol, "the port does not speak TLS; try rtsp:// or the camera's RTSPS port"
	}
	return reasonProtocol, err.Error() + "; the camera must offer TLS 1.2 or later"
}

func explainDialogue(err error) (reason, text string) {
	var limit *rtsp.LimitError
	switch {
	case errors.Is(err, rtsp.ErrPanic):
		return reasonInternal, err.Error()
	case errors.Is(err, rtsp.ErrNotRTSP):
		return reasonProtocol, "this is a web port; use the camera's RTSP port, usually 554"
	case errors.As(err, &limit), errors.Is(err, rtsp.ErrTooManyRedirects), errors.Is(err, rtsp.ErrBadRedirect):
		return reasonProtocol, err.Error()
	case isTimeout(err):
		return reasonProtocol, "no RTSP answer came; check that this is the camera's RTSP port, and whether it needs rtsps://"
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF), errors.Is(err, net.ErrClosed),
		errors.Is(err, syscall.ECONNRESET), errors.Is(err, syscall.EPIPE):
		return reasonClosed, "the camera closed the connection"
	}
	return reasonClosed, err.Error()
}

func isTimeout(err error) bool {
	var network net.Error
	return errors.Is(err, context.DeadlineExceeded) || errors.As(err, &network) && network.Timeout()
}
