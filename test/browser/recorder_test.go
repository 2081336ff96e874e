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

	"github.com/recorder/recorder/test/testtool"
)

// patience is generous because the machine may be busy; no test waits for it to pass.
const patience = 45 * time.Second

var pageAddress = regexp.MustCompile(`http://127\.0\.0\.1:\d+`)

// need finds the first of some programs, or ends the test as testtool.Need does.
func need(t testing.TB, names ...string) string {
	t.Helper()
	for _, name := range names {
		if _, err := exec.LookPath(name); err == nil {
			return testtool.Need(t, name)
		}
	}
	return testtool.Need(t, names[0])
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(40 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

func output(t testing.TB, command *exec.Cmd) string {
	t.Helper()
	var problems strings.Builder
	command.Stderr = &problems
	printed, err := command.Output()
	if err != nil {
		t.Fatalf("%v: %v\n%s", command, err, problems.String())
	}
	return strings.TrimSpace(string(printed))
}

// buildRecorder returns the binary that TestMain built.
func buildRecorder(t testing.TB) string { return testtool.Need(t, os.Getenv(binaryVariable)) }

// recorder is a running process.
type recorder struct {
	url     string
	printed func() string
	stop    func()
	process *os.Process
}

func startRecorder(t testing.TB, binary string, arguments ...string) *recorder {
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

func startDemo(t testing.TB, binary, folder string) *recorder {
	demo := startRecorder(t, binary, "demo", "--listen", "127.0.0.1:0", "--dir", folder, "--segment-duration", "2s")
	demo.awaitAddress(t)
	return demo
}

func (r *recorder) awaitAddress(t testing.TB) {
	eventually(t, "the address of the page", func() bool {
		r.url = pageAddress.FindString(r.printed())
		return r.url != ""
	})
}

func (r *recorder) get(t testing.TB, path string, into any) {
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
func (r *recorder) awaitFootage(t testing.TB, codec string, length time.Duration) (found camera) {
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
