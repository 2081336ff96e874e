package write

import (
	"time"

	"github.com/recorder/recorder/pkg/media"
)

// settlingTime is how long parameter sets must stay as they are after a change, before they count as lasting.
const settlingTime = time.Minute

// setHistory tells a camera that has been reconfigured from one that alters its parameter sets all the time.
type setHistory struct {
	track     *media.Track // of the latest keyframe
	repeated  bool         // two keyframes in a row have had it
	changed   bool         // it is not the session's first
	changeDTS time.Duration
}

// observe takes the next keyframe, and reports whether the sets before it were lasting ones.
// A difference from the segment's sets is then worth a new segment: either they change now after a quiet time,
// or an earlier change has proved to last.
func (h *setHistory) observe(keyframe *media.Sample) (wereLasting bool) {
	wereLasting = h.repeated && (!h.changed || keyframe.DTS-h.changeDTS >= settlingTime)
	h.repeated = keyframe.Track == h.track || keyframe.Track.Equal(h.track)
	if !h.repeated && h.track != nil {
		h.changed, h.changeDTS = true, keyframe.DTS
	}
	h.track = keyframe.Track
	return wereLasting
}
