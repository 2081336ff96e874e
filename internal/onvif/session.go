package onvif

import (
	"context"
	"time"
)

const (
	// pullWait stays below the 10 s after which a Tapo hangs up. The first pull is short, so that the source is soon known to work.
	pullWait      = 8 * time.Second
	firstPullWait = time.Second

	// longestPull is how long a device that ignores the wait may hold a pull.
	longestPull = time.Minute

	// The least time from the start of one pull to the next, for devices that answer or hang up at once.
	busyPullSpacing = 50 * time.Millisecond
	idlePullSpacing = 500 * time.Millisecond

	// A device that hangs up after holding a pull for minHeld has taken it, and had nothing to say.
	minHeld = 500 * time.Millisecond

	// maxPullFailures in a row end a subscription. Hang-ups are allowed more, for as long as it can be renewed.
	maxPullFailures = 3
	maxHangUps      = 20

	unsubscribeTimeout = 2 * time.Second
)

// listener is told what a session hears.
type listener interface {
	// subscribed comes first.
	subscribed(channels)

	// heard follows each pull that worked. No notification between from and to was lost.
	heard(notifications []notification, from, to time.Time)

	// disconnected comes last.
	disconnected()
}

// subscriber makes one subscription after another to a device, and keeps what it learns from each.
type subscriber struct {
	client *client

	// channels is asked for until hasChannels, which is also set if the device will not tell.
	channels    channels
	hasChannels bool

	// ignoresWait says that a pull has timed out. The device may only have been slow, so the next pull is given longer.
	ignoresWait bool

	// refusedRenewals counts those in a row. The first is taken for a changed password, and the second for a right that the user lacks.
	refusedRenewals int

	// abandoned could not be ended, and holds one of the device's few slots until abandonedUntil.
	abandoned      *pullPoint
	abandonedUntil time.Time
}

// listen holds one subscription until it fails or ctx ends.
func (s *subscriber) listen(ctx context.Context, to listener) error {
	defer s.client.close()
	found, err := s.client.connect(ctx)
	if err != nil {
		return err
	}
	if s.abandoned != nil && time.Now().Before(s.abandonedUntil) {
		_ = s.abandoned.unsubscribe(ctx) // a device that has rebooted does not know it
	}
	s.abandoned = nil
	point, err := s.client.subscribe(ctx, found.events)
	if err != nil {
		return err
	}
	if !s.hasChannels {
		s.channels, err = s.client.channels(ctx, found)
		s.hasChannels = ctx.Err() == nil && (!is[*networkError](err) || isTimeout(err))
	}
	to.subscribed(s.channels)
	err = s.pullUntilFailure(ctx, point, to)
	to.disconnected()
	if !isLoginError(err) {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), unsubscribeTimeout)
		defer cancel()
		if is[*networkError](point.unsubscribe(ctx)) {
			s.abandoned, s.abandonedUntil = point, time.Now().Add(wantedLifetime)
		}
	}
	return err
}

func (s *subscriber) pullUntilFailure(ctx context.Context, point *pullPoint, to listener) error {
	unbrokenSince, wait, failures, hangUps := time.Now(), firstPullWait, 0, 0
	var firstFailure error
	for {
		if err := s.renewIfDue(ctx, point); err != nil {
			return err
		}
		if s.mayRenew() {
			wait = min(wait, max(time.Until(point.renewAt), time.Second))
		}
		patience := wait
		if s.ignoresWait {
			patience = longestPull
		}
		began := time.Now()
		notifications, err := point.pull(ctx, wait, patience)
		held := time.Since(began)
		switch {
		case ctx.Err() != nil:
			return ctx.Err()
		case err == nil:
			point.others, failures, hangUps, wait = nil, 0, 0, pullWait
			s.ignoresWait = s.ignoresWait && (len(notifications) > 0 || held > pullWait+time.Second)
			to.heard(notifications, unbrokenSince, time.Now())
		case isHangUp(err) && held >= minHeld:
			// This may also be a reboot, so only the time up to this pull is certain.
			point.others, failures, hangUps, wait = nil, 0, 0, pullWait
			to.heard(nil, unbrokenSince, began)
		case isHangUp(err) && hangUps < maxHangUps && s.mayRenew() && point.renew(ctx) == nil:
			hangUps++
		case isLoginError(err):
			return err
		case isTimeout(err) && held > patience: // and not while connecting
			s.ignoresWait = true
			return err
		default:
			if failures++; failures == 1 {
				firstFailure = err
			}
			if point.tryElsewhere(); failures == maxPullFailures {
				return firstFailure
			}
			if !isHangUp(err) {
				unbrokenSince = time.Now() // the answer may have held notifications
			}
		}
		spacing := idlePullSpacing
		if len(notifications) > 0 {
			spacing = busyPullSpacing
		}
		if !sleep(ctx, spacing-held) {
			return ctx.Err()
		}
	}
}

// renewIfDue fails only for silence or the login. Some devices have no Renew, and the next pull shows whether the subscription lives.
func (s *subscriber) renewIfDue(ctx context.Context, point *pullPoint) error {
	if !s.mayRenew() || time.Until(point.renewAt) >= time.Second {
		return nil
	}
	switch err := point.renew(ctx); {
	case isLoginError(err):
		s.refusedRenewals++
		if s.mayRenew() {
			return err
		}
	case isTimeout(err):
		return err
	default:
		s.refusedRenewals = 0
	}
	return nil
}

func (s *subscriber) mayRenew() bool { return s.refusedRenewals < 2 }

// sleep reports whether ctx is still alive.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
	return ctx.Err() == nil
}
