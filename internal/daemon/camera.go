package daemon

import (
	"context"
	"fmt"
	"time"

	"github.com/recorder/recorder/internal/config"
	"github.com/recorder/recorder/pkg/ingest"
	"github.com/recorder/recorder/pkg/storage"
)

// recipe is everything about a camera that cannot change without reconnecting. Retention is not part of it.
type recipe struct {
	source ingest.Config
	writer storage.WriterOptions
}

func recipeOf(camera config.Camera) recipe {
	return recipe{camera.Source, storage.WriterOptions{Camera: camera.Name, Format: camera.Format, SegmentDuration: camera.SegmentDuration}}
}

// camera is one source, its writer, and the goroutine that joins them.
type camera struct {
	recipe recipe
	source *ingest.Camera

	// Set by start.
	writer *storage.Writer
	cancel context.CancelFunc
	ended  chan struct{}

	// Guarded by fleet.mu.
	maxAge time.Duration
	rate   rateMeter
}

func (c *camera) name() string { return c.recipe.writer.Camera }

// waitsAfterRefusedLogin may mean a wait of half an hour. A reload ends it, for whoever has mended the account in the camera.
func (c *camera) waitsAfterRefusedLogin() bool {
	status := c.source.Status()
	return !status.Up && status.Reason == "unauthorized"
}

// start makes the writer, and connects once it has received one of turns.
func (c *camera) start(ctx context.Context, store *storage.Store, turns <-chan time.Time) error {
	writer, err := store.NewWriter(c.recipe.writer)
	if err != nil {
		return fmt.Errorf("camera %s: %w", c.name(), err)
	}
	c.writer, c.ended = writer, make(chan struct{})
	ctx, c.cancel = context.WithCancel(ctx)
	go func() {
		defer close(c.ended)
		select {
		case <-turns:
			c.source.Run(ctx, writer)
		case <-ctx.Done():
		}
	}()
	return nil
}

// stop disconnects and finishes the open file.
func (c *camera) stop(ctx context.Context) error {
	// A source that is slow to let go must not use up the time that its file needs.
	const disconnectTimeout = closeTimeout / 2
	c.cancel()
	select {
	case <-c.ended:
	case <-time.After(disconnectTimeout):
	}
	if err := c.writer.Close(ctx); err != nil {
		return fmt.Errorf("camera %s: %w", c.name(), err)
	}
	return nil
}
