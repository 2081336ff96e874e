package disk

import (
	"cmp"
	"errors"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"syscall"

	"golang.org/x/sys/unix"
)

const (
	// Footage is private to its owner and group.
	fileMode   = 0o640
	folderMode = 0o750

	// fewInodes is what a raw segment in a new folder takes, with some to spare.
	fewInodes = 8

	// maxPiecesPerWrite is IOV_MAX.
	maxPiecesPerWrite = 1024
)

// OS is the real file system.
type OS struct {
	// InheritOwner gives what root creates to the owner of the folder that it is in,
	// so that a command run with sudo leaves nothing that the daemon cannot use.
	InheritOwner bool
}

// Create implements FS.
func (o OS) Create(path string) (File, error) {
	file, err := open(path, os.O_RDWR|os.O_CREATE|os.O_EXCL)
	if err == nil {
		o.inheritOwner(path, fileMode)
	}
	return file, err
}

// Open implements FS. A named pipe in the place of a file does not block it.
func (OS) Open(path string) (File, error) { return open(path, os.O_RDONLY|syscall.O_NONBLOCK) }

// Edit implements FS. It refuses a symbolic link, so that nothing outside the folder is ever changed.
func (OS) Edit(path string) (File, error) { return open(path, os.O_RDWR|syscall.O_NOFOLLOW) }

// Mkdir implements FS.
func (o OS) Mkdir(path string) error {
	err := os.Mkdir(path, folderMode)
	if err == nil {
		o.inheritOwner(path, folderMode)
	}
	return orBrokenLink(path, err)
}

// Remove implements FS. It leaves a symbolic link to a folder alone, since that is somebody's arrangement.
func (OS) Remove(path string) error {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return pathError("remove", path, unix.Rmdir(path))
	}
	return os.Remove(path)
}

// Rename implements FS.
func (OS) Rename(from, to string) error { return os.Rename(from, to) }

// Touch implements FS.
func (OS) Touch(path string) error { return pathError("touch", path, unix.Utimes(path, nil)) }

// Stat implements FS.
func (OS) Stat(path string) (fs.FileInfo, error) { return os.Stat(path) }

// Reach implements FS.
func (OS) Reach(path string) error { return pathError("access", path, unix.Access(path, unix.F_OK)) }

// List implements FS.
func (OS) List(path string) ([]string, error) {
	folder, err := os.OpenFile(filepath.Clean(path), os.O_RDONLY|syscall.O_DIRECTORY, 0)
	if err != nil {
		return nil, orBrokenLink(path, err)
	}
	defer Release(folder)
	return folder.Readdirnames(-1)
}

// Space implements FS.
func (OS) Space(path string) (Space, error) {
	var stat unix.Statfs_t
	if err := unix.Statfs(path, &stat); err != nil {
		return Space{}, pathError("statfs", path, err)
	}
	block := blockSize(&stat)
	space := Space{
		Total: int64(stat.Blocks) * block, Free: int64(stat.Bavail) * block, Unused: int64(stat.Bfree) * block,
		LacksInodes: stat.Files > 0 && stat.Ffree < fewInodes, MaxFileBytes: maxFileBytes(&stat),
	}
	var limit unix.Rlimit
	if unix.Getrlimit(unix.RLIMIT_FSIZE, &limit) == nil && limit.Cur < uint64(cmp.Or(space.MaxFileBytes, math.MaxInt64)) {
		space.MaxFileBytes = int64(limit.Cur)
	}
	return space, nil
}

// Device implements FS.
func (OS) Device(path string) (uint64, error) {
	var stat unix.Stat_t
	err := unix.Stat(path, &stat)
	return uint64(stat.Dev), orBrokenLink(path, pathError("stat", path, err)) //nolint:unconvert // its type differs between systems
}

func (o OS) inheritOwner(path string, mode fs.FileMode) {
	if !o.InheritOwner || os.Geteuid() != 0 {
		return
	}
	var parent unix.Stat_t
	if unix.Stat(filepath.Dir(path), &parent) != nil {
		return
	}
	made, err := os.OpenFile(filepath.Clean(path), os.O_RDONLY|syscall.O_NOFOLLOW|syscall.O_NONBLOCK, 0)
	if err != nil {
		return
	}
	defer Release(made)
	// Some file systems have neither owners nor modes. The mode is set because root's umask is often stricter.
	_ = errors.Join(made.Chown(int(parent.Uid), int(parent.Gid)), made.Chmod(mode))
}

type osFile struct{ *os.File }

func open(path string, flags int) (File, error) {
	file, err := os.OpenFile(filepath.Clean(path), flags, fileMode)
	if err != nil {
		return nil, err
	}
	return osFile{file}, nil
}

func (f osFile) WriteAt(pieces [][]byte, offset int64) error {
	for len(pieces) > 0 {
		batch := pieces[:min(len(pieces), maxPiecesPerWrite)]
		n, err := unix.Pwritev(int(f.Fd()), batch, offset)
		if errors.Is(err, unix.EINTR) {
			continue
		}
		if err != nil {
			return pathError("write", f.Name(), err)
		}
		offset += int64(n)
		before := len(pieces)
		for len(pieces) > 0 && n >= len(pieces[0]) {
			n -= len(pieces[0])
			pieces = pieces[1:]
		}
		switch {
		case n > 0: // the pieces are the caller's, so the rest of a torn one is written on its own
			if _, err := f.File.WriteAt(pieces[0][n:], offset); err != nil {
				return err
			}
			offset += int64(len(pieces[0]) - n)
			pieces = pieces[1:]
		case len(pieces) == before:
			return pathError("write", f.Name(), io.ErrShortWrite)
		}
	}
	return nil
}

func (f osFile) TryLock(mode LockMode) error {
	switch mode {
	case Shared:
		return f.flock(unix.LOCK_SH)
	case Exclusive:
		return f.flock(unix.LOCK_EX)
	}
	return f.lockForWriting()
}

func (f osFile) flock(how int) error { return f.lockResult(unix.Flock(int(f.Fd()), how|unix.LOCK_NB)) }

func (f osFile) lockResult(err error) error {
	switch {
	case errors.Is(err, unix.EWOULDBLOCK), errors.Is(err, unix.EACCES): // SMB says the latter
		return ErrLocked
	case errors.Is(err, unix.ENOLCK), errors.Is(err, errors.ErrUnsupported):
		return nil
	}
	return pathError("lock", f.Name(), err)
}

func pathError(op, path string, err error) error {
	if err == nil {
		return nil
	}
	return &fs.PathError{Op: op, Path: path, Err: err}
}

// ModeAllowsReading reports whether a file's mode lets this process read it. An access list may allow more.
func ModeAllowsReading(info fs.FileInfo) bool {
	stat, ok := info.Sys().(*syscall.Stat_t)
	switch user := os.Geteuid(); {
	case !ok, user == 0:
		return true
	case int(stat.Uid) == user:
		return info.Mode()&0o400 != 0
	}
	groups, _ := os.Getgroups() // the effective group is then all that counts
	if slices.Contains(append(groups, os.Getegid()), int(stat.Gid)) {
		return info.Mode()&0o040 != 0
	}
	return info.Mode()&0o004 != 0
}
