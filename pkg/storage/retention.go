package storage

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"go.uber.org/zap"
)

const (
	// maxDeletionsPerSweep keeps a sweep short, so that a new hold is obeyed at once and writers are not kept waiting.
	maxDeletionsPerSweep = 32

	// maxFailuresPerDay is how many of a day's segments may resist deletion before the day is passed over until the next scan.
	maxFailuresPerDay = 3
)

// sweep is one short round of deleting.
type sweep struct {
	*keeper
	attemptsLeft int
	freedBytes   int64
	failure      error

	// held and pinned are read when the first segment is due.
	held, pinned map[string][]interval
	protection   error

	// metHold is set once a segment was passed over for a hold.
	metHold bool

	// wasStale is set once footage turned out to have been changed by hand, so that the sizes were wrong.
	wasStale bool
}

type victim struct {
	day *catalogDay
	entry
}

func (k *keeper) newSweep() *sweep { return &sweep{keeper: k, attemptsLeft: maxDeletionsPerSweep} }

// sweep measures the volume and applies every limit.
func (k *keeper) sweep() {
	k.store.mu.Lock()
	retention := k.store.retention
	k.store.mu.Unlock()
	s := k.newSweep()
	if k.stats.Indexed {
		s.applyMaxAge(retention)
		blocked := s.applyMaxSize(retention)
		blocked = s.applyMinFree(retention) || blocked
		k.setBlocked(blocked || k.space.recentlyBlocked())
	} else {
		s.measure(retention)
	}
	k.mustSweep = s.attemptsLeft == 0 && s.freedBytes > 0
	k.report(cmp.Or(s.failure, s.protection, k.scanError))
}

func (k *keeper) setBlocked(blocked bool) {
	switch {
	case blocked && !k.stats.BlockedByHolds:
		k.log.Error("holds protect all footage that could be deleted; new footage is lost once the disk is full: " +
			"remove a hold or add space")
	case !blocked && k.stats.BlockedByHolds:
		k.log.Info("holds no longer stand in the way of retention")
	}
	k.stats.BlockedByHolds = blocked
}

func (s *sweep) cameraNames() []string { return slices.Sorted(maps.Keys(s.catalog.cameras)) }

func (s *sweep) applyMaxAge(retention Retention) {
	for _, camera := range s.cameraNames() {
		maxAge := cmp.Or(retention.Cameras[camera].MaxAge, retention.MaxAge)
		if maxAge <= 0 {
			continue
		}
		cutoff, recent := unixNanos(s.clock.now().Add(-maxAge)), s.clock.recent(maxAge)
		for s.attemptsLeft > 0 {
			v, found := s.oldest(camera, cutoff, recent)
			if !found {
				break
			}
			s.delete(v, reasonMaxAge)
		}
	}
}

// applyMaxSize reports whether holds keep a limit from being met.
func (s *sweep) applyMaxSize(retention Retention) (blocked bool) {
	var usage map[string]Usage
	for camera, limits := range retention.Cameras {
		if limits.MaxSize <= 0 {
			continue
		}
		if usage == nil {
			usage = s.usage()
		}
		_, held := s.free([]string{camera}, usage[camera].Bytes-limits.MaxSize, math.MaxInt64, reasonMaxSize)
		blocked = blocked || held
	}
	if retention.MaxSize > 0 {
		_, held := s.free(s.cameraNames(), s.totalBytes()-retention.MaxSize, math.MaxInt64, reasonMaxSize)
		blocked = blocked || held
	}
	return blocked
}

// usage includes the open segments.
func (s *sweep) usage() map[string]Usage {
	s.publish()
	return s.store.Stats().Cameras
}

func (s *sweep) totalBytes() (total int64) {
	for _, usage := range s.usage() {
		total += usage.Bytes
	}
	return total
}

// free deletes the oldest footage of the cameras until it has freed atLeast bytes, or the next segment would take it over atMost.
func (s *sweep) free(cameras []string, atLeast, atMost int64, reason string) (freed int64, blockedByHolds bool) {
	if atLeast <= 0 {
		return 0, false
	}
	s.metHold = false
	var victims []victim
	nominate := func(camera string) {
		if v, found := s.oldest(camera, math.MaxInt64, nil); found {
			victims = append(victims, v)
		}
	}
	for _, camera := range cameras {
		nominate(camera)
	}
	for freed < atLeast && s.attemptsLeft > 0 {
		if len(victims) == 0 {
			return freed, s.metHold
		}
		v := slices.MinFunc(victims, func(a, b victim) int { return cmp.Compare(a.from, b.from) })
		if v.bytes > atMost-freed || s.wasStale && reason == reasonMaxSize {
			break
		}
		if s.delete(v, reason) {
			freed += v.bytes
		}
		victims = slices.DeleteFunc(victims, func(other victim) bool { return other.day == v.day })
		nominate(v.day.camera)
	}
	return freed, false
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
		entries, err := s.catalog.entries(d)
		s.failure = cmp.Or(s.failure, err)
		for _, e := range entries {
			if e.to <= cutoff && !e.overlapsAny(spared) && s.mayDelete(d, e) {
				return victim{d, e}, true
			}
		}
	}
	return victim{}, false
}

func (s *sweep) mayDelete(d *catalogDay, e entry) bool {
	id := segmentID{d.camera, e.name}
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
	holds, holdsErr := s.folder.readHolds()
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
	id := segmentID{v.day.camera, v.name}
	// A file that has been changed or replaced since it was indexed may not be ours any more.
	if v.state == stateClosed && !s.folder.isCurrent(id.camera, v.entry, v.files) {
		s.failure = cmp.Or(s.failure, s.catalog.reload(v.day))
		s.wasStale = true
		return false
	}
	if err := s.folder.removeSegment(id, v.files); err != nil {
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
	s.log.Debug("deleted a segment", zap.String("path", s.folder.mainPath(id)), zap.String("reason", reason))
	return true
}
