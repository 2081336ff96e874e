// Package tests3 gives tests a real S3 server, Ceph's gateway on loopback, and a proxy that breaks the way to it.
package tests3

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/google/uuid"

	"github.com/recorder/recorder/test/testtool"
)

const startTimeout = 3 * time.Minute

// Key is a user's credentials.
type Key struct{ Access, Secret string }

// The server's users. Owner may do anything. Keeper may write, read and list in every bucket, but not delete. Stranger may do nothing.
var (
	Owner    = Key{"owner", "secret-of-the-owner"}
	Keeper   = Key{"keeper", "secret-of-the-keeper"}
	Stranger = Key{"stranger", "secret-of-the-stranger"}
)

// Server is one monitor, one storage daemon that keeps up to 2 GB in memory, and the gateway.
type Server struct {
	// Endpoint is like "http://127.0.0.1:1234".
	Endpoint string

	folder string

	// lifelines are pipes that close when this process ends, in whatever way.
	lifelines []io.Closer
}

var shared = sync.OnceValues(Start)

// Shared returns the server of this test binary, and starts it at the first call. It ends, and its files go, when the binary does.
func Shared(t testing.TB) *Server {
	t.Helper()
	for _, program := range []string{"radosgw", "radosgw-admin", "ceph", "ceph-mon", "ceph-osd", "monmaptool"} {
		testtool.Need(t, program)
	}
	server, err := shared()
	if err != nil {
		t.Fatalf("cannot start Ceph: %v", err)
	}
	return server
}

const configuration = `[global]
fsid = {fsid}
mon host = {monitor}
public addr = 127.0.0.1
cluster addr = 127.0.0.1
auth cluster required = none
auth service required = none
auth client required = none
# Without authentication there is no encryption, and the gateway would wait for ever for it.
ms mon client mode = crc
run dir = {folder}
crash dir = {folder}
keyring = {folder}/keyring
admin socket = ""
log file = {folder}/$name.log
mon cluster log to file = false
mon data = {folder}/mon
mon data avail crit = 0
osd data = {folder}/osd
osd objectstore = memstore
memstore device bytes = 2000000000
osd pool default size = 1
osd pool default pg num = 1
osd pool default pgp num = 1
osd pool default pg autoscale mode = off
osd crush chooseleaf type = 0
paxos propose interval = 0.05
rgw data = {folder}
rgw frontends = beast endpoint={gateway}
rgw thread pool size = 16
rgw override bucket index max shards = 1
rgw dynamic resharding = false
rgw enable lc threads = false
debug rgw = 0
`

// Start starts a server, which the caller must stop. Tests use Shared.
func Start() (*Server, error) {
	addresses, err := freeAddresses(2)
	if err != nil {
		return nil, err
	}
	folder, err := os.MkdirTemp("", "recorder-s3-")
	if err != nil {
		return nil, err
	}
	s := &Server{Endpoint: "http://" + addresses[0], folder: folder}
	ctx, cancel := context.WithTimeout(context.Background(), startTimeout)
	defer cancel()
	if err := s.boot(ctx, addresses[0], "[v2:"+addresses[1]+"]"); err != nil {
		err = fmt.Errorf("%w\n%s", err, s.endsOfLogs())
		s.Stop()
		return nil, errors.Join(err, os.RemoveAll(folder))
	}
	return s, nil
}

// Stop ends the server and has its files removed.
func (s *Server) Stop() {
	for _, lifeline := range s.lifelines {
		_ = lifeline.Close()
	}
}

func (s *Server) boot(ctx context.Context, gateway, monitor string) error {
	fsid, osd := uuid.NewString(), uuid.NewString()
	text := strings.NewReplacer("{fsid}", fsid, "{folder}", s.folder, "{monitor}", monitor, "{gateway}", gateway).Replace(configuration)
	if err := errors.Join(os.WriteFile(s.path("ceph.conf"), []byte(text), 0o600), os.Mkdir(s.path("osd"), 0o700)); err != nil {
		return err
	}
	run := func(args ...string) func() error { return func() error { return s.run(ctx, args) } }
	serve := func(args ...string) func() error { return func() error { return s.serve(args) } }
	steps := []func() error{
		run("monmaptool", "--create", "--fsid", fsid, "--addv", "a", monitor, s.path("monmap")),
		run("ceph-mon", "--mkfs", "--id", "a", "--monmap", s.path("monmap")),
		serve("ceph-mon", "--foreground", "--id", "a"),
		run("ceph", "osd", "new", osd),
		run("ceph-osd", "--mkfs", "--id", "0", "--osd-uuid", osd),
		serve("ceph-osd", "--foreground", "--id", "0"),
		serve("radosgw", "--foreground"),
		func() error { return s.awaitGateway(ctx) },
	}
	for _, key := range []Key{Owner, Keeper, Stranger} {
		steps = append(steps, run("radosgw-admin", "user", "create", "--uid", key.Access, "--display-name", key.Access,
			"--access-key", key.Access, "--secret-key", key.Secret))
	}
	for _, step := range steps {
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}

func (s *Server) path(name string) string { return filepath.Join(s.folder, name) }

// environment leaves out whatever could name another cluster.
func (s *Server) environment() []string {
	return []string{"PATH=" + os.Getenv("PATH"), "HOME=" + s.folder, "CEPH_CONF=" + s.path("ceph.conf")}
}

// supervised runs a daemon until its lifeline, the standard input, closes. Then it removes the folder.
const supervised = `folder=$1; shift; "$@" & daemon=$!; read -r _; kill -KILL $daemon; wait; rm -rf "$folder"`

func (s *Server) serve(args []string) error {
	output, err := os.Create(s.path(args[0] + ".output.log"))
	if err != nil {
		return err
	}
	defer func() { _ = output.Close() }()
	command := exec.Command("sh", append([]string{"-c", supervised, "sh", s.folder}, args...)...)
	command.Env, command.Stdout, command.Stderr = s.environment(), output, output
	command.SysProcAttr = &syscall.SysProcAttr{Setpgid: true} // Ctrl-C must not end the shell before it has tidied up
	lifeline, err := command.StdinPipe()
	if err != nil {
		return err
	}
	s.lifelines = append(s.lifelines, lifeline)
	return command.Start()
}

func (s *Server) run(ctx context.Context, args []string) error {
	command := exec.CommandContext(ctx, args[0], args[1:]...)
	command.Env = s.environment()
	if output, err := command.CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w: %s", strings.Join(args, " "), err, output)
	}
	return nil
}

func (s *Server) awaitGateway(ctx context.Context) error {
	client := &http.Client{Transport: &http.Transport{DisableKeepAlives: true}, Timeout: 5 * time.Second}
	for ; ctx.Err() == nil; time.Sleep(100 * time.Millisecond) {
		if response, err := client.Get(s.Endpoint); err == nil {
			return response.Body.Close()
		}
	}
	return fmt.Errorf("the gateway did not answer within %v", startTimeout)
}

func (s *Server) endsOfLogs() string {
	var text strings.Builder
	paths, _ := filepath.Glob(s.path("*.log"))
	for _, path := range paths {
		log, _ := os.ReadFile(path)
		fmt.Fprintf(&text, "%s:\n%s\n", filepath.Base(path), log[max(0, len(log)-1000):])
	}
	return text.String()
}

func freeAddresses(n int) ([]string, error) {
	var addresses []string
	for range n {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			return nil, err
		}
		defer func() { _ = listener.Close() }()
		addresses = append(addresses, listener.Addr().String())
	}
	return addresses, nil
}
