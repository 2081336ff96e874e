package daemon

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/recorder/recorder/internal/config"
	"github.com/recorder/recorder/internal/onvif"
	"github.com/recorder/recorder/internal/status"
	"github.com/recorder/recorder/pkg/ingest"
	"github.com/recorder/recorder/pkg/storage"
	"github.com/recorder/recorder/pkg/stream"
)

// startSpacing is the least time between the first connections of two cameras. If thousands that are down began at
// once, their retries would crowd out the rest of the start, which would then last long enough for yet more retries.
const startSpacing = time.Millisecond

// fleet is the set of running cameras, and the daemon's status.Source.
// Its lock is never held while waiting for a camera or the disk.
type fleet struct {
	lifetime context.Context // of the cameras' goroutines
	store    *storage.Store
	logger   *zap.Logger
	pauses   *pauses
	turns    <-chan time.Time
	now      func() time.Time // in the zone of the schedules

	eventSources *onvif.Hub

	mu      sync.Mutex
	cameras []*camera
}

func startFleet(lifetime context.Context, store *storage.Store, now func() time.Time, logger *zap.Logger) *fleet {
	f := &fleet{
		lifetime: lifetime, store: store, logger: logger, now: now,
		pauses: startPauses(lifetime, store.Archive(), logger), turns: time.Tick(startSpacing), eventSources: onvif.NewHub(store, logger),
	}
	go f.followClock()
	return f
}

// plan is the difference between the running cameras and the wanted ones.
type plan struct {
	wanted   []*camera       // in the order of the configuration; those without a writer are new
	settings []config.Camera // of each of those
	obsolete []*camera
}

// plan does all that can go wrong with a configuration, and disturbs nothing.
func (f *fleet) plan(cameras []config.Camera) (plan, error) {
	running := map[recipe]*camera{}
	for _, c := range f.running() {
		running[c.recipe] = c
	}
	p := plan{settings: cameras}
	for _, settings := range cameras {
		recipe := recipeOf(settings)
		c := running[recipe]
		if c != nil && !c.waitsAfterRefusedLogin() {
			delete(running, recipe)
		} else {
			source, err := ingest.NewCamera(settings.Source, f.logger.With(zap.String("camera", settings.Name)))
			if err != nil {
				return plan{}, fmt.Errorf("camera %s: %w", settings.Name, err)
			}
			c = &camera{recipe: recipe, source: source}
		}
		p.wanted = append(p.wanted, c)
	}
	p.obsolete = slices.Collect(maps.Values(running))
	return p, nil
}

// carryOut stops before it starts, so that a changed camera never has two sessions or two writers.
// A camera that cannot start is left out, and the next plan tries it again.
func (f *fleet) carryOut(p plan) error {
	ctx, cancel := context.WithTimeout(context.Background(), closeTimeout)
	defer cancel()
	f.mu.Lock()
	for _, c := range p.obsolete {
		c.isObsolete = true
	}
	f.mu.Unlock()
	if err := stopAll(ctx, p.obsolete); err != nil {
		f.logger.Warn("could not finish the files of a removed or changed camera", zap.Error(err))
	}

	f.mu.Lock()
	defer f.mu.Unlock()
	if f.lifetime.Err() != nil {
		return nil // close has taken the list, or is about to
	}
	var failures []error
	f.cameras = nil
	for i, c := range p.wanted {
		if c.writer == nil {
			var err error
			if c.writer, err = f.store.NewWriter(c.recipe.writer); err != nil {
				failures = append(failures, fmt.Errorf("camera %s: %w", c.name(), err))
				continue
			}
		}
		c.settings = p.settings[i]
		f.steer(c)
		f.cameras = append(f.cameras, c)
	}
	f.updateEventSources()
	return errors.Join(failures...)
}

// close finishes every camera's file and events, and waits for the pauses to be stored. The fleet's lifetime must have ended.
func (f *fleet) close(ctx context.Context) error {
	var unsubscribing sync.WaitGroup
	unsubscribing.Go(f.eventSources.Close)
	err := stopAll(ctx, f.running())
	unsubscribing.Wait()
	select {
	case <-f.pauses.done:
		return err
	case <-ctx.Done():
		return errors.Join(err, ctx.Err())
	}
}

func stopAll(ctx context.Context, cameras []*camera) error {
	failures := make([]error, len(cameras))
	var group sync.WaitGroup
	for i, c := range cameras {
		group.Go(func() { failures[i] = c.stop(ctx) })
	}
	group.Wait()
	return errors.Join(failures...)
}

func (f *fleet) running() []*camera {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.cameras
}

// feed returns nil for a camera that is not in the fleet.
func (f *fleet) feed(name string) *stream.Feed {
	for _, c := range f.running() {
		if c.name() == name {
			return &c.feed
		}
	}
	return nil
}

// measureRates takes a reading of every camera's byte counters.
func (f *fleet) measureRates(now time.Time) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, c := range f.cameras {
		if source := c.source.Status(); source.Up {
			c.rate.observe(now, source.Video.Bytes+source.Audio.Bytes)
		} else {
			c.rate = rateMeter{}
		}
	}
}

func (f *fleet) Cameras() []status.Camera {
	f.mu.Lock()
	defer f.mu.Unlock()
	snapshots := make([]status.Camera, len(f.cameras))
	for i, c := range f.cameras {
		snapshots[i] = status.Camera{
			Name:          c.name(),
			Source:        c.source.Status(),
			Writer:        c.writer.Stats(),
			Live:          c.feed.Stats(),
			BitsPerSecond: c.rate.bitsPerSecond,
			MaxAge:        c.settings.Limits.MaxAge,
			Idle:          c.idle,
			SecretProblem: c.recipe.secretProblem,
			EventSource:   f.eventSourceStatus(c),
		}
	}
	return snapshots
}

func (f *fleet) Storage() storage.Stats { return f.store.Stats() }
