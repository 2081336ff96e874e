package onvif

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/recorder/recorder/internal/onvif/xmltree"
)

const (
	// Devices commonly lock an account for half an hour at the fifth wrong try, and that locks recording out too.
	// So after maxRefusals in a row, challenges included, nothing is sent for longer than that.
	maxRefusals = 4
	lockoutWait = 31 * time.Minute
)

// login is what is known of how a device takes its password.
type login struct {
	username, password string

	// way is used first. isProven says that the device has accepted it, and has not turned it down for good since.
	way      way
	isProven bool

	// offers holds the ways of HTTP that the device last asked for.
	offers []offer

	// refusals counts the refused requests since the login was last accepted.
	refusals    int
	silentUntil time.Time

	// reserved is how many of the tries are not to be used just now.
	reserved int
}

// spareTries is for requests that we can do without, and that a user with the right password may be refused.
// Until the result is called, it keeps enough tries back for those that matter.
func (l *login) spareTries() (release func()) {
	l.reserved = maxRefusals / 2
	return func() { l.reserved = 0 }
}

// mayTry reports whether a request can be sent without risk to the account.
func (l *login) mayTry() bool {
	if l.refusals >= maxRefusals && !time.Now().Before(l.silentUntil) {
		l.refusals, l.way, l.isProven = 0, unsigned, false
	}
	return l.refusals < maxRefusals-l.reserved
}

func (l *login) refused(r *refusal) {
	if l.refusals++; l.refusals >= maxRefusals {
		l.silentUntil = time.Now().Add(lockoutWait)
	}
	if offers := parseOffers(r.challenges); len(offers) > 0 {
		l.offers = offers
	}
}

func (l *login) failure() error {
	if l.username == "" {
		return ErrLoginNeeded
	}
	return ErrLoginRefused
}

// untried returns the likeliest way that is left. The standard's digest leads, and Basic, which bares the password, comes last.
func (l *login) untried(tried []way) (way, bool) {
	var digests, basics []way
	for _, o := range l.offers {
		if o.way == basic {
			basics = append(basics, basic)
		} else {
			digests = append(digests, o.way)
		}
	}
	if len(digests) > 0 {
		basics = nil
	}
	for _, w := range slices.Concat(digests, []way{token}, basics) {
		if !slices.Contains(tried, w) {
			return w, true
		}
	}
	return unsigned, false
}

// negotiate sends a request until it is no longer refused, or there is no new way to sign it.
func (c *client) negotiate(ctx context.Context, r request) (*xmltree.Node, error) {
	l := &c.login
	if !l.mayTry() {
		return nil, l.failure()
	}
	var tried []way
	hasRefreshed, isGuess := false, false
	for w := l.way; l.mayTry(); {
		tried = append(tried, w)
		wasFresh := w != token && l.offer(w).uses == 0
		answer, err := c.exchange(ctx, r, w)
		refused, isRefused := errors.AsType[*refusal](err)
		switch {
		case err == nil:
			l.way = w
			if !r.isPublic {
				l.refusals, l.isProven = 0, w != unsigned
			}
			return answer, nil
		case !isRefused && w == unsigned && is[*answerError](err) && l.username != "" && !r.isPublic:
			// Some devices that want a token say so with a fault like any other.
			w, isGuess = token, true
			continue
		case !isRefused:
			if !isGuess {
				l.way = w
			}
			if l.isProven {
				l.refusals = max(l.refusals-(len(tried)-1), 0) // they were only for a nonce or the time
			}
			return nil, err
		}
		if isGuess {
			l.way, isGuess = token, false
			l.refused(refused) // so the fault was a refusal too
		}
		if l.refused(refused); l.username == "" {
			break
		}
		if !hasRefreshed && w != unsigned && c.refresh(ctx, w, wasFresh) {
			hasRefreshed = true
			continue
		}
		// A way that has worked is given another chance later, before the few tries that are left go to other ways.
		if l.isProven {
			break
		}
		var ok bool
		if w, ok = l.untried(tried); !ok {
			break
		}
	}
	l.isProven = false
	return nil, l.failure()
}

// refresh reports whether a refusal may have been for an old nonce or a wrong time, and not for the password.
func (c *client) refresh(ctx context.Context, w way, wasFresh bool) bool {
	if w == token {
		return c.correctClock(ctx)
	}
	challenge := c.login.offer(w).challenge
	return challenge != nil && (challenge.Stale || !wasFresh)
}
