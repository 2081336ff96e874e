package onvif

import (
	"context"
	"crypto/tls"
	"maps"
	"slices"
	"time"

	"go.uber.org/zap"
)

func (w *watch) subscribed(found channels) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.channels = found
	for _, f := range w.followers {
		if f.channel = found.ofStream(f.StreamURL); f.channel == "" && found != nil && w.status.Subscriptions == 0 {
			w.logger.Warn("the ONVIF device has several channels, and none has this camera's url; the camera gets the events of all",
				zap.String("camera", f.Name))
		}
		if !f.IsResting && f.tracker == nil {
			f.tracker = newTracker(f.Name, w.sink, time.Now())
		}
	}
	w.status.Subscriptions++
}

func (w *watch) heard(notifications []notification, from, to time.Time) {
	readings := make([]reading, len(notifications))
	for i, n := range notifications {
		readings[i] = n.interpret()
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	now := time.Now()
	w.eachTracker(func(t *tracker) { t.advance(now) })
	for _, n := range readings {
		channel := w.channels.ofNotification(n.notification)
		for _, f := range w.followers {
			if f.tracker != nil && (channel == "" || f.channel == "" || channel == f.channel) {
				f.tracker.take(n)
			}
		}
	}
	w.eachTracker(func(t *tracker) {
		t.advance(now)
		t.listened(from, to)
	})
	w.status.Notifications += uint64(len(notifications))
	if !w.status.Up {
		w.status.Up, w.status.Since, w.status.Problem = true, now, ""
		w.logger.Info("listening to ONVIF events", w.cameraNames())
	}
}

func (w *watch) disconnected() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.eachTracker(func(t *tracker) {
		t.advance(time.Now())
		t.disconnect()
	})
}

// tick keeps events going while a pull waits.
func (w *watch) tick(ctx context.Context) {
	for sleep(ctx, time.Second) {
		w.mu.Lock()
		w.eachTracker(func(t *tracker) { t.advance(time.Now()) })
		w.mu.Unlock()
	}
}

func (w *watch) eachTracker(do func(*tracker)) {
	for _, f := range w.followers {
		if f.tracker != nil {
			do(f.tracker)
		}
	}
}

// fail reports whether the source was up. A failure is logged unless it repeats the last one.
func (w *watch) fail(err error) (wasUp bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if wasUp = w.status.Up; wasUp {
		w.status.Since = time.Now()
	}
	if err.Error() != w.status.Problem {
		w.logger.Warn("ONVIF events are not being received; recording is not affected", w.cameraNames(), zap.Error(err))
	}
	w.status.Up, w.status.Problem = false, err.Error()
	w.status.Failures++
	return wasUp
}

func (w *watch) rest() {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.status.Up {
		w.status.Up, w.status.Since = false, time.Now()
	}
}

func (w *watch) cameraNames() zap.Field {
	return zap.Strings("cameras", slices.Sorted(maps.Keys(w.followers)))
}

// currentTLS lets a reload change the certificate that is trusted.
func (w *watch) currentTLS() (*tls.Config, error) {
	w.mu.Lock()
	configure := w.device.TLS
	w.mu.Unlock()
	if configure == nil {
		return &tls.Config{}, nil
	}
	return configure()
}
