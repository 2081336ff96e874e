package retention

import (
	"math"
	"slices"
	"time"

	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
)

const (
	clockVersion = 1
	maxClockRuns = 256

	// clockTolerance is how far the wall clock may part from the monotonic one between two looks without being doubted.
	clockTolerance = 2 * time.Second

	// clockSaveMargin allows, with room to spare, for a file that was stale when the recorder crashed.
	clockSaveMargin = time.Hour

	// A long shutdown looks just like a clock that jumped ahead. So at most a twentieth of a camera's MaxAge,
	// or a minute if that is more, counts as having gone by in it.
	believedJumpDivisor = 20
	minBelievedJump     = time.Minute
)

// clockRun is a stretch of wall time that the recorder saw go by without a jump.
type clockRun struct {
	From time.Time `json:"from"`
	To   time.Time `json:"to"`
}

type clockFile struct {
	Version int        `json:"version"`
	Runs    []clockRun `json:"runs"`
}

// clockHistory tells time that has really gone by from jumps of the wall clock. While the recorder
// is not running the two cannot be told apart, so a pause counts as a jump.
type clockHistory struct {
	runs     []clockRun // in the order in which they happened
	lastLook time.Time  // monotonic
}

// observe notes the wall clock's reading at a time of the monotonic clock, and returns by how much it has jumped since the last.
func (h *clockHistory) observe(wall, now time.Time) (jump time.Duration) {
	wall = wall.Round(0).UTC()
	elapsed := now.Sub(h.lastLook)
	h.lastLook = now
	if n := len(h.runs); n > 0 {
		if jump = wall.Sub(h.runs[n-1].To.Add(elapsed)); jump.Abs() <= clockTolerance {
			h.runs[n-1].To = wall
			return 0
		}
	}
	h.runs = append(h.runs, clockRun{wall, wall})
	h.compact()
	return jump
}

// compact joins runs across breaks so short that they are always believed, so that a loop of restarts forgets nothing.
func (h *clockHistory) compact() {
	for i := len(h.runs) - 1; i > 0; i-- {
		if pause := h.runs[i].From.Sub(h.runs[i-1].To); pause >= 0 && pause <= minBelievedJump {
			h.runs[i-1].To = h.runs[i].To
			h.runs = slices.Delete(h.runs, i, i+1)
		}
	}
	h.runs = h.runs[max(0, len(h.runs)-maxClockRuns):]
}

func (h *clockHistory) now() time.Time { return h.runs[len(h.runs)-1].To }

// recent returns what the wall clock showed during the last span of time that really went by.
// Footage with those times is younger than span, whatever the clock says now.
func (h *clockHistory) recent(span time.Duration) []catalog.Interval {
	believed := max(span/believedJumpDivisor, minBelievedJump)
	var shown []catalog.Interval
	for i, run := range slices.Backward(h.runs) {
		if span <= 0 {
			break
		}
		from := run.To.Add(-span)
		if i > 0 {
			if from.Before(run.From) {
				from = run.From
			}
			span -= max(0, run.To.Sub(run.From))
			span -= min(max(0, run.From.Sub(h.runs[i-1].To)), believed)
		}
		shown = append(shown, catalog.Interval{From: catalog.UnixNanos(from), To: catalog.UnixNanos(run.To.Add(clockSaveMargin))})
	}
	return shown
}

// setback is what the clock showed while it was behind its own earlier reading.
type setback struct {
	catalog.Interval
	// earlierReading is the latest time shown before. Footage up to it is older than that of the setback.
	earlierReading int64
}

func (h *clockHistory) setbacks() (found []setback) {
	latest := int64(math.MinInt64)
	for _, run := range h.runs {
		if from := catalog.UnixNanos(run.From); from < latest {
			found = append(found, setback{catalog.Interval{From: from - int64(clockTolerance), To: min(latest, catalog.UnixNanos(run.To.Add(clockSaveMargin)))}, latest})
		}
		latest = max(latest, catalog.UnixNanos(run.To))
	}
	return found
}

// hasExpired reports whether a hold has run out both by the wall clock and by the time that really went by.
func (h *clockHistory) hasExpired(hold Hold) bool {
	if !hold.expiredAt(h.now()) {
		return false
	}
	created := catalog.UnixNanos(hold.Created)
	return !(catalog.Interval{From: created - 1, To: created}).OverlapsAny(h.recent(hold.Expires.Sub(hold.Created)))
}

// load puts the runs of earlier processes before those of this one. A missing or damaged file holds none.
func (h *clockHistory) load(f layout.Folder) error {
	var file clockFile
	found, err := readJSON(f, "clock.json", &file)
	if found && file.Version == clockVersion {
		h.runs = append(file.Runs, h.runs...)
		h.compact()
	}
	return err
}
