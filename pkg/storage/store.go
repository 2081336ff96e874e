package storage

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"go.uber.org/zap"

	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/disk"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
)

// openTimeout is how long Open waits to learn whether the folder is locked. A disk that takes longer is treated as failing.
const openTimeout = time.Second

// Options configures a Store.
type Options struct {
	// Path is the storage folder. It is made if it is missing, unless RequireVolume is set.
	Path string

	// SyncInterval bounds what a power cut can cost. Zero leaves write-back to the kernel.
	SyncInterval time.Duration

	Retention Retention

	// RequireVolume keeps the store from writing anything until the folder has the mark that MarkVolume leaves.
	RequireVolume bool

	// Logger takes warnings and errors. Default: none.
	Logger *zap.Logger

	// OnWrite and OnSync, if set, are told how long each write and each sync took. They must not block.
	OnWrite, OnSync func(took time.Duration)
}

// Store owns a storage folder. Its methods may be called from any goroutine, and only Close waits for the disk.
//
// Every segment is in the hands of one goroutine at a time: a writer's, then a sync lane's, then the keeper's,
// which may lend it to recovery. No mutex is held while the disk is used.
type Store struct {
	folder  layout.Folder
	volume  *layout.Volume
	options Options
	log     *zap.Logger
	pins    pinSet
	keeper  *keeper
	lanes   [laneCount]*lane

	syncInterval atomic.Int64
	queuedBytes  atomic.Int64
	writtenBytes atomic.Int64

	writersDone sync.WaitGroup
	lanesDone   sync.WaitGroup
	closeOnce   sync.Once
	closed      chan struct{}

	mu          sync.Mutex
	closing     bool
	retention   Retention
	writers     map[*Writer]struct{}
	writerCount int                        // ever made
	active      map[layout.ID]*segmentFile // not yet known to the keeper
	finished    []*segmentFile             // those of active that wait for the keeper
	stats       Stats                      // as the keeper last saw them
}

// Open locks the folder and returns at once: recovery, indexing and retention run behind it.
// A volume that is missing or read-only is no error here. Stats reports it, and it is tried again until it works.
func Open(options Options) (*Store, error) { return open(options, disk.OS{}, time.Now) }

func open(options Options, fsys disk.FS, wallClock func() time.Time) (*Store, error) {
	root, err := absolute(options.Path)
	if err != nil {
		return nil, err
	}
	s := &Store{
		folder:  layout.Folder{FS: fsys, Root: root},
		options: options,
		log:     options.Logger,
		closed:  make(chan struct{}),
		writers: map[*Writer]struct{}{},
		active:  map[layout.ID]*segmentFile{},
	}
	if s.log == nil {
		s.log = zap.NewNop()
	}
	s.volume = layout.NewVolume(s.folder, options.RequireVolume)
	claimErr := s.claimWithin(openTimeout)
	if errors.Is(claimErr, ErrLocked) {
		return nil, claimErr
	}
	if errors.Is(claimErr, syscall.ENOTDIR) {
		return nil, fmt.Errorf("the storage path %s is not a folder: %w", root, claimErr)
	}
	s.SetRetention(options.Retention)
	s.syncInterval.Store(int64(options.SyncInterval))
	s.keeper = newKeeper(s, wallClock)
	s.keeper.report(claimErr)
	s.keeper.publish()
	go s.keeper.run()
	for i := range s.lanes {
		s.lanes[i] = newLane(s, i)
		s.lanesDone.Go(s.lanes[i].run)
	}
	return s, nil
}

func (s *Store) claimWithin(timeout time.Duration) error {
	result := make(chan error, 1)
	go func() { result <- s.volume.Claim() }()
	select {
	case err := <-result:
		return err
	case <-time.After(timeout):
		return errors.New("the disk does not answer")
	}
}

// SetRetention replaces the limits. They take effect within seconds.
func (s *Store) SetRetention(retention Retention) {
	retention.Cameras = maps.Clone(retention.Cameras)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.retention = retention
}

// SetSyncInterval replaces Options.SyncInterval.
func (s *Store) SetSyncInterval(interval time.Duration) {
	if s.syncInterval.Swap(int64(interval)) != int64(interval) {
		for _, l := range s.lanes {
			notify(l.wake)
		}
	}
}

func (s *Store) syncs() bool { return s.syncInterval.Load() > 0 }

// Archive returns the reader of the store's folder.
func (s *Store) Archive() *Archive {
	return &Archive{folder: s.folder, pins: &s.pins, usable: s.volume.CheckMark}
}

// Stats answers from memory, so it works while the disk hangs.
func (s *Store) Stats() Stats {
	s.mu.Lock()
	defer s.mu.Unlock()
	stats := s.stats
	stats.MaxSize = s.retention.MaxSize
	stats.Deleted, stats.Cameras = maps.Clone(stats.Deleted), maps.Clone(stats.Cameras)
	for id, file := range s.active {
		if bytes := file.bytes.Load(); bytes > 0 {
			stats.Cameras[id.Camera] = catalog.AddUsage(stats.Cameras[id.Camera], Usage{Bytes: bytes, Segments: 1, Oldest: id.Name.Time(), Newest: catalog.WallTime(file.end.Load())})
		}
	}
	for w := range s.writers {
		if stats.Error == "" {
			stats.Error = w.counters.problem()
		}
	}
	return stats
}

// Close closes every writer, finishes the open files and releases the lock. If ctx ends first, Close returns
// its error and the work goes on; whatever the end of the process cuts short is recovered at the next start.
func (s *Store) Close(ctx context.Context) error {
	s.closeOnce.Do(func() { go s.shutDown() })
	return await(ctx, s.closed)
}

func (s *Store) shutDown() {
	s.mu.Lock()
	s.closing = true
	writers := slices.Collect(maps.Keys(s.writers))
	s.mu.Unlock()
	for _, w := range writers {
		w.stop()
	}
	s.writersDone.Wait()
	for _, l := range s.lanes {
		close(l.stop)
	}
	s.lanesDone.Wait()
	s.keeper.stop()
	s.volume.Release()
	close(s.closed)
}

func await(ctx context.Context, done <-chan struct{}) error {
	select {
	case <-done:
		return nil
	case <-ctx.Done():
		return fmt.Errorf("the disk has not finished the open files: %w", ctx.Err())
	}
}

// notify wakes the receiver of a channel with room for one, unless it is already due to wake.
func notify(wake chan<- struct{}) {
	select {
	case wake <- struct{}{}:
	default:
	}
}

// activate keeps retention and recovery away from a segment that is about to be created.
func (s *Store) activate(file *segmentFile) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.active[file.id] != nil {
		return false
	}
	s.active[file.id] = file
	return true
}

// deactivate undoes activate for a segment that could not be created.
func (s *Store) deactivate(file *segmentFile) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.active, file.id)
}

func (s *Store) isActive(id layout.ID) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.active[id] != nil
}

// handOver gives the keeper a segment whose files are no longer open.
func (s *Store) handOver(file *segmentFile) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.finished = append(s.finished, file)
}
