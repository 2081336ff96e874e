package catalog

import (
	"slices"
	"time"

	"github.com/recorder/recorder/pkg/mux"
)

// Damage is a stretch of time in which a repair found pictures or sound that are not as they were recorded.
// What can play of them is kept.
type Damage struct {
	Start, End time.Time
}

// findDamage leaves out the torn end of a segment that a fault cut short, which the gap after it explains.
func findDamage(index *mux.Index) []Interval {
	isTorn := !index.Closed || slices.Contains([]string{ReasonCrash, ReasonWriteError, ReasonDiskFull}, index.EndReason)
	var marks []Interval
	for _, fragment := range index.Fragments {
		for _, d := range append(fragment.Video.Damage(), fragment.Audio.Damage()...) {
			if !isTorn || !d.Lost || d.To.Before(index.End) {
				marks = append(marks, Interval{UnixNanos(d.From), UnixNanos(d.To)})
			}
		}
	}
	return Join(marks)
}

// ListDamage returns what repairs have marked, in order and clipped to the window.
func ListDamage(entries []Entry, window Interval) []Damage {
	var marks []Interval
	for _, e := range entries {
		marks = append(marks, e.damage...)
	}
	var list []Damage
	for _, mark := range Join(marks) {
		if part := mark.Clip(window); part.From < part.To {
			list = append(list, Damage{WallTime(part.From), WallTime(part.To)})
		}
	}
	return list
}
