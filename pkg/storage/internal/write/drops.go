package write

import "github.com/recorder/recorder/pkg/storage/internal/catalog"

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
