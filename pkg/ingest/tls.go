package ingest

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"encoding/hex"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/recorder/recorder/pkg/ingest/internal/rtsp"
)

var tlsVersions = map[string]uint16{"1.0": tls.VersionTLS10, "1.1": tls.VersionTLS11, "1.2": tls.VersionTLS12, "1.3": tls.VersionTLS13}

// olderSuites are all that many cameras know. Go leaves them out by default, and ranks them last when they are named.
var olderSuites = []uint16{
	tls.TLS_RSA_WITH_AES_128_GCM_SHA256, tls.TLS_RSA_WITH_AES_256_GCM_SHA384,
	tls.TLS_RSA_WITH_AES_128_CBC_SHA, tls.TLS_RSA_WITH_AES_256_CBC_SHA, tls.TLS_RSA_WITH_AES_128_CBC_SHA256,
	tls.TLS_ECDHE_RSA_WITH_AES_128_CBC_SHA256, tls.TLS_ECDHE_ECDSA_WITH_AES_128_CBC_SHA256,
}

// oldTLSError holds the newest version that the camera speaks.
type oldTLSError uint16

func (e oldTLSError) Error() string {
	name := tls.VersionName(uint16(e))
	return fmt.Sprintf("the camera speaks nothing newer than %s; update its firmware, or set tls_min_version = %q", name, strings.TrimPrefix(name, "TLS "))
}

func (c Config) pin() ([]byte, error) {
	if c.Fingerprint == "" {
		return nil, nil
	}
	digits := strings.ToLower(c.Fingerprint)
	digits = strings.NewReplacer("sha256", "", "fingerprint=", "", ":", "", " ", "").Replace(digits)
	pin, err := hex.DecodeString(digits)
	if err != nil || len(pin) != sha256.Size {
		return nil, errors.New("the fingerprint must be the certificate's SHA-256: 64 hex digits, as `recorder probe` prints them")
	}
	return pin, nil
}

// TLSConfig returns the settings by which the camera is trusted, for other connections to it too.
// It reads the CA file anew, so that a replaced one takes effect at the next connection.
func (c Config) TLSConfig() (*tls.Config, error) {
	pin, err := c.pin()
	if err != nil {
		return nil, err
	}
	config := &tls.Config{
		// Every version is offered, and one that is too old is refused below, before any key is exchanged. A camera that is
		// offered none that it knows often hangs up without saying why.
		MinVersion:         tls.VersionTLS10,
		InsecureSkipVerify: pin != nil, // the pin takes the place of the chain and the name
		VerifyConnection: func(state tls.ConnectionState) error {
			if state.Version < tlsVersions[cmp.Or(c.TLSMinVersion, "1.2")] {
				return oldTLSError(state.Version)
			}
			if sum := sha256.Sum256(state.PeerCertificates[0].Raw); pin != nil && !bytes.Equal(sum[:], pin) {
				return &tls.CertificateVerificationError{UnverifiedCertificates: state.PeerCertificates, Err: errors.New("it is not the pinned one")}
			}
			return nil
		},
	}
	for _, suite := range tls.CipherSuites() {
		config.CipherSuites = append(config.CipherSuites, suite.ID)
	}
	config.CipherSuites = append(config.CipherSuites, olderSuites...)
	if c.CAFile != "" {
		pem, err := os.ReadFile(c.CAFile)
		if err != nil {
			return nil, fmt.Errorf("reading the CA file: %w", err)
		}
		config.RootCAs = x509.NewCertPool()
		if !config.RootCAs.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("%s holds no PEM certificate", c.CAFile)
		}
	}
	return config, nil
}

// explainTLS goes by the text of some errors, since crypto/tls exports no type for them.
func explainTLS(err error) (reason, text string) {
	var untrusted *tls.CertificateVerificationError
	var notTLS tls.RecordHeaderError
	switch text := err.Error(); {
	case errors.As(err, &untrusted) && len(untrusted.UnverifiedCertificates) > 0:
		return reasonCertificate, fmt.Sprintf("the certificate is not trusted (%q); if it is the camera's own, set tls_fingerprint = \"%x\"",
			untrusted.Err.Error(), sha256.Sum256(untrusted.UnverifiedCertificates[0].Raw))
	case strings.Contains(text, "failed to parse certificate"):
		return reasonCertificate, fmt.Sprintf("the certificate cannot be read (%q); have the camera make a new one", text)
	case errors.As(err, &notTLS):
		return reasonProtocol, "the port does not speak TLS; try rtsp:// or the camera's RTSPS port"
	case rtsp.IsClosed(err):
		return reasonProtocol, "the camera hung up; it is busy, shares no cipher suite with the recorder, or does not speak TLS on this port"
	case strings.Contains(text, "handshake failure"), strings.Contains(text, "insufficient security"):
		return reasonProtocol, "the camera shares no cipher suite with the recorder, or wants a client certificate; " +
			"it must offer AES or ChaCha20 with RSA or ECDHE key exchange"
	}
	return reasonProtocol, err.Error()
}
