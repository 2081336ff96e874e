package storage

import (
	"cmp"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/recorder/recorder/pkg/storage/internal/backup"
	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
	"github.com/recorder/recorder/pkg/storage/internal/repair"
	"github.com/recorder/recorder/pkg/storage/internal/retention"
	"github.com/recorder/recorder/pkg/storage/internal/write"
)

const (
	maintenanceInterval = time.Second

	// scanInterval is how soon footage that was added or deleted by hand is counted. Listings see it at once.
	scanInterval = 2 * time.Minute

	// scanRetry follows a scan that failed, or met something unreadable for the first time.
	scanRetry = 5 * time.Second
)

// maintenance is the goroutine that looks after all footage that is not being written. It gives the catalog,
// recovery and retention their turns, in steps so short that a writer who needs room is soon served.
type maintenance struct {
	folder   layout.Folder
	volume   *layout.Volume
	active   *write.Active
	catalog  *catalog.Catalog
	recovery *repair.Recovery
	enforcer *retention.Enforcer
	backup   *backup.Service
	log      *zap.Logger

	policy         atomic.Pointer[retention.Policy]
	limitsWaitFor  <-chan struct{} // nil once the limits apply
	roomRequests   chan roomRequest
	stopping, done chan struct{}

	isUsable, isIndexed bool
	mustEnforce         bool // without waiting for the next tick
	generation          uint64
	nextScan            time.Time
	scanError           error
	findings            catalog.Findings
	problem             string

	mu        sync.Mutex
	published Stats
}

// newMaintenance completes the site with the parts that it makes.
func newMaintenance(site retention.Site, volume *layout.Volume, active *write.Active, copies *backup.Service) *maintenance {
	m := &maintenance{
		folder: site.Folder, volume: volume, active: active, backup: copies, log: site.Log,
		roomRequests: make(chan roomRequest), stopping: make(chan struct{}), done: make(chan struct{}),
	}
	m.recovery = repair.NewRecovery(m.folder, m, m.stopping, m.log)
	m.catalog = catalog.New(m.folder, active.Has, func(id layout.ID) { m.recovery.Add(id, catalog.ReasonCrash) })
	site.Catalog, site.Writing, site.Recovery, site.Backup = m.catalog, active, m.recovery, copies
	m.enforcer = retention.NewEnforcer(site)
	return m
}

func (m *maintenance) start(claimErr error) {
	m.report(claimErr)
	m.publish()
	go m.run()
}

func (m *maintenance) stop() {
	close(m.stopping)
	<-m.done
}

func (m *maintenance) run() {
	defer close(m.done)
	ticker := time.NewTicker(maintenanceInterval)
	defer ticker.Stop()
	now := make(chan struct{})
	close(now)
	for m.tick(); ; {
		var busy <-chan struct{}
		if m.isUsable && (m.mustEnforce || m.catalog.IsScanning()) {
			busy = now
		}
		select {
		case <-m.stopping:
			m.finish()
			return
		case request := <-m.roomRequests:
			request.granted <- m.makeRoom(request)
		case result := <-m.recovery.Results():
			m.endRecovery(result)
		case <-ticker.C:
			m.tick()
		case <-busy:
			m.step()
		}
		if m.isUsable {
			m.recovery.StartNext(m.catalog)
		}
	}
}

func (m *maintenance) tick() {
	m.enforcer.WatchClock()
	err := m.claim()
	m.enterFinished()
	if err != nil {
		m.report(err)
		m.publish()
		return
	}
	m.scanIfDue()
	m.enforce()
}

func (m *maintenance) step() {
	if m.mustEnforce {
		m.enforce()
		return
	}
	m.catalog.CheckNext()
	m.afterScanStep()
}

func (m *maintenance) finish() {
	m.recovery.Wait()
	m.enforcer.WatchClock()
	if m.claim() == nil {
		m.enterFinished()
		_ = m.catalog.SaveAll() // the indexes are a cache
		m.enforcer.Save()
	}
	m.publish()
}

// claim checks the volume, and starts afresh if it may be another one than before.
func (m *maintenance) claim() error {
	err := m.volume.Claim()
	if generation := m.volume.Generation(); err == nil && generation != m.generation {
		if err = m.enforcer.Resume(); err == nil {
			m.catalog.Reset(m.volume.WasStopped())
			m.generation, m.isIndexed, m.nextScan = generation, false, time.Time{}
		}
	}
	m.isUsable = err == nil
	return err
}

func (m *maintenance) scanIfDue() {
	if !m.catalog.IsScanning() && !time.Now().Before(m.nextScan) {
		m.scanError = m.catalog.BeginScan()
		m.afterScanStep()
	}
}

func (m *maintenance) afterScanStep() {
	if m.catalog.IsScanning() {
		return
	}
	m.nextScan = time.Now().Add(scanInterval)
	if hasNews := m.findings.LogNews(m.catalog.Findings(), m.log); m.scanError != nil || hasNews {
		m.nextScan = time.Now().Add(scanRetry)
	}
	m.findings, m.isIndexed, m.mustEnforce = m.catalog.Findings(), true, true
	_ = m.enforcer.WithRoom(m.catalog.SaveAll) // the next scan tries again
	m.enforcer.RemoveExpiredHolds()
	if len(m.findings.Unreadable) == 0 && m.scanError == nil { // or else some footage is not known
		m.enforcer.RemoveOrphanedEvents()
	}
}

func (m *maintenance) enforce() {
	select {
	case <-m.limitsWaitFor:
		m.limitsWaitFor = nil
	default:
	}
	var err error
	if m.mustEnforce = false; m.isIndexed && m.limitsWaitFor == nil {
		m.mustEnforce, err = m.enforcer.Enforce(*m.policy.Load())
	} else {
		err = m.enforcer.Measure(*m.policy.Load())
	}
	if m.enforcer.TakeScanWish() {
		m.nextScan = time.Time{}
	}
	m.enforcer.SaveIfDue()
	m.report(cmp.Or(err, m.scanError))
	m.publish()
}

// enterFinished takes over the segments that the writers are done with.
func (m *maintenance) enterFinished() {
	finished := m.active.TakeFinished()
	for _, segment := range finished {
		m.catalog.Adopt(segment.ID)
		if !m.isUsable || !m.catalog.Enter(segment.ID, segment.Files) || segment.SyncFailed {
			m.recovery.Add(segment.ID, cmp.Or(segment.EndReason, catalog.ReasonWriteError))
		}
	}
	if len(finished) > 0 {
		m.publish(finished...)
	}
	for _, segment := range finished {
		m.backup.Closed(segment.ID)
	}
}

func (m *maintenance) endRecovery(result repair.Result) {
	defer m.publish()
	if !m.recovery.End(result) {
		return
	}
	if files, err := m.folder.FindFiles(result.ID); err == nil && m.isUsable {
		m.catalog.Enter(result.ID, files)
	}
	m.recovery.Forget(result.ID)
	m.backup.Closed(result.ID)
}
