package e2e_test

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"math/big"
	"net"
	"net/http"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"
)

// issueCertificate returns a self-signed pair for 127.0.0.1 as PEM.
func issueCertificate(t *testing.T, serial int64) (certificate, key string) {
	private, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	check(t, err)
	template := &x509.Certificate{SerialNumber: big.NewInt(serial), NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{{127, 0, 0, 1}}}
	certificateDER, err := x509.CreateCertificate(rand.Reader, template, template, private.Public(), private)
	check(t, err)
	keyDER, err := x509.MarshalPKCS8PrivateKey(private)
	check(t, err)
	return string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificateDER})),
		string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyDER}))
}

func TestRenewedCertificateIsServedOnceBothFilesAreWritten(t *testing.T) {
	t.Parallel()
	folder := t.TempDir()
	certFile, keyFile := filepath.Join(folder, "tls.crt"), filepath.Join(folder, "tls.key")
	oldCertificate, oldKey := issueCertificate(t, 1)
	newCertificate, newKey := issueCertificate(t, 2)
	writeFile(t, certFile, oldCertificate)
	writeFile(t, keyFile, oldKey)
	trusted := x509.NewCertPool()
	trusted.AppendCertsFromPEM([]byte(oldCertificate + newCertificate))

	recorder := launch(t, newSite(t, fmt.Sprintf("tls_cert_file = %q\ntls_key_file = %q\n", certFile, keyFile)).command())
	recorder.client.Transport = &http.Transport{TLSClientConfig: &tls.Config{RootCAs: trusted}, DisableKeepAlives: true}
	recorder.waitUntilReady()
	servedSerial := func() int64 {
		response, err := recorder.client.Get(recorder.url + "/healthz")
		check(t, err)
		defer response.Body.Close()
		return response.TLS.PeerCertificates[0].SerialNumber.Int64()
	}

	writeFile(t, certFile, newCertificate)
	recorder.waitForLog("old TLS certificate stays")
	if serial := servedSerial(); serial != 1 {
		t.Errorf("certificate %d is served without its key", serial)
	}
	writeFile(t, keyFile, newKey)
	waitFor(t, "the new certificate", func() bool { return servedSerial() == 2 })
	recorder.stop()
}

func TestProfilesAreServedOnlyWhereAskedFor(t *testing.T) {
	t.Parallel()
	recorder := launch(t, newSite(t).command("--pprof", "127.0.0.1:0"))
	recorder.waitForLog("starting")
	urls := regexp.MustCompile(`http://127\.0\.0\.1:\d+`).FindAllString(recorder.log(), 2)
	recorder.url = urls[0]
	if !strings.Contains(recorder.get("/debug/pprof/goroutine?debug=1"), "goroutine profile") {
		t.Error("no goroutine profile")
	}
	response, err := recorder.client.Get(urls[1] + "/debug/pprof/goroutine")
	check(t, err)
	defer response.Body.Close()
	if response.StatusCode != http.StatusNotFound {
		t.Errorf("the main port answers %s to a request for a profile", response.Status)
	}
	recorder.stop()
}

func TestTakenPortIsNamed(t *testing.T) {
	t.Parallel()
	site, taken := newSite(t), listen(t).Addr().String()
	writeFile(t, site.config, strings.Replace(site.configText(), "127.0.0.1:0", taken, 1))
	recorder := launch(t, site.command())
	if code := recorder.exitCode(); code != 1 || !strings.Contains(recorder.log(), "http.listen") || !strings.Contains(recorder.log(), taken) {
		t.Errorf("exit code %d, want 1 and the setting's name", code)
	}
}

func TestReloadedTokenClosesTheAPIButNotTheMetrics(t *testing.T) {
	t.Parallel()
	site := newSite(t)
	recorder := site.start()
	recorder.get("/api/v1/cameras")

	site.configure(fmt.Sprintf("[[http.token]]\nname = \"script\"\nsha256 = %q\n", strings.Repeat("5e", 32)))
	recorder.reload()
	response, err := recorder.client.Get(recorder.url + "/api/v1/cameras")
	check(t, err)
	defer response.Body.Close()
	if response.StatusCode != http.StatusUnauthorized {
		t.Errorf("the API answers %s without a token", response.Status)
	}
	for _, open := range []string{"/metrics", "/healthz", "/readyz"} {
		recorder.get(open)
	}
	recorder.stop()
}

func TestStalledClientDoesNotHoldUpShutdown(t *testing.T) {
	t.Parallel()
	recorder := newSite(t).start()
	client, err := net.Dial("tcp", strings.TrimPrefix(recorder.url, "http://"))
	check(t, err)
	defer client.Close()
	_, err = fmt.Fprint(client, "GET /healthz HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n\r\n")
	check(t, err)
	recorder.metrics() // by now the request is waiting for its body
	recorder.stop()
}
