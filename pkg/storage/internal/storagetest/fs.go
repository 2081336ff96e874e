package storagetest

import (
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"syscall"
	"testing"

	"github.com/recorder/recorder/pkg/storage/internal/disk"
)

// FS is a real folder with a hook before every call, a size limit, and a record of what has been synced.
type FS struct {
	disk.OS
	root string

	mu       sync.Mutex
	hook     func(op, path string) error
	capacity int64 // zero: a terabyte that stays free
	foreign  int64 // taken by other programs

	maxFileBytes       int64 // zero: no limit
	statesMaxFileBytes bool

	syncedData  map[string][]byte
	syncedNames map[string][]string
}

func newFS(root string) *FS {
	return &FS{root: root, syncedData: map[string][]byte{}, syncedNames: map[string][]string{}}
}

// SetHook names a function that is called before each operation, and fails it by returning an error.
func (f *FS) SetHook(hook func(op, path string) error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.hook = hook
}

// SetSize gives the disk a capacity, of which other programs take foreign bytes.
func (f *FS) SetSize(capacity, foreign int64) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.capacity, f.foreign = capacity, foreign
}

// SetFileLimit limits the size of each file. The disk may keep quiet about it until a write fails.
func (f *FS) SetFileLimit(bytes int64, isStated bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.maxFileBytes, f.statesMaxFileBytes = bytes, isStated
}

func (f *FS) before(op, path string) error {
	f.mu.Lock()
	hook := f.hook
	f.mu.Unlock()
	if hook == nil {
		return nil
	}
	if err := hook(op, path); err != nil {
		return &fs.PathError{Op: op, Path: path, Err: err}
	}
	return nil
}

func hooked[T any](f *FS, op, path string, call func(string) (T, error)) (T, error) {
	if err := f.before(op, path); err != nil {
		var none T
		return none, err
	}
	return call(path)
}

func (f *FS) do(op, path string, call func(string) error) error {
	if err := f.before(op, path); err != nil {
		return err
	}
	return call(path)
}

func (f *FS) open(op, path string, call func(string) (disk.File, error)) (disk.File, error) {
	file, err := hooked(f, op, path, call)
	if err != nil {
		return nil, err
	}
	return &testFile{File: file, fs: f, path: path}, nil
}

// Create implements disk.FS.
func (f *FS) Create(path string) (disk.File, error) { return f.open("create", path, f.OS.Create) }

// Open implements disk.FS.
func (f *FS) Open(path string) (disk.File, error) { return f.open("open", path, f.OS.Open) }

// Edit implements disk.FS.
func (f *FS) Edit(path string) (disk.File, error) { return f.open("edit", path, f.OS.Edit) }

// Mkdir implements disk.FS.
func (f *FS) Mkdir(path string) error { return f.do("mkdir", path, f.OS.Mkdir) }

// Remove implements disk.FS.
func (f *FS) Remove(path string) error { return f.do("remove", path, f.OS.Remove) }

// Reach implements disk.FS.
func (f *FS) Reach(path string) error { return f.do("access", path, f.OS.Reach) }

// Touch implements disk.FS.
func (f *FS) Touch(path string) error { return f.do("touch", path, f.OS.Touch) }

// List implements disk.FS.
func (f *FS) List(path string) ([]string, error) { return hooked(f, "list", path, f.OS.List) }

// Stat implements disk.FS.
func (f *FS) Stat(path string) (fs.FileInfo, error) { return hooked(f, "stat", path, f.OS.Stat) }

// Rename implements disk.FS.
func (f *FS) Rename(from, to string) error {
	return f.do("rename", to, func(string) error {
		f.mu.Lock()
		defer f.mu.Unlock()
		f.syncedData[to] = f.syncedData[from]
		return f.OS.Rename(from, to)
	})
}

// Space implements disk.FS.
func (f *FS) Space(path string) (disk.Space, error) {
	return hooked(f, "statfs", path, func(string) (disk.Space, error) {
		f.mu.Lock()
		defer f.mu.Unlock()
		space := f.space()
		if f.statesMaxFileBytes {
			space.MaxFileBytes = f.maxFileBytes
		}
		return space, nil
	})
}

