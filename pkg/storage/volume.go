package storage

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

// ErrLocked is returned by Open when another recorder is using the folder.
var ErrLocked = errors.New("another recorder is using the storage folder")

const maxLockFileBytes = 256

// MarkVolume marks the folder at path, which must exist, as the one that Options.RequireVolume waits for.
func MarkVolume(path string) error {
	f, err := existingFolder(path)
	if err != nil {
		return err
	}
	const text = "With require_volume set, recorder writes to this folder only while this file is here.\n"
	if err := disk.Replace(f.fs, filepath.Join(f.root, volumeMark), []byte(text)); err != nil {
		return fmt.Errorf("cannot mark the volume: %w", err)
	}
	return nil
}

// CheckVolume returns an error if the folder at path lacks the mark that MarkVolume leaves.
func CheckVolume(path string) error {
	root, err := absolute(path)
	if err != nil {
		return err
	}
	return newVolume(folder{fs: disk.OS{}, root: root}, true).checkMark()
}

// volume is the right to write to the storage folder. It is checked before each use, because the folder
// can be removed, unmounted or covered by another mount at any time.
type volume struct {
	folder      folder
	requireMark bool

	// generation rises each time that the lock is taken. What was known of the folder before may then be wrong.
	generation atomic.Uint64

	// turn guards what follows. It is a channel because it is held while the disk is used.
	turn     chan struct{}
	lock     disk.File
	lockInfo fs.FileInfo
	released bool

	// folderLock stands in for lock while the disk is too full to create that file, so that retention can make room.
	folderLock disk.File
}

func newVolume(f folder, requireMark bool) *volume {
	return &volume{folder: f, requireMark: requireMark, turn: make(chan struct{}, 1)}
}

// claim makes sure that the folder exists, is the right one and is locked by this process.
func (v *volume) claim() error {
	v.turn <- struct{}{}
	defer func() { <-v.turn }()
	if v.released {
		return errStoreClosed
	}
	if err := v.checkMark(); err != nil {
		v.unlock() // an open file would keep the volume from being unmounted
		return err
	}
	if v.lock != nil {
		info, err := v.folder.fs.Stat(v.folder.statePath("lock"))
		if err == nil && os.SameFile(info, v.lockInfo) {
			return nil
		}
		v.unlock()
	}
	return v.takeLock()
}

func (v *volume) checkMark() error {
	if !v.requireMark {
		return nil
	}
	_, err := v.folder.fs.Stat(filepath.Join(v.folder.root, volumeMark))
	if disk.IsMissing(err) {
		return fmt.Errorf("the volume is not mounted: %s has no %s file (if it is the right folder, run \"recorder init-volume\")",
			v.folder.root, volumeMark)
	}
	return err
}

func (v *volume) takeLock() error {
	made, err := disk.MkdirAll(v.folder.fs, v.folder.root)
	if err != nil {
		return err
	}
	for _, path := range made {
		_ = disk.SyncFolder(v.folder.fs, filepath.Dir(path)) // the parent need not be ours to open
	}
	path := v.folder.statePath("lock")
	file, err := disk.EditOrCreate(v.folder.fs, path)
	if disk.IsFull(err) {
		return v.lockFolder()
	}
	v.unlock()
	if err != nil {
		return err
	}
	if err = lockPatiently(file); err == nil {
		v.lockInfo, err = file.Stat()
	}
	if err != nil {
		disk.Release(file)
		if errors.Is(err, disk.ErrLocked) {
			return v.lockedError()
		}
		return err
	}
	// The text only serves the message above, so a full disk must not stand in the way.
	host, _ := os.Hostname()
	holder := fmt.Appendf(nil, "process %d on %s\n", os.Getpid(), host)
	_ = errors.Join(file.WriteAt([][]byte{holder}, 0), file.Truncate(int64(len(holder))))
	v.lock = file
	v.generation.Add(1)
	return nil
}

func (v *volume) lockFolder() error {
	if v.folderLock != nil {
		return nil
	}
	root, err := v.folder.fs.Open(v.folder.root)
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

func (v *volume) lockedError() error {
	return fmt.Errorf("%w %s%s; stop it or choose another path", ErrLocked, v.folder.root, v.describeHolder())
}

func (v *volume) describeHolder() string {
	data, _ := disk.ReadFile(v.folder.fs, v.folder.statePath("lock"), maxLockFileBytes)
	if holder, _, _ := strings.Cut(string(data), "\n"); strings.HasPrefix(holder, "process ") {
		return " (" + holder + ")"
	}
	return ""
}

func (v *volume) unlock() {
	for _, file := range []disk.File{v.lock, v.folderLock} {
		if file != nil {
			disk.Release(file)
		}
	}
	v.lock, v.folderLock = nil, nil
}

// release gives up the lock for good. The file stays, since removing it would let two processes lock two files.
func (v *volume) release() {
	v.turn <- struct{}{}
	defer func() { <-v.turn }()
	v.unlock()
	v.released = true
}
