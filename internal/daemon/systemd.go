package daemon

import (
	"strings"
	"sync"
	"time"

	sd "github.com/coreos/go-systemd/v22/daemon"
	"go.uber.org/zap"

	"github.com/recorder/recorder/internal/logging"
)

const (
	// feedsPerWatchdogPeriod leaves room for two late turns.
	feedsPerWatchdogPeriod = 4

	maxWaitingMessages = 16
	lastMessageTimeout = 200 * time.Millisecond
)

// systemd speaks sd_notify. Without NOTIFY_SOCKET it does nothing.
// Messages leave from a goroutine of their own, because sending waits for as long as the socket is full.
type systemd struct {
	logger         *zap.Logger
	watchdogPeriod time.Duration // 0: no watchdog
	notify         func(message string) error
	waiting        chan string
	delivered      chan struct{}

	mu      sync.Mutex
	stopped bool
}

func sdNotify(message string) error {
	_, err := sd.SdNotify(false, message)
	return err
}

func newSystemd(logger *zap.Logger, notify func(message string) error) *systemd {
	period, err := sd.SdWatchdogEnabled(false)
	if err != nil {
		logger.Warn("cannot read systemd's watchdog setting", zap.Error(err))
	}
	s := &systemd{
		logger: logger, watchdogPeriod: period, notify: notify,
		waiting: make(chan string, maxWaitingMessages), delivered: make(chan struct{}),
	}
	go s.deliver()
	return s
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
	if len(s.waiting) > 0 {
		return // it would push a change of state out of the queue, and another comes soon
	}
	// A line break would start another assignment.
	message := "STATUS=" + logging.Printable(summary)
	if s.watchdogPeriod > 0 {
		message += "\n" + sd.SdNotifyWatchdog
	}
	s.send(message)
}

// send queues a message, and lets nothing follow STOPPING, which the READY of a late reload would take back.
func (s *systemd) send(message string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.stopped {
		return
	}
	s.stopped = strings.HasPrefix(message, sd.SdNotifyStopping)
	for {
		select {
		case s.waiting <- message:
			return
		default:
		}
		select {
		case <-s.waiting: // the oldest makes room, since the latest state is the one that counts
		default:
		}
	}
}

func (s *systemd) deliver() {
	defer close(s.delivered)
	warned := false
	for message := range s.waiting {
		if err := s.notify(message); err != nil && !warned {
			warned = true
			s.logger.Warn("cannot notify systemd", zap.Error(err))
		}
	}
}

// close gives the waiting messages a moment to leave.
func (s *systemd) close() {
	s.mu.Lock()
	s.stopped = true
	close(s.waiting)
	s.mu.Unlock()
	select {
	case <-s.delivered:
	case <-time.After(lastMessageTimeout):
	}
}
