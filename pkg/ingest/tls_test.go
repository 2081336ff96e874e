package ingest

import (
	"crypto/sha256"
	"encoding/pem"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/recorder/recorder/test/testtool"
)

// openSSLCertificate returns a file with an RSA key and its certificate, and the fingerprint.
func openSSLCertificate(t *testing.T, serial string) (path, fingerprint string) {
	path = filepath.Join(t.TempDir(), "camera.pem")
	certificate, err := exec.Command(testtool.Need(t, "openssl"), "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=camera",
		"-set_serial", serial, "-keyout", path+".key").Output()
	key, _ := os.ReadFile(path + ".key")
	if err != nil || os.WriteFile(path, append(key, certificate...), 0o600) != nil {
		t.Fatal("cannot make a certificate", err)
	}
	block, _ := pem.Decode(certificate)
	return path, fmt.Sprintf("%x", sha256.Sum256(block.Bytes))
}

// behindOpenSSL starts a TLS server that passes its clients' bytes on to one connection of a mock, and returns its address.
func behindOpenSSL(t *testing.T, port int, certificate, options string) string {
	camera, err := net.Dial("tcp", (&mock{}).listen(t))
	if err != nil {
		t.Fatal(err)
	}
	address := fmt.Sprint("127.0.0.1:", port)
	arguments := append([]string{"s_server", "-quiet", "-cert", certificate, "-accept", address}, strings.Fields(options)...)
	server := exec.CommandContext(t.Context(), "openssl", arguments...)
	server.Stdin, server.Stdout = camera, camera
	if err := server.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		_ = camera.Close()
		_ = server.Wait()
	})
	awaitBound(t, "tcp", port)
	return address
}

func TestOldTLSServersAreRecordedOrNamed(t *testing.T) {
	testtool.Need(t, "openssl")
	if !testtool.InOwnNetwork(t) {
		return
	}
	certificate, fingerprint := openSSLCertificate(t, "-77")
	port := 7000
	for name, c := range map[string]struct{ options, minVersion, scheme, failure string }{
		"a negative serial":          {},
		"RSA with AES-128-CBC":       {options: "-tls1_2 -cipher AES128-SHA"},
		"RSA with AES-256-CBC":       {options: "-tls1_2 -cipher AES256-SHA"},
		"RSA with CBC and SHA-256":   {options: "-tls1_2 -cipher AES128-SHA256"},
		"TLS 1.0 by its key":         {options: "-tls1 -cipher AES128-SHA:@SECLEVEL=0", minVersion: "1.0"},
		"TLS 1.1 by its key":         {options: "-tls1_1 -cipher DEFAULT:@SECLEVEL=0", minVersion: "1.1"},
		"TLS 1.3 despite the key":    {options: "-tls1_3", minVersion: "1.0"},
		"TLS 1.0 without the key":    {options: "-tls1 -cipher DEFAULT:@SECLEVEL=0", failure: `tls_min_version = "1.0"`},
		"TLS 1.1 without the key":    {options: "-tls1_1 -cipher DEFAULT:@SECLEVEL=0", failure: `tls_min_version = "1.1"`},
		"TLS 1.2 where 1.3 is asked": {options: "-tls1_2", minVersion: "1.3", failure: "nothing newer than TLS 1.2"},
		"no common suite":            {options: "-tls1_2 -cipher AES256-SHA256", failure: "shares no cipher suite with the recorder, or wants"},
		"addressed without TLS":      {scheme: "rtsp", failure: "the port speaks TLS"},
	} {
		port++
		address := behindOpenSSL(t, port, certificate, c.options)
		t.Run(name, func(t *testing.T) {
			config := Config{URL: "rtsps://" + address, Fingerprint: fingerprint, TLSMinVersion: c.minVersion, StallTimeout: patient}
			if c.scheme != "" {
				config = Config{URL: c.scheme + "://" + address}
			}
			if r := startRecording(t, config, nil); c.failure == "" {
				r.wantBothRuns(t, 10)
			} else if s := r.awaitFailure(t); !strings.Contains(s.LastError, c.failure) {
				t.Errorf("got %q, want %q", s.LastError, c.failure)
			}
		})
	}
}
