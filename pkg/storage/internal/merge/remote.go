package merge

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/events"
)

// How long a source may be silent before the answer goes without it.
const (
	// usualPatience applies while there is local footage to show, and longPatience while there is none.
	usualPatience = 2 * time.Second
	longPatience  = 30 * time.Second

	// retryPatience is for a source that has failed. One that is back as a rule gives a sign in this time.
	retryPatience = 200 * time.Millisecond
)

var errSilent = errors.New("it does not answer")

// Remote is a source elsewhere, which may be slow or out of reach.
type Remote interface {
	catalog.Source

	// Name says in a few words what it is, such as "the backup". It is the Origin of its segments.
	Name() string

	// Cameras returns the names of those that it has footage of.
	Cameras(ctx context.Context) ([]string, error)

	// Events returns a camera's events that touch a range. A zero time means no bound.
	Events(ctx context.Context, camera string, from, to time.Time) ([]events.Event, error)

	// LastAnswer returns when it last got something from where it lies. A long listing is waited for while this advances.
	LastAnswer() time.Time
}

// remote remembers a failure, so that only one caller waits for it.
type remote struct {
	Remote

	mu         sync.Mutex
	failure    error
	isRetrying bool
}

type answer[T any] struct {
	name  string
	value T
	err   error
}

// askAll asks all sources at once, and returns their answers in order.
func askAll[T any](ctx context.Context, remotes []*remote, isOnlyHope bool, question func(context.Context, Remote) (T, error)) []answer[T] {
	answers := make([]answer[T], len(remotes))
	var wait sync.WaitGroup
	for i, r := range remotes {
		wait.Go(func() {
			answers[i].name = r.Name()
			answers[i].value, answers[i].err = ask(ctx, r, isOnlyHope, question)
		})
	}
	wait.Wait()
	return answers
}

// ask lets a question that takes too long run on, since its outcome shows whether the source is back.
func ask[T any](ctx context.Context, r *remote, isOnlyHope bool, question func(context.Context, Remote) (T, error)) (none T, _ error) {
	isRetry, err := r.admit()
	if err != nil {
		return none, err
	}
	patience := usualPatience
	if isOnlyHope {
		patience = longPatience
	} else if isRetry {
		patience = retryPatience
	}
	work, cancel := context.WithCancel(context.WithoutCancel(ctx))
	result, asked := make(chan answer[T], 1), time.Now()
	go func() {
		defer cancel()
		value, err := question(work, r.Remote)
		r.finish(err, isRetry, work.Err() != nil)
		result <- answer[T]{value: value, err: err}
	}()
	for {
		left := patience - min(time.Since(asked), time.Since(r.LastAnswer()))
		if left <= 0 {
			return none, r.giveUp()
		}
		select {
		case a := <-result:
			return a.value, a.err
		case <-ctx.Done():
			cancel()
			return none, ctx.Err()
		case <-time.After(left):
		}
	}
}

// admit returns the last failure while another caller is trying again.
func (r *remote) admit() (isRetry bool, _ error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.failure != nil && r.isRetrying {
		return false, r.failure
	}
	r.isRetrying = r.isRetrying || r.failure != nil
	return r.failure != nil, nil
}

func (r *remote) finish(err error, wasRetry, wasCancelled bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.isRetrying = r.isRetrying && !wasRetry
	if !wasCancelled {
		r.failure = err
	}
}

// giveUp returns the cause, which is that of the last failure if there was one.
func (r *remote) giveUp() error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.failure == nil {
		r.failure = errSilent
	}
	return r.failure
}
