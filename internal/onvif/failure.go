package onvif

import (
	"context"
	"crypto/sha256"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"regexp"
	"strings"
	"syscall"

	"github.com/recorder/recorder/internal/onvif/xmltree"
)

// No error in this file repeats a device's free text, since some devices echo the login.

// The errors of a login that does not work.
var (
	ErrLoginRefused = errors.New("the device refused the login; check the password, and that the user exists for ONVIF, " +
		"for which many cameras keep separate users")
	ErrLoginNeeded = errors.New("the device wants a login")
)

func isLoginError(err error) bool {
	return errors.Is(err, ErrLoginRefused) || errors.Is(err, ErrLoginNeeded)
}

// refusal is one answer that asks for a login, or for another one.
type refusal struct{ challenges []string }

func (*refusal) Error() string { return "not authorized" }

// answerError is an answer that is of no use: a fault, an HTTP error, or something that is not SOAP.
type answerError struct{ text string }

func (e *answerError) Error() string { return e.text }

// settingError is a fault in the recorder's own TLS settings, whose text is safe to show.
type settingError struct{ error }

// networkError is the lack of an answer.
type networkError struct{ cause error }

func (e *networkError) Unwrap() error { return e.cause }

func (e *networkError) Error() string {
	if untrusted, ok := errors.AsType[*tls.CertificateVerificationError](e.cause); ok && len(untrusted.UnverifiedCertificates) > 0 {
		return fmt.Sprintf("the certificate is not trusted; if it is the camera's own, set tls_fingerprint = \"%x\"",
			sha256.Sum256(untrusted.UnverifiedCertificates[0].Raw))
	}
	if setting, ok := errors.AsType[*settingError](e.cause); ok {
		return setting.Error()
	}
	switch {
	case errors.Is(e.cause, syscall.ECONNREFUSED):
		return "the port is closed; check that ONVIF is switched on, and its port, which is often 80, 8000 or 2020"
	case is[*net.DNSError](e.cause):
		return "the host's name cannot be looked up"
	case isTimeout(e.cause):
		return "the device did not answer in time"
	case isHangUp(e):
		return "the device hung up"
	}
	if errno, ok := errors.AsType[syscall.Errno](e.cause); ok {
		return errno.Error()
	}
	return "the device does not speak HTTP, or not the TLS that is asked of it; check the port, and http:// against https://"
}

func is[E error](err error) bool {
	_, ok := errors.AsType[E](err)
	return ok
}

func isTimeout(err error) bool {
	timeout, ok := errors.AsType[net.Error](err)
	return ok && timeout.Timeout() || errors.Is(err, context.DeadlineExceeded)
}

// isHangUp reports whether the connection was closed before any answer.
func isHangUp(err error) bool {
	failure, ok := errors.AsType[*networkError](err)
	return ok && (errors.Is(err, io.EOF) || errors.Is(err, syscall.ECONNRESET) || errors.Is(err, syscall.EPIPE) ||
		strings.Contains(failure.cause.Error(), "server closed idle connection")) // net/http exports no error for this
}

var (
	refusalWords = regexp.MustCompile(`(?i)not ?authori[sz]ed|unauthori[sz]ed|authenticat|invalidsecurity|securitytoken|security token|` +
		`failedcheck|messageexpired|password|\blocked|authority`)
	faultCode = regexp.MustCompile(`^(?:[\w-]+:)?([A-Za-z]{1,40})$`)
)

// interpret returns the response element of an answer, or says what the answer is instead.
func interpret(operation string, response *http.Response, document *xmltree.Node, readErr error) (*xmltree.Node, error) {
	status, fault := response.StatusCode, document.Child("Body", "Fault")
	code, words := describeFault(fault)
	switch {
	case status == http.StatusUnauthorized || status == http.StatusForbidden || refusalWords.MatchString(words):
		return nil, &refusal{response.Header.Values("WWW-Authenticate")}
	case status/100 == 3:
		return nil, &answerError{"the device redirects to another address, which is not followed; give that address, perhaps with https://"}
	case fault != nil:
		return nil, &answerError{"the device answered with the fault " + code}
	case status/100 == 5:
		return nil, &answerError{fmt.Sprintf("the device is busy or failing (HTTP status %d)", status)}
	case status/100 != 2:
		return nil, &answerError{fmt.Sprintf("the device answered with HTTP status %d; check the port and the path, and that ONVIF is switched on", status)}
	case errors.Is(readErr, xmltree.ErrMalformed) || errors.Is(readErr, xmltree.ErrLimit):
		return nil, &answerError{"the answer cannot be read: " + readErr.Error()}
	case readErr != nil:
		return nil, &answerError{"the answer was cut short"}
	}
	answer := document.Child("Body", operation+"Response")
	if answer == nil {
		return nil, &answerError{"the answer is not ONVIF; check the port and the path"}
	}
	return answer, nil
}

// describeFault returns the most specific code of a SOAP 1.2 or 1.1 fault, and all of its words.
func describeFault(fault *xmltree.Node) (code, words string) {
	code = "that has no code"
	var all []string
	for _, value := range append(fault.Child("Code").All("Value"), fault.Child("faultcode")) {
		if match := faultCode.FindStringSubmatch(value.Text()); match != nil {
			code = match[1]
		}
		all = append(all, value.Text())
	}
	return code, strings.Join(append(all, fault.Child("Reason", "Text").Text(), fault.Child("faultstring").Text()), " ")
}
