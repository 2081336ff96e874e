package backup

import (
	"cmp"
	"context"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/minio/minio-go/v7/pkg/s3utils"
	"github.com/minio/minio-go/v7/pkg/signer"
	"golang.org/x/sys/unix"

	"github.com/recorder/recorder/internal/config"
)

const (
	defaultRegion = "us-east-1"

	maxIdleConnections = 4

	// idleTimeout is shorter than that of most stores, so that an upload seldom meets a connection as it is closed.
	idleTimeout = 15 * time.Second

	// Above askFirstBytes, the store is asked before the body is sent, so that a refusal costs no upload.
	askFirstBytes = 1 << 20

	// maxUnsentBytes keeps the kernel from taking megabytes at once, whose slow draining would look like a stall.
	maxUnsentBytes = 128 << 10

	payloadHashHeader = "X-Amz-Content-Sha256"
)

var (
	errNotS3           = errors.New("the endpoint does not answer as an S3 store does; check its host and port")
	errMetadataAddress = errors.New("the endpoint's name leads to a link-local or cloud metadata address, which the recorder never dials")

	emptyPayloadHash = fmt.Sprintf("%x", sha256.Sum256(nil))
)

// transport addresses, signs and watches each request. minio-go would swap an AWS endpoint for one of its own choosing,
// so it is never told the endpoint or the key. The bucket goes in the path, so that only this one host is dialled.
type transport struct {
	endpoint                     *url.URL
	region, accessKey, secretKey string
	patience                     patience
	http                         *http.Transport

	// clockAhead is how far this machine's clock was ahead of the store's at the last answer.
	clockAhead atomic.Int64
}

func newTransport(settings config.Backup) (*transport, error) {
	endpoint, err := url.Parse(settings.Endpoint)
	if err != nil || endpoint.Host == "" {
		return nil, errors.New("the backup has no valid endpoint")
	}
	if settings.AccessKey == "" || settings.SecretKey == "" {
		return nil, errors.New("the backup's access key or secret key is missing")
	}
	var authorities *x509.CertPool
	if settings.Authorities != "" {
		if authorities = x509.NewCertPool(); !authorities.AppendCertsFromPEM([]byte(settings.Authorities)) {
			return nil, errors.New("the backup's tls_ca_file holds no certificate")
		}
	}
	dialer := &net.Dialer{Timeout: defaultPatience.stall, Control: prepareSocket}
	return &transport{
		endpoint: endpoint, region: cmp.Or(settings.Region, s3utils.GetRegionFromURL(*endpoint), defaultRegion),
		accessKey: settings.AccessKey, secretKey: settings.SecretKey, patience: defaultPatience,
		http: &http.Transport{ // without Proxy, the environment's is not used
			DialContext: dialer.DialContext, TLSClientConfig: &tls.Config{RootCAs: authorities}, TLSHandshakeTimeout: defaultPatience.stall,
			MaxIdleConnsPerHost: maxIdleConnections, IdleConnTimeout: idleTimeout, ExpectContinueTimeout: time.Second, DisableCompression: true,
		},
	}, nil
}

// prepareSocket sees the address after its name was looked up, and before it is dialled.
func prepareSocket(_, address string, socket syscall.RawConn) error {
	if peer, err := netip.ParseAddrPort(address); err != nil || config.IsMetadataAddress(peer.Addr()) {
		return errMetadataAddress
	}
	return socket.Control(func(fd uintptr) {
		_ = unix.SetsockoptInt(int(fd), unix.IPPROTO_TCP, unix.TCP_NOTSENT_LOWAT, maxUnsentBytes) // only a refinement
	})
}

func (t *transport) RoundTrip(request *http.Request) (*http.Response, error) {
	limit := t.patience.stall
	if request.Method == http.MethodGet {
		limit = t.patience.answer
	}
	ctx, watchdog := watch(request.Context(), limit)
	request = t.sign(request.Clone(ctx))
	if request.Body != nil {
		request.Body = io.NopCloser(excused{request.Body, watchdog})
	}
	if request.ContentLength > askFirstBytes {
		request.Header.Set("Expect", "100-continue")
	}
	response, err := t.http.RoundTrip(request)
	if err != nil {
		defer watchdog.stop()
		return nil, cmp.Or(context.Cause(ctx), err)
	}
	watchdog.timer.Stop()
	response.Body = watchedBody{response.Body, newWatchdog(ctx, watchdog.cancel, t.patience.stall)}
	if date, err := http.ParseTime(response.Header.Get("Date")); err == nil {
		t.clockAhead.Store(int64(time.Since(date)))
	}
	// A store's console or a login page would otherwise pass for an empty listing.
	if response.StatusCode == http.StatusOK && strings.HasPrefix(response.Header.Get("Content-Type"), "text/html") {
		_ = response.Body.Close()
		return nil, errNotS3
	}
	return response, nil
}

// sign leaves the payload out. Its Content-MD5 is signed, and the store checks that.
func (t *transport) sign(request *http.Request) *http.Request {
	request.URL.Scheme, request.URL.Host, request.Host = t.endpoint.Scheme, t.endpoint.Host, t.endpoint.Host
	request.Header.Set(payloadHashHeader, "UNSIGNED-PAYLOAD")
	if request.Body == nil {
		request.Header.Set(payloadHashHeader, emptyPayloadHash)
	}
	return signer.SignV4(*request, t.accessKey, t.secretKey, "", t.region)
}

// watchedBody is an answer that must keep coming.
type watchedBody struct {
	body     io.ReadCloser
	watchdog *watchdog
}

func (b watchedBody) Read(p []byte) (int, error) {
	n, err := b.body.Read(p)
	if cause := b.watchdog.progress(); cause != nil {
		return n, cause
	}
	return n, err
}

func (b watchedBody) Close() error {
	defer b.watchdog.stop()
	return b.body.Close()
}
