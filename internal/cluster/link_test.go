package cluster

import (
	"context"
	"net"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/recorder/recorder/internal/config"
)

// pipes is a listener without a network, so that time can be simulated.
type pipes struct {
	net.Listener
	accepted chan net.Conn
	ctx      context.Context
}

func (p pipes) Close() error { return nil }

func (p pipes) Accept() (net.Conn, error) {
	select {
	case conn := <-p.accepted:
		return conn, nil
	case <-p.ctx.Done():
		return nil, net.ErrClosed
	}
}

func linkTo(t *testing.T, shard string, answer http.HandlerFunc) *link {
	listener := pipes{accepted: make(chan net.Conn), ctx: t.Context()}
	server := &http.Server{Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set(shardHeader, shard)
		answer(w, r)
	})}
	go func() { _ = server.Serve(listener) }()
	l := newLinks(config.Cluster{Peers: []string{"", "http://127.0.0.1"}}, 0)[0]
	l.transport.DialContext = func(context.Context, string, string) (net.Conn, error) {
		ours, theirs := net.Pipe()
		listener.accepted <- theirs
		return ours, nil
	}
	t.Cleanup(func() { _ = server.Close() })
	return l
}

func timed(t *testing.T, l *link) (time.Duration, error) {
	began := time.Now()
	_, err := l.call(t.Context(), http.MethodGet, "cameras", nil)
	return time.Since(began), err
}

func TestAPeerThatHangsCostsUnderTwoSecondsOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var isBack atomic.Bool
		l := linkTo(t, "1", func(_ http.ResponseWriter, r *http.Request) {
			if !isBack.Load() {
				<-r.Context().Done()
			}
		})
		if took, err := timed(t, l); took >= 2*time.Second || err == nil {
			t.Errorf("the first request took %v and gave %v", took, err)
		}
		for range 10 {
			if took, err := timed(t, l); took > 0 || err == nil {
				t.Errorf("a later request took %v and gave %v", took, err)
			}
			time.Sleep(time.Second)
		}
		isBack.Store(true)
		time.Sleep(pingTimeout)
		_, _ = timed(t, l)
		synctest.Wait()
		if _, err := timed(t, l); err != nil {
			t.Errorf("once it is back: %v", err)
		}
	})
}

func TestASlowPeerIsWaitedForWhileItAnswersPings(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := linkTo(t, "1", func(_ http.ResponseWriter, r *http.Request) {
			if !strings.HasSuffix(r.URL.Path, "ping") {
				time.Sleep(10 * time.Second)
			}
		})
		if took, err := timed(t, l); took != 10*time.Second || err != nil {
			t.Errorf("it took %v and gave %v", took, err)
		}
	})
}

func TestAMistakeInThePeersIsNamed(t *testing.T) {
	for want, answer := range map[string]struct {
		shard  string
		status int
	}{"order of the shards": {"2", 200}, "another cluster token": {"1", 401}, "does not answer as a peer": {"", 404}} {
		synctest.Test(t, func(t *testing.T) {
			l := linkTo(t, answer.shard, func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(answer.status) })
			if _, err := timed(t, l); err == nil || !strings.Contains(l.problem().Error(), want) {
				t.Errorf("got %v, want %q", err, want)
			}
		})
	}
}
