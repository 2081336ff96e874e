package ingest

import (
	"math/rand/v2"
	"time"
)

const (
	firstDelay = 500 * time.Millisecond
	maxDelay   = 10 * time.Second
	// A battery camera has its stream for some seconds after an event. This leaves time to ask it again within 2 s.
	maxDelayWithoutStream = 1500 * time.Millisecond

	// A session that recorded this long was worth having, and the next one begins at once.
	worthwhileSession = 2 * time.Second
)

// loginDelays follow the first, second, third and any later refusal. Cameras commonly lock an account
// for half an hour at the fifth, so the wait before that one outlasts the lock.
var loginDelays = [...]time.Duration{5 * time.Second, 30 * time.Second, 3 * time.Minute, 31 * time.Minute}

// backoff spaces the attempts to connect.
type backoff struct{ next time.Duration }

func (b *backoff) after(failed *failure, recorded time.Duration, loginRefusals int) time.Duration {
	if failed.reason == reasonUnauthorized {
		delay := loginDelays[min(max(loginRefusals, 1), len(loginDelays))-1]
		return delay + rand.N(delay/10)
	}
	if recorded >= worthwhileSession {
		b.next = 0
	}
	delay := b.next
	if failed.noStreamNow() {
		delay = min(delay, maxDelayWithoutStream)
	}
	b.next = min(max(2*delay, firstDelay), maxDelay)
	// Jitter keeps cameras that went down together from coming back in step.
	return delay/2 + rand.N(delay/2+1)
}
