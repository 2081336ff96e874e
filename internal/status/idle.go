package status

import (
	"time"

	"github.com/recorder/recorder/pkg/storage"
)

// Idle says that a camera is not meant to record. It is zero for one that is.
type Idle struct {
	// Reason is storage.ReasonPaused or storage.ReasonSchedule.
	Reason string

	// Until is when that reason ends, or zero for a pause without an end.
	Until time.Time
}

func (i Idle) String() string {
	text := "paused"
	if i.Reason == storage.ReasonSchedule {
		text = "outside its schedule"
	}
	if i.Until.IsZero() {
		return text
	}
	return text + " until " + i.Until.Local().Format("Mon 2006-01-02 15:04 MST")
}
