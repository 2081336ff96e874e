package backup

import (
	"context"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/recorder/recorder/internal/config"
	"github.com/recorder/recorder/pkg/storage"
	"github.com/recorder/recorder/test/tests3"
)

// pipes takes the place of the network. It records what is dialled, and leads every connection to one handler.
type pipes struct {
	accepted chan net.Conn
	closed   chan struct{}

	mu      sync.Mutex
	dialled []string
}

func (p *pipes) Accept() (net.Conn, error) {
	select {
	case conn := <-p.accepted:
		return conn, nil
	case <-p.closed:
		return nil, net.ErrClosed
	}
}

func (p *pipes) Close() error   { close(p.closed); return nil }
func (p *pipes) Addr() net.Addr { return &net.UnixAddr{} }

func (p *pipes) dial(_ context.Context, _, address string) (net.Conn, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.dialled = append(p.dialled, address)
	near, far := net.Pipe()
	p.accepted <- far
	return near, nil
}

func connectTo(t *testing.T, target *bucket, handler http.HandlerFunc) *pipes {
	network := &pipes{accepted: make(chan net.Conn, 100), closed: make(chan struct{})}
	target.transport.http.DialContext, target.transport.http.DialTLSContext = network.dial, network.dial
	server := &http.Server{Handler: handler}
	go func() { _ = server.Serve(network) }()
	t.Cleanup(func() { _ = server.Close() })
	return network
}

func bucketThatAnswers(t *testing.T, handler http.HandlerFunc) *bucket {
	target := openBucket(t, "https://s3.example", "bucket", tests3.Owner)
	connectTo(t, target, handler)
	return target
}

func answer(status int, body string, headers ...string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		for pair := range slices.Chunk(headers, 2) {
			w.Header().Set(pair[0], pair[1])
		}
		w.WriteHeader(status)
		fmt.Fprint(w, strings.ReplaceAll(body, "AUTHORIZATION", r.Header.Get("Authorization")))
	}
}

func TestOnlyTheEndpointIsDialledWhateverTheEnvironmentAndTheStoreSay(t *testing.T) {
	const elsewhere = "http://127.0.0.1:1"
	for _, name := range []string{
		"HTTP_PROXY", "HTTPS_PROXY", "ALL_PROXY", "http_proxy", "https_proxy", "all_proxy", "AWS_ENDPOINT_URL", "AWS_ENDPOINT_URL_S3",
		"AWS_EC2_METADATA_SERVICE_ENDPOINT", "AWS_CONTAINER_CREDENTIALS_FULL_URI", "AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY",
		"AWS_SESSION_TOKEN", "AWS_REGION", "AWS_DEFAULT_REGION",
	} {
		t.Setenv(name, elsewhere)
	}
	t.Setenv("AWS_USE_DUALSTACK_ENDPOINT", "true")
	t.Setenv("NO_PROXY", "")
	for endpoint, want := range map[string]struct{ address, region string }{
		"https://s3.amazonaws.com":                     {"s3.amazonaws.com:443", "us-east-1"},
		"https://s3.eu-central-1.amazonaws.com":        {"s3.eu-central-1.amazonaws.com:443", "eu-central-1"},
		"https://s3.dualstack.eu-west-1.amazonaws.com": {"s3.dualstack.eu-west-1.amazonaws.com:443", "eu-west-1"},
		"https://storage.googleapis.com":               {"storage.googleapis.com:443", "us-east-1"},
		"http://nas.example:9000":                      {"nas.example:9000", "us-east-1"},
	} {
		target := openBucket(t, endpoint, "bucket", tests3.Owner)
		if target.transport.http.Proxy != nil { // net/http reads the variables only once, which may have been before this test
			t.Error("a proxy would be used")
		}
		network := connectTo(t, target, func(w http.ResponseWriter, r *http.Request) {
			signed := r.Header.Get("Authorization")
			if !strings.HasSuffix(endpoint, "://"+r.Host) || !strings.HasPrefix(r.URL.Path, "/bucket/") || r.URL.Query().Has("location") ||
				!strings.Contains(signed, "Credential=owner/") || !strings.Contains(signed, "/"+want.region+"/s3/") || r.Header.Get("X-Amz-Security-Token") != "" {
				t.Errorf("%s got %s%s with %v", endpoint, r.Host, r.URL, r.Header)
			}
			answer(http.StatusTemporaryRedirect, "<Error><Code>TemporaryRedirect</Code></Error>", "Location", elsewhere)(w, r)
		})
		checkEachCall(t, target, nil, "not followed")
		if !slices.Equal(slices.Compact(network.dialled), []string{want.address}) {
			t.Errorf("%s dialled %v", endpoint, network.dialled)
		}
	}
}

// Without a socket, this can only judge the address.
func TestANameThatLeadsToALinkLocalAddressIsNotDialled(t *testing.T) {
	for _, address := range []string{"169.254.0.7:80", "[fe80::7%eth0]:443", "[::ffff:169.254.0.7]:80"} {
		if err := prepareSocket("tcp", address, nil); !errors.Is(err, errMetadataAddress) {
			t.Errorf("%s gave %v", address, err)
		}
	}
}

