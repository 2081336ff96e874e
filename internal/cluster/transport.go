package cluster

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"os"
	"syscall"
	"time"

	"github.com/recorder/recorder/internal/config"
)

var (
	errUntrusted       = errors.New("its certificate is neither this recorder's own nor valid for its address; give its authority in cluster.tls_ca_file")
	errMetadataAddress = errors.New("its name leads to a link-local or cloud metadata address, which the recorder never dials")
)

// newTransport follows no redirect and takes no proxy from the environment.
func newTransport(settings config.Cluster, origin string) *http.Transport {
	dialer := &net.Dialer{Timeout: maxRequestTime, Control: func(_, address string, _ syscall.RawConn) error {
		if peer, err := netip.ParseAddrPort(address); err != nil || config.IsMetadataAddress(peer.Addr()) {
			return errMetadataAddress
		}
		return nil
	}}
	address, _ := url.Parse(origin) // config has checked it
	return &http.Transport{
		DialContext: dialer.DialContext, TLSHandshakeTimeout: maxRequestTime, DisableCompression: true,
		MaxIdleConnsPerHost: 2, IdleConnTimeout: time.Minute,
		TLSClientConfig: &tls.Config{
			InsecureSkipVerify: true, //nolint:gosec // VerifyConnection does it
			VerifyConnection: func(state tls.ConnectionState) error {
				return verifyPeer(settings, address.Hostname(), state.PeerCertificates)
			},
		},
	}
}

// verifyPeer accepts our own certificate under any name, since pods share one that names only their Service.
func verifyPeer(settings config.Cluster, host string, chain []*x509.Certificate) error {
	own, _ := os.ReadFile(settings.OwnCertificateFile) // read each time, since it is renewed; there may be none
	for block, rest := pem.Decode(own); block != nil; block, rest = pem.Decode(rest) {
		if bytes.Equal(block.Bytes, chain[0].Raw) {
			return nil
		}
	}
	options := x509.VerifyOptions{DNSName: host, Intermediates: x509.NewCertPool()}
	for _, certificate := range chain[1:] {
		options.Intermediates.AddCert(certificate)
	}
	if settings.Authorities != "" {
		options.Roots = x509.NewCertPool()
		options.Roots.AppendCertsFromPEM([]byte(settings.Authorities))
	}
	if _, err := chain[0].Verify(options); err != nil {
		return errUntrusted
	}
	return nil
}

// newLinks returns one for each peer but the shard itself.
func newLinks(settings config.Cluster, own int) (links []*link) {
	for index, origin := range settings.Peers {
		if index != own {
			links = append(links, &link{index: index, origin: origin, authorization: authorization(settings.Token), transport: newTransport(settings, origin)})
		}
	}
	return links
}
