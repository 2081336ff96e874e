package storage

import (
	"cmp"
	"math"
	"time"

	"go.uber.org/zap"

	"github.com/recorder/recorder/pkg/storage/internal/catalog"
)

const (
	defaultMinFreePercent = 5
	defaultMinFreeCap     = 10 << 30

	// Deleting can be in vain, as under a snapshot. After this many rounds for a full disk that freed nothing,
	// and without a byte written, only one more is made in each fruitlessPause.
	maxFruitlessRounds = 8
	fruitlessPause     = time.Minute

	// blockedMemory keeps the warning about holds steady between the writers' attempts.
	blockedMemory = 30 * time.Second
)

// spacePolicy is what retention remembers about free space, so that it never deletes more than helps.
type spacePolicy struct {
	// These describe the last sweep.
	freeBytes, writtenBytes, freedBytes int64

	// ineffective is set while deleting for min_free does not raise the free space.
	ineffective bool

	// allowance is what has been written, and not yet made up for, since min_free went out of reach.
	allowance int64

	// These concern a full disk.
	fruitlessRounds    int
	writtenAtLastRound int64
	lastRound          time.Time
	lastBlocked        time.Time
}

func (p *spacePolicy) recentlyBlocked() bool { return time.Since(p.lastBlocked) < blockedMemory }

func (r Retention) minFree(totalBytes int64) int64 {
	if !r.MinFreeSet {
		return min(totalBytes/100*defaultMinFreePercent, defaultMinFreeCap)
	}
	return max(r.MinFreeBytes, int64(float64(totalBytes)*r.MinFreePercent/100))
}

// measure reports whether the volume's size is known. Some file systems claim to have none.
func (s *sweep) measure(retention Retention) bool {
	space, err := s.folder.FS.Space(s.folder.Root)
	if err != nil {
		s.failure = cmp.Or(s.failure, err)
		return false
	}
	s.stats.TotalBytes, s.stats.FreeBytes, s.stats.MinFreeBytes = space.Total, space.Free, retention.minFree(space.Total)
	return space.Total > 0
}

// applyMinFree reports whether holds keep the limit from being met.
func (s *sweep) applyMinFree(retention Retention) (blocked bool) {
	if !s.measure(retention) {
		return false
	}
	p, free := &s.space, s.stats.FreeBytes
	written := p.observe(free, s.store.writtenBytes.Load())
	deficit := s.stats.MinFreeBytes - free
	if deficit <= 0 {
		p.allowance, p.ineffective = 0, false
		s.setUnreachable(false)
		return false
	}
	ours := s.totalBytes()
	unreachable := deficit > ours
	if !retention.MinFreeSet {
		// Nobody asked for the default, so it is not worth most of the archive.
		// It then applies to the part of the volume that others have left.
		if unreachable = ours-deficit < max(s.stats.MinFreeBytes, ours/2); unreachable {
			deficit = retention.minFree(free+ours) - free
		}
	}
	s.setUnreachable(unreachable)
	limit := int64(math.MaxInt64)
	isRationed := (unreachable || p.ineffective) && deficit > 0
	if isRationed {
		p.allowance += written - s.freedBytes
		limit = p.allowance
	}
	p.freedBytes, blocked = s.free(s.cameraNames(), deficit, limit, reasonMinFree)
	if p.allowance -= p.freedBytes; !isRationed {
		p.allowance = 0
	}
	return blocked
}

// observe judges the effect of the last sweep, and returns the bytes written since.
func (p *spacePolicy) observe(freeBytes, writtenBytes int64) (written int64) {
	written = writtenBytes - p.writtenBytes
	if p.freedBytes > 0 {
		p.ineffective = freeBytes-p.freeBytes+written < p.freedBytes/4
	}
	p.freeBytes, p.writtenBytes, p.freedBytes = freeBytes, writtenBytes, 0
	return written
}

func (k *keeper) setUnreachable(unreachable bool) {
	switch {
	case unreachable && !k.stats.MinFreeUnreachable:
		k.log.Warn("other files fill the disk and min_free is out of reach; deleting no more than is recorded",
			zap.Int64("free_bytes", k.stats.FreeBytes), zap.Int64("min_free_bytes", k.stats.MinFreeBytes))
	case !unreachable && k.stats.MinFreeUnreachable:
		k.log.Info("min_free is within reach again")
	}
	k.stats.MinFreeUnreachable = unreachable
}

// roomRequest comes from a goroutine that found the disk full.
type roomRequest struct {
	bytes int64
	// deletions is the keeper's count from before the failed attempt.
	deletions uint64
	granted   chan bool
}

// Make reports whether footage has been deleted, so that another attempt makes sense.
func (k *keeper) Make(bytes int64, deletions uint64) bool {
	request := roomRequest{bytes, deletions, make(chan bool, 1)}
	select {
	case k.roomRequests <- request:
		return <-request.granted
	case <-k.stopping:
		return false
	}
}

func (k *keeper) makeRoom(request roomRequest) bool {
	// All cameras find the disk full at once. What is deleted for the first may do for the others.
	if k.deletions.Load() != request.deletions {
		return true
	}
	if k.claim() != nil || k.space.isFruitless(k.store.writtenBytes.Load()) {
		return false
	}
	defer k.publish()
	k.scanIfDue() // the claim may have emptied the catalog
	k.absorbFinished()
	s, unusedBefore := k.newSweep(), k.unusedBytes()
	freed, blocked := s.free(s.cameraNames(), request.bytes, math.MaxInt64, catalog.ReasonDiskFull)
	if freed == 0 {
		if blocked {
			k.space.lastBlocked = time.Now()
			k.setBlocked(true)
		}
		return false
	}
	if k.unusedBytes() <= unusedBefore {
		k.space.fruitlessRounds++
	}
	k.space.lastRound, k.space.lastBlocked = time.Now(), time.Time{}
	k.space.allowance -= freed
	return true
}

func (k *keeper) unusedBytes() int64 {
	space, _ := k.folder.FS.Space(k.folder.Root) // the next sweep reports it
	return space.Unused
}

func (p *spacePolicy) isFruitless(writtenBytes int64) bool {
	if writtenBytes != p.writtenAtLastRound {
		p.writtenAtLastRound, p.fruitlessRounds = writtenBytes, 0
	}
	return p.fruitlessRounds >= maxFruitlessRounds && time.Since(p.lastRound) < fruitlessPause
}

// Deletions implements disk.Room.
func (k *keeper) Deletions() uint64 { return k.deletions.Load() }
