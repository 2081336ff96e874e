package write

import (
	"cmp"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/recorder/recorder/pkg/mux"
	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/disk"
)

// syncGroupCount bounds the threads that wait in fsync. The groups take turns over the sync interval, which evens out the load.
const syncGroupCount = 4

// syncGroup syncs and closes the files of a share of the cameras, so that writes never wait for a sync.
// It works on many files at a time: once all have begun to write back, one journal commit serves them all.
type syncGroup struct {
	Destination
	interval atomic.Int64
	ordinal  int
	wake     chan struct{}
	stop     chan struct{}

	mu     sync.Mutex
	open   []*segmentFile
	ending []*segmentFile
}

func newSyncGroup(destination Destination, ordinal int, interval time.Duration) *syncGroup {
	g := &syncGroup{Destination: destination, ordinal: ordinal, wake: make(chan struct{}, 1), stop: make(chan struct{})}
	g.interval.Store(int64(interval))
	return g
}

func (g *syncGroup) add(file *segmentFile) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.open = append(g.open, file)
}

// finish takes over a file that gets no more fragments.
func (g *syncGroup) finish(file *segmentFile, reason string, successor *segmentFile) {
	g.mu.Lock()
	defer g.mu.Unlock()
	file.endReason, file.successor = reason, successor
	g.ending = append(g.ending, file)
	notify(g.wake)
}

func (g *syncGroup) run() {
	timer := time.NewTimer(0)
	defer timer.Stop()
	var interval time.Duration
	for {
		select {
		case <-g.stop:
			return
		case <-g.wake:
			g.closeEnded()
		case <-timer.C:
			if interval > 0 {
				began := time.Now()
				g.syncOpen()
				// The next round is to end, not to begin, an interval after this one began.
				took := time.Since(began)
				timer.Reset(max(interval-2*took, interval/2-took))
			}
		}
		if latest := time.Duration(g.interval.Load()); latest != interval {
			interval = latest
			timer.Reset(interval * time.Duration(g.ordinal+1) / syncGroupCount)
		}
	}
}

func (g *syncGroup) syncOpen() {
	g.mu.Lock()
	batch := slices.Clone(g.open)
	g.mu.Unlock()
	g.sync(batch)
}

func (g *syncGroup) closeEnded() {
	g.mu.Lock()
	ending := g.ending
	g.ending = nil
	g.open = slices.DeleteFunc(g.open, func(file *segmentFile) bool { return slices.Contains(ending, file) })
	g.mu.Unlock()

	// A file is marked as having a successor only once the successor would survive a power cut.
	var batch []*segmentFile
	for _, file := range ending {
		if file.successor != nil && !slices.Contains(ending, file.successor) {
			batch = append(batch, file.successor)
		}
		if file.successor = nil; !file.writeFailed {
			file.closingPlan = file.encoder.Close(file.endReason)
		}
	}
	batch = append(batch, ending...)
	for g.sync(batch); g.advancePlans(ending); {
		g.sync(ending)
	}
	for _, file := range ending {
		g.release(file)
	}
}

// advancePlans carries out each file's closing plan up to its next barrier, and reports whether there was anything to do.
func (g *syncGroup) advancePlans(files []*segmentFile) (advanced bool) {
	for _, file := range files {
		for len(file.closingPlan) > 0 && !file.segment.syncFailed.Load() {
			op := file.closingPlan[0]
			file.closingPlan, advanced = file.closingPlan[1:], true
			if op.Kind == mux.OpSync {
				break
			}
			if err := file.parts.ApplyWithRoom(g.Room, file.mainPath, op); err != nil {
				g.distrust(file, err)
			}
		}
	}
	return advanced
}

func (g *syncGroup) release(file *segmentFile) {
	if err := file.parts.Close(); err != nil {
		g.distrust(file, err)
	}
	if file.segment.syncFailed.Load() {
		file.endReason = cmp.Or(file.endReason, file.syncFailure, catalog.ReasonWriteError)
	}
	file.files = g.Folder.RemoveEmptyStreams(file.id, file.files)
	file.released, file.closingPlan = true, nil
	g.Active.finish(file)
	<-file.camera.slots
}

// sync makes the data and the names of a batch of files durable.
func (g *syncGroup) sync(batch []*segmentFile) {
	if g.interval.Load() <= 0 {
		return
	}
	batch = slices.DeleteFunc(slices.Clone(batch), func(file *segmentFile) bool { return file.released })
	for _, file := range batch {
		for part := range file.parts.Files {
			if file.parts.Dirty[part].Load() {
				file.parts.Files[part].StartSync()
			}
		}
	}
	for _, file := range batch {
		began, bytes := time.Now(), file.bytes.Load()
		synced, err := file.sync(g.Folder)
		if synced && g.OnSync != nil {
			g.OnSync(time.Since(began))
		}
		if counters := &file.camera.counters; err != nil {
			g.distrust(file, err)
		} else if synced && !file.segment.syncFailed.Load() {
			file.syncedBytes = bytes
			counters.lastSync.Store(began.UnixNano())
			counters.syncing.end(file.camera.log)
		}
	}
}

// distrust finishes a file after a failed sync or close. The kernel may have dropped the data and will not say so again,
// so a later success proves nothing: the file is left for recovery to read back.
func (g *syncGroup) distrust(file *segmentFile, err error) {
	file.segment.syncFailed.Store(true)
	file.camera.counters.errors.Add(1)
	file.camera.counters.syncing.begin(file.camera.log, disk.Explain(err))
	// On NFS and under some quotas, writes go to a cache and this is the first sign of a full disk.
	if disk.IsFull(err) {
		file.syncFailure = catalog.ReasonDiskFull
		g.Room.Make(disk.NewShortage(file.mainPath, file.bytes.Load()-file.syncedBytes, err), g.Room.Deletions())
	}
}
