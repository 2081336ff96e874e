package storage

import "github.com/recorder/recorder/pkg/storage/internal/catalog"

// Why a segment is deleted, beside reasonDiskFull.
const (
	reasonMaxAge  = "max_age"
	reasonMaxSize = "max_size"
	reasonMinFree = "min_free"
)

// dropReason says why a sample was not stored.
type dropReason int

const (
	dropQueueOverflow dropReason = iota
	dropDiskFull
	dropWriteError
	dropNoKeyframe
	dropAudioChange
	dropUnsupported
)

var dropLabels = [...]string{
	dropQueueOverflow: catalog.ReasonQueueOverflow,
	dropDiskFull:      catalog.ReasonDiskFull,
	dropWriteError:    catalog.ReasonWriteError,
	dropNoKeyframe:    "no_keyframe",
	dropAudioChange:   "audio_change",
	dropUnsupported:   "unsupported",
}

func (r dropReason) String() string { return dropLabels[r] }
