package daemon

import (
	"crypto/tls"
	"fmt"
	"sync/atomic"
)

// certificate is the server's TLS key pair, replaced while connections come in. Unlike the configuration it can
// be read whenever it changes, since a pair that is half written does not match. Only get is safe for concurrent use.
type certificate struct {
	current atomic.Pointer[tls.Certificate]

	certFile, keyFile string
	stamps            [2]stamp // as of the last attempt to read these files
}

func (c *certificate) get(*tls.ClientHelloInfo) (*tls.Certificate, error) {
	return c.current.Load(), nil
}

// load switches to a pair of files, unless they cannot be used.
func (c *certificate) load(certFile, keyFile string) error {
	stamps := [2]stamp{stampOf(certFile), stampOf(keyFile)}
	pair, err := tls.LoadX509KeyPair(certFile, keyFile)
	if err != nil {
		return fmt.Errorf("TLS certificate %s with key %s: %w", certFile, keyFile, err)
	}
	c.current.Store(&pair)
	c.certFile, c.keyFile, c.stamps = certFile, keyFile, stamps
	return nil
}

// await has changed watch a pair of files that cannot be used yet. Handshakes fail until they can.
func (c *certificate) await(certFile, keyFile string) {
	c.certFile, c.keyFile = certFile, keyFile
	c.stamps = c.stampFiles()
}

func (c *certificate) stampFiles() [2]stamp { return [2]stamp{stampOf(c.certFile), stampOf(c.keyFile)} }

func (c *certificate) changed() bool { return c.stampFiles() != c.stamps }

// refresh reads the same files again. If that fails, changed stays false until they change once more.
func (c *certificate) refresh() error {
	c.stamps = c.stampFiles()
	return c.load(c.certFile, c.keyFile)
}
