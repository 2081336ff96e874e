package onvif

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"time"

	"go.uber.org/zap"
)

const (
	// startDelay lets the camera's stream try the password first, and the other cameras of a device join.
	startDelay = 500 * time.Millisecond

	firstRetryDelay = 500 * time.Millisecond
	maxRetryDelay   = 10 * time.Second

	// A subscription that lasted this long was worth having, and the next one is made at once.
	worthwhileSubscription = 10 * time.Second
)

// loginDelays follow the first, second and any later attempt that ends in a refused login. The client's own limit applies besides.
var loginDelays = [...]time.Duration{30 * time.Second, 3 * time.Minute, lockoutWait}

var errStreamRefused = errors.New("the camera refuses the login of its stream, so ONVIF tries none, which would help to lock the account")

// watch keeps one subscription to a device for as long as any of its cameras wants events.
type watch struct {
	sink    Sink
	logger  *zap.Logger
	dial    dialFunc
	changed chan struct{}
	stop    context.CancelFunc

	mu        sync.Mutex
	device    Device
	followers map[string]*follower
	channels  channels
	status    Status

	// interrupt ends the present subscription, if there is one.
	interrupt context.CancelFunc

	// hasNewStream says that the channels should be looked up again.
	hasNewStream bool
}

// follower is a camera of the device.
type follower struct {
	Camera
	channel string
	tracker *tracker // nil while it does not listen
}

// set replaces the cameras. The first one's login is used.
func (w *watch) set(cameras []Camera) {
	w.mu.Lock()
	defer w.mu.Unlock()
	device := cameras[0].Device
	mustRestart := device.Username != w.device.Username || device.Password != w.device.Password
	before := w.followers
	w.device, w.followers = device, map[string]*follower{}
	for _, camera := range cameras {
		f := before[camera.Name]
		if f == nil || f.StreamURL != camera.StreamURL {
			f, w.hasNewStream = &follower{Camera: Camera{IsResting: true}}, true
		} else {
			delete(before, camera.Name)
		}
		// Only a new subscription tells a camera that joins what is going on already.
		mustRestart = mustRestart || f.IsResting && !camera.IsResting
		if f.Camera = camera; f.IsResting {
			f.leave()
		}
		w.followers[camera.Name] = f
	}
	for _, f := range before {
		f.leave()
	}
	if w.interrupt != nil && (mustRestart || !w.any(isAwake)) {
		w.interrupt()
	}
	select {
	case w.changed <- struct{}{}:
	default:
	}
}

func (f *follower) leave() {
	if f.tracker != nil {
		f.tracker.advance(time.Now())
		f.tracker.disconnect()
		f.tracker = nil
	}
}

func isAwake(f *follower) bool { return !f.IsResting }

func (w *watch) any(test func(*follower) bool) bool {
	for _, f := range w.followers {
		if test(f) {
			return true
		}
	}
	return false
}

// run lasts until ctx ends. What it knows of refused logins outlives pauses and reloads, and goes only with the login itself.
func (w *watch) run(ctx context.Context) {
	var s *subscriber
	var retry retryPlan
	for sleep(ctx, startDelay); ctx.Err() == nil; {
		w.mu.Lock()
		device, isWanted := w.device, w.any(isAwake)
		if s == nil || s.client.login.username != device.Username || s.client.login.password != device.Password {
			s, retry = w.newSubscriber(), retryPlan{}
		}
		s.hasChannels, w.hasNewStream = s.hasChannels && !w.hasNewStream, false
		attempt, interrupt := context.WithCancel(ctx)
		w.interrupt = interrupt
		w.mu.Unlock()

		switch wait := time.Until(retry.at); {
		case !isWanted:
			w.rest()
			w.awaitChange(ctx, nil)
			sleep(ctx, startDelay)
		case wait > 0:
			w.awaitChange(ctx, time.After(wait))
		default:
			began := time.Now()
			if err := w.attempt(attempt, s); attempt.Err() == nil {
				if isLoginError(err) && time.Now().Before(s.client.login.silentUntil) {
					err = fmt.Errorf("%w; so as not to lock the account, the next try is in %d minutes, or when a reload changes the login", err, lockoutWait/time.Minute)
				}
				retry.after(err, time.Since(began), w.fail(err))
				retry.at = later(retry.at, s.client.login.silentUntil)
			}
		}
		interrupt()
	}
}

func (w *watch) newSubscriber() *subscriber {
	device := w.device
	device.TLS = w.currentTLS
	c, _ := newClient(device, w.dial) // Set has checked the address
	return &subscriber{client: c}
}

func (w *watch) awaitChange(ctx context.Context, timeout <-chan time.Time) {
	select {
	case <-ctx.Done():
	case <-w.changed:
	case <-timeout:
	}
}

func (w *watch) attempt(ctx context.Context, s *subscriber) error {
	w.mu.Lock()
	var checks []func() bool
	for _, f := range w.followers {
		if !f.IsResting {
			checks = append(checks, f.IsStreamRefused)
		}
	}
	w.mu.Unlock()
	for _, isRefused := range checks {
		if isRefused == nil || !isRefused() {
			var ticking sync.WaitGroup
			defer ticking.Wait()
			ctx, stop := context.WithCancel(ctx)
			defer stop()
			ticking.Go(func() { w.tick(ctx) })
			return s.listen(ctx, w)
		}
	}
	return errStreamRefused
}

// retryPlan spaces the attempts to subscribe.
type retryPlan struct {
	at            time.Time
	delay         time.Duration
	loginFailures int
}

func (r *retryPlan) after(err error, lasted time.Duration, hadWorked bool) {
	if hadWorked {
		if r.loginFailures = 0; lasted >= worthwhileSubscription {
			r.delay = 0
		}
	}
	if isLoginError(err) {
		r.at = time.Now().Add(loginDelays[min(r.loginFailures, len(loginDelays)-1)])
		r.loginFailures++
		return
	}
	// Jitter keeps devices that went down together from coming back in step.
	r.at = time.Now().Add(r.delay/2 + rand.N(r.delay/2+1))
	r.delay = min(max(2*r.delay, firstRetryDelay), maxRetryDelay)
}
