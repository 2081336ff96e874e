package access

import (
	"fmt"
	"maps"
	"net/http"
	"net/netip"
	"sync"
	"time"
)

const (
	freeFailures    = 5
	failureInterval = 10 * time.Second
	maxClients      = 4096
)

// SlowDownError refuses an attempt, right or wrong, that comes too soon after failed ones.
type SlowDownError struct {
	// Wait is a whole number of seconds.
	Wait time.Duration
}

func (e *SlowDownError) Error() string {
	return fmt.Sprintf("too many failed attempts; try again in %d s", int(e.Wait.Seconds()))
}

// clientOf names the sender of a request. An IPv6 host has a whole /64 to choose addresses from.
func clientOf(r *http.Request) netip.Prefix {
	remote, _ := netip.ParseAddrPort(r.RemoteAddr) // senders without an address count as one client
	address := remote.Addr().Unmap().WithZone("")
	client, _ := address.Prefix(min(address.BitLen(), 64))
	return client
}

// throttle lets each client fail freeFailures times at once, and then once every failureInterval.
// Success forgives nothing, or one known password would buy guesses at the others.
type throttle struct {
	mutex sync.Mutex

	// forgiven holds the time at which each client's failures will all be forgiven.
	forgiven map[netip.Prefix]time.Time
}

// attempt counts an attempt, or refuses it if the client has to wait.
func (t *throttle) attempt(client netip.Prefix, succeeded bool) error {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	now := time.Now()
	client = t.entryFor(client, now)
	debt := max(0, t.forgiven[client].Sub(now))
	if wait := debt - (freeFailures-1)*failureInterval; wait > 0 {
		return &SlowDownError{Wait: (wait + time.Second - 1).Truncate(time.Second)}
	}
	if !succeeded {
		if t.forgiven == nil {
			t.forgiven = map[netip.Prefix]time.Time{}
		}
		t.forgiven[client] = now.Add(debt + failureInterval)
	}
	return nil
}

// entryFor gives new clients one entry to share while the table is full.
// Evicting instead would let a flood of addresses wipe the record of the one that is guessing.
func (t *throttle) entryFor(client netip.Prefix, now time.Time) netip.Prefix {
	if _, known := t.forgiven[client]; known || len(t.forgiven) < maxClients {
		return client
	}
	maps.DeleteFunc(t.forgiven, func(_ netip.Prefix, forgiven time.Time) bool { return !forgiven.After(now) })
	if len(t.forgiven) < maxClients {
		return client
	}
	return netip.Prefix{}
}
