package daemon

import (
	"slices"
	"time"

	"github.com/recorder/recorder/internal/status"
)

// A rolling update takes the next recorder down once this one is ready, and that one may hold the other copy of a camera.
// So readiness waits for the cameras, but not for ever, or one dead camera would halt the update.
const (
	// attemptsForAChance take some seconds, which a new pod's network may need too.
	attemptsForAChance = 5
	maxStartTime       = 30 * time.Second
)

// haveHadTheirChance reports whether, at some time after the start, there is no camera left that is worth waiting for.
func haveHadTheirChance(cameras []status.Camera, sinceStart time.Duration) bool {
	return sinceStart >= maxStartTime || !slices.ContainsFunc(cameras, isStarting)
}

func isStarting(camera status.Camera) bool {
	switch {
	case camera.IsIdle(), camera.SecretProblem != "":
		return false
	case camera.Source.Up:
		return camera.Writer.LastWrite.IsZero() && camera.Writer.Error == ""
	}
	return countFailures(camera.Source) < attemptsForAChance
}
