package retention

import (
	"time"

	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
)

// Unsent is the footage that a backup has yet to get. Limits on age and size wait for it, and a disk that lacks room does not.
type Unsent struct {
	// Has is nil without a backup.
	Has func(layout.ID) bool

	// MaxWait is how long a segment may stay after a limit would have deleted it.
	MaxWait time.Duration
}

func (p *planner) isUnsent(d deletion) bool {
	return p.unsent.Has != nil && d.day.IsLoaded && p.unsent.Has(d.id())
}

// waitsAtAge takes a segment that ends by the cutoff of a limit on age.
func (p *planner) waitsAtAge(d deletion, cutoff int64) bool {
	return d.To > cutoff-int64(p.unsent.MaxWait) && p.isUnsent(d)
}

// waitsAtSize takes the next segment for a need, of which some is met. Its wait is over if the limit would be
// exceeded even without what has been recorded since, so no time needs remembering.
func (p *planner) waitsAtSize(d deletion, n need, freed int64) bool {
	if n.reason != reasonMaxSize || !p.isUnsent(d) {
		return false
	}
	since := catalog.UnixNanos(p.clock.now().Add(-p.unsent.MaxWait))
	var recent int64
	for _, camera := range n.cameras {
		open := p.open[camera]
		recent += bytesSince(since, open.Bytes, catalog.Between(open.Oldest, open.Newest))
		for _, day := range p.days[camera] {
			recent += bytesSince(since, day.Bytes, day.Interval)
		}
	}
	return n.atLeast-freed <= recent
}

// bytesSince takes footage to be spread evenly over its time.
func bytesSince(since, bytes int64, span catalog.Interval) int64 {
	switch {
	case bytes == 0 || span.To <= since:
		return 0
	case span.From >= since:
		return bytes
	}
	return int64(float64(bytes) * float64(span.To-since) / float64(span.To-span.From))
}
