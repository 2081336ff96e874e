package storage

import (
	"cmp"
	"math"
	"slices"

	"go.uber.org/zap"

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
		if v.bytes > atMost-freed || s.wasStale && reason == reasonMaxSize {
			break
		}
		if s.delete(v, reason) {
			freed += v.bytes
		}
		victims = slices.DeleteFunc(victims, func(other victim) bool { return other.day == v.day })
		victims = append(victims, s.nominate([]string{v.day.camera}, spared)...)
	}
	return freed, false
}

// firstVictims returns each camera's oldest segment. What was recorded while the clock was behind only looks old,
// so its times are spared for as long as footage from before is left.
func (s *sweep) firstVictims(cameras []string) (victims []victim, spared []interval) {
	setbacks := s.clock.setbacks()
	for {
		spared = spared[:0]
		for _, setback := range setbacks {
			spared = append(spared, setback.interval)
		}
		victims = s.nominate(cameras, spared)
		setbacks = slices.DeleteFunc(setbacks, func(setback setback) bool {
			return len(victims) == 0 || earliest(victims).from >= setback.earlierReading
		})
		if len(setbacks) == len(spared) {
			return victims, spared
		}
	}
}

func (s *sweep) nominate(cameras []string, spared []interval) (victims []victim) {
	for _, camera := range cameras {
		if v, found := s.oldest(camera, math.MaxInt64, spared); found {
			victims = append(victims, v)
		}
	}
	return victims
}

func earliest(victims []victim) victim {
	return slices.MinFunc(victims, func(a, b victim) int { return cmp.Compare(a.from, b.from) })
}

// oldest finds the camera's first segment that may be deleted, ends by the cutoff and lies outside the spared times.
func (s *sweep) oldest(camera string, cutoff int64, spared []interval) (victim, bool) {
	for _, d := range s.catalog.cameras[camera] {
		if d.firstEnd > cutoff || d.firstEnd == math.MaxInt64 || len(d.undeletable) >= maxFailuresPerDay || d.withinAny(spared) {
			continue
		}
		if !s.readProtection() {
			break
		}
		if d.withinAny(s.held[camera]) {
			s.metHold = true
			continue
		}
		bytesBefore := d.bytes
		entries, err := s.catalog.entries(d)
		s.failure, s.wasStale = cmp.Or(s.failure, err), s.wasStale || d.bytes != bytesBefore
		for _, e := range entries {
			if e.to <= cutoff && !e.overlapsAny(spared) && s.mayDelete(d, e) {
				return victim{d, e}, true
			}
		}
	}
	return victim{}, false
}

func (s *sweep) mayDelete(d *catalogDay, e entry) bool {
	id := layout.ID{Camera: d.camera, Name: e.name}
	if e.state == stateUnreadable || s.recovery.running == id || slices.Contains(d.undeletable, e.name) {
		return false
	}
	if e.overlapsAny(s.held[d.camera]) {
		s.metHold = true
		return false
	}
	return !e.overlapsAny(s.pinned[d.camera])
}

// readProtection reports whether the holds and pins are known. While they are not, nothing is deleted.
func (s *sweep) readProtection() bool {
	if s.held != nil {
		return s.protection == nil
	}
	s.held = map[string][]interval{}
	holds, holdsErr := readHolds(s.folder)
	for _, h := range holds {
		if !s.clock.hasExpired(h) {
			s.held[h.Camera] = append(s.held[h.Camera], between(h.From, h.To))
		}
	}
	var pinsErr error
	s.pinned, pinsErr = s.store.pins.readPins(s.folder)
	s.protection = cmp.Or(holdsErr, pinsErr)
	return s.protection == nil
}

func (s *sweep) delete(v victim, reason string) bool {
	s.attemptsLeft--
	id := layout.ID{Camera: v.day.camera, Name: v.name}
	// A file that has been changed or replaced since it was indexed may not be ours any more.
	if v.state == stateClosed && !isCurrent(s.folder, id.Camera, v.entry, v.files) {
		s.failure = cmp.Or(s.failure, s.catalog.reload(v.day))
		s.wasStale = true
		return false
	}
	if err := s.folder.RemoveSegment(id, v.files); err != nil {
		v.day.undeletable = append(v.day.undeletable, v.name)
		s.stats.DeleteErrors++
		s.log.Error("cannot delete old footage", zap.Error(err))
		return false
	}
	s.failure = cmp.Or(s.failure, s.catalog.remove(id))
	delete(s.recovery.tasks, id)
	s.stats.Deleted[reason]++
	s.deletions.Add(1)
	s.freedBytes += v.bytes
	s.log.Debug("deleted a segment", zap.String("path", s.folder.MainPath(id)), zap.String("reason", reason))
	return true
}
