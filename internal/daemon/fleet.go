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
	"github.com/recorder/recorder/internal/status"
	"github.com/recorder/recorder/pkg/ingest"
	"github.com/recorder/recorder/pkg/storage"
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

	mu      sync.Mutex
	cameras []*camera
}

// plan is the difference between the running cameras and the wanted ones.
type plan struct {
	wanted   []*camera // in the order of the configuration; those without a writer are new
	maxAges  []time.Duration
	obsolete []*camera
}

// plan does all that can go wrong with a configuration, and disturbs nothing.
func (f *fleet) plan(cameras []config.Camera) (plan, error) {
	running := map[recipe]*camera{}
	for _, c := range f.running() {
		running[c.recipe] = c
	}
	var p plan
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
		p.maxAges = append(p.maxAges, settings.Limits.MaxAge)
	}
	p.obsolete = slices.Collect(maps.Values(running))
	return p, nil
}

// carryOut stops before it starts, so that a changed camera never has two sessions or two writers.
// A camera that cannot start is left out, and the next plan tries it again.
func (f *fleet) carryOut(p plan) error {
	ctx, cancel := context.WithTimeout(context.Background(), closeTimeout)
	defer cancel()
	if err := stopAll(ctx, p.obsolete); err != nil {
		f.logger.Warn("could not finish the files of a removed or changed camera", zap.Error(err))
	}

	f.mu.Lock()
	defer f.mu.Unlock()
	if f.lifetime.Err() != nil {
		return nil // close has taken the list, or is about to
	}
	turns := time.Tick(startSpacing)
	var failures []error
	f.cameras = nil
	for i, c := range p.wanted {
		if c.writer == nil {
			if err := c.start(f.lifetime, f.store, turns); err != nil {
				failures = append(failures, err)
				continue
			}
		}
		c.maxAge = p.maxAges[i]
		f.cameras = append(f.cameras, c)
	}
	return errors.Join(failures...)
}

// close finishes every camera's file. The fleet's lifetime must have ended.
func (f *fleet) close(ctx context.Context) error { return stopAll(ctx, f.running()) }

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
			BitsPerSecond: c.rate.bitsPerSecond,
			MaxAge:        c.maxAge,
		}
	}
	return snapshots
}

func (f *fleet) Storage() storage.Stats { return f.store.Stats() }
