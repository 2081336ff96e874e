package daemon

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/recorder/recorder/internal/config"
	"github.com/recorder/recorder/internal/status"
	"github.com/recorder/recorder/pkg/ingest"
	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/pkg/storage"
	"github.com/recorder/recorder/pkg/stream"
)

// reasonStopped is the one with which ingest ends a session that is cancelled.
const reasonStopped = "stopped"

// recipe is everything about a camera that cannot change without reconnecting. Retention and the schedule are not part of it.
type recipe struct {
	source ingest.Config
	writer storage.WriterOptions

	secretProblem string
}

func recipeOf(camera config.Camera) recipe {
	writer := storage.WriterOptions{Camera: camera.Name, Format: camera.Format, SegmentDuration: camera.SegmentDuration}
	return recipe{camera.Source, writer, camera.SecretProblem}
}

// camera is one source, its writer, and the goroutine that joins them unless the camera is idle.
type camera struct {
	recipe recipe
	source *ingest.Camera
	writer *storage.Writer // nil until it is in the fleet
	feed   stream.Feed

	// The rest is guarded by fleet.mu.
	settings config.Camera
	rate     rateMeter

	isSteered, isObsolete bool
	idle                  status.Idle

	// expectedSince is when it ceased to be idle, until its first attempt to connect has had an outcome.
	expectedSince  time.Time
	failuresBefore uint64

	// Set by connect.
	cancel context.CancelCauseFunc
	ended  chan struct{}
}

func (c *camera) name() string { return c.recipe.writer.Camera }

// waitsAfterRefusedLogin may mean a wait of half an hour. A reload ends it, for whoever has mended the account in the camera.
func (c *camera) waitsAfterRefusedLogin() bool {
	status := c.source.Status()
	return !status.Up && status.Reason == "unauthorized"
}

func countFailures(source ingest.Status) (count uint64) {
	for _, n := range source.Reconnects {
		count += n
	}
	return count
}

// connect runs the source once its run before has ended and it has received one of turns. It leaves a camera that lacks a secret alone.
func (c *camera) connect(ctx context.Context, turns <-chan time.Time) {
	if c.recipe.secretProblem != "" {
		return
	}
	before, ended := c.ended, make(chan struct{})
	ctx, c.cancel = context.WithCancelCause(ctx)
	c.ended = ended
	go func() {
		defer close(ended)
		if before != nil {
			<-before
		}
		select {
		case <-turns:
			c.source.Run(ctx, cameraSink{c.writer, &c.feed, ctx})
		case <-ctx.Done():
		}
	}()
}

// disconnect does not wait. The reason is stored with the last segment.
func (c *camera) disconnect(reason string) {
	if c.cancel != nil {
		c.cancel(gapReason(reason))
	}
}

// gapReason is why a run was cancelled.
type gapReason string

func (r gapReason) Error() string { return string(r) }

// cameraSink serves the disk first and then live viewers. It ends the last session of a run with the reason for which the run was cancelled.
type cameraSink struct {
	writer *storage.Writer
	feed   *stream.Feed
	run    context.Context
}

func (s cameraSink) Begin(hasVideo bool) {
	s.writer.Begin(hasVideo)
	s.feed.Begin(hasVideo)
}

func (s cameraSink) Write(sample media.Sample) {
	s.writer.Write(sample)
	s.feed.Write(sample)
}

func (s cameraSink) End(reason string) {
	if cause, given := errors.AsType[gapReason](context.Cause(s.run)); given && reason == reasonStopped {
		reason = string(cause)
	}
	s.writer.End(reason)
	s.feed.End(reason)
}

// stop disconnects and finishes the open file. The camera must no longer be steered.
func (c *camera) stop(ctx context.Context) error {
	// A source that is slow to let go must not use up the time that its file needs.
	const disconnectTimeout = closeTimeout / 2
	if c.disconnect(reasonStopped); c.ended != nil {
		select {
		case <-c.ended:
		case <-time.After(disconnectTimeout):
		}
	}
	c.feed.Close()
	if err := c.writer.Close(ctx); err != nil {
		return fmt.Errorf("camera %s: %w", c.name(), err)
	}
	return nil
}
