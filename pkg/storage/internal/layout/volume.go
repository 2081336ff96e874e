package layout

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"

	"github.com/recorder/recorder/pkg/storage/internal/disk"
)

// Errors of Claim.
var (
	ErrLocked = errors.New("another recorder is using the storage folder")
	ErrClosed = errors.New("the store is closed")
)

const (
	maxLockFileBytes = 256

	// stoppedText replaces the name of the lock's holder when it leaves no segment unfinished.
	stoppedText = "stopped\n"
)

// Volume is the right to write to the storage folder. It is checked before each use, because the folder
// can be removed, unmounted or covered by another mount at any time.
type Volume struct {
	folder      Folder
	requireMark bool

	generation atomic.Uint64

	// turn guards what follows. It is a channel because it is held while the disk is used.
	turn     chan struct{}
	lock     disk.File
	lockInfo fs.FileInfo
	released bool

	// wasStopped is set if the holder before left no segment unfinished.
	wasStopped atomic.Bool

	// folderLock stands in for lock while the disk is too full to create that file, so that retention can make room.
	folderLock disk.File
}

// NewVolume returns a volume that is yet to be claimed.
func NewVolume(f Folder, requireMark bool) *Volume {
	return &Volume{folder: f, requireMark: requireMark, turn: make(chan struct{}, 1)}
}

// Claim makes sure that the folder exists, is the right one and is locked by this process.
func (v *Volume) Claim() error {
	v.turn <- struct{}{}
	defer func() { <-v.turn }()
	if v.released {
		return ErrClosed
	}
	if err := v.CheckMark(); err != nil {
		v.unlock() // an open file would keep the volume from being unmounted
		return err
	}
	if v.lock != nil {
		info, err := v.folder.FS.Stat(v.folder.StatePath("lock"))
		if err == nil && os.SameFile(info, v.lockInfo) {
			return nil
		}
		v.unlock()
	}
	return v.takeLock()
}

// CheckMark returns an error if the mark is required and missing.
func (v *Volume) CheckMark() error {
	if !v.requireMark {
		return nil
	}
	_, err := v.folder.FS.Stat(filepath.Join(v.folder.Root, volumeMark))
	if disk.IsMissing(err) {
		return fmt.Errorf("the volume is not mounted: %s has no %s file (if it is the right folder, run \"recorder init-volume\")",
			v.folder.Root, volumeMark)
	}
	return err
}

func (v *Volume) takeLock() error {
	made, err := disk.MkdirAll(v.folder.FS, v.folder.Root)
	if err != nil {
		return err
	}
	for _, path := range made {
		_ = disk.SyncFolder(v.folder.FS, filepath.Dir(path)) // the parent need not be ours to open
	}
	path := v.folder.StatePath("lock")
	file, err := disk.EditOrCreate(v.folder.FS, path)
	if disk.IsFull(err) {
		return v.lockFolder()
	}
	v.unlock()
	if err != nil {
		return err
	}
	if err = disk.LockPatiently(file, disk.Exclusive); err == nil && disk.IsLocked(v.folder.FS, v.folder.Root) {
		err = disk.ErrLocked // by a recorder that started while the disk was too full for the file
	}
	if err == nil {
		v.lockInfo, err = file.Stat()
	}
	if err != nil {
		disk.Release(file)
		if errors.Is(err, disk.ErrLocked) {
			return v.lockedError()
		}
		return err
	}
	text := make([]byte, maxLockFileBytes)
	n, _ := file.ReadAt(text, 0) // anything but the whole text means a crash
	v.wasStopped.Store(string(text[:n]) == stoppedText)
	host, _ := os.Hostname()
	v.lock = file
	if v.describe(fmt.Sprintf("process %d on %s\n", os.Getpid(), host)); v.wasStopped.Load() {
		_ = file.Sync() // or else a power cut would look like a stop, which only delays recovery
	}
	v.generation.Add(1)
	return nil
}

// describe sets the text of the lock file. A full disk must not stand in the way, so it ignores errors.
func (v *Volume) describe(text string) {
	_ = errors.Join(v.lock.WriteAt([][]byte{[]byte(text)}, 0), v.lock.Truncate(int64(len(text))))
}

// WasStopped reports whether the recorder that had the folder before is known to have finished all its segments.
func (v *Volume) WasStopped() bool { return v.wasStopped.Load() }

func (v *Volume) lockFolder() error {
	if v.folderLock != nil {
		return nil
	}
	root, err := v.folder.FS.Open(v.folder.Root)
	if err != nil {
		return err
	}
	if err := root.TryLock(disk.Exclusive); err != nil {
		disk.Release(root)
		if errors.Is(err, disk.ErrLocked) {
			return v.lockedError()
		}
		return err
	}
	v.folderLock = root
	v.generation.Add(1)
	return nil
}

func (v *Volume) lockedError() error {
	return fmt.Errorf("%w %s%s; stop it or choose another path", ErrLocked, v.folder.Root, v.describeHolder())
}

func (v *Volume) describeHolder() string {
	data, _ := disk.ReadFile(v.folder.FS, v.folder.StatePath("lock"), maxLockFileBytes)
	if holder, _, _ := strings.Cut(string(data), "\n"); strings.HasPrefix(holder, "process ") {
		return " (" + holder + ")"
	}
	return ""
}

func (v *Volume) unlock() {
	for _, file := range []disk.File{v.lock, v.folderLock} {
		if file != nil {
			disk.Release(file)
		}
	}
	v.lock, v.folderLock = nil, nil
}

// Release gives up the lock for good. The file stays, since removing it would let two processes lock two files.
func (v *Volume) Release(isAllFinished bool) {
	v.turn <- struct{}{}
	defer func() { <-v.turn }()
	if isAllFinished && v.lock != nil {
		v.describe(stoppedText)
	}
	v.unlock()
	v.released = true
}

// Mark leaves the file that a volume with requireMark waits for.
func (f Folder) Mark() error {
	const text = "With require_volume set, recorder writes to this folder only while this file is here.\n"
	if err := disk.Replace(f.FS, filepath.Join(f.Root, volumeMark), []byte(text)); err != nil {
		return fmt.Errorf("cannot mark the volume: %w", err)
	}
	return nil
}

// Generation rises each time that the lock is taken. What was known of the folder before may then be wrong.
func (v *Volume) Generation() uint64 { return v.generation.Load() }
