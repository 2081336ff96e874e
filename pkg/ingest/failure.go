package ingest

import (
	"context"
	"errors"
	"fmt"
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
	var port *rtsp.PortError
	var silence *rtsp.SilenceError
	switch {
	case errors.As(err, &status) && status.RefusesLogin():
		reason, text = reasonUnauthorized, explainLogin(status, hasLogin)
	case status != nil && step.Step == rtsp.StepTunnel:
		reason, text = explainTunnelStatus(status.Code)
	case status != nil:
		reason, text = explainStatus(step.Step, status)
	case errors.As(err, &port):
		reason, text = reasonProtocol, explainPort(step.Step, port.Speaks)
	case errors.As(err, &silence):
		reason, text = reasonProtocol, explainSilence(step.Step, silence)
	case step.Step == rtsp.StepConnect:
		reason, text = reasonUnreachable, explainConnect(step.Err)
	case step.Step == rtsp.StepTLS:
		reason, text = explainTLS(step.Err)
	default:
		reason, text = explainDialogue(step.Err)
	}
	return &failure{reason, step.Step + " failed: " + rtsp.RedactText(text), err}
}

func explainLogin(status *rtsp.StatusError, hasLogin bool) string {
	switch {
	case status.Code == http.StatusForbidden:
		return "the camera forbids access (403); check the account's rights, and that it is not locked"
	case status.RedirectedTo != "":
		return fmt.Sprintf("the camera redirects to %q, which wants a login (401); "+
			"passwords do not follow redirects, so put that address in the URL", status.RedirectedTo)
	case !hasLogin:
		return "the camera wants a login (401); give a username and a password"
	}
	return "wrong username or password (401); check both, and that the camera has not locked the account"
}

func explainStatus(step string, status *rtsp.StatusError) (reason, text string) {
	const statusNoBandwidth, statusNoSession = 453, 454
	switch code := status.Code; {
	case (code == http.StatusNotFound || code == http.StatusBadRequest) && step != "DESCRIBE":
		return reasonNotFound, fmt.Sprintf("the camera describes the stream and then does not serve it (%d); the URL is right, so check its settings", code)
	case code == http.StatusNotFound:
		return reasonNotFound, "the camera has no such stream (404); check the path of the URL in its manual, " +
			"unless it is a battery camera, which has none between events"
	case code == http.StatusBadRequest:
		return reasonNotFound, "the camera does not understand the request (400); check the path of the URL in its manual"
	case code == statusNoBandwidth || code == http.StatusServiceUnavailable:
		return reasonRefused, fmt.Sprintf("the camera is busy or serves no more viewers (%d); close its other viewers", code)
	case code == statusNoSession:
		return reasonRefused, "the camera does not know the session that it has just set up (454)"
	case code == statusUnsupportedTransport:
		return reasonRefused, "the camera refuses this transport (461); try another"
	}
	return reasonRefused, status.Error() + "; check that this stream is switched on in its settings"
}

const adviceTunnel = "check the path, and that RTSP over HTTP is switched on in the camera"

func explainTunnelStatus(code int) (reason, text string) {
	switch {
	case code/100 == 3:
		return reasonRefused, fmt.Sprintf("the web server redirects (%d); if it insists on HTTPS, use rtsps:// and its HTTPS port", code)
	case code == http.StatusNotFound:
		return reasonNotFound, "the web server has no tunnel at this path (404); " + adviceTunnel
	}
	return reasonRefused, fmt.Sprintf("the web server answered %d; %s", code, adviceTunnel)
}

func explainPort(step, speaks string) string {
	switch {
	case speaks == rtsp.ProtocolTLS:
		return `the port speaks TLS; use rtsps://, with the transport "http" if it is the camera's HTTPS port`
	case step == rtsp.StepTLS && speaks == rtsp.ProtocolRTSP:
		return "the port speaks RTSP without TLS; use rtsp://, or the camera's RTSPS port"
	case step == rtsp.StepTLS:
		return `the port speaks HTTP without TLS; use the camera's RTSPS or HTTPS port, or rtsp:// with the transport "http"`
	case speaks == rtsp.ProtocolRTSP:
		return `the port speaks RTSP, not HTTP; use the transport "tcp", or the camera's web port`
	}
	return `this is a web port, which speaks HTTP; use the camera's RTSP port, usually 554, or the transport "http"`
}

func explainSilence(step string, silence *rtsp.SilenceError) string {
	switch {
	case silence.AnsweredBefore:
		return fmt.Sprintf("no RTSP answer came in %s, though earlier requests were answered; the camera is slow or hangs", silence.Waited)
	case step == rtsp.StepTLS || step == rtsp.StepTunnel:
		return silence.Error() + "; the camera is slow or hangs, or the port is that of another service"
	}
	return fmt.Sprintf("no RTSP answer came in %s; the camera is slow or hangs, or this is not its RTSP port", silence.Waited)
}

func explainConnect(err error) string {
	var lookup *net.DNSError
	switch {
	case errors.As(err, &lookup) && lookup.IsNotFound:
		return "the host name is unknown; check its spelling, or use the camera's IP address"
	case lookup != nil:
		return "the host name could not be looked up, because no nameserver gave an answer; check this machine's DNS, or use the camera's IP address"
	case errors.Is(err, syscall.ECONNREFUSED):
		return "the port is closed; check the port, and that RTSP is switched on in the camera"
	case errors.Is(err, syscall.ENETUNREACH):
		return "this machine has no route to the host; check the address and this machine's network"
	case isTimeout(err), errors.Is(err, syscall.EHOSTUNREACH):
		return "the host does not answer; check the address, the camera's power and the network"
	}
	return err.Error()
}

func explainDialogue(err error) (reason, text string) {
	var limit *rtsp.LimitError
	switch {
	case errors.Is(err, rtsp.ErrPanic):
		return reasonInternal, err.Error()
	case errors.Is(err, rtsp.ErrNoTunnel):
		return reasonProtocol, err.Error() + "; " + adviceTunnel
	case errors.As(err, &limit), errors.Is(err, rtsp.ErrTooManyRedirects), errors.Is(err, rtsp.ErrBadRedirect), errors.Is(err, rtsp.ErrNotHTTP):
		return reasonProtocol, err.Error()
	case rtsp.IsClosed(err):
		return reasonClosed, "the camera closed the connection"
	}
	return reasonClosed, err.Error()
}

// timedOut reports whether the camera was connected and then let an answer wait too long.
func (f *failure) timedOut() bool {
	var silence *rtsp.SilenceError
	return errors.As(f, &silence)
}

// noStreamNow reports whether the camera is there and may have a stream at any moment, as a battery camera has at an event.
func (f *failure) noStreamNow() bool {
	var status *rtsp.StatusError
	return errors.As(f, &status) && (status.Code == http.StatusNotFound || status.Code == http.StatusServiceUnavailable)
}

func isTimeout(err error) bool {
	var network net.Error
	return errors.Is(err, context.DeadlineExceeded) || errors.As(err, &network) && network.Timeout()
}
