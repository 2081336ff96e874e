package ingest

import (
	"time"

	"github.com/recorder/recorder/pkg/ingest/internal/clock"
)

// sessionClock is the time that a session and its tracks share. The host's clocks are read once for each batch of packets.
type sessionClock struct {
	read  func() (time.Duration, time.Time)
	model *clock.Model

	// When the newest batch arrived, on the monotonic clock and as the time of day.
	now  time.Duration
	wall time.Time

	hasEnded bool
}

// Arrived reads the clocks.
func (c *sessionClock) Arrived() {
	c.now, c.wall = c.read()
	c.model.Advance(c.now, c.wall)
}
