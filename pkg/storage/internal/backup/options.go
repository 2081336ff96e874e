package backup

import (
	"time"

	"go.uber.org/zap"

	"github.com/recorder/recorder/pkg/storage/internal/layout"
	"github.com/recorder/recorder/pkg/storage/internal/retention"
)

// Selection says which footage goes to a backup. Held footage always does.
type Selection string

// The selections.
const (
	All    Selection = "all"
	Events Selection = "events"
	Holds  Selection = "holds"
)

// Options configures a backup. Without a Target there is none.
type Options struct {
	Target Target

	// Address tells this target from others, since the storage folder remembers what has been sent to each.
	Address string

	// Shard gives the recorder a part of the target to itself. Recorders that share a target need different ones.
	Shard int

	// What is All by default.
	What Selection

	// Footage is near an event from Before its start to After its end.
	Before, After time.Duration

	// EventsOf names, by camera, another whose events count for it.
	EventsOf map[string]string

	// TailInterval is how often what is new in the open segments is sent. Default: never.
	TailInterval time.Duration

	// MaxAge is how long the backup keeps footage. Default: for ever.
	MaxAge time.Duration

	// MaxWait is how long the store's limits on age and size wait for footage that is yet to be sent. Default: not at all.
	MaxWait time.Duration

	// MaxRate is in bytes a second. Default: no limit.
	MaxRate int64
}

// Site is the storage folder that is backed up, and what goes on in it.
type Site struct {
	Folder layout.Folder
	Pins   *retention.Pins

	// Check returns an error while the folder may not be the right one.
	Check func() error

	// WriteState calls a function that writes to the state folder, making room if need be.
	WriteState func(func() error) error

	// OpenEnds returns how far each open segment has been written.
	OpenEnds func() map[layout.ID]int64

	// IsBehind reports whether recording is waiting for the disk.
	IsBehind func() bool

	WallClock func() time.Time
	Log       *zap.Logger
}

// Stats describes a backup. Its counters run from the opening of the store.
type Stats struct {
	// IsOn says that there is a backup, and IsCounted that the backlog is known.
	IsOn, IsCounted bool

	// The backlog is the closed segments that are yet to be sent. OldestUnsent is the earliest end of any, or zero.
	BacklogSegments int
	BacklogBytes    int64
	OldestUnsent    time.Time

	// LastSuccess is when something last arrived.
	LastSuccess time.Time

	// SentBytes includes pieces of open segments. Failures counts attempts, each of which is repeated later.
	SentSegments, SentBytes, Failures uint64

	// DeletedUnsent counts segments that should have been sent and are gone, Damaged those that were sent
	// although they fail their checksums, and Expired those that the backup has deleted for their age.
	DeletedUnsent, Damaged, Expired uint64

	// DeleteRefused says that the target did not allow the last deletion.
	DeleteRefused bool

	// ExpiryWaitsUntil is set while a shorter MaxAge waits to take effect.
	ExpiryWaitsUntil time.Time

	// Cameras holds the first and the last time of each camera's footage in this recorder's part of the backup.
	Cameras map[string]struct{ Oldest, Newest time.Time }

	// Error says in plain words why the backup fails. It is empty while all is well.
	Error string
}
