package retention

import (
	"cmp"
	"maps"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/disk"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
)

const (
	// maxDeletionsPerRound keeps a round short, so that a new hold is obeyed at once and writers are not kept waiting.
	maxDeletionsPerRound = 32

	// blockedMemory keeps the warning about holds steady between the writers' attempts.
	blockedMemory = 30 * time.Second

	// Deleting can be in vain, as under a snapshot. After this many rounds for a full disk that freed nothing,
	// and without a byte written, only one more is made in each fruitlessPause.
	maxFruitlessRounds = 8
	fruitlessPause     = time.Minute
)

// Writing tells what is being recorded.
type Writing interface {
	// AddUsage adds the open segments to the usage of their cameras.
	AddUsage(cameras map[string]catalog.Usage)
	WrittenBytes() int64
}

// Recovery is the list of segments that wait to be read back.
type Recovery interface {
	Running() layout.ID
	Forget(layout.ID)
}

// Site is the folder that an Enforcer looks after, and what else goes on in it.
type Site struct {
	Folder    layout.Folder
	Catalog   *catalog.Catalog
	Pins      *Pins
	Writing   Writing
	Recovery  Recovery
	WallClock func() time.Time
	Log       *zap.Logger
}

// Status is what retention has seen and done. The storage package's Stats explains each field.
type Status struct {
	TotalBytes, FreeBytes, MinFreeBytes int64
	Deleted                             map[string]uint64
	DeleteErrors                        uint64
	BlockedByHolds, MinFreeUnreachable  bool
}

// Enforcer deletes footage in short rounds. Its methods are for the goroutine that uses the catalog, except Deletions.
type Enforcer struct {
	site      Site
	status    Status
	deletions atomic.Uint64
	memory    spaceMemory

	clock         clockHistory
	clockIsLoaded bool
	nextClockSave time.Time

	// These concern a full disk.
	fruitlessRounds        int
	writtenAtLastRound     int64
	lastRound, lastBlocked time.Time
}

// NewEnforcer returns an Enforcer that needs WatchClock and Resume before its first round.
func NewEnforcer(site Site) *Enforcer {
	deleted := map[string]uint64{reasonMaxAge: 0, reasonMaxSize: 0, reasonMinFree: 0, reasonDiskFull: 0}
	return &Enforcer{site: site, status: Status{Deleted: deleted}}
}

// Status returns a copy.
func (e *Enforcer) Status() Status {
	status := e.status
	status.Deleted = maps.Clone(status.Deleted)
	return status
}

// Deletions returns the number of segments deleted so far.
func (e *Enforcer) Deletions() uint64 { return e.deletions.Load() }

// WatchClock reads the wall clock. It must be called about once a second, also while the folder cannot be used.
func (e *Enforcer) WatchClock() {
	if jump := e.clock.observe(e.site.WallClock()); jump != 0 {
		e.site.Log.Warn("the host's clock has jumped; retention goes by the time that has really passed", zap.Duration("by", jump))
		e.nextClockSave = time.Time{}
	}
}

// Resume reads what earlier runs have saved. It is called whenever the folder has been locked anew.
func (e *Enforcer) Resume() error {
	e.nextClockSave = time.Time{}
	if e.clockIsLoaded {
		return nil
	}
	err := e.clock.load(e.site.Folder)
	e.clockIsLoaded = err == nil
	return err
}

// SaveIfDue calls Save every few minutes, and after a jump of the clock.
func (e *Enforcer) SaveIfDue() {
	if !time.Now().Before(e.nextClockSave) {
		e.Save()
	}
}

// Save stores what later runs need to know.
func (e *Enforcer) Save() {
	e.nextClockSave = time.Now().Add(clockSaveInterval)
	e.clock.save(e.site.Folder)
}

// RemoveExpiredHolds deletes the files of holds that protect nothing any more.
func (e *Enforcer) RemoveExpiredHolds() {
	holds, _ := ReadHolds(e.site.Folder) // the next round reports it
	for _, h := range holds {
		if e.clock.hasExpired(h) && e.site.Folder.FS.Remove(holdPath(e.site.Folder, h)) == nil {
			e.site.Log.Info("a hold has expired", zap.String("camera", h.Camera), zap.String("id", h.ID))
		}
	}
}

// Measure only updates the sizes in the status, which is all that can be done until the footage has been counted.
func (e *Enforcer) Measure(policy Policy) (disk.Space, error) {
	space, err := e.site.Folder.FS.Space(e.site.Folder.Root)
	if err == nil {
		e.status.TotalBytes, e.status.FreeBytes, e.status.MinFreeBytes = space.Total, space.Free, policy.minFree(space.Total)
	}
	return space, err
}

// Enforce applies every limit for one round, and reports whether another should follow at once.
func (e *Enforcer) Enforce(policy Policy) (more bool, _ error) {
	space, measureErr := e.Measure(policy)
	r := e.runRound(facts{policy: policy, space: space})
	e.setBlocked(r.blockedByHolds || time.Since(e.lastBlocked) < blockedMemory)
	if space.Total > 0 {
		e.setUnreachable(r.minFreeUnreachable)
	}
	return r.attemptsLeft == 0 && r.freedBytes > 0, cmp.Or(measureErr, r.failure)
}

// MakeRoom deletes the oldest footage for a writer that found the disk full, and reports whether there was any.
func (e *Enforcer) MakeRoom(bytes int64) bool {
	if written := e.site.Writing.WrittenBytes(); written != e.writtenAtLastRound {
		e.writtenAtLastRound, e.fruitlessRounds = written, 0
	}
	if e.fruitlessRounds >= maxFruitlessRounds && time.Since(e.lastRound) < fruitlessPause {
		return false
	}
	unusedBefore := e.unusedBytes()
	r := e.runRound(facts{roomBytes: bytes})
	if r.freedBytes == 0 {
		if r.blockedByHolds {
			e.lastBlocked = time.Now()
			e.setBlocked(true)
		}
		return false
	}
	if e.unusedBytes() <= unusedBefore {
		e.fruitlessRounds++
	}
	e.lastRound, e.lastBlocked = time.Now(), time.Time{}
	e.memory.allowance -= r.freedBytes
	return true
}

func (e *Enforcer) unusedBytes() int64 {
	space, _ := e.site.Folder.FS.Space(e.site.Folder.Root) // the next round reports it
	return space.Unused
}

func (e *Enforcer) setBlocked(blocked bool) {
	switch {
	case blocked && !e.status.BlockedByHolds:
		e.site.Log.Error("holds protect all footage that could be deleted; new footage is lost once the disk is full: " +
			"remove a hold or add space")
	case !blocked && e.status.BlockedByHolds:
		e.site.Log.Info("holds no longer stand in the way of retention")
	}
	e.status.BlockedByHolds = blocked
}

func (e *Enforcer) setUnreachable(unreachable bool) {
	switch {
	case unreachable && !e.status.MinFreeUnreachable:
		e.site.Log.Warn("other files fill the disk and min_free is out of reach; deleting no more than is recorded",
			zap.Int64("free_bytes", e.status.FreeBytes), zap.Int64("min_free_bytes", e.status.MinFreeBytes))
	case !unreachable && e.status.MinFreeUnreachable:
		e.site.Log.Info("min_free is within reach again")
	}
	e.status.MinFreeUnreachable = unreachable
}
