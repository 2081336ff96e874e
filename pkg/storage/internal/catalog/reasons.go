package catalog

// Why footage is missing, beside the labels that a source gives to Writer.End. They are stored on disk.
const (
	ReasonStopped       = "stopped"
	ReasonNewSession    = "reconnected"
	ReasonCrash         = "crash"
	ReasonDiskFull      = "disk_full"
	ReasonWriteError    = "write_error"
	ReasonQueueOverflow = "queue_overflow"
	ReasonClockStep     = "clock_step"
	ReasonNoFrames      = "no_frames"
	ReasonQuiet         = "quiet"
	ReasonPaused        = "paused"
	ReasonSchedule      = "schedule"
	ReasonNotBackedUp   = "not_backed_up"
	reasonDamaged       = "damaged"
	reasonRetention     = "retention"
	reasonUnreadable    = "unreadable"
)

// MeansLoss reports whether a gap with this reason stands for footage that was recorded.
func MeansLoss(reason string) bool {
	return reason == ReasonQuiet || reason == reasonDamaged || reason == reasonRetention || reason == reasonUnreadable
}

// MinHole is how much later than expected a frame must be for the time before it to count as a gap.
const MinHole = plannedCutSlack
