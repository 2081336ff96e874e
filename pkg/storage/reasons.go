package storage

// Why footage is missing, beside the labels that a source gives to Writer.End. They are stored on disk.
const (
	reasonStopped       = "stopped"
	reasonNewSession    = "reconnected"
	reasonCrash         = "crash"
	reasonDiskFull      = "disk_full"
	reasonWriteError    = "write_error"
	reasonQueueOverflow = "queue_overflow"
	reasonClockStep     = "clock_step"
	reasonNoFrames      = "no_frames"
	reasonDamaged       = "damaged"
	reasonRetention     = "retention"
)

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
	dropQueueOverflow: reasonQueueOverflow,
	dropDiskFull:      reasonDiskFull,
	dropWriteError:    reasonWriteError,
	dropNoKeyframe:    "no_keyframe",
	dropAudioChange:   "audio_change",
	dropUnsupported:   "unsupported",
}

func (r dropReason) String() string { return dropLabels[r] }
