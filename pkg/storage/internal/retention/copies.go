package retention

import (
	"cmp"
	"slices"
	"time"

	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
)

// Expiry judges copies of a camera's footage, which lie elsewhere, by the rules for age that hold in the folder.
type Expiry struct {
	// Cutoff is when footage must have ended.
	Cutoff int64
	spared []catalog.Interval
}

// ReadExpiry takes the history of the clock, the holds and the pins from the folder, and adds other holds.
func ReadExpiry(f layout.Folder, pins *Pins, camera string, maxAge time.Duration, now time.Time, others []Hold) (Expiry, error) {
	var clock clockHistory
	clock.observe(now, time.Now())
	clockErr := clock.load(f)
	holds, holdsErr := ReadHolds(f)
	pinned, pinsErr := pins.read(f)
	held := HeldRanges(slices.DeleteFunc(append(holds, others...), clock.hasExpired))
	return Expiry{catalog.UnixNanos(now.Add(-maxAge)), slices.Concat(clock.recent(maxAge), held[camera], pinned[camera])}, cmp.Or(clockErr, holdsErr, pinsErr)
}

// Covers reports whether footage of that time may go.
func (e Expiry) Covers(span catalog.Interval) bool {
	return span.To <= e.Cutoff && !span.OverlapsAny(e.spared)
}
