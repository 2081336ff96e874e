package browser

import (
	"encoding/json"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
)

// patience is generous because the machine may be busy; no test waits for it to pass.
const patience = 45 * time.Second

var pageAddress = regexp.MustCompile(`http://127\.0\.0\.1:\d+`)

// need finds the first of some programs. Without one the test is skipped or, under CI=true, fails.
// With -short it is always skipped, as testtool.Need does in the modules that depend on the product's.
func need(t *testing.T, names ...string) string {
	t.Helper()
	if testing.Short() {
		t.Skipf("%s needs %s, and -short uses nothing from outside", t.Name(), names[0])
	}
	for _, name := range names {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	if os.Getenv("CI") == "true" {
		t.Fatalf("%s needs %s, which is missing", t.Name(), names[0])
	}
	t.Skipf("%s needs %s; scripts/test installs it", t.Name(), names[0])
	return ""
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(40 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

func output(t *testing.T, command *exec.Cmd) string {
	t.Helper()
	var problems strings.Builder
	command.Stderr = &problems
	printed, err := command.Output()
	if err != nil {
		t.Fatalf("%v: %v\n%s", command, err, problems.String())
	}
	return strings.TrimSpace(string(printed))
}

func buildRecorder(t *testing.T) string {
	binary := filepath.Join(t.TempDir(), "recorder")
	output(t, exec.Command("go", "build", "-C", "../..", "-o", binary, "./cmd/recorder"))
	return binary
}

// recorder is a running process.
type recorder struct {
	url     string
	printed func() string
	stop    func()
	process *os.Process
}

func startRecorder(t *testing.T, binary string, arguments ...string) *recorder {
	log, err := os.Create(filepath.Join(t.TempDir(), "log"))
	check(t, err)
	printed := func() string {
		text, _ := os.ReadFile(log.Name())
		return string(text)
	}
	command := exec.Command(binary, arguments...)
	command.Stdout, command.Stderr = log, log
	check(t, command.Start())
	started := &recorder{process: command.Process, printed: printed, stop: sync.OnceFunc(func() {
		_ = command.Process.Signal(syscall.SIGTERM)
		_ = command.Wait()
		_ = log.Close()
	})}
	t.Cleanup(func() {
		started.stop()
		if t.Failed() {
			t.Log(printed())
		}
	})
	return started
}

func startDemo(t *testing.T, binary, folder string) *recorder {
	demo := startRecorder(t, binary, "demo", "--listen", "127.0.0.1:0", "--dir", folder, "--segment-duration", "2s")
	demo.awaitAddress(t)
	return demo
}

func (r *recorder) awaitAddress(t *testing.T) {
	eventually(t, "the address of the page", func() bool {
		r.url = pageAddress.FindString(r.printed())
		return r.url != ""
	})
}

func (r *recorder) get(t *testing.T, path string, into any) {
	t.Helper()
	response, err := http.Get(r.url + "/api/v1" + path)
	check(t, err)
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		t.Fatalf("GET %s: %s", path, response.Status)
	}
	check(t, json.NewDecoder(response.Body).Decode(into))
}

type camera struct {
	Name           string
	Video          struct{ Codec string }
	Oldest, Newest time.Time
}

// awaitFootage returns a camera of a codec once it has so much footage.
func (r *recorder) awaitFootage(t *testing.T, codec string, length time.Duration) (found camera) {
	t.Helper()
	eventually(t, "footage in "+codec, func() bool {
		var list struct{ Cameras []camera }
		r.get(t, "/cameras", &list)
		for _, found = range list.Cameras {
			if found.Video.Codec == codec {
				return found.Newest.Sub(found.Oldest) >= length
			}
		}
		return false
	})
	return found
}
