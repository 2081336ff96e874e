package retention

import (
	"time"

	"github.com/recorder/recorder/pkg/storage/internal/disk"
)

// This file works out how much footage a disk's lack of room may cost. docs/storage.md states the invariants.

const (
	// Within this much recording of min_free, a recorder starts to delete as much as it writes. Recorders that share a
	// disk then each make up for their own writes, before any of them sees the disk below min_free.
	marginOfWrites = 3 * time.Second

	// A shortage that lasts this long is not the recorders' doing. It is made up for at a share of the footage
	// each second, so that recorders on one disk give way together.
	shortagePatience = 2 * time.Second
	shortageShare    = 10

	// A recorder keeps a little more free for each hour of footage that it has, up to a share of that footage.
	// On a shared disk the one with the oldest footage then deletes first, which lets a newcomer catch up.
	extraFreePerHour = 2 << 20
	extraFreeShare   = 100

	// pressureShare is the part of the footage that other files may displace without a warning.
	pressureShare = 20
)

// reading is what was measured of one disk.
type reading struct {
	at    time.Time // monotonic
	space disk.Space

	// footage includes the open segments, age is that of the oldest, and written counts the writes since the reading before.
	footage, written int64
	age              time.Duration
}

// others is all that takes up space and is not footage.
func (r reading) others() int64 { return r.space.Total - r.space.Unused - r.footage }

// diskState is what retention knows of one disk. The exported fields are saved, so that a restart changes nothing.
type diskState struct {
	// Baseline is the footage that there was when other files began to displace it. It belongs to this MinFree.
	Baseline int64 `json:"baseline"`
	MinFree  int64 `json:"min_free"`

	Returns returns `json:"returns"`

	last      reading
	writeRate float64 // bytes a second

	// owed is what has been written and not yet made up for. It is negative after a deletion that was larger.
	owed        int64
	segmentSize int64 // of the latest deletion

	// shortage is how far the disk is below its target, as if all that was deleted had come back.
	shortage   int64
	shortSince time.Time

	// floor is the footage that min_free must leave.
	floor       int64
	unreachable bool

	// isSqueezed says that the Baseline no longer fits, and displaced by how much once that is worth a warning.
	isSqueezed bool
	displaced  int64
}

// observe returns the state after a new reading.
func (s diskState) observe(r reading, policy Policy) diskState {
	elapsed, written := r.at.Sub(s.last.at), r.written
	if s.last.at.IsZero() {
		elapsed, written = 0, 0
		s.Baseline = max(s.Baseline, r.footage)
	}
	s.last = r
	s.writeRate += (float64(written) - s.writeRate*elapsed.Seconds()) / max(elapsed, marginOfWrites).Seconds()
	s.Returns = s.Returns.observe(r, written)
	if r.space.Total == 0 { // some file systems claim to have no size
		return s
	}
	target := s.setTarget(policy)
	s.shortage = target - r.space.Free - s.Returns.missing
	if target == 0 {
		s.shortage, s.owed = 0, 0
		return s
	}
	s.owed += written
	switch {
	case s.shortage+s.margin()+2*s.segmentSize < 0:
		s.owed, s.shortSince = min(s.owed, 0), time.Time{} // with room to spare, nothing is owed
	case s.shortage <= 0:
		s.shortSince = time.Time{}
	case s.shortSince.IsZero():
		s.shortSince = r.at
	case r.at.Sub(s.shortSince) >= shortagePatience-shortagePatience/10: // readings are not exactly a second apart
		pace := float64(max(s.Baseline, r.footage)/shortageShare+1) * elapsed.Seconds()
		s.owed = max(s.owed, min(max(s.owed, 0)+int64(pace), s.shortage))
	}
	s.owed = min(s.owed, max(2*s.segmentSize, s.margin(), s.shortage))
	return s
}

func (s *diskState) margin() int64 { return int64(s.writeRate * marginOfWrites.Seconds()) }

