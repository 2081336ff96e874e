package storage

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"syscall"
	"time"

	"go.uber.org/zap"

	"github.com/recorder/recorder/pkg/storage/internal/backup"
	"github.com/recorder/recorder/pkg/storage/internal/disk"
	"github.com/recorder/recorder/pkg/storage/internal/events"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
	"github.com/recorder/recorder/pkg/storage/internal/retention"
	"github.com/recorder/recorder/pkg/storage/internal/write"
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
	Backup    BackupOptions

	// LimitsWaitFor, if set, keeps the limits from deleting until it is closed, so that holds can arrive first. A full disk does not wait.
	LimitsWaitFor <-chan struct{}

	// RequireVolume keeps the store from writing anything until the folder has the mark that MarkVolume leaves.
	RequireVolume bool

	// Logger takes warnings and errors. Default: none.
	Logger *zap.Logger

	// OnWrite and OnSync, if set, are told how long each write and each sync took. They must not block.
	OnWrite, OnSync func(took time.Duration)
}

// Store owns a storage folder. Its methods may be called from any goroutine, and only Close waits for the disk.
//
// Every segment is in the hands of one goroutine at a time: a writer's, then a sync group's, then that of maintenance,
// which may lend it to recovery. No mutex is held while the disk is used.
type Store struct {
	folder      layout.Folder
	volume      *layout.Volume
	pins        retention.Pins
	writers     *write.Writers
	events      *events.Log
	maintenance *maintenance
	backup      *backup.Service

	closeOnce sync.Once
	closed    chan struct{}
}

// Open locks the folder and returns at once: recovery, indexing and retention run behind it.
// A volume that is missing or read-only is no error here. Stats reports it, and it is tried again until it works.
func Open(options Options) (*Store, error) { return open(options, disk.OS{}, time.Now) }

func open(options Options, fsys disk.FS, wallClock func() time.Time) (*Store, error) {
	root, err := absolute(options.Path)
	if err != nil {
		return nil, err
	}
	s := &Store{folder: layout.Folder{FS: fsys, Root: root}, closed: make(chan struct{})}
	s.volume = layout.NewVolume(s.folder, options.RequireVolume)
	claimErr := s.claimWithin(openTimeout)
	if errors.Is(claimErr, ErrLocked) {
		return nil, claimErr
	}
	if errors.Is(claimErr, syscall.ENOTDIR) {
		return nil, fmt.Errorf("the storage path %s is not a folder: %w", root, claimErr)
	}
	log, active := cmp.Or(options.Logger, zap.NewNop()), &write.Active{}
	s.backup = backup.NewService(backup.Site{
		Folder: s.folder, Pins: &s.pins, Check: s.volume.CheckMark, WriteState: s.writeState,
		OpenEnds: active.Ends, IsBehind: func() bool { return s.writers.IsBehind() }, WallClock: wallClock, Log: log,
	})
	s.maintenance = newMaintenance(retention.Site{Folder: s.folder, Pins: &s.pins, WallClock: wallClock, Log: log}, s.volume, active, s.backup)
	s.maintenance.limitsWaitFor = options.LimitsWaitFor
	s.events = events.NewLog(s.folder, s.writeState, log)
	s.writers = write.NewWriters(write.Destination{
		Folder: s.folder, Active: active, Claim: s.volume.Claim, Room: s.maintenance, OnWrite: options.OnWrite, OnSync: options.OnSync,
	}, options.SyncInterval, log)
	s.SetRetention(options.Retention)
	s.SetBackup(options.Backup)
	s.maintenance.start(claimErr)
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

// SetRetention replaces the limits. They take effect within seconds, unless they would delete more than half
// of a camera's footage and more than an hour of it. That waits for an hour, which Stats shows, or for Archive.Prune.
func (s *Store) SetRetention(limits Retention) {
	s.maintenance.policy.Store(limits.policy())
	s.events.SetListeningInterval(limits.listeningInterval())
}

// SetSyncInterval replaces Options.SyncInterval.
func (s *Store) SetSyncInterval(interval time.Duration) { s.writers.SetSyncInterval(interval) }

// Stats answers from memory, so it works while the disk hangs.
func (s *Store) Stats() Stats {
	stats := s.maintenance.stats()
	stats.Error, stats.Events = cmp.Or(stats.Error, s.writers.Problem()), s.events.Stats()
	stats.Backup = s.backup.Stats()
	return stats
}

// Archive returns the reader of the store's folder.
func (s *Store) Archive() *Archive {
	return &Archive{folder: s.folder, pins: &s.pins, write: s.writeState}
}

// writeState calls a function that writes to the state folder, again and again while room can be made for it.
func (s *Store) writeState(store func() error) error {
	if err := s.volume.CheckMark(); err != nil {
		return err
	}
	return disk.Retry(s.maintenance, s.folder.StatePath(), 0, func(error) bool { return false }, store)
}

// Close closes every writer, finishes the open files and releases the lock. If ctx ends first, Close returns
// its error and the work goes on; whatever the end of the process cuts short is recovered at the next start.
func (s *Store) Close(ctx context.Context) error {
	s.closeOnce.Do(func() { go s.shutDown() })
	return await(ctx, s.closed)
}

func (s *Store) shutDown() {
	s.writers.Close()
	s.events.Close()
	s.backup.Close()
	s.maintenance.stop()
	stats := s.maintenance.stats()
	s.volume.Release(stats.Indexed && stats.Unrecovered == 0)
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
