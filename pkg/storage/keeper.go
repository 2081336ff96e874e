package storage

import (
	"cmp"
	"maps"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/disk"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
	"github.com/recorder/recorder/pkg/storage/internal/repair"
)

const (
	keeperTick = time.Second

	// scanInterval is how soon footage that was added or deleted by hand is counted. Listings see it at once.
	scanInterval = 2 * time.Minute

	// scanRetry follows a scan that failed.
	scanRetry = 5 * time.Second
)

// keeper looks after all footage that is not being written: it indexes it, has it recovered and deletes it.
// One goroutine does the work in short steps, so that a writer who needs room is soon served.
type keeper struct {
	store     *Store
	folder    layout.Folder
	log       *zap.Logger
	wallClock func() time.Time

	roomRequests chan roomRequest
	deletions    atomic.Uint64
	stopping     chan struct{}
	done         chan struct{}

	stats      Stats
	usable     bool
	generation uint64
	catalog    *catalog.Catalog
	nextScan   time.Time
	scanError  error
	mustSweep  bool
	absorbed   []*segmentFile // in the catalog, and still counted as active until the next publish
	recovery   *repair.Recovery
	space      spacePolicy

	clock         clockHistory
	clockLoaded   bool
	nextClockSave time.Time
}

func newKeeper(s *Store, wallClock func() time.Time) *keeper {
	k := &keeper{
		store: s, folder: s.folder, log: s.log, wallClock: wallClock,
		roomRequests: make(chan roomRequest), stopping: make(chan struct{}), done: make(chan struct{}),
	}
	k.recovery = repair.NewRecovery(k.folder, k, k.stopping, k.log)
	k.stats.Deleted = map[string]uint64{reasonMaxAge: 0, reasonMaxSize: 0, reasonMinFree: 0, catalog.ReasonDiskFull: 0}
	k.resetCatalog()
	return k
}

func (k *keeper) resetCatalog() {
	k.catalog = catalog.New(k.folder, k.store.isActive, func(id layout.ID) { k.recovery.Add(id, catalog.ReasonCrash) })
	k.stats.Indexed, k.nextScan, k.nextClockSave = false, time.Time{}, time.Time{}
}

func (k *keeper) run() {
	defer close(k.done)
	ticker := time.NewTicker(keeperTick)
	defer ticker.Stop()
	now := make(chan struct{})
	close(now)
	for k.tick(); ; k.startRecovery() {
		var busy <-chan struct{}
		if k.usable && (k.mustSweep || k.catalog.IsScanning()) {
			busy = now
		}
		select {
		case <-k.stopping:
			k.finish()
			return
		case request := <-k.roomRequests:
			request.granted <- k.makeRoom(request)
		case result := <-k.recovery.Results():
			k.endRecovery(result)
		case <-ticker.C:
			k.tick()
		case <-busy:
			k.step()
		}
	}
}

func (k *keeper) stop() {
	close(k.stopping)
	<-k.done
}

func (k *keeper) tick() {
	defer k.publish()
	k.watchClock()
	err := k.claim()
	k.absorbFinished()
	if err != nil {
		k.report(err)
		return
	}
	k.saveClock()
	k.scanIfDue()
	k.sweep()
}

func (k *keeper) scanIfDue() {
	if !k.catalog.IsScanning() && !time.Now().Before(k.nextScan) {
		k.scanError = k.catalog.BeginScan()
		k.afterScanStep()
	}
}

// claim checks the volume, and starts afresh if it may be another one than before.
func (k *keeper) claim() error {
	err := k.store.volume.Claim()
	if err == nil && !k.clockLoaded {
		err = k.clock.load(k.folder)
		k.clockLoaded = err == nil
	}
	k.usable = err == nil
	if generation := k.store.volume.Generation(); k.usable && generation != k.generation {
		k.generation = generation
		k.resetCatalog()
	}
	return err
}

func (k *keeper) step() {
	if k.mustSweep {
		k.sweep()
		k.publish()
		return
	}
	k.scanError = cmp.Or(k.scanError, k.catalog.CheckNext())
	k.afterScanStep()
}

