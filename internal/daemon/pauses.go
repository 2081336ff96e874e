package daemon

import (
	"cmp"
	"context"
	"maps"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/recorder/recorder/pkg/storage"
)

const (
	pauseRetryInterval = time.Second

	// pauseReadTimeout is how long a disk that hangs at the start may keep all cameras from recording.
	pauseReadTimeout = 2 * time.Second
)

// pauseFiles is the part of storage.Archive that keeps pauses.
type pauseFiles interface {
	Pauses() (map[string]storage.Pause, error)
	SetPause(camera string, pause storage.Pause) error
}

// pauses knows which cameras are paused. A change is in force at once, whatever the disk does,
// and a goroutine keeps trying to store it. The lock is never held while the disk is used.
type pauses struct {
	files  pauseFiles
	logger *zap.Logger

	wake chan struct{}
	done chan struct{}

	mu      sync.Mutex
	byName  map[string]storage.Pause
	unsaved map[string]bool
	waiters []chan error
}

// startPauses returns once the stored pauses are known, or the disk has had its time.
// Its goroutine works until ctx ends, and then tries once more to store what is left.
func startPauses(ctx context.Context, files pauseFiles, logger *zap.Logger) *pauses {
	p := &pauses{
		files: files, logger: logger, byName: map[string]storage.Pause{}, unsaved: map[string]bool{},
		wake: make(chan struct{}, 1), done: make(chan struct{}),
	}
	read := make(chan struct{})
	go p.run(ctx, sync.OnceFunc(func() { close(read) }))
	select {
	case <-read:
	case <-ctx.Done():
	case <-time.After(pauseReadTimeout):
	}
	return p
}

func (p *pauses) run(ctx context.Context, markRead func()) {
	defer close(p.done)
	for wasFailing := false; ctx.Err() == nil; {
		err := p.load() // at every turn, since the volume may be mounted later
		markRead()
		if err = cmp.Or(p.save(), err); err != nil && !wasFailing {
			p.logger.Warn("the pauses on disk cannot be used; trying again", zap.Error(err))
		}
		wasFailing = err != nil
		select {
		case <-ctx.Done():
		case <-p.wake:
		case <-time.After(pauseRetryInterval):
		}
	}
	if err := p.save(); err != nil {
		p.logger.Warn("a change of a pause is lost", zap.Error(err))
	}
}

// load adds what this process has not been told otherwise.
func (p *pauses) load() error {
	stored, err := p.files.Pauses()
	p.mu.Lock()
	defer p.mu.Unlock()
	for camera, pause := range stored {
		if _, known := p.byName[camera]; !known {
			p.byName[camera] = pause
		}
	}
	return err
}

func (p *pauses) save() (failure error) {
	p.mu.Lock()
	waiters, cameras := p.waiters, maps.Clone(p.unsaved)
	p.waiters = nil
	p.mu.Unlock()
	for camera := range cameras {
		pause := p.get(camera)
		if err := p.files.SetPause(camera, pause); err != nil {
			failure = err
			continue
		}
		p.mu.Lock()
		if p.byName[camera] == pause {
			delete(p.unsaved, camera)
		}
		p.mu.Unlock()
	}
	for _, waiter := range waiters {
		waiter <- failure
	}
	return failure
}

func (p *pauses) get(camera string) storage.Pause {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.byName[camera]
}

// at returns the camera's pause, and lifts it if its time is up, so that setting the clock back does not revive it.
func (p *pauses) at(camera string, now time.Time) storage.Pause {
	p.mu.Lock()
	defer p.mu.Unlock()
	if pause := p.byName[camera]; pause.Paused && !pause.Until.IsZero() && !now.Before(pause.Until) {
		p.change(camera, storage.Pause{Changed: pause.Until})
	}
	return p.byName[camera]
}

// set puts a pause in force. The channel gets the result of the first attempt to store it.
func (p *pauses) set(camera string, pause storage.Pause) (stored <-chan error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	result := make(chan error, 1)
	p.waiters = append(p.waiters, result)
	p.change(camera, pause)
	return result
}

// adopt takes those of a peer's pauses that are later, and reports whether there were any.
func (p *pauses) adopt(theirs map[string]storage.Pause) (hasChanged bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for camera, pause := range theirs {
		own := p.byName[camera]
		// Two changes in one millisecond must come out the same on every shard.
		if cmp.Or(pause.Changed.Compare(own.Changed), compareFlags(pause.Paused, own.Paused), pause.Until.Compare(own.Until)) > 0 {
			p.put(camera, pause)
			hasChanged = true
		}
	}
	return hasChanged
}

func compareFlags(a, b bool) int {
	switch {
	case a == b:
		return 0
	case a:
		return 1
	}
	return -1
}

// change drops the monotonic clock from the times, since a pause ends by the time of day.
func (p *pauses) change(camera string, pause storage.Pause) {
	pause.Changed, pause.Until = pause.Changed.Truncate(time.Millisecond), pause.Until.Truncate(time.Millisecond)
	// The latest change wins, so it must stay the latest after the clock was set back.
	if before := p.byName[camera].Changed; !pause.Changed.After(before) {
		pause.Changed = before.Add(time.Millisecond)
	}
	p.put(camera, pause)
}

func (p *pauses) put(camera string, pause storage.Pause) {
	pause.Changed, pause.Until = pause.Changed.UTC(), pause.Until.UTC() // as on disk, and on shards in other zones
	p.byName[camera], p.unsaved[camera] = pause, true
	select {
	case p.wake <- struct{}{}:
	default:
	}
}
