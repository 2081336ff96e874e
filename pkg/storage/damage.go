package storage

import (
	"cmp"
	"slices"
	"time"

	"github.com/recorder/recorder/pkg/mux"
)

// Damage is a stretch of time in which a repair found pictures or sound that are not as they were recorded.
// What can play of them is kept.
type Damage struct {
	Start, End time.Time
}

// Damage returns the camera's damage in order, clipped to the range. A zero time means no bound.
// It reads no samples, so it knows only what recovery or Verify has marked.
func (a *Archive) Damage(camera string, from, to time.Time) ([]Damage, error) {
	window := between(from, to)
	entries, err := a.entriesAround(camera, window)
	if err != nil {
		return nil, err
	}
	var marks []interval
	for _, e := range entries {
		marks = append(marks, e.damage...)
	}
	var list []Damage
	for _, mark := range joinMarks(marks) {
		if part := mark.clip(window); part.from < part.to {
			list = append(list, Damage{wallTime(part.from), wallTime(part.to)})
		}
	}
	return list, nil
}

// findDamage leaves out the torn end of a segment that a fault cut short, which the gap after it explains.
func findDamage(index *mux.Index) []interval {
	isTorn := !index.Closed || slices.Contains([]string{reasonCrash, reasonWriteError, reasonDiskFull}, index.EndReason)
	var marks []interval
	for _, fragment := range index.Fragments {
		for _, d := range append(fragment.Video.Damage(), fragment.Audio.Damage()...) {
			if !isTorn || !d.Lost || d.To.Before(index.End) {
				marks = append(marks, interval{unixNanos(d.From), unixNanos(d.To)})
			}
		}
	}
	return joinMarks(marks)
}

func joinMarks(marks []interval) []interval {
	slices.SortFunc(marks, func(a, b interval) int { return cmp.Compare(a.from, b.from) })
	var joined []interval
	for _, mark := range marks {
		if last := len(joined) - 1; last >= 0 && mark.from <= joined[last].to {
			joined[last].to = max(joined[last].to, mark.to)
		} else {
			joined = append(joined, mark)
		}
	}
	return joined
}

func keepsDamage(index *mux.Index) bool {
	return slices.ContainsFunc(index.Fragments, func(fragment mux.Entry) bool {
		return slices.ContainsFunc(append(fragment.Video.Damage(), fragment.Audio.Damage()...), func(d mux.Damage) bool { return !d.Lost })
	})
}
