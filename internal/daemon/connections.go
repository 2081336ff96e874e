package daemon

import (
	"context"
	"crypto/tls"
	"net"
	"net/http"
	"sync"
	"time"
)

// firstRequestGrace is how long a new connection may take over its handshake and header before it counts as idle.
const firstRequestGrace = time.Second

// connectionLimit caps a server's connections. A new one always gets in, and another is closed for it: the one that has
// been idle the longest, or else the one with the oldest request. So clients that stall, at whatever stage, cannot keep
// out a scrape, as they could if the listener stopped accepting, which is what netutil.LimitListener does.
type connectionLimit struct {
	most    int
	onClose func(wasIdle bool)

	mu   sync.Mutex
	open map[net.Conn]*connection
}

type connection struct {
	state http.ConnState
	since time.Time
	clips int // being served on it
}

type connectionKey struct{}

// limitConnections applies a cap to server. It must be higher than the number of clips that can be served at once.
func limitConnections(server *http.Server, most int, onClose func(wasIdle bool)) *connectionLimit {
	l := &connectionLimit{most: most, onClose: onClose, open: map[net.Conn]*connection{}}
	server.ConnContext, server.ConnState = l.admit, l.observe
	return l
}

// admit runs before the server accepts again, so the cap is never passed by more than one.
func (l *connectionLimit) admit(ctx context.Context, conn net.Conn) context.Context {
	admitted := &connection{state: http.StateNew, since: time.Now()}
	l.mu.Lock()
	surplus, wasIdle := l.leastNeeded(admitted.since)
	delete(l.open, surplus)
	l.open[conn] = admitted
	l.mu.Unlock()

	if secure, ok := surplus.(*tls.Conn); ok {
		surplus = secure.NetConn() // the farewell of TLS would wait for a client that does not read
	}
	if surplus != nil {
		_ = surplus.Close()
		l.onClose(wasIdle)
	}
	return context.WithValue(ctx, connectionKey{}, admitted)
}

// leastNeeded returns the connection to close, or nil while there is room.
func (l *connectionLimit) leastNeeded(now time.Time) (found net.Conn, foundIdle bool) {
	if len(l.open) < l.most {
		return nil, false
	}
	for conn, c := range l.open {
		idle := c.state == http.StateIdle || c.state == http.StateNew && now.Sub(c.since) > firstRequestGrace
		if c.clips == 0 && (found == nil || idle && !foundIdle || idle == foundIdle && c.since.Before(l.open[found].since)) {
			found, foundIdle = conn, idle
		}
	}
	return found, foundIdle
}

func (l *connectionLimit) observe(conn net.Conn, state http.ConnState) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if state == http.StateClosed {
		delete(l.open, conn)
	} else if c := l.open[conn]; c != nil {
		c.state, c.since = state, time.Now()
	}
}

// keep spares the connection of a request until release is called. A download is the oldest request by its nature.
func (l *connectionLimit) keep(request context.Context) (release func()) {
	c := request.Value(connectionKey{}).(*connection)
	add := func(clips int) {
		l.mu.Lock()
		defer l.mu.Unlock()
		c.clips += clips
	}
	add(1)
	return func() { add(-1) }
}
