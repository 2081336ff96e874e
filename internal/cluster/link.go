package cluster

import (
	"bytes"
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"time"
)

const (
	// A request that has taken pingAfter goes on only while the peer answers pings. Together they stay under 2 s.
	pingAfter   = 300 * time.Millisecond
	pingTimeout = 1500 * time.Millisecond

	// maxRequestTime ends the wait for a peer that answers pings while its disk hangs.
	maxRequestTime = 20 * time.Second

	// retryInterval spaces the pings that look for the return of a peer.
	retryInterval = time.Second

	maxAnswerBytes = 64 << 20
)

var errSilent = errors.New("it does not answer")

// link is the way to one peer. Once that has failed, requests fail at once until a ping finds it back.
type link struct {
	index         int
	origin        string
	authorization string
	transport     *http.Transport

	// waitingEvents counts the files in the outbox.
	waitingEvents atomic.Int64

	mu         sync.Mutex
	failure    error
	isPinging  bool
	pingedAt   time.Time
	answeredAt time.Time
}

// refusal is an answer other than success from a peer that works.
type refusal struct {
	status int
	text   string
}

func (r refusal) Error() string { return r.text }

// Name implements storage.Remote.
func (l *link) Name() string { return nameOf(l.index) }

// LastAnswer implements storage.Remote.
func (l *link) LastAnswer() time.Time {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.answeredAt
}

// problem returns why the peer is taken to be away, or nil.
func (l *link) problem() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.failure
}

func (l *link) note(failure error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.failure = failure; failure == nil {
		l.answeredAt = time.Now()
	}
}

// admit returns the last failure, and looks for the peer behind the caller's back.
func (l *link) admit() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.failure != nil && !l.isPinging && time.Since(l.pingedAt) >= retryInterval {
		l.isPinging, l.pingedAt = true, time.Now()
		go func() {
			_ = l.ping(context.Background()) // it notes the outcome
			l.mu.Lock()
			defer l.mu.Unlock()
			l.isPinging = false
		}()
	}
	return l.failure
}

func (l *link) ping(ctx context.Context) error {
	ctx, cancel := context.WithTimeoutCause(ctx, pingTimeout, errSilent)
	defer cancel()
	_, err := l.read(ctx, http.MethodGet, "ping", nil)
	return err
}

// call sends a request, with body as JSON unless that is nil, and returns the whole answer.
func (l *link) call(ctx context.Context, method, path string, body any) ([]byte, error) {
	if err := l.admit(); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	go l.watch(ctx, cancel)
	return l.read(ctx, method, path, body)
}

func (l *link) callJSON(ctx context.Context, method, path string, body, answer any) error {
	data, err := l.call(ctx, method, path, body)
	if err == nil && json.Unmarshal(data, answer) != nil {
		return errors.New("its answer cannot be understood")
	}
	return err
}

// watch tells a peer that is slow from one that hangs.
func (l *link) watch(ctx context.Context, cancel context.CancelCauseFunc) {
	for began := time.Now(); time.Since(began) < maxRequestTime; {
		select {
		case <-ctx.Done():
			return
		case <-time.After(pingAfter):
		}
		if err := l.ping(ctx); err != nil && ctx.Err() == nil {
			cancel(err)
			return
		}
	}
	cancel(errSilent)
}

func (l *link) read(ctx context.Context, method, path string, body any) ([]byte, error) {
	response, err := l.send(ctx, method, path, body)
	if err != nil {
		return nil, err
	}
	defer func() { _ = response.Body.Close() }()
	data, err := io.ReadAll(io.LimitReader(response.Body, maxAnswerBytes))
	if err != nil {
		return nil, l.fail(ctx, err)
	}
	return data, nil
}

// send returns an answer only if it is a success.
func (l *link) send(ctx context.Context, method, path string, body any) (*http.Response, error) {
	var content []byte
	if body != nil {
		var err error
		if content, err = json.Marshal(body); err != nil {
			return nil, err
		}
	}
	request, err := http.NewRequestWithContext(ctx, method, l.origin+Prefix+path, bytes.NewReader(content))
	if err != nil {
		return nil, err
	}
	request.Header.Set("Authorization", l.authorization)
	request.Header["Idempotency-Key"] = nil // not sent, but lets net/http try again if a kept connection turns out to be closed
	response, err := l.transport.RoundTrip(request)
	if err != nil {
		return nil, l.fail(ctx, err)
	}
	err = l.checkIdentity(response)
	if l.note(err); err == nil && response.StatusCode != http.StatusOK {
		text, _ := io.ReadAll(io.LimitReader(response.Body, 500)) // the status says enough without it
		err = refusal{response.StatusCode, strings.TrimSpace(string(text))}
	}
	if err != nil {
		_ = response.Body.Close()
		return nil, err
	}
	return response, nil
}

func (l *link) checkIdentity(response *http.Response) error {
	switch index, err := strconv.Atoi(response.Header.Get(shardHeader)); {
	case err != nil:
		return fmt.Errorf("it does not answer as a peer (HTTP %d); check its address, and that it has cluster.peers too", response.StatusCode)
	case response.StatusCode == http.StatusUnauthorized:
		return errors.New("it has another cluster token")
	case index != l.index:
		return fmt.Errorf("shard %d answers at its address; list cluster.peers in the order of the shards", index)
	}
	return nil
}

// fail notes a failure, unless the caller has only lost interest.
func (l *link) fail(ctx context.Context, err error) error {
	if cause := context.Cause(ctx); errors.Is(cause, context.Canceled) || errors.Is(cause, context.DeadlineExceeded) {
		return cause
	} else if cause != nil {
		err = cause
	} else {
		err = explain(err)
	}
	l.note(err)
	return err
}

// explain wraps no error of the system, whose kinds would pass for those of a file.
func explain(err error) error {
	errno, isErrno := errors.AsType[syscall.Errno](err)
	switch {
	case errors.Is(err, errUntrusted), errors.Is(err, errMetadataAddress):
		return errors.New(err.Error())
	case errors.As(err, new(*net.DNSError)):
		return errors.New("its name cannot be looked up")
	case errors.As(err, new(tls.RecordHeaderError)), errors.Is(err, http.ErrSchemeMismatch):
		return errors.New("it does not speak TLS")
	case isErrno:
		return errors.New(errno.Error())
	}
	return errors.New("the connection was cut")
}
