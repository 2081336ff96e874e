package daemon

import (
	"strings"
	"sync"
	"time"

	sd "github.com/coreos/go-systemd/v22/daemon"
	"go.uber.org/zap"

	"github.com/recorder/recorder/internal/logging"
)

// feedsPerWatchdogPeriod leaves room for two late turns.
const feedsPerWatchdogPeriod = 4

// systemd speaks sd_notify. Without NOTIFY_SOCKET it does nothing.
type systemd struct {
	logger         *zap.Logger
	watchdogPeriod time.Duration // 0: no watchdog

	mu      sync.Mutex
	stopped bool
	warned  bool
}

func newSystemd(logger *zap.Logger) *systemd {
	period, err := sd.SdWatchdogEnabled(false)
	if err != nil {
		logger.Warn("cannot read systemd's watchdog setting", zap.Error(err))
	}
	return &systemd{logger: logger, watchdogPeriod: period}
}

// turnInterval shortens the usual interval between calls of alive if the watchdog needs that.
func (s *systemd) turnInterval(usual time.Duration) time.Duration {
	if s.watchdogPeriod == 0 {
		return usual
	}
	return min(usual, s.watchdogPeriod/feedsPerWatchdogPeriod)
}

func (s *systemd) ready()     { s.send(sd.SdNotifyReady) }
func (s *systemd) reloading() { s.send(sd.SdNotifyReloading + "\n" + sd.SdNotifyMonotonicUsec()) }

func (s *systemd) stopping() { s.send(sd.SdNotifyStopping + "\nSTATUS=Finishing the open files") }

func (s *systemd) alive(summary string) {
	// A line break would start another assignment.
	message := "STATUS=" + logging.Printable(summary)
	if s.watchdogPeriod > 0 {
		message += "\n" + sd.SdNotifyWatchdog
	}
	s.send(message)
}

// send lets nothing follow STOPPING, which the READY of a late reload would take back.
func (s *systemd) send(message string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.stopped {
		return
	}
	s.stopped = strings.HasPrefix(message, sd.SdNotifyStopping)
	if _, err := sd.SdNotify(false, message); err != nil && !s.warned {
		s.warned = true
		s.logger.Warn("cannot notify systemd", zap.Error(err))
	}
}
