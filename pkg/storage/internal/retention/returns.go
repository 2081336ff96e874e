package retention

import "time"

const (
	// trialShare is the part of the footage that may be deleted, beyond what is written, before its space is seen to come back.
	trialShare = 20

	// returnPeriod is longer than btrfs and ZFS take to free the space of a deleted file.
	returnPeriod = time.Minute
)

// returns judges whether deleting frees space. Most file systems show it at once. For the others it watches the space
// that is in use and is not footage: that grows by whatever is deleted in vain, and falls back when the space returns.
type returns struct {
	// Awaited has been deleted without its space showing at once, since the others' space stood at Mark.
	Awaited int64 `json:"awaited"`
	Mark    int64 `json:"mark"`

	// Excused is the part of missing that the recorder has written in the meantime.
	Excused int64 `json:"excused"`

	// missing is the part of Awaited that has not come back.
	missing int64

	// lastOthers is as of the last reading and the deletions since.
	lastOthers int64

	// unhelpful has been deleted for writes that failed although the disk reported room, and not been written since.
	unhelpful int64

	// periods holds the present period and the two before it.
	periods   [3]period
	periodEnd time.Time

	// missingSince is when missing was last zero.
	missingSince time.Time

	// nextTrial is when a full disk may cost one more segment in spite of all.
	nextTrial  time.Time
	trialPause time.Duration
}

type period struct {
	isObserved   bool
	lowestOthers int64
	awaited      int64
}

func (t returns) observe(r reading, written int64) returns {
	others := r.others()
	if !r.at.Before(t.periodEnd) {
		// Others that grew while we waited look like space that never came back. Once they have stayed
		// level through more deletions, those have plainly freed their space.
		before, during, after := t.periods[2], t.periods[1], t.periods[0]
		if before.isObserved && abs(after.lowestOthers-before.lowestOthers) < during.awaited/2 {
			t.Awaited = 0
		}
		t.periods, t.periodEnd = [3]period{{true, others, 0}, after, during}, r.at.Add(returnPeriod)
	}
	t.periods[0].lowestOthers = min(t.periods[0].lowestOthers, others)
	if t.missing > 0 && t.lastOthers-others > 2*t.missing {
		t.Mark = others - t.missing // a fall so large is another program's doing, and proves nothing
	}
	t.lastOthers = others
	if t.missing = min(t.Awaited, others-t.Mark); t.missing <= 0 {
		t.Awaited, t.Mark, t.missing = 0, others, 0
	}
	if t.missing == 0 || t.missingSince.IsZero() {
		t.missingSince = r.at
	}
	t.Excused = min(t.Excused+written, t.missing)
	t.unhelpful = max(0, t.unhelpful-written)
	if written > 0 {
		t.nextTrial, t.trialPause = time.Time{}, 0
	}
	return t
}

func (t returns) afterDeletion(bytes, seenBytes int64) returns {
	if seenBytes < bytes/2 { // blocks are not bytes, and others write meanwhile
		t.Awaited, t.missing = t.Awaited+bytes, t.missing+bytes
		t.lastOthers += bytes
		t.periods[0].awaited += bytes
	} else {
		t.Awaited, t.missing = max(0, t.Awaited-bytes), max(0, t.missing-bytes) // deleting works again
	}
	return t
}

// allowance returns how much more may be deleted for space now.
func (t returns) allowance(footage int64) int64 {
	return max(footage, 0)/trialShare + 1 - max(t.missing-t.Excused, t.unhelpful)
}

// isOverdue reports whether space has failed to come back for longer than any file system needs.
// Where space returns late, some is always on its way, but that is written off within three periods.
func (t returns) isOverdue(now time.Time) bool {
	return t.missing > 0 && now.Sub(t.missingSince) > 4*returnPeriod || t.trialPause > 0
}

// tryAgain reports whether a full disk on which deleting has not helped is due for another trial. The pauses
// double, so that recording resumes by itself if it can, and a year of trials costs twenty segments.
func (t *returns) tryAgain(now time.Time) bool {
	isDue := !t.nextTrial.IsZero() && !now.Before(t.nextTrial)
	if isDue || t.nextTrial.IsZero() {
		t.trialPause = max(2*t.trialPause, returnPeriod)
		t.nextTrial = now.Add(t.trialPause)
	}
	return isDue
}