func TestAnswersThatCephNeverGivesAreExplained(t *testing.T) {
	const badRegion = "<Error><Code>AuthorizationHeaderMalformed</Code><Region>eu-west-1</Region></Error>"
	checkEachCall(t, bucketThatAnswers(t, answer(400, badRegion)), nil, "in the region eu-west-1, not us-east-1")
	checkEachCall(t, bucketThatAnswers(t, answer(301, "", "X-Amz-Bucket-Region", "eu-west-1")), nil, "in the region eu-west-1")
	checkEachCall(t, bucketThatAnswers(t, answer(400, "<Error><Code>Odd</Code><Message>AUTHORIZATION</Message></Error>")), nil, "HTTP 400, Odd")
	checkEachCall(t, bucketThatAnswers(t, answer(400, "<Error><Code>AUTHORIZATION</Code></Error>")), nil, "(HTTP 400)")
	checkEachCall(t, bucketThatAnswers(t, answer(403, "AUTHORIZATION")), fs.ErrPermission, "HTTP 403")
	checkEachCall(t, bucketThatAnswers(t, answer(404, "not found")), nil, "does not answer as an S3 store")
	checkEachCall(t, bucketThatAnswers(t, answer(200, "<html></html>")), nil, "does not answer as an S3 store")
	checkEachCall(t, bucketThatAnswers(t, answer(200, "OK")), nil, "does not answer as an S3 store")

	whole := bucketThatAnswers(t, answer(200, "whole", "Last-Modified", time.Now().UTC().Format(http.TimeFormat)))
	_, err := whole.Get(t.Context(), storage.Object{Key: "a"}, 2, 2)
	checkError(t, err, nil, "the part of an object")

	plainOnly := answer(200, "<ListBucketResult><Contents><Key>site/</Key></Contents><Contents><Key>site/a</Key><Size>1</Size></Contents></ListBucketResult>")
	checkList(t, bucketThatAnswers(t, plainOnly), "", true, "a:1")

	synctest.Test(t, func(t *testing.T) {
		storeTime := time.Now().Add(2 * time.Hour).UTC().Format(http.TimeFormat)
		skewed := answer(403, "<Error><Code>RequestTimeTooSkewed</Code></Error>", "Date", storeTime)
		checkError(t, bucketThatAnswers(t, skewed).Put(t.Context(), "a", uploadOf(nil)), nil, "clock is 2h behind the store's")
	})
}

func TestOnlyTimeWithoutProgressOnTheNetworkCounts(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const pause = 25 * time.Second
		slow := bucketThatAnswers(t, func(w http.ResponseWriter, r *http.Request) {
			for err := error(nil); err == nil && r.Method == http.MethodPut; time.Sleep(pause / 2) {
				_, err = io.CopyN(io.Discard, r.Body, 64<<10)
			}
			w.Header().Set("ETag", `"1"`)
			w.Header().Set("Last-Modified", time.Now().UTC().Format(http.TimeFormat))
			for i := 0; i < 5 && r.Method == http.MethodGet; i++ {
				fmt.Fprint(w, "x")
				_ = http.NewResponseController(w).Flush()
				time.Sleep(pause)
			}
		})
		must(t, slow.Put(t.Context(), "slow-network", uploadOf(noise(1<<20))))
		must(t, slow.Put(t.Context(), "slow-content", watchedUpload(noise(100_000), func(int64, int) { time.Sleep(time.Hour) })))
		if got := get(t, slow, storage.Object{Key: "a"}); got != "xxxxx" {
			t.Errorf("read %q", got)
		}

		silent := bucketThatAnswers(t, func(http.ResponseWriter, *http.Request) { <-t.Context().Done() })
		for i, err := range errorsOfEachCall(t, silent) {
			checkError(t, err, nil, "nothing has moved for "+[]string{"10s", "10s", "30s", "30s"}[i])
		}
	})
}

func TestCertificatesAreCheckedAndAClosedPortIsUnreachable(t *testing.T) {
	server := httptest.NewUnstartedServer(answer(200, "<ListBucketResult></ListBucketResult>"))
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	server.StartTLS()
	defer server.Close()
	settings := config.Backup{Endpoint: server.URL, Bucket: "bucket", AccessKey: "id", SecretKey: "secret-of-id"}
	checkEachCall(t, openSettings(t, settings), nil, "not trusted; give its authority in tls_ca_file")
	settings.Authorities = string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}))
	checkList(t, openSettings(t, settings), "", false)

	early := openSettings(t, settings)
	early.transport.http.TLSClientConfig.Time = func() time.Time { return server.Certificate().NotBefore.Add(-time.Hour) }
	checkEachCall(t, early, nil, "clock")
	server.Close()
	checkEachCall(t, openSettings(t, settings), nil, "is unreachable: connection refused")
}
