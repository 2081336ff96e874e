package e2e_test

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"
)

// site is a configuration file and the storage path that it names.
type site struct {
	t               *testing.T
	config, footage string
}

// newSite writes a configuration with short segments and a free port, followed by rest.
func newSite(t *testing.T, rest ...string) site {
	folder := t.TempDir()
	s := site{t, filepath.Join(folder, "config.toml"), filepath.Join(folder, "footage")}
	s.configure(rest...)
	return s
}

func (s site) configText(rest ...string) string {
	const head = "[storage]\npath = %q\nsegment_duration = \"2s\"\nmin_free = \"1MB\"\n[http]\nlisten = \"127.0.0.1:0\"\n"
	return fmt.Sprintf(head, s.footage) + strings.Join(rest, "")
}

func (s site) configure(rest ...string) { writeFile(s.t, s.config, s.configText(rest...)) }

func (s site) command(arguments ...string) *exec.Cmd {
	return exec.Command(binary(s.t), append([]string{"run", "--config", s.config}, arguments...)...)
}

// start runs the daemon and waits until it answers.
func (s site) start(arguments ...string) *recorder {
	s.t.Helper()
	return launch(s.t, s.command(arguments...)).waitUntilReady()
}

func (s site) verify() {
	s.t.Helper()
	run(s.t, binary(s.t), "verify", "--config", s.config)
}

// recorder is a running process.
type recorder struct {
	t       *testing.T
	command *exec.Cmd
	logPath string // both standard output and standard error
	exited  chan struct{}
	client  *http.Client
	url     string // without a final slash
}

func launch(t *testing.T, command *exec.Cmd) *recorder {
	t.Helper()
	r := &recorder{
		t: t, command: command, logPath: filepath.Join(t.TempDir(), "log"), exited: make(chan struct{}),
		client: &http.Client{Timeout: patience, Transport: &http.Transport{}},
	}
	log, err := os.Create(r.logPath)
	check(t, err)
	defer log.Close()
	command.Stdout, command.Stderr = log, log
	command.Env = append(command.Environ(), "GORACE=atexit_sleep_ms=0")
	check(t, command.Start())
	go func() {
		_ = command.Wait() // exitCode reports it
		close(r.exited)
	}()
	t.Cleanup(func() {
		r.kill()
		if strings.Contains(r.log(), "DATA RACE") {
			t.Error("the recorder has a data race")
		}
		if t.Failed() {
			t.Logf("%s said:\n%s", command, r.log())
		}
	})
	return r
}

var pageURL = regexp.MustCompile(`https?://127\.0\.0\.\d:\d+/`)

func (r *recorder) waitUntilReady() *recorder {
	r.t.Helper()
	waitFor(r.t, "the page's URL", func() bool {
		if r.hasExited() {
			r.t.Fatal("the recorder has exited")
		}
		r.url = strings.TrimSuffix(pageURL.FindString(r.log()), "/")
		return r.url != ""
	})
	r.get("/healthz")
	return r
}

// waitForReadiness waits until the cameras have had their chance.
func (r *recorder) waitForReadiness() {
	r.t.Helper()
	waitFor(r.t, "/readyz to answer 200", func() bool { return r.statusOf("/readyz") == http.StatusOK })
}

func (r *recorder) statusOf(path string) int {
	r.t.Helper()
	response, err := r.client.Get(r.url + path)
	check(r.t, err)
	defer response.Body.Close()
	return response.StatusCode
}

func (r *recorder) log() string { return string(readFile(r.t, r.logPath)) }

func (r *recorder) waitForLog(text string) {
	r.t.Helper()
	waitFor(r.t, fmt.Sprintf("%q in the log", text), func() bool { return strings.Contains(r.log(), text) })
}

func (r *recorder) hasExited() bool {
	select {
	case <-r.exited:
		return true
	default:
		return false
	}
}

func (r *recorder) exitCode() int {
	r.t.Helper()
	waitFor(r.t, "the recorder to exit", r.hasExited)
	return r.command.ProcessState.ExitCode()
}

func (r *recorder) signal(signal syscall.Signal) {
	r.t.Helper()
	check(r.t, r.command.Process.Signal(signal))
}

func (r *recorder) kill() {
	_ = r.command.Process.Kill() // it may have exited
	<-r.exited
}

// stop sends SIGTERM. The recorder exits with 0 only if it finished its files within its own deadline.
func (r *recorder) stop() {
	r.t.Helper()
	r.signal(syscall.SIGTERM)
	if code := r.exitCode(); code != 0 {
		r.t.Fatalf("exit code %d after SIGTERM", code)
	}
}

// reload sends SIGHUP and waits for the outcome.
func (r *recorder) reload() {
	r.t.Helper()
	const reloads = "recorder_config_reloads_total"
	before := r.metrics().sum(reloads)
	r.signal(syscall.SIGHUP)
	waitFor(r.t, "the reload", func() bool { return r.metrics().sum(reloads) > before })
}

// get returns the body of a route that must answer 200.
func (r *recorder) get(path string) string {
	r.t.Helper()
	response, err := r.client.Get(r.url + path)
	check(r.t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	check(r.t, err)
	if response.StatusCode != http.StatusOK {
		r.t.Fatalf("GET %s: %s\n%s", path, response.Status, body)
	}
	return string(body)
}

// scrape maps each series, as it is written, to its value.
type scrape map[string]float64

func (r *recorder) metrics() scrape {
	r.t.Helper()
	values := scrape{}
	for line := range strings.Lines(r.get("/metrics")) {
		if space := strings.LastIndex(line, " "); line[0] != '#' {
			value, err := strconv.ParseFloat(strings.TrimSpace(line[space:]), 64)
			check(r.t, err)
			values[line[:space]] = value
		}
	}
	return values
}

// sum adds up the series that begin with prefix.
func (s scrape) sum(prefix string) (total float64) {
	for series, value := range s {
		if strings.HasPrefix(series, prefix) {
			total += value
		}
	}
	return total
}

// of adds up a camera's series of one metric.
func (s scrape) of(camera, metric string) float64 {
	return s.sum(fmt.Sprintf("%s{camera=%q", metric, camera))
}

func (s scrape) faults(camera, kind string) float64 {
	return s[fmt.Sprintf("recorder_faults_total{camera=%q,kind=%q}", camera, kind)]
}

func (s scrape) pictures(camera string) int {
	return int(s[fmt.Sprintf(`recorder_frames_total{camera=%q,track="video"}`, camera)])
}

func (r *recorder) wantMetric(series string, want float64) {
	r.t.Helper()
	if got, present := r.metrics()[series]; !present || got != want {
		r.t.Errorf("%s = %v (present: %v), want %v", series, got, present, want)
	}
}

// waitForSegments waits until each camera has begun count more segments.
func (r *recorder) waitForSegments(count int, cameras ...string) {
	r.t.Helper()
	const segments = "recorder_segments_total"
	before := r.metrics()
	for _, camera := range cameras {
		waitFor(r.t, fmt.Sprintf("%d more segments of %s", count, camera), func() bool {
			return r.metrics().of(camera, segments) >= before.of(camera, segments)+float64(count)
		})
	}
}
