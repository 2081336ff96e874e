package storage

import (
	"cmp"
	"math"
	"slices"

	"go.uber.org/zap"

	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
)

// free deletes the oldest footage of the cameras until it has freed atLeast bytes, or the next segment would take it over atMost.
func (s *sweep) free(cameras []string, atLeast, atMost int64, reason string) (freed int64, blockedByHolds bool) {
	if atLeast <= 0 {
		return 0, false
	}
	s.metHold = false
	victims, spared := s.firstVictims(cameras)
	for freed < atLeast && s.attemptsLeft > 0 {
		if len(victims) == 0 && len(spared) > 0 {
			victims, spared = s.firstVictims(cameras)
		}
		if len(victims) == 0 {
			return freed, s.metHold
		}
		v := earliest(victims)
		if v.Bytes > atMost-freed || s.wasStale && reason == reasonMaxSize {
			break
		}
		if s.delete(v, reason) {
			freed += v.Bytes
		}
		victims = slices.DeleteFunc(victims, func(other victim) bool { return other.day == v.day })
		victims = append(victims, s.nominate([]string{v.day.Camera}, spared)...)
	}
	return freed, false
}

// firstVictims returns each camera's oldest segment. What was recorded while the clock was behind only looks old,
// so its times are spared for as long as footage from before is left.
func (s *sweep) firstVictims(cameras []string) (victims []victim, spared []catalog.Interval) {
	setbacks := s.clock.setbacks()
	for {
		spared = spared[:0]
		for _, setback := range setbacks {
			spared = append(spared, setback.Interval)
		}
		victims = s.nominate(cameras, spared)
		setbacks = slices.DeleteFunc(setbacks, func(setback setback) bool {
			return len(victims) == 0 || earliest(victims).From >= setback.earlierReading
		})
		if len(setbacks) == len(spared) {
			return victims, spared
		}
	}
}

func (s *sweep) nominate(cameras []string, spared []catalog.Interval) (victims []victim) {
	for _, camera := range cameras {
		if v, found := s.oldest(camera, math.MaxInt64, spared); found {
			victims = append(victims, v)
		}
	}
	return victims
}

func earliest(victims []victim) victim {
	return slices.MinFunc(victims, func(a, b victim) int { return cmp.Compare(a.From, b.From) })
}

// oldest finds the camera's first segment that may be deleted, ends by the cutoff and lies outside the spared times.
func (s *sweep) oldest(camera string, cutoff int64, spared []catalog.Interval) (victim, bool) {
	for _, d := range s.catalog.Days()[camera] {
		if d.FirstEnd > cutoff || d.FirstEnd == math.MaxInt64 || len(d.Undeletable) >= maxFailuresPerDay || d.WithinAny(spared) {
			continue
		}
		if !s.readProtection() {
			break
		}
		if d.WithinAny(s.held[camera]) {
			s.metHold = true
			continue
		}
		bytesBefore := d.Bytes
		entries, err := s.catalog.Entries(d)
		s.failure, s.wasStale = cmp.Or(s.failure, err), s.wasStale || d.Bytes != bytesBefore
		for _, e := range entries {
			if e.To <= cutoff && !e.OverlapsAny(spared) && s.mayDelete(d, e) {
				return victim{d, e}, true
			}
		}
	}
	return victim{}, false
}

func (s *sweep) mayDelete(d *catalog.Day, e catalog.Entry) bool {
	id := layout.ID{Camera: d.Camera, Name: e.Name}
	if e.State == catalog.StateUnreadable || s.recovery.Running() == id || slices.Contains(d.Undeletable, e.Name) {
		return false
	}
	if e.OverlapsAny(s.held[d.Camera]) {
		s.metHold = true
		return false
	}
	return !e.OverlapsAny(s.pinned[d.Camera])
}

// readProtection reports whether the holds and pins are known. While they are not, nothing is deleted.
func (s *sweep) readProtection() bool {
	if s.held != nil {
		return s.protection == nil
	}
	s.held = map[string][]catalog.Interval{}
	holds, holdsErr := readHolds(s.folder)
	for _, h := range holds {
		if !s.clock.hasExpired(h) {
			s.held[h.Camera] = append(s.held[h.Camera], catalog.Between(h.From, h.To))
		}
	}
	var pinsErr error
	s.pinned, pinsErr = s.store.pins.readPins(s.folder)
	s.protection = cmp.Or(holdsErr, pinsErr)
	return s.protection == nil
}

func (s *sweep) delete(v victim, reason string) bool {
	s.attemptsLeft--
	id := layout.ID{Camera: v.day.Camera, Name: v.Name}
	// A file that has been changed or replaced since it was indexed may not be ours any more.
	if v.State == catalog.StateClosed && !catalog.IsCurrent(s.folder, id.Camera, v.Entry, v.Files) {
		s.failure = cmp.Or(s.failure, s.catalog.Reload(v.day))
		s.wasStale = true
		return false
	}
	if err := s.folder.RemoveSegment(id, v.Files); err != nil {
		v.day.Undeletable = append(v.day.Undeletable, v.Name)
		s.stats.DeleteErrors++
		s.log.Error("cannot delete old footage", zap.Error(err))
		return false
	}
	s.failure = cmp.Or(s.failure, s.catalog.Remove(id))
	s.recovery.Forget(id)
	s.stats.Deleted[reason]++
	s.deletions.Add(1)
	s.freedBytes += v.Bytes
	s.log.Debug("deleted a segment", zap.String("path", s.folder.MainPath(id)), zap.String("reason", reason))
	return true
}
