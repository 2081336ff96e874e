// Package status is the view of a running recorder that the metrics, the API and systemd share.
package status

import (
	"time"

	"github.com/recorder/recorder/internal/onvif"
	"github.com/recorder/recorder/pkg/ingest"
	"github.com/recorder/recorder/pkg/storage"
	"github.com/recorder/recorder/pkg/stream"
)

// maxWriteLag is how far writing may trail the camera before the disk counts as stuck.
// A healthy writer flushes every second.
const maxWriteLag = 15 * time.Second

// Source gives snapshots. Neither method touches the disk or the network.
type Source interface {
	// Cameras lists the cameras that this process records, in the order of the configuration.
	Cameras() []Camera
	Storage() storage.Stats
}

// Camera is a snapshot of one camera and its writer.
type Camera struct {
	Name   string
	Source ingest.Status
	Writer storage.WriterStats
	Live   stream.FeedStats

	// BitsPerSecond is video and audio together, averaged over about a minute. It is 0 while the camera is down.
	BitsPerSecond float64

	// MaxAge is the age limit in force for this camera. Zero means none.
	MaxAge time.Duration

	Idle Idle

	// SecretProblem says which missing secret keeps the camera from being dialled, if any.
	SecretProblem string

	// EventSource is nil for a camera without onvif.
	EventSource *onvif.Status
}

// IsIdle reports whether the camera is paused or outside its schedule.
func (c Camera) IsIdle() bool { return c.Idle.Reason != "" }

// Recording reports whether the camera sends footage that plays, and that reaches the disk.
func (c Camera) Recording() bool { return c.Problem() == "" }

// Problem says in plain words why the camera is not being recorded. It is empty while it is.
func (c Camera) Problem() string {
	switch {
	case c.IsIdle():
		return c.Idle.String()
	case c.SecretProblem != "":
		return c.SecretProblem
	case !c.Source.Up && c.Source.LastError != "":
		return c.Source.LastError
	case !c.Source.Up:
		return "connecting"
	case c.Source.Unplayable != "":
		return c.Source.Unplayable
	case c.Writer.Error != "":
		return c.Writer.Error
	case c.DiskStuck():
		return "the camera is sending, but nothing reaches the disk; it may be slow or hung"
	}
	return ""
}

// DiskStuck reports whether frames arrive while writing neither fails nor finishes.
func (c Camera) DiskStuck() bool {
	// The lag is measured to the last frame, not to now, so that a silent camera is not blamed on the disk.
	lastFrame := later(c.Source.Video.LastFrame, c.Source.Audio.LastFrame)
	return c.Source.Up && c.Writer.Error == "" && lastFrame.Sub(later(c.Writer.LastWrite, c.Source.Since)) > maxWriteLag
}

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}
