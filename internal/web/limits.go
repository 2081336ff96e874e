package web

import (
	"context"
	"net/http"
	"time"
)

// limits bound what clips may cost. docs/api.md and openapi.yaml state them.
//
// Playback has places of its own, so that long downloads and people watching cannot shut each other out.
type limits struct {
	downloads, playback, descriptions *pool

	// queueTimeout is how long a request waits for a place.
	queueTimeout time.Duration

	// stallTimeout is how long a client may take over one chunk of a clip, or over the body of a request.
	stallTimeout time.Duration
}

// pool is a number of places for clips of one kind.
type pool struct {
	kind   string
	places chan struct{}

	// maxLength bounds the range that is asked for, and maxTransfer the time that a response may take.
	maxLength, maxTransfer time.Duration
}

func newLimits() *limits {
	const maxClipLength = 6 * time.Hour
	return &limits{
		downloads:    &pool{kind: "downloads", places: make(chan struct{}, 4), maxLength: maxClipLength, maxTransfer: 6 * time.Hour},
		playback:     &pool{kind: "playback requests", places: make(chan struct{}, 8), maxLength: 5 * time.Minute, maxTransfer: 5 * time.Minute},
		descriptions: &pool{kind: "clip descriptions", places: make(chan struct{}, 2), maxLength: maxClipLength},
		queueTimeout: 5 * time.Second,
		stallTimeout: 30 * time.Second,
	}
}

// enter takes a place, which leave gives back.
func (p *pool) enter(ctx context.Context, patience time.Duration) error {
	select {
	case p.places <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(patience):
		return &refusal{
			status: http.StatusServiceUnavailable, retryAfter: 5 * time.Second,
			text: "too many " + p.kind + " are under way; try again when one has finished",
		}
	}
}

func (p *pool) leave() { <-p.places }
