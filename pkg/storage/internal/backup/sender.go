package backup

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"maps"
	"slices"
	"sync"
	"time"

	"go.uber.org/zap"
	"golang.org/x/time/rate"

	"github.com/recorder/recorder/pkg/storage/internal/catalog"
)

// A failure is followed by a pause, which doubles from the first of these to the second.
const (
	firstPause = time.Second
	maxPause   = 30 * time.Second
)

// sender copies a storage folder to one target. Each of its jobs has a goroutine, so that none waits behind a long upload:
//
//   - the survey compares the folder with the ledger, and keeps the backlog; it never uses the target
//   - uploads send the backlog's segments
//   - notes sends holds and events
//   - tails send the open segments in pieces
//   - upkeep deletes what has expired, and compares the ledger with the target
type sender struct {
	Options
	site   Site
	counts *counters

	tree    tree
	reader  *Reader
	ledger  *ledger
	backlog *backlog
	tails   *tails
	limiter *rate.Limiter

	// turns has a channel for each camera. Whoever has sent to it may change that camera's segments and indexes.
	turns sync.Map

	stop func()
	done chan struct{}

	mu sync.Mutex
	// problems holds the latest error of each job that is failing.
	problems                     map[string]string
	lastEvents                   map[string]time.Time // by camera
	held                         map[string][]catalog.Interval
	extents                      map[string]extent
	deleteRefused, hasMetRefusal bool
	expiryWaitsUntil             time.Time
}

func newSender(site Site, options Options, counts *counters) *sender {
	options.What, options.EventsOf = cmp.Or(options.What, All), maps.Clone(options.EventsOf)
	s := &sender{
		Options: options, site: site, counts: counts, reader: NewReader(options.Target), ledger: newLedger(site, options),
		backlog: newBacklog(), limiter: newLimiter(options.MaxRate), done: make(chan struct{}),
		problems: map[string]string{}, lastEvents: map[string]time.Time{}, extents: map[string]extent{},
	}
	s.tree = treeOf(countedTarget{options.Target, counts}, options.Shard)
	s.tails = newTails(s)
	return s
}

// start lets the sender before it end first, since both may use one ledger.
func (s *sender) start(before *sender) {
	ctx, stop := context.WithCancel(context.Background())
	s.stop = stop
	go func() {
		defer close(s.done)
		if before != nil && before.ledger.root == s.ledger.root {
			<-before.done
		}
		var jobs sync.WaitGroup
		jobs.Go(func() { s.repeat(ctx, "survey", s.backlog.hasNews, (&survey{sender: s}).step) })
		jobs.Go(func() { s.repeat(ctx, "notes", s.backlog.hasNotes, s.sendNotes) })
		jobs.Go(func() { s.repeat(ctx, "upkeep", nil, (&upkeep{sender: s}).run) })
		jobs.Go(func() { s.tails.run(ctx) })
		// A second upload fills the time in which the first is checking or waiting, but would halve the rate of held footage.
		uploads := 2
		if s.MaxRate > 0 {
			uploads = 1
		}
		for range uploads {
			jobs.Go(func() { s.repeat(ctx, "segments", s.backlog.hasWork, s.sendNext) })
		}
		jobs.Wait()
	}()
}

// repeat calls step until the context ends: after the time that it asks for, or sooner if woken, and after a pause if it fails.
func (s *sender) repeat(ctx context.Context, job string, wake <-chan struct{}, step func(context.Context) (time.Duration, error)) {
	for pause := firstPause; ctx.Err() == nil; {
		wait, err := step(ctx)
		if s.report(ctx, job, err); err != nil {
			sleep(ctx, pause, nil)
			pause = min(2*pause, maxPause)
			continue
		}
		pause = firstPause
		sleep(ctx, wait, wake)
	}
}

func sleep(ctx context.Context, length time.Duration, wake <-chan struct{}) {
	if length <= 0 {
		return
	}
	select {
	case <-ctx.Done():
	case <-wake:
	case <-time.After(length):
	}
}

// notify wakes the receiver of a channel with room for one, unless it is already due to wake.
func notify(wake chan<- struct{}) {
	select {
	case wake <- struct{}{}:
	default:
	}
}

// report records the outcome of a job, and logs when the backup as a whole begins to fail or works again.
func (s *sender) report(ctx context.Context, job string, err error) {
	if ctx.Err() != nil {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	wasFailing := len(s.problems) > 0
	if delete(s.problems, job); err != nil {
		s.counts.failures.Add(1)
		s.problems[job] = err.Error()
	}
	switch isFailing := len(s.problems) > 0; {
	case isFailing && !wasFailing:
		s.site.Log.Warn("the backup fails; retrying", zap.Error(err))
	case wasFailing && !isFailing:
		s.site.Log.Info("the backup works again")
	}
}

// tolerateRefusal notes the outcome of a deletion. Credentials that cannot delete are recommended, so a refusal is no failure.
func (s *sender) tolerateRefusal(err error) error {
	isRefused := errors.Is(err, fs.ErrPermission)
	if err != nil && !isRefused {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if isRefused && !s.hasMetRefusal {
		s.site.Log.Info("the backup's store does not allow deleting, so old footage and pieces stay until it does, or removes them itself")
	}
	s.deleteRefused, s.hasMetRefusal = isRefused, s.hasMetRefusal || isRefused
	return nil
}

func (s *sender) isDeleteRefused() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.deleteRefused
}

// takeTurn waits until nobody else is changing a camera's part of the target.
func (s *sender) takeTurn(ctx context.Context, camera string) (release func(), _ error) {
	stored, _ := s.turns.LoadOrStore(camera, make(chan struct{}, 1))
	turn, _ := stored.(chan struct{})
	select {
	case turn <- struct{}{}:
		return func() { <-turn }, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (s *sender) describe(stats *Stats) {
	s.mu.Lock()
	defer s.mu.Unlock()
	stats.DeleteRefused, stats.ExpiryWaitsUntil, stats.Cameras = s.deleteRefused, s.expiryWaitsUntil, maps.Clone(s.extents)
	if len(s.problems) > 0 {
		stats.Error = s.problems[slices.Min(slices.Collect(maps.Keys(s.problems)))]
	}
}

// countedTarget counts what arrives.
type countedTarget struct {
	Target
	counts *counters
}

func (t countedTarget) Put(ctx context.Context, key string, upload Upload) error {
	err := t.Target.Put(ctx, key, upload)
	if err == nil {
		t.counts.sentBytes.Add(uint64(upload.Size))
		t.counts.lastSuccess.Store(new(time.Now()))
	}
	return err
}
