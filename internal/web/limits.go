package web

import (
	"context"
	"math"
	"net/http"
	"sync"
	"time"
)

const (
	maxClips = 14

	// A live stream has no file open, but the camera's latest pictures in memory.
	maxLiveStreams = 64

	// descriptorsPerClip is what package export holds at most: 16 segments, of three files if they are raw.
	descriptorsPerClip = 16 * 3

	// A lookup is any other request that uses the disk. It has a folder open, and a segment or a hold.
	maxLookups           = 4
	descriptorsPerLookup = 4
)

// clipsWithin returns how many clips fit into a number of descriptors, where 0 is no limit. Each kind gets at least one.
func clipsWithin(descriptors int) int {
	if descriptors == 0 {
		return maxClips
	}
	return min(max((descriptors-maxLookups*descriptorsPerLookup)/descriptorsPerClip, 3), maxClips)
}

// MaxDescriptors returns the most that a Server holds open, apart from connections, if Options.Descriptors is allowed.
func MaxDescriptors(allowed int) int {
	return clipsWithin(allowed)*descriptorsPerClip + maxLookups*descriptorsPerLookup
}

// limits bound what requests that use the disk may cost. docs/api.md and openapi.yaml state them.
//
// Playback has places of its own, so that long downloads and people watching cannot shut each other out.
type limits struct {
	downloads, playback, descriptions, lookups *pool
	live                                       *pool

	// queueTimeout is how long a request waits for a place.
	queueTimeout time.Duration

	// stallTimeout is how long a client may take over one chunk of a clip, or over the body of a request.
	stallTimeout time.Duration

	// silenceTimeout is how long a stream waits for its next picture.
	silenceTimeout time.Duration
}

// pool is a number of places for requests of one kind.
type pool struct {
	kind   string
	places chan struct{}

	// maxLength bounds the range that is asked for, and maxTransfer the time that a response may take.
	maxLength, maxTransfer time.Duration
}

func newLimits(clips int) *limits {
	const maxClipLength = 6 * time.Hour
	downloads, descriptions := max(4*clips/maxClips, 1), max(2*clips/maxClips, 1)
	playback := clips - downloads - descriptions
	return &limits{
		downloads:      &pool{kind: "downloads", places: make(chan struct{}, downloads), maxLength: maxClipLength, maxTransfer: 6 * time.Hour},
		playback:       &pool{kind: "playback requests", places: make(chan struct{}, playback), maxLength: 5 * time.Minute, maxTransfer: 5 * time.Minute},
		descriptions:   &pool{kind: "clip descriptions", places: make(chan struct{}, descriptions), maxLength: maxClipLength},
		lookups:        &pool{kind: "requests for timelines, events and holds", places: make(chan struct{}, maxLookups)},
		live:           &pool{kind: "live streams", places: make(chan struct{}, maxLiveStreams), maxTransfer: math.MaxInt64},
		silenceTimeout: 2 * time.Minute,
		queueTimeout:   5 * time.Second,
		stallTimeout:   30 * time.Second,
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

// lookup makes a route take a place. Otherwise requests would pile up on a slow disk, each with its descriptors.
func (s *Server) lookup(handle func(http.ResponseWriter, request) error) func(http.ResponseWriter, request) error {
	return func(w http.ResponseWriter, r request) error {
		if err := s.limits.lookups.enter(r.Context(), s.limits.queueTimeout); err != nil {
			return err
		}
		leave := sync.OnceFunc(s.limits.lookups.leave)
		defer leave()
		return handle(leaveOnAnswer{w, leave}, r)
	}
}

// leaveOnAnswer gives a place back as soon as the disk's part is done, so that a client that does not read cannot keep it.
type leaveOnAnswer struct {
	http.ResponseWriter
	leave func()
}

func (w leaveOnAnswer) WriteHeader(status int) {
	w.leave()
	w.ResponseWriter.WriteHeader(status)
}
