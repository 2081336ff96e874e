package status

import (
	"slices"
	"time"

	"github.com/recorder/recorder/pkg/storage"
)

// minElsewhere leaves out what is only the difference between two clocks.
const minElsewhere = 200 * time.Millisecond

// Elsewhere is a stretch of footage that is read from another place than the storage folder.
type Elsewhere struct {
	Start, End time.Time
	Origin     string
}

// FindElsewhere returns those of a listing that the storage folder lacks, in order and cut to its range. A zero time means no bound.
func FindElsewhere(listing storage.Listing, from, to time.Time) (found []Elsewhere) {
	const cutSlack = time.Second // between two segments that follow on
	covered := from
	add := func(start, end time.Time, origin string) {
		if !to.IsZero() && end.After(to) {
			end = to
		}
		switch last := len(found) - 1; {
		case origin == "" || !start.Before(end):
		case last >= 0 && found[last].Origin == origin && start.Sub(found[last].End) < cutSlack:
			found[last].End = end
		default:
			found = append(found, Elsewhere{start, end, origin})
		}
	}
	for _, s := range listing.Segments {
		if last := len(found) - 1; s.Origin == "" && last >= 0 && found[last].End.After(s.Start) {
			// The local segment takes its own time out of the stretch that it overlaps.
			rest := found[last]
			if found[last].End = s.Start; !rest.Start.Before(s.Start) {
				found = found[:last]
			}
			if rest.End.After(s.End) {
				found = append(found, Elsewhere{later(s.End, rest.Start), rest.End, rest.Origin})
			}
		}
		add(later(s.Start, covered), s.End, s.Origin)
		covered = later(covered, s.End)
	}
	return slices.DeleteFunc(found, func(e Elsewhere) bool { return e.End.Sub(e.Start) < minElsewhere })
}
