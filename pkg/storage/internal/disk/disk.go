// Package disk is the little that storage needs of a file system, behind an interface so that tests can break it.
package disk

import (
	"errors"
	"io"
	"io/fs"
	"path/filepath"
	"syscall"
	"time"
)

// FS is a file system.
type FS interface {
	// Create makes a new file for reading and writing, and fails if the name is taken.
	Create(path string) (File, error)
	// Open opens a file or a folder for reading.
	Open(path string) (File, error)
	// Edit opens a file for reading and writing.
	Edit(path string) (File, error)

	Mkdir(path string) error
	// Remove deletes a file or an empty folder.
	Remove(path string) error
	Rename(from, to string) error
	// Touch sets the modification time to the present.
	Touch(path string) error

	// List returns the names in a folder, in no order.
	List(path string) ([]string, error)
	Stat(path string) (fs.FileInfo, error)
	// Reach fails if nothing is at path. Unlike Stat, it does not make NFS flush the file.
	Reach(path string) error
	Space(path string) (Space, error)
	// Device returns a number that two paths share if they lie on the same file system.
	Device(path string) (uint64, error)
}

// File is an open file.
type File interface {
	io.ReaderAt
	io.Closer

	// WriteAt writes all the pieces, one after the other, in as few calls as the system allows.
	WriteAt(pieces [][]byte, offset int64) error
	Truncate(size int64) error
	Stat() (fs.FileInfo, error)

	// StartSync begins to write cached data to the disk, so that several calls of Sync can share one journal commit.
	StartSync()
	Sync() error

	// DropCache takes a range out of the page cache, as far as it is on the disk. A length of 0 reaches to the end.
	DropCache(offset, length int64)

	// TryLock takes an advisory lock that lasts until Close, or returns ErrLocked.
	// Where the file system has no locks it succeeds.
	TryLock(mode LockMode) error

	// HasWriter reports whether the lock for Writing is held through another open file.
	HasWriter() bool
	// IsOpenForWriting reports whether any program has the file open for writing. This file must be open only for reading.
	// Where that cannot be known, as on a network file system, it reports false.
	IsOpenForWriting() bool
}

// LockMode says whether others may hold a lock at the same time.
type LockMode int

// The lock modes.
const (
	Shared LockMode = iota
	Exclusive

	// Writing is exclusive too, and is for files that others read meanwhile, which on SMB the other modes would prevent.
	// It needs a file that is open for writing.
	Writing
)

// ErrLocked is returned by TryLock when the lock is held through another open file.
var ErrLocked = errors.New("the file is locked")

// Space describes a volume in bytes.
type Space struct {
	Total int64
	// Free is what an ordinary user may still fill. Unused also counts what is reserved for root.
	Free, Unused int64

	// LacksInodes says that no more than a few files can be created.
	LacksInodes bool

	// MaxFileBytes is the size beyond which this process cannot write a file, or 0 if no limit is known.
	MaxFileBytes int64
}

// LockPatiently takes a lock, and outwaits those who only look whether the file is locked.
func LockPatiently(file File, mode LockMode) error {
	const attempts, pause = 10, 20 * time.Millisecond
	err := file.TryLock(mode)
	for i := 1; err != nil && i < attempts; i++ {
		time.Sleep(pause)
		err = file.TryLock(mode)
	}
	return err
}

// IsLocked reports whether someone holds an exclusive lock on the file at path.
func IsLocked(fsys FS, path string) bool {
	return ask(fsys, path, func(file File) bool { return errors.Is(file.TryLock(Shared), ErrLocked) })
}

// HasWriter reports whether a recorder is writing or repairing the file at path.
func HasWriter(fsys FS, path string) bool { return ask(fsys, path, File.HasWriter) }

// IsOpenForWriting reports whether any program is known to have the file at path open for writing.
func IsOpenForWriting(fsys FS, path string) bool { return ask(fsys, path, File.IsOpenForWriting) }

func ask(fsys FS, path string, question func(File) bool) bool {
	file, err := fsys.Open(path)
	if err != nil {
		return false
	}
	defer Release(file)
	return question(file)
}

// Release closes a file whose content does not depend on the outcome: it was only read, or has been given up.
func Release(file io.Closer) { _ = file.Close() }

// MkdirAll makes a folder and those above it, and returns the ones that it made.
func MkdirAll(fsys FS, path string) (made []string, err error) {
	err = fsys.Mkdir(path)
	if parent := filepath.Dir(path); errors.Is(err, fs.ErrNotExist) && parent != path {
		if made, err = MkdirAll(fsys, parent); err != nil {
			return made, err
		}
		err = fsys.Mkdir(path)
	}
	switch {
	case err == nil:
		return append(made, path), nil
	case errors.Is(err, fs.ErrExist):
		return made, nil
	}
	return made, err
}

// SyncFolder makes the names in a folder durable. Some network file systems cannot, and need not.
func SyncFolder(fsys FS, path string) error {
	folder, err := fsys.Open(path)
	if err != nil {
		return err
	}
	defer Release(folder)
	if err := folder.Sync(); !errors.Is(err, syscall.EINVAL) && !errors.Is(err, errors.ErrUnsupported) {
		return err
	}
	return nil
}

// ReadFile returns the content of a file, or its first limit bytes.
func ReadFile(fsys FS, path string, limit int64) ([]byte, error) {
	file, err := fsys.Open(path)
	if err != nil {
		return nil, err
	}
	defer Release(file)
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	data := make([]byte, min(info.Size(), limit))
	n, err := file.ReadAt(data, 0)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	return data[:n], nil
}

// Overwrite puts data in a file without regard for crashes, which suits content that carries a checksum.
func Overwrite(fsys FS, path string, data []byte) error {
	file, err := EditOrCreate(fsys, path)
	if err != nil {
		return err
	}
	return errors.Join(file.WriteAt([][]byte{data}, 0), file.Truncate(int64(len(data))), file.Close())
}

// EditOrCreate opens a file for reading and writing, and makes it and its folder if need be.
func EditOrCreate(fsys FS, path string) (File, error) {
	file, err := fsys.Edit(path)
	if !errors.Is(err, fs.ErrNotExist) {
		return file, err
	}
	if _, err := MkdirAll(fsys, filepath.Dir(path)); err != nil {
		return nil, err
	}
	if file, err = fsys.Create(path); errors.Is(err, fs.ErrExist) {
		return fsys.Edit(path)
	}
	return file, err
}

// Replace puts data in a file durably. After a crash the file holds the old content or the new.
// Two calls for one path must not run at the same time.
func Replace(fsys FS, path string, data []byte) error {
	return ReplaceWith(fsys, path, func(file File) error { return file.WriteAt([][]byte{data}, 0) })
}

// ReplaceWith is Replace for content that a function writes.
func ReplaceWith(fsys FS, path string, write func(File) error) error {
	folder, draft := filepath.Dir(path), path+".tmp"
	made, err := MkdirAll(fsys, folder)
	if err != nil {
		return err
	}
	_ = fsys.Remove(draft) // left by a crash; Create reports it if it is still there
	file, err := fsys.Create(draft)
	if err != nil {
		return err
	}
	if err = errors.Join(write(file), file.Sync(), file.Close()); err == nil {
		err = fsys.Rename(draft, path)
	}
	if err != nil {
		_ = fsys.Remove(draft) // the next call tries again
		return err
	}
	for _, child := range append(made, path) {
		if err := SyncFolder(fsys, filepath.Dir(child)); err != nil {
			return err
		}
	}
	return nil
}
