package web

import (
	"fmt"
	"net/http"
	"sync"
	"time"
)

// Each posted event is a sync of the disk that recording shares. docs/api.md and openapi.yaml state these limits.
const (
	eventsAtOnce    = 100
	eventsPerSecond = 10
)

// eventRate counts for each login and camera, so that a sensor that chatters shuts out no other.
// Both names come from the configuration, which bounds the table.
type eventRate struct {
	mutex sync.Mutex

	// restored holds the time at which each sender will have its whole allowance again.
	restored map[[2]string]time.Time
}

func (e *eventRate) take(login, camera string) error {
	const interval = time.Second / eventsPerSecond
	e.mutex.Lock()
	defer e.mutex.Unlock()
	sender, now := [2]string{login, camera}, time.Now()
	debt := max(0, e.restored[sender].Sub(now)) + interval
	if debt > eventsAtOnce*interval {
		return &refusal{
			status: http.StatusTooManyRequests, retryAfter: time.Second,
			text: fmt.Sprintf("too many events; a login may post %d at once for a camera, and then %d a second", eventsAtOnce, eventsPerSecond),
		}
	}
	if e.restored == nil {
		e.restored = map[[2]string]time.Time{}
	}
	e.restored[sender] = now.Add(debt)
	return nil
}