// setTarget returns the free space to aim for, and works out the floor and the pressure.
func (s *diskState) setTarget(policy Policy) int64 {
	r := s.last
	minFree, available := policy.minFree(r.space.Total), r.footage+r.space.Free+s.Returns.missing
	room := available - minFree // the most footage that the disk can hold

	// The size of some file systems wavers, and a percentage with it.
	if abs(minFree-s.MinFree) > s.MinFree/20 {
		s.MinFree, s.Baseline, s.unreachable = minFree, r.footage, false
		if policy.MinFreeSet {
			s.Baseline = max(0, min(r.footage, room)) // what the operator asks for is no pressure
		}
	}

	switch {
	case !policy.MinFreeSet:
		// Nobody asked for the default, so it is not worth more than half of the footage.
		// Once it would be, it applies to the part of the disk that others have left.
		s.floor = s.Baseline / 2
		if s.unreachable = room < s.floor; s.unreachable {
			minFree = policy.minFree(available)
			room = available - minFree
		}
	case room >= 0:
		s.floor, s.unreachable = 0, false
	case !s.unreachable:
		// Deleting everything would not help, so the footage stays as large as it is.
		s.floor, s.unreachable = r.footage, true
	}

	var extra int64
	if minFree > 0 {
		extra = min(int64(r.age.Hours()*extraFreePerHour), r.footage/extraFreeShare)
	}
	spare := room - r.footage - 2*s.segmentSize - s.margin() - extra // beyond the ups and downs of a disk at its limit
	if room >= s.Baseline && spare > 0 && !s.unreachable {
		s.Baseline = r.footage
	}
	s.Baseline = max(s.Baseline, min(r.footage, room))
	s.displaced, s.isSqueezed = 0, room < s.Baseline || s.unreachable
	if lost := s.Baseline - max(room, 0); lost > s.Baseline/pressureShare && spare < s.Baseline/pressureShare {
		s.displaced = lost
	}
	return minFree + extra
}

// demand returns how much to delete for min_free: whole segments until they make up atLeast, but never more than atMost.
func (s *diskState) demand() (atLeast, atMost int64) {
	return min(s.owed, s.shortage+s.margin(), s.Returns.allowance(s.last.footage)), s.last.footage - s.floor
}

// wholeShortage is like demand for a caller that does not go step by step.
func (s *diskState) wholeShortage() (atLeast, atMost int64) {
	return s.shortage, s.last.footage - s.floor
}

// demandForWrite returns how much to delete for a write of that size which found the disk full.
func (s *diskState) demandForWrite(bytes int64, now time.Time) (atLeast int64) {
	if atLeast = min(bytes, s.Returns.allowance(s.last.footage)); atLeast <= 0 && s.Returns.tryAgain(now) {
		return 1
	}
	return atLeast
}

// afterDeletion returns the state once a segment is gone. seenBytes is how far the free space rose at once.
func (s diskState) afterDeletion(bytes, seenBytes int64, reason string) diskState {
	s.segmentSize = bytes
	s.owed = max(s.owed-bytes, -bytes)
	s.last.footage -= bytes
	if s.shortage -= bytes; s.shortage <= 0 {
		s.shortSince = time.Time{}
	}
	if reason == reasonMinFree || reason == reasonDiskFull {
		s.Returns = s.Returns.afterDeletion(bytes, seenBytes)
	}
	return s
}

// isDeletingInVain reports whether the disk lacks room that deleting should have made.
func (s *diskState) isDeletingInVain() bool {
	return s.Returns.isOverdue(s.last.at) && s.last.space.Free < s.MinFree+s.Returns.missing
}

// isStrained reports whether the state holds something that a new start would not find out by itself.
func (s *diskState) isStrained() bool {
	return s.isSqueezed || s.Returns.missing > 0
}

func abs(n int64) int64 { return max(n, -n) }
