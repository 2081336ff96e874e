package status

import (
	"time"

	"github.com/recorder/recorder/pkg/storage"
)

// Elsewhere is a stretch of footage that is read from another place than the storage folder.
type Elsewhere struct {
	Start, End time.Time
	Origin     string
}

// FindElsewhere returns those of a listing, in order and cut to its range. A zero time means no bound.
func FindElsewhere(listing storage.Listing, from, to time.Time) (found []Elsewhere) {
	const cutSlack = time.Second // between two segments that follow on
	for _, s := range listing.Segments {
		if s.Start = later(s.Start, from); !to.IsZero() && s.End.After(to) {
			s.End = to
		}
		switch last := len(found) - 1; {
		case s.Origin == "":
		case last >= 0 && found[last].Origin == s.Origin && s.Start.Sub(found[last].End) < cutSlack:
			found[last].End = later(found[last].End, s.End)
		default:
			found = append(found, Elsewhere{s.Start, s.End, s.Origin})
		}
	}
	return found
}
