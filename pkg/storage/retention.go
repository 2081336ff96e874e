package storage

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/recorder/recorder/pkg/storage/internal/catalog"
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
	held, pinned map[string][]catalog.Interval
	protection   error

	// metHold is set once a segment was passed over for a hold.
	metHold bool

	// wasStale is set once footage turned out to have been changed by hand, so that the sizes were wrong.
	wasStale bool
}

type victim struct {
	day *catalog.Day
	catalog.Entry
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

func (s *sweep) cameraNames() []string { return slices.Sorted(maps.Keys(s.catalog.Days())) }

func (s *sweep) applyMaxAge(retention Retention) {
	for _, camera := range s.cameraNames() {
		maxAge := cmp.Or(retention.Cameras[camera].MaxAge, retention.MaxAge)
		if maxAge <= 0 {
			continue
		}
		cutoff, recent := catalog.UnixNanos(s.clock.now().Add(-maxAge)), s.clock.recent(maxAge)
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
