package daemon

import (
	"context"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/recorder/recorder/internal/config"
	"github.com/recorder/recorder/internal/metrics"
	"github.com/recorder/recorder/internal/status"
)

// listenAsSystemd returns a function that gives the next notification, or "" if none comes in time.
func listenAsSystemd(t *testing.T) func(wait time.Duration) string {
	t.Chdir(t.TempDir()) // the full path may be too long for a socket
	socket, err := net.ListenUnixgram("unixgram", &net.UnixAddr{Name: "notify"})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { socket.Close() })
	t.Setenv("NOTIFY_SOCKET", "notify")
	t.Setenv("WATCHDOG_USEC", "20000")
	t.Setenv("WATCHDOG_PID", "")
	return func(wait time.Duration) string {
		buffer := make([]byte, 1024)
		_ = socket.SetReadDeadline(time.Now().Add(wait))
		size, _ := socket.Read(buffer)
		return string(buffer[:max(size, 0)])
	}
}

func TestDeadlockStarvesTheWatchdog(t *testing.T) {
	next := listenAsSystemd(t)
	footage := filepath.Join(t.TempDir(), "footage")
	if err := os.Mkdir(footage, 0o700); err != nil {
		t.Fatal(err)
	}
	d := &daemon{
		Options: Options{Logger: zap.NewNop()}, metrics: metrics.New(), systemd: newSystemd(zap.NewNop(), sdNotify),
		atStart: &config.Config{Storage: config.Storage{Path: footage}},
	}
	defer d.systemd.close()
	ctx, stop := context.WithCancel(t.Context())
	if err := d.openStorage(ctx); err != nil {
		t.Fatal(err)
	}

	d.fleet.mu.Lock()
	go d.monitor(ctx)
	if message := next(10 * d.systemd.watchdogPeriod); message != "" {
		t.Errorf("a deadlocked daemon sent %q", message)
	}
	d.fleet.mu.Unlock()
	if message := next(time.Minute); !strings.HasSuffix(message, "\nWATCHDOG=1") {
		t.Errorf("a daemon that works sent %q", message)
	}
	stop()
	if err := d.finishFiles(); err != nil {
		t.Error(err)
	}
}

func TestHungDiskIsLoggedOnceAndSoIsItsReturn(t *testing.T) {
	core, lines := observer.New(zap.InfoLevel)
	watch := diskWatch{logger: zap.New(core)}
	var camera status.Camera
	camera.Source.Up, camera.Source.Video.LastFrame = true, time.Now()
	for i, step := range []struct {
		writeLag  time.Duration
		wantLines int
	}{{time.Second, 0}, {time.Minute, 1}, {time.Hour, 1}, {time.Second, 2}, {time.Second, 2}} {
		camera.Writer.LastWrite = camera.Source.Video.LastFrame.Add(-step.writeLag)
		watch.observe([]status.Camera{{Name: "down"}, camera})
		if lines.Len() != step.wantLines {
			t.Fatalf("after step %d: %v", i, lines.All())
		}
	}
}

func TestStatusStaysOneLineAndNothingFollowsStopping(t *testing.T) {
	next := listenAsSystemd(t)
	s := newSystemd(zap.NewNop(), sdNotify)
	defer s.close()
	s.alive("cannot open /odd\nREADY=1")
	s.stopping()
	s.ready()
	if message := next(time.Minute); strings.Contains(message, "\nREADY") || !strings.HasPrefix(message, "STATUS=cannot open") {
		t.Errorf("got %q", message)
	}
	if message := next(time.Minute); !strings.HasPrefix(message, "STOPPING=1\n") {
		t.Errorf("got %q, want STOPPING", message)
	}
	if message := next(10 * time.Millisecond); message != "" {
		t.Errorf("%q followed STOPPING", message)
	}
}
