package e2e_test

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
)

// withStalledLog sends the standard error of command to a pipe. Once the recorder has named its address,
// the pipe is filled and read no more.
func withStalledLog(t *testing.T, command *exec.Cmd) *recorder {
	path := filepath.Join(t.TempDir(), "pipe")
	check(t, syscall.Mkfifo(path, 0o600))
	pipe, err := os.OpenFile(path, os.O_RDWR, 0)
	check(t, err)
	t.Cleanup(func() { _ = pipe.Close() })
	recorder := launch(t, exec.Command("sh", append([]string{"-c", `exec "$@" 2>"$0"`, path}, command.Args...)...))

	check(t, pipe.SetReadDeadline(time.Now().Add(patience)))
	for lines := bufio.NewReader(pipe); recorder.url == ""; {
		line, err := lines.ReadString('\n')
		check(t, err)
		recorder.url = strings.TrimSuffix(pageURL.FindString(line), "/")
	}
	filler, err := syscall.Open(path, syscall.O_WRONLY|syscall.O_NONBLOCK|syscall.O_CLOEXEC, 0)
	check(t, err)
	defer syscall.Close(filler)
	for err == nil {
		_, err = syscall.Write(filler, []byte("\n"))
	}
	return recorder
}

func TestALogThatNobodyReadsStopsNeitherReconnectsNorShutdown(t *testing.T) {
	t.Parallel()
	cable := newCable(t, startCameras(t).address("none"))
	site := newSite(t, "[log]\nlevel = \"debug\"\n", cameraBlock("door", "rtsp://"+cable.address+"/"+videoOnly.name))
	recorder := withStalledLog(t, site.command())
	recorder.waitForSegments(1, "door")
	cable.setPulled(true)
	waitFor(t, "the outage", func() bool { return recorder.metrics().of("door", "recorder_reconnects_total") > 0 })
	cable.setPulled(false)
	recorder.reload()
	recorder.waitForSegments(2, "door")
	recorder.stop()
	site.verify()
}

func TestTheLastErrorDoesNotWaitForAFullLog(t *testing.T) {
	t.Parallel()
	reader, writer, err := os.Pipe()
	check(t, err)
	defer reader.Close()
	defer writer.Close()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	// The message repeats this flag's value, which is longer than a pipe holds.
	command := exec.CommandContext(ctx, binary(t), "run", "--shard", strings.Repeat("x", 100_000))
	command.Stderr = writer
	if err := command.Run(); command.ProcessState.ExitCode() != 2 {
		t.Errorf("got %v, want exit code 2", err)
	}
}

func TestLinesThatCannotBeLoggedAreCounted(t *testing.T) {
	t.Parallel()
	// The limit on file size, in blocks of 512 bytes, lets the log take its first lines and no more.
	command := exec.Command("sh", append([]string{"-c", `ulimit -f 1; exec "$0" "$@"`}, newSite(t).command().Args...)...)
	recorder := launch(t, command).waitUntilReady()
	waitFor(t, "a lost line", func() bool {
		recorder.reload()
		return recorder.metrics()["recorder_log_dropped_lines_total"] > 0
	})
}

func withFileLimit(limit int, command *exec.Cmd) *exec.Cmd {
	return exec.Command("sh", append([]string{"-c", fmt.Sprintf(`ulimit -n %d; exec "$0" "$@"`, limit)}, command.Args...)...)
}

func TestIdleConnectionsTakeNothingFromRecordingOrScrapes(t *testing.T) {
	t.Parallel()
	site := newSite(t, cameraBlock("door", startCameras(t).url(videoOnly)))
	recorder := launch(t, withFileLimit(256, site.command())).waitUntilReady()
	recorder.client.Transport = &http.Transport{DisableKeepAlives: true}
	for i := range 300 {
		client, err := net.Dial("tcp", strings.TrimPrefix(recorder.url, "http://"))
		check(t, err)
		defer client.Close()
		_, _ = io.WriteString(client, []string{ // it may be closed already
			"", "GET /healthz HTTP/1.1\r\n", "GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n",
			"GET /healthz HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n\r\n",
		}[i%4])
	}
	recorder.waitForSegments(2, "door")
	now := recorder.metrics()
	closed, open := now.sum("recorder_http_closed_connections_total"), now["process_open_fds"]
	if failed := now.of("door", "recorder_write_errors_total"); failed > 0 || closed < 200 || open > 64 {
		t.Errorf("%v writes failed, %v connections were closed, and %v descriptors are open", failed, closed, open)
	}
	if strings.Contains(recorder.log(), "open files") {
		t.Error("the limit is enough for one camera")
	}
	recorder.stop()
}

func TestALimitOnOpenFilesThatIsTooLowIsAWarning(t *testing.T) {
	t.Parallel()
	var cameras []string
	silent := listen(t).Addr().String()
	for i := range 10 {
		cameras = append(cameras, cameraBlock(fmt.Sprint("c", i), fmt.Sprintf("rtsp://%s/%d", silent, i), fmt.Sprintf("shards = [%d]\n", i/9)))
	}
	site := newSite(t, cameras...)
	const warning = "this process may open 256 files"
	for flags, want := range map[string]string{"": "warning: " + warning, "--shards=2": "warning: shard 0: " + warning, "--shard=1/2": ""} {
		command := exec.Command(binary(t), append([]string{"check", "--config", site.config}, strings.Fields(flags)...)...)
		said, err := withFileLimit(256, command).CombinedOutput()
		if err != nil || !strings.Contains(string(said), want) || strings.Count(string(said), warning) != min(len(want), 1) {
			t.Errorf("check %s: %v\n%s", flags, err, said)
		}
	}
	recorder := launch(t, withFileLimit(256, site.command())).waitUntilReady()
	recorder.waitForLog(warning)
	recorder.wantMetric("recorder_config_needed_fds", 262)
}
