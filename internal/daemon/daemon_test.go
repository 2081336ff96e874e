package daemon

import (
	"context"
	"errors"
	"io"
	"math"
	"net/http"
	"net/http/httptest"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/recorder/recorder/internal/config"
)

func TestShutdownEndsWithinFiveSecondsThoughTheWorkHangs(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		disk := make(chan struct{})
		defer close(disk)
		ctx, cancel := context.WithTimeout(t.Context(), time.Hour)
		defer cancel()
		start := time.Now()
		err := abandonAfter(ctx, exitTimeout, func(context.Context) error {
			<-disk
			return nil
		})
		if took := time.Since(start) - time.Hour; !errors.Is(err, errUnfinished) || took < closeTimeout || took >= 5*time.Second {
			t.Errorf("returned %v, %v after the signal", err, took)
		}
	})
}

func TestShutdownWaitsForWorkThatIsOnlySlow(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithCancel(t.Context())
		cancel()
		err := abandonAfter(ctx, exitTimeout, func(context.Context) error {
			time.Sleep(closeTimeout)
			return io.ErrShortWrite
		})
		if !errors.Is(err, io.ErrShortWrite) {
			t.Errorf("got %v, want the work's own result", err)
		}
	})
}

func probe(handler http.HandlerFunc) int {
	response := httptest.NewRecorder()
	handler(response, httptest.NewRequest(http.MethodGet, "/", nil))
	return response.Code
}

func TestStoppingIsUnreadyButAlive(t *testing.T) {
	var h health
	h.beat()
	h.stopping.Store(true)
	if live, ready := probe(h.serveLive), probe(h.serveReady); live != http.StatusOK || ready != http.StatusServiceUnavailable {
		t.Errorf("healthz %d, readyz %d", live, ready)
	}
}

func TestProbesFailOnceTheBeatStops(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var h health
		h.beat()
		for _, want := range []int{http.StatusOK, http.StatusServiceUnavailable} {
			time.Sleep(maxBeatAge)
			if live, ready := probe(h.serveLive), probe(h.serveReady); live != want || ready != want {
				t.Errorf("healthz %d, readyz %d, want %d", live, ready, want)
			}
		}
	})
}

func TestBitRateIsRightAtOnceAndThenSmooth(t *testing.T) {
	var meter rateMeter
	now, total := time.Unix(0, 0), uint64(123456)
	meter.observe(now, total)
	for _, step := range []struct {
		seconds        int
		bytesPerSecond uint64
		wantBits       float64
	}{
		{1, 1000, 8000},
		{1, 3000, 16000},
		{600, 2000, 16000},
		{1, 8000, 16800}, // a keyframe barely shows
		{600, 500, 4000},
	} {
		for range step.seconds {
			now, total = now.Add(time.Second), total+step.bytesPerSecond
			meter.observe(now, total)
		}
		if math.Abs(meter.bitsPerSecond-step.wantBits) > 1 {
			t.Errorf("after %+v: %v bit/s", step, meter.bitsPerSecond)
		}
	}
}

func TestOnlySettingsThatCannotBeReloadedAskForARestart(t *testing.T) {
	running := &config.Config{HTTP: config.HTTP{TLSCertFile: "old.pem"}}
	reloadable := &config.Config{
		Storage: config.Storage{SyncInterval: time.Second},
		HTTP:    config.HTTP{TLSCertFile: "new.pem", Users: []config.User{{Name: "a"}}},
		Log:     config.Log{Level: "debug"},
	}
	if got := needingRestart(running, reloadable); len(got) > 0 {
		t.Errorf("%v can be reloaded", got)
	}
	fixed := &config.Config{Storage: config.Storage{Path: "/new", RequireVolume: true}, HTTP: config.HTTP{Listen: ":1"}, Log: config.Log{Format: "json"}}
	want := []string{"storage.path", "storage.require_volume", "http.listen", "http.tls_cert_file", "log.format"}
	if got := needingRestart(running, fixed); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestProfilesAreRefusedOffLoopback(t *testing.T) {
	for address, want := range map[string]bool{
		"127.0.0.1:6060": true, "[::1]:6060": true, "localhost:0": true,
		":6060": false, "0.0.0.0:6060": false, "[::]:6060": false, "localhost.example:6060": false, "6060": false, "localhost": false,
	} {
		if isLoopback(address) != want {
			t.Errorf("isLoopback(%q) = %v", address, !want)
		}
	}
}
