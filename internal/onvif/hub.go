package onvif

import (
	"cmp"
	"context"
	"net/url"
	"strings"
	"sync"
	"time"

	"go.uber.org/zap"
)

// Camera is one that takes its events from a device.
type Camera struct {
	Name   string
	Device Device

	// StreamURL tells which channel of the device it is.
	StreamURL string

	// IsResting says that it is paused or outside its schedule, and wants no events.
	IsResting bool

	// IsStreamRefused, if set, reports whether the camera is refusing the login for its stream.
	IsStreamRefused func() bool
}

// Status is a snapshot of a device's subscription.
type Status struct {
	// Up says that pulls work, and Since when that last changed.
	Up    bool
	Since time.Time

	// Problem says in plain words why they do not. It is empty before the first failure.
	Problem string

	// Subscriptions counts those that were made, and Failures those that broke or could not be made.
	Subscriptions, Failures uint64

	Notifications uint64
}

// Hub holds one subscription for each device that its cameras name. Only Close waits for a device.
type Hub struct {
	sink   Sink
	logger *zap.Logger
	dial   dialFunc

	running sync.WaitGroup

	mu       sync.Mutex
	devices  map[string]*watch
	cameras  map[string]*watch
	isClosed bool
}

// NewHub returns a Hub without cameras.
func NewHub(sink Sink, logger *zap.Logger) *Hub {
	return &Hub{sink: sink, logger: logger, dial: dialTCP}
}

// Set replaces the cameras. The subscription of a device whose cameras are as before is not disturbed.
func (h *Hub) Set(cameras []Camera) {
	byDevice := map[string][]Camera{}
	for _, camera := range cameras {
		address, err := parseDeviceURL(camera.Device.URL)
		if err != nil {
			h.logger.Error("the camera gets no events", zap.String("camera", camera.Name), zap.Error(err))
			continue
		}
		key := deviceKey(address)
		byDevice[key] = append(byDevice[key], camera)
	}

	h.mu.Lock()
	defer h.mu.Unlock()
	if h.isClosed {
		return
	}
	before := h.devices
	h.devices, h.cameras = map[string]*watch{}, map[string]*watch{}
	for key, cameras := range byDevice {
		w := before[key]
		if delete(before, key); w == nil {
			ctx, stop := context.WithCancel(context.Background())
			w = &watch{sink: h.sink, logger: h.logger, dial: h.dial, changed: make(chan struct{}, 1), stop: stop, status: Status{Since: time.Now()}}
			defer h.running.Go(func() { w.run(ctx) }) // once it has its cameras
		}
		w.set(cameras)
		h.devices[key] = w
		for _, camera := range cameras {
			h.cameras[camera.Name] = w
		}
	}
	for _, w := range before {
		w.stop()
	}
}

// deviceKey is the same for the ways of writing one address.
func deviceKey(address *url.URL) string {
	return strings.ToLower(address.Hostname()) + " " + portOf(address) + " " + cmp.Or(strings.TrimSuffix(address.Path, "/"), DefaultPath)
}

// Status returns that of a camera's device, or nil for a camera that has none.
func (h *Hub) Status(camera string) *Status {
	h.mu.Lock()
	w := h.cameras[camera]
	h.mu.Unlock()
	if w == nil {
		return nil
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	return new(w.status)
}

// Close ends the open events, and gives each device up to 2 s to take its subscription back.
func (h *Hub) Close() {
	h.mu.Lock()
	h.isClosed = true
	for _, w := range h.devices {
		w.stop()
	}
	h.mu.Unlock()
	h.running.Wait()
}
