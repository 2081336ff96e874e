package probe

import (
	"testing"
	"time"

	"github.com/recorder/recorder/pkg/ingest"
	"github.com/recorder/recorder/pkg/media"
)

func TestTheBitRateIsTakenOverWholeGroupsOfPictures(t *testing.T) {
	var m Measure
	track := &media.Track{Codec: media.H264}
	for n := range 110 {
		size := 1000
		if n%50 == 0 {
			size = 51000
		}
		m.add(media.Sample{Track: track, Data: make([]byte, size), DTS: time.Hour + time.Duration(n)*40*time.Millisecond, Keyframe: n%50 == 0})
	}
	if m.BitsPerSecond() != 400000 || m.KeyframeInterval() != 2*time.Second || int(m.FramesPerSecond()+0.5) != 25 {
		t.Errorf("%v bit/s, %v frames/s, keyframes every %v", m.BitsPerSecond(), m.FramesPerSecond(), m.KeyframeInterval())
	}
}

func TestAFailureAfterTheDescriptionIsTriedInOtherWays(t *testing.T) {
	for _, reason := range []string{"not_found", "protocol", "unauthorized"} {
		status := ingest.Status{Reason: reason, Reconnects: map[string]uint64{reason: 1}}
		if givesUp(status) == (reason == "protocol") {
			t.Errorf("%s before the description: gives up is %v", reason, givesUp(status))
		}
		if status.Reconnects[reason] = 2; !givesUp(status) {
			t.Errorf("%s before the description is tried a third time", reason)
		}
		status.Offered = []string{"video", "audio"}
		if givesUp(status) != (reason == "unauthorized") {
			t.Errorf("%s after the description: gives up is %v", reason, givesUp(status))
		}
		if status.Reconnects[reason] = adaptingAttempts; !givesUp(status) {
			t.Errorf("%s is retried without end", reason)
		}
	}
}
