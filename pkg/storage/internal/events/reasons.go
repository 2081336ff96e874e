package events

import (
	"slices"
	"time"

	"github.com/recorder/recorder/pkg/storage/internal/catalog"
)

// The segment before a gap can only say why the gap began. This file is about reasons that change while it lasts:
// a camera that was down is paused, or one whose schedule begins does not answer.

// connectSlack is how long a camera may take to connect before that time gets a reason of its own.
const connectSlack = 20 * time.Second

// NoteReason queues why the camera has no footage from a time on. An empty reason says that footage is expected again.
func (l *Log) NoteReason(camera string, at time.Time, reason string) {
	const maxReasonBytes = 64
	r := newRecord(typeReason, catalog.Between(at, at), reason[:min(len(reason), maxReasonBytes)])
	l.update(camera, func(c *cameraLog) {
		// These leave half of the queue to events, and one that is lost costs only a label.
		if len(c.events) < maxWaiting/2 {
			c.events, c.hasNewEvent = append(c.events, r), true
		}
	})
}

func isDeliberate(reason string) bool {
	return reason == catalog.ReasonPaused || reason == catalog.ReasonSchedule
}

// splitAtReasons cuts a gap where its reason changed. The records are in order.
func splitAtReasons(gap catalog.Gap, records []record) []catalog.Gap {
	parts := []catalog.Gap{gap}
	if catalog.MeansLoss(gap.Reason) {
		return parts
	}
	first, _ := slices.BinarySearchFunc(records, gap.Start, func(r record, t time.Time) int { return time.UnixMilli(r.from).Compare(t) })
	for _, r := range records[first:] {
		at, reason, last := time.UnixMilli(r.from).UTC(), r.texts[0], &parts[len(parts)-1]
		if !at.Before(gap.End) {
			break
		}
		// Other reasons only say what came after a deliberate one. Elsewhere the segment knows better.
		endsDeliberate := (isDeliberate(last.Reason) || last.Reason == "" && len(parts) > 1) && gap.End.Sub(at) > connectSlack
		switch {
		case reason == last.Reason, !isDeliberate(reason) && !endsDeliberate:
		case at.Sub(last.Start) < catalog.MinHole:
			last.Reason = reason
		default:
			last.End = at
			parts = append(parts, catalog.Gap{Start: at, End: gap.End, Reason: reason})
		}
	}
	return joinAlike(parts)
}

func joinAlike(parts []catalog.Gap) (joined []catalog.Gap) {
	for _, part := range parts {
		if last := len(joined) - 1; last >= 0 && joined[last].Reason == part.Reason {
			joined[last].End = part.End
		} else {
			joined = append(joined, part)
		}
	}
	return joined
}