func (f *FS) space() disk.Space {
	if f.capacity == 0 {
		return disk.Space{Total: 1 << 40, Free: 1 << 40}
	}
	used := f.foreign
	_ = filepath.Walk(f.root, func(_ string, info fs.FileInfo, err error) error {
		if err == nil && !info.IsDir() {
			used += info.Size()
		}
		return nil
	})
	return disk.Space{Total: f.capacity, Free: max(0, f.capacity-used), Unused: f.capacity - used}
}

// PowerCut returns a new folder with only the names and the data that have been synced.
func (f *FS) PowerCut(t *testing.T) string {
	f.mu.Lock()
	data, names := maps.Clone(f.syncedData), maps.Clone(f.syncedNames)
	f.mu.Unlock()
	var restore func(from, to string)
	restore = func(from, to string) {
		for _, name := range names[from] {
			source, target := filepath.Join(from, name), filepath.Join(to, name)
			if info, err := os.Stat(source); err == nil && info.IsDir() {
				Must(t, os.Mkdir(target, 0o750))
				restore(source, target)
			} else {
				Must(t, os.WriteFile(target, data[source], 0o600))
			}
		}
	}
	survivor := t.TempDir()
	restore(f.root, survivor)
	return survivor
}

type testFile struct {
	disk.File
	fs   *FS
	path string
}

func (f *testFile) ReadAt(buffer []byte, offset int64) (int, error) {
	return hooked(f.fs, "read", f.path, func(string) (int, error) { return f.File.ReadAt(buffer, offset) })
}

// WriteAt leaves a torn write behind when it fails, as a real disk does.
func (f *testFile) WriteAt(pieces [][]byte, offset int64) error {
	data := slices.Concat(pieces...)
	if err := f.fs.before("write", f.path); err != nil {
		_ = f.File.WriteAt([][]byte{data[:len(data)/2]}, offset)
		return err
	}
	f.fs.mu.Lock()
	defer f.fs.mu.Unlock()
	info, err := f.File.Stat()
	if err != nil {
		return err
	}
	if room := max(0, f.fs.maxFileBytes-offset); f.fs.maxFileBytes > 0 && room < int64(len(data)) {
		_ = f.File.WriteAt([][]byte{data[:room]}, offset)
		return &fs.PathError{Op: "write", Path: f.path, Err: syscall.EFBIG}
	}
	if room := max(0, info.Size()+f.fs.space().Free-offset); room < int64(len(data)) {
		_ = f.File.WriteAt([][]byte{data[:room]}, offset)
		return &fs.PathError{Op: "write", Path: f.path, Err: syscall.ENOSPC}
	}
	return f.File.WriteAt(pieces, offset)
}

func (f *testFile) Truncate(size int64) error {
	return f.fs.do("truncate", f.path, func(string) error { return f.File.Truncate(size) })
}

func (f *testFile) Stat() (fs.FileInfo, error) {
	return hooked(f.fs, "fstat", f.path, func(string) (fs.FileInfo, error) { return f.File.Stat() })
}

func (f *testFile) TryLock(mode disk.LockMode) error {
	return f.fs.do("lock", f.path, func(string) error { return f.File.TryLock(mode) })
}

func (f *testFile) Close() error {
	err := f.File.Close()
	if injected := f.fs.before("close", f.path); injected != nil {
		return injected
	}
	return err
}

func (f *testFile) StartSync() {}

func (f *testFile) Sync() error {
	return f.fs.do("sync", f.path, func(string) error {
		f.fs.mu.Lock()
		defer f.fs.mu.Unlock()
		if names, err := f.fs.OS.List(f.path); err == nil {
			f.fs.syncedNames[f.path] = names
		} else if data, err := os.ReadFile(f.path); err == nil {
			f.fs.syncedData[f.path] = data
		}
		return nil
	})
}
