package storage

import (
	"cmp"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/recorder/recorder/pkg/mux"
	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/disk"
)

// laneCount bounds the threads that wait in fsync. The lanes take turns over the sync interval, which evens out the load.
const laneCount = 4

// lane syncs and closes the files of a share of the cameras, so that writes never wait for a sync.
// It works on groups of files: once all have begun to write back, one journal commit serves them all.
type lane struct {
	store   *Store
	ordinal int
	wake    chan struct{}
	stop    chan struct{}

	mu     sync.Mutex
	open   []*segmentFile
	ending []*segmentFile
}

func newLane(s *Store, ordinal int) *lane {
	return &lane{store: s, ordinal: ordinal, wake: make(chan struct{}, 1), stop: make(chan struct{})}
}

func (l *lane) add(file *segmentFile) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.open = append(l.open, file)
}

// finish takes over a file that gets no more fragments.
func (l *lane) finish(file *segmentFile, reason string, successor *segmentFile) {
	l.mu.Lock()
	defer l.mu.Unlock()
	file.endReason, file.successor = reason, successor
	l.ending = append(l.ending, file)
	notify(l.wake)
}

func (l *lane) run() {
	timer := time.NewTimer(0)
	defer timer.Stop()
	var interval time.Duration
	for {
		select {
		case <-l.stop:
			return
		case <-l.wake:
			l.closeEnded()
		case <-timer.C:
			if interval > 0 {
				began := time.Now()
				l.syncOpen()
				// The next round is to end, not to begin, an interval after this one began.
				took := time.Since(began)
				timer.Reset(max(interval-2*took, interval/2-took))
			}
		}
		if latest := time.Duration(l.store.syncInterval.Load()); latest != interval {
			interval = latest
			timer.Reset(interval * time.Duration(l.ordinal+1) / laneCount)
		}
	}
}

func (l *lane) syncOpen() {
	l.mu.Lock()
	group := slices.Clone(l.open)
	l.mu.Unlock()
	l.sync(group)
}

func (l *lane) closeEnded() {
	l.mu.Lock()
	ending := l.ending
	l.ending = nil
	l.open = slices.DeleteFunc(l.open, func(file *segmentFile) bool { return slices.Contains(ending, file) })
	l.mu.Unlock()

	// A file is marked as having a successor only once the successor would survive a power cut.
	var group []*segmentFile
	for _, file := range ending {
		if file.successor != nil && !slices.Contains(ending, file.successor) {
			group = append(group, file.successor)
		}
		if file.successor = nil; !file.writeFailed {
			file.closingPlan = file.encoder.Close(file.endReason)
		}
	}
	group = append(group, ending...)
	for l.sync(group); l.advancePlans(ending); {
		l.sync(ending)
	}
	for _, file := range ending {
		l.release(file)
	}
}

// advancePlans carries out each file's closing plan up to its next barrier, and reports whether there was anything to do.
func (l *lane) advancePlans(files []*segmentFile) (advanced bool) {
	for _, file := range files {
		for len(file.closingPlan) > 0 && !file.segment.syncFailed.Load() {
			op := file.closingPlan[0]
			file.closingPlan, advanced = file.closingPlan[1:], true
			if op.Kind == mux.OpSync {
				break
			}
			if err := file.parts.ApplyWithRoom(l.store.keeper, op); err != nil {
				file.distrust(err)
			}
		}
	}
	return advanced
}

func (l *lane) release(file *segmentFile) {
	if err := file.parts.Close(); err != nil {
		file.distrust(err)
	}
	if file.segment.syncFailed.Load() {
		file.endReason = cmp.Or(file.endReason, catalog.ReasonWriteError)
	}
	file.files = l.store.folder.RemoveEmptyStreams(file.id, file.files)
	file.released, file.closingPlan = true, nil
	l.store.handOver(file)
	<-file.output.slots
}

// sync makes the data and the names of a group of files durable.
func (l *lane) sync(group []*segmentFile) {
	if !l.store.syncs() {
		return
	}
	group = slices.DeleteFunc(slices.Clone(group), func(file *segmentFile) bool { return file.released })
	for _, file := range group {
		for part := range file.parts.Files {
			if file.parts.Dirty[part].Load() {
				file.parts.Files[part].StartSync()
			}
		}
	}
	for _, file := range group {
		began := time.Now()
		synced, err := file.sync()
		if synced && l.store.options.OnSync != nil {
			l.store.options.OnSync(time.Since(began))
		}
		if counters := &file.output.counters; err != nil {
			file.distrust(err)
		} else if synced && !file.segment.syncFailed.Load() {
			counters.lastSync.Store(began.UnixNano())
			counters.syncing.end(file.output.log)
		}
	}
}

func (f *segmentFile) sync() (synced bool, err error) {
	for part, file := range f.parts.Files {
		if f.parts.Dirty[part].Swap(false) {
			if err := file.Sync(); err != nil {
				return true, err
			}
			synced = true
		}
	}
	if f.nameIsDurable {
		return synced, nil
	}
	return true, f.syncName()
}

func (f *segmentFile) syncName() error {
	storage, day := f.output.store.folder, f.id.Name.Day()
	paths := []string{filepath.Dir(f.mainPath)}
	if durable := f.output.durableDay.Load(); durable == nil || *durable != day {
		paths = append(paths, storage.CameraPath(f.id.Camera), storage.Root)
	}
	for _, path := range paths {
		if err := disk.SyncFolder(storage.FS, path); err != nil {
			return err
		}
	}
	f.nameIsDurable = true
	f.output.durableDay.Store(&day)
	return nil
}

// distrust finishes a file after a failed sync. The kernel may have dropped the data and will not say so again,
// so a later success proves nothing: the file is left for recovery to read back.
func (f *segmentFile) distrust(err error) {
	f.segment.syncFailed.Store(true)
	f.output.counters.errors.Add(1)
	f.output.counters.syncing.begin(f.output.log, disk.Explain(err))
}