func (k *keeper) afterScanStep() {
	if k.catalog.IsScanning() {
		return
	}
	k.nextScan = time.Now().Add(scanInterval)
	if k.scanError != nil {
		k.nextScan = time.Now().Add(scanRetry)
	}
	k.stats.Indexed, k.mustSweep = true, true
	k.removeExpiredHolds()
}

func (k *keeper) removeExpiredHolds() {
	holds, _ := readHolds(k.folder) // retention reports it
	for _, h := range holds {
		if k.clock.hasExpired(h) && k.folder.FS.Remove(holdPath(k.folder, h)) == nil {
			k.log.Info("a hold has expired", zap.String("camera", h.Camera), zap.String("id", h.ID))
		}
	}
}

// absorbFinished enters the segments that the writers are done with.
func (k *keeper) absorbFinished() {
	k.store.mu.Lock()
	finished := k.store.finished
	k.store.finished = nil
	k.store.mu.Unlock()
	for _, file := range finished {
		if !k.enter(file.id, file.files) || file.segment.syncFailed.Load() {
			k.recovery.Add(file.id, cmp.Or(file.endReason, catalog.ReasonWriteError))
		}
	}
	k.absorbed = append(k.absorbed, finished...)
	if len(finished) > 0 {
		k.publish()
	}
}

// enter reads a segment's header into the catalog, and reports whether it needs no recovery.
func (k *keeper) enter(id layout.ID, files layout.FileSet) bool {
	if !k.usable {
		return false
	}
	e, err := catalog.Describe(k.folder, id, files)
	if disk.IsMissing(err) {
		return k.catalog.Remove(id) == nil
	}
	return err == nil && k.catalog.Put(id.Camera, e) == nil && e.State == catalog.StateClosed
}

func (k *keeper) watchClock() {
	if jump := k.clock.observe(k.wallClock()); jump != 0 {
		k.log.Warn("the host's clock has jumped; retention goes by the time that has really passed", zap.Duration("by", jump))
		k.nextClockSave = time.Time{}
	}
}

// saveClock ignores a failure: an older file only makes retention more careful.
func (k *keeper) saveClock() {
	if time.Now().Before(k.nextClockSave) {
		return
	}
	k.nextClockSave = time.Now().Add(clockSaveInterval)
	if data, err := k.clock.encode(); err == nil {
		_ = disk.Replace(k.folder.FS, k.folder.StatePath("clock.json"), data)
	}
}

func (k *keeper) finish() {
	k.recovery.Wait()
	if k.claim() == nil {
		k.absorbFinished()
		k.catalog.SaveAll()
		k.watchClock()
		k.nextClockSave = time.Time{}
		k.saveClock()
	}
	k.publish()
}

// report records whether the folder can be looked after, and logs a change.
func (k *keeper) report(err error) {
	text := disk.Explain(err)
	switch {
	case text != "" && k.stats.Error == "":
		k.log.Error("the storage folder has a problem; retrying", zap.String("cause", text))
	case text == "" && k.stats.Error != "":
		k.log.Info("the storage folder works again")
	}
	k.stats.Error = text
}

func (k *keeper) publish() {
	stats := k.stats
	stats.Cameras, stats.Deleted = k.catalog.Usage(), maps.Clone(stats.Deleted)
	stats.Recovered, stats.RecoveryErrors, stats.Unrecovered = k.recovery.Counts()
	k.store.mu.Lock()
	defer k.store.mu.Unlock()
	k.store.stats = stats
	for _, file := range k.absorbed {
		delete(k.store.active, file.id)
	}
	k.absorbed = nil
}

func (k *keeper) startRecovery() {
	if k.usable {
		k.recovery.StartNext()
	}
}

func (k *keeper) endRecovery(result repair.Result) {
	defer k.publish()
	if !k.recovery.End(result) {
		return
	}
	if files, err := k.folder.FindFiles(result.ID); err == nil {
		k.enter(result.ID, files)
	}
	k.recovery.Forget(result.ID)
}
