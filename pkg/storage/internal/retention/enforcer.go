package retention

import (
	"cmp"
	"maps"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
)

// blockedMemory keeps the warning about holds steady between the writers' attempts.
const blockedMemory = 30 * time.Second

// Writing tells what is being recorded.
type Writing interface {
	// AddUsage adds the open segments to the usage of their cameras.
	AddUsage(cameras map[string]catalog.Usage)

	// TakeWritten returns the bytes that each camera has written since the last call.
	TakeWritten() map[string]int64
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

	// Backup is nil in a process other than the recorder.
	Backup Backup
}

// Backup is what copies the footage elsewhere.
type Backup interface {
	Unsent() Unsent

	// Deleted is told of each segment that retention has deleted.
	Deleted(camera string, segment catalog.Entry)
}

// Status is what retention has seen and done. The storage package's Stats explains the fields that it shares.
type Status struct {
	Disks          []DiskStats
	Deleted        map[string]uint64
	DeleteErrors   uint64
	BlockedByHolds bool
	Waiting        []Loss
	WaitingUntil   time.Time
}

// Enforcer deletes footage in short rounds. Its methods are for the goroutine that uses the catalog, except Deletions.
type Enforcer struct {
	site      Site
	status    Status
	deletions atomic.Uint64
	clock     clockHistory

	// isOutsider is set in a process other than the recorder.
	isOutsider bool

	guard         guard
	inForce       Policy
	waitCountedAt time.Time

	// isCounted is set once the catalog has all footage, without which a disk's readings would mislead.
	isCounted      bool
	devices        []*device
	deviceOf       map[string]*device   // by camera; nil if its folder cannot be examined
	states         map[string]diskState // by the name of the device
	nextMountCheck time.Time

	quietStarts   map[string]quietStart
	quietSearches map[string]*quietSearch

	holdNames   []string // as of the last round that read the holds
	lastBlocked time.Time
	wantsScan   bool
	deleteError error // the latest

	hasResumed bool
	saved      []byte // the state file as it is on disk
	nextSave   time.Time
}

// NewEnforcer returns an Enforcer that needs WatchClock and Resume before its first round.
func NewEnforcer(site Site) *Enforcer {
	deleted := map[string]uint64{reasonMaxAge: 0, reasonQuiet: 0, reasonMaxSize: 0, reasonMinFree: 0, reasonDiskFull: 0}
	return &Enforcer{site: site, status: Status{Deleted: deleted}, states: map[string]diskState{}, quietSearches: map[string]*quietSearch{}}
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
	if jump := e.clock.observe(e.site.WallClock(), time.Now()); jump != 0 {
		e.site.Log.Warn("the host's clock has jumped; retention goes by the time that has really passed", zap.Duration("by", jump))
		e.nextSave = time.Time{}
	}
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

// TakeScanWish reports, once, that another process has probably deleted footage.
func (e *Enforcer) TakeScanWish() bool {
	wish := e.wantsScan
	e.wantsScan = false
	return wish
}

func (e *Enforcer) gatherFacts() *facts {
	f := &facts{clock: &e.clock, days: e.site.Catalog.Days(), open: map[string]catalog.Usage{}, recovering: e.site.Recovery.Running()}
	f.closedOnly = e.isOutsider
	e.site.Writing.AddUsage(f.open)
	return f
}

// Measure only updates the sizes in the status, which is all that can be done until the footage has been counted.
func (e *Enforcer) Measure(policy Policy) error {
	e.inForce = policy
	err := e.measureDisks(e.gatherFacts())
	e.reportDisks()
	e.inForce = e.guard.Accepted
	return err
}

// Enforce applies every limit for one round, and reports whether another should follow at once.
func (e *Enforcer) Enforce(policy Policy) (more bool, _ error) {
	f := e.gatherFacts()
	e.isCounted = true
	measureErr := e.measureDisks(f)
	if e.devices == nil {
		return false, measureErr
	}
	if starts := updateQuietStarts(e.quietStarts, policy, e.clock.now()); !maps.Equal(starts, e.quietStarts) {
		e.quietStarts, e.nextSave = starts, time.Time{}
	}
	before := e.inForce
	reviewErr := e.reviewPolicy(policy, f)
	if !before.sameMinFree(e.inForce) {
		measureErr = e.measureDisks(f)
	}
	f.policy = e.inForce
	if e.site.Backup != nil {
		f.unsent = e.site.Backup.Unsent()
	}
	e.gatherQuiet(f, false)
	r := e.runRound(f, func() []need { return e.needsForMinFree((*diskState).demand) })
	e.settleQuiet(f, r)
	e.setBlocked(r.blockedByHolds || time.Since(e.lastBlocked) < blockedMemory)
	e.reportDisks()
	// A new hold's author waits for the lock that a round takes, and must get it before the next.
	return r.freedBytes > 0 && !r.metNewHolds, cmp.Or(measureErr, reviewErr, r.failure)
}

func (e *Enforcer) needsForMinFree(demand func(*diskState) (atLeast, atMost int64)) (needs []need) {
	for _, d := range e.devices {
		state := e.states[d.name]
		if atLeast, atMost := demand(&state); atLeast > 0 && d.space.Total > 0 {
			needs = append(needs, need{d.cameras, atLeast, atMost, reasonMinFree})
		}
	}
	return needs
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
