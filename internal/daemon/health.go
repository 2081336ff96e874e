package daemon

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/recorder/recorder/internal/status"
	"github.com/recorder/recorder/internal/units"
	"github.com/recorder/recorder/pkg/storage"
)

const (
	monitorInterval = time.Second
	maxBeatAge      = 30 * time.Second
)

// monitor is the proof of life. A turn takes the lock of every camera, every writer and the store, so a deadlock
// in any of them starves the watchdog and fails /healthz. It never waits for a camera or the disk: a restart
// would mend neither, and would interrupt the cameras that work.
func (d *daemon) monitor(ctx context.Context) {
	ticker := time.NewTicker(d.systemd.turnInterval(monitorInterval))
	defer ticker.Stop()
	disk, started := diskWatch{logger: d.Logger}, time.Now()
	for {
		d.fleet.measureRates(time.Now())
		cameras := d.fleet.Cameras()
		disk.observe(cameras)
		summary := summarize(cameras, d.fleet.Storage())
		if remark := d.configRemark.Load(); remark != nil {
			summary += *remark
		}
		if d.lastReloadFailed.Load() {
			summary += "; the last reload failed"
		}
		if haveHadTheirChance(cameras, time.Since(started)) {
			d.health.starting.Store(false)
		}
		d.health.beat()
		d.systemd.alive(summary)
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
	}
}

// diskWatch logs a disk that hangs. The store cannot, since the calls that would notice never return.
type diskWatch struct {
	logger *zap.Logger
	stuck  bool
}

func (w *diskWatch) observe(cameras []status.Camera) {
	stuck := slices.ContainsFunc(cameras, status.Camera.DiskStuck)
	switch {
	case stuck && !w.stuck:
		w.logger.Warn("nothing reaches the disk, which may be slow or hung; footage waits in memory until the queues are full")
	case !stuck && w.stuck:
		w.logger.Info("no camera waits for the disk any more")
	}
	w.stuck = stuck
}

// summarize words the line that `systemctl status` shows.
func summarize(cameras []status.Camera, stats storage.Stats) string {
	recording, idle := 0, 0
	for _, camera := range cameras {
		if camera.Recording() {
			recording++
		} else if camera.IsIdle() {
			idle++
		}
	}
	line := fmt.Sprintf("Recording %d of %d cameras", recording, len(cameras))
	if idle > 0 {
		line += fmt.Sprintf(" (%d paused or off schedule)", idle)
	}
	disk := units.FormatSize(stats.FreeBytes) + " free"
	if stats.Error != "" {
		disk = stats.Error
	}
	line += "; " + disk
	if stats.Backup.Error != "" {
		line += "; the backup fails"
	}
	return line
}

// health answers the probes. Once the start is over, neither looks at cameras or the disk: an unready pod leaves
// its Service, which would hide the page and the metrics that say what is wrong.
type health struct {
	lastBeat           atomic.Pointer[time.Time]
	starting, stopping atomic.Bool
}

func (h *health) beat() { h.lastBeat.Store(new(time.Now())) }

func (h *health) serveLive(w http.ResponseWriter, _ *http.Request) {
	if age := time.Since(*h.lastBeat.Load()); age > maxBeatAge {
		http.Error(w, "stuck for "+age.Round(time.Second).String(), http.StatusServiceUnavailable)
		return
	}
	fmt.Fprintln(w, "ok")
}

func (h *health) serveReady(w http.ResponseWriter, r *http.Request) {
	if h.stopping.Load() {
		http.Error(w, "stopping", http.StatusServiceUnavailable)
		return
	}
	if h.starting.Load() {
		http.Error(w, "waiting for the cameras to begin", http.StatusServiceUnavailable)
		return
	}
	h.serveLive(w, r)
}
