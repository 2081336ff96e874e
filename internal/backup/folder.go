package backup

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"syscall"

	"github.com/recorder/recorder/internal/config"
	"github.com/recorder/recorder/pkg/storage"
)

const (
	// maxFolderCalls bounds the threads and descriptors that a share which hangs can hold.
	maxFolderCalls = 16

	// pieceBytes is how much is read or written between two signs of progress.
	pieceBytes = 256 << 10
)

// errNoObject tells a missing object from a missing root.
var errNoObject = failure{"there is no such file", fs.ErrNotExist}

// folder is a backup on another disk or a share. Its root is opened anew for each call, since it can be unmounted at any time.
type folder struct {
	path, storagePath string
	requireVolume     bool
	patience          patience
	calls             chan struct{}
}

func newFolder(settings config.Backup, requireVolume bool) *folder {
	return &folder{settings.Folder, settings.StoragePath, requireVolume, defaultPatience, make(chan struct{}, maxFolderCalls)}
}

// visit is one call's use of the folder.
type visit struct {
	*watchdog
	root *os.Root
}

// within runs work on a goroutine of its own, because a call to a share that hangs cannot be interrupted.
func within[T any](ctx context.Context, f *folder, action, key string, work func(visit) (T, error)) (T, error) {
	type outcome struct {
		value T
		err   error
	}
	ctx, watchdog := watch(ctx, f.patience.stall)
	defer watchdog.stop()
	done := make(chan outcome, 1)
	select {
	case f.calls <- struct{}{}:
		go func() {
			defer func() { <-f.calls }()
			var result outcome
			var root *os.Root
			if root, result.err = f.open(ctx); result.err == nil {
				result.value, result.err = work(visit{watchdog, root})
				_ = root.Close()
			}
			done <- result
		}()
	case <-ctx.Done():
	}
	var result outcome
	select {
	case result = <-done:
	case <-ctx.Done():
		result.err = context.Cause(ctx)
	}
	if result.err != nil {
		result.err = fmt.Errorf("cannot %s %s: %w", action, filepath.Join(f.path, key), explainFolderError(result.err))
	}
	return result.value, result.err
}

func (f *folder) open(ctx context.Context) (*os.Root, error) {
	if ctx.Err() != nil {
		return nil, context.Cause(ctx)
	}
	root, err := os.OpenRoot(f.path)
	if isMissing(err) {
		return nil, fmt.Errorf("the backup folder %s does not exist; mount its disk, or create it for the recorder's user", f.path)
	}
	if err == nil && f.requireVolume {
		if err = storage.CheckVolume(f.path); err != nil {
			_ = root.Close()
		}
	}
	return root, err
}

// checkApart finds the overlap that a symbolic link hides from the configuration. The backup's max_age would delete the only copy.
func (f *folder) checkApart() error {
	own, ownErr := filepath.EvalSymlinks(f.path)
	footage, footageErr := filepath.EvalSymlinks(f.storagePath)
	if f.storagePath != "" && ownErr == nil && footageErr == nil && config.FoldersOverlap(own, footage) {
		return errors.New("through a symbolic link, the backup folder is, holds or lies inside the storage folder; choose one apart from it")
	}
	return nil
}

func isMissing(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR)
}

func explainFolderError(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	switch {
	case errors.Is(err, syscall.ENOENT):
		return errors.New("a folder vanished while it was being used")
	case errors.Is(err, syscall.EROFS):
		return failf(fs.ErrPermission, "the file system is read-only; under systemd, add the backup folder to ReadWritePaths")
	}
	return err
}

// Get implements storage.Target.
func (f *folder) Get(ctx context.Context, object storage.Object, offset, length int64) ([]byte, error) {
	if err := checkRange(object.Key, offset, length); err != nil {
		return nil, err
	}
	return within(ctx, f, "read", object.Key, func(v visit) ([]byte, error) {
		file, err := v.root.OpenFile(object.Key, os.O_RDONLY|syscall.O_NONBLOCK, 0) // a named pipe must not block it
		if isMissing(err) {
			return nil, errNoObject
		} else if err != nil {
			return nil, err
		}
		defer func() { _ = file.Close() }()
		info, err := file.Stat()
		if err != nil {
			return nil, err
		} else if !info.Mode().IsRegular() {
			return nil, errNoObject
		}
		data := make([]byte, max(0, min(length, info.Size()-offset)))
		for piece := range slices.Chunk(data, pieceBytes) {
			if _, err := file.ReadAt(piece, offset); err != nil {
				return nil, err
			}
			dropFromCache(file, offset, int64(len(piece)))
			if err := v.progress(); err != nil {
				return nil, err
			}
			offset += int64(len(piece))
		}
		return data, nil
	})
}

// List implements storage.Target.
func (f *folder) List(ctx context.Context, key string, _ bool) ([]storage.Object, error) {
	if err := checkFolderKey(key); err != nil {
		return nil, err
	}
	return within(ctx, f, "list", key, func(v visit) ([]storage.Object, error) {
		names, err := v.names(path.Clean(key), -1)
		if isMissing(err) {
			return nil, nil
		} else if err != nil {
			return nil, err
		}
		var objects []storage.Object
		for _, name := range names {
			switch info, err := v.root.Lstat(key + name); {
			case isMissing(err), !isUsable(name):
			case err != nil:
				return nil, err
			case info.IsDir():
				objects = append(objects, storage.Object{Key: key + name + "/"})
			case info.Mode().IsRegular():
				objects = append(objects, storage.Object{Key: key + name, Size: info.Size()})
			}
			if err := v.progress(); err != nil {
				return nil, err
			}
		}
		slices.SortFunc(objects, byKey)
		return objects, nil
	})
}

// names returns up to limit names in a folder, or all for -1.
func (v visit) names(folder string, limit int) ([]string, error) {
	file, err := v.root.OpenFile(folder, os.O_RDONLY|syscall.O_DIRECTORY, 0)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	names, err := file.Readdirnames(limit)
	if errors.Is(err, io.EOF) {
		return nil, nil
	}
	return names, err
}

// Delete implements storage.Target.
func (f *folder) Delete(ctx context.Context, object storage.Object) error {
	if err := checkKey(object.Key); err != nil {
		return err
	}
	_, err := within(ctx, f, "delete", object.Key, func(v visit) (none struct{}, _ error) {
		if err := f.checkApart(); err != nil {
			return none, err
		}
		if err := v.root.Remove(object.Key); err != nil && !isMissing(err) {
			return none, err
		}
		folder := path.Dir(object.Key)
		for folder != "." && v.removeIfEmpty(folder) {
			folder = path.Dir(folder)
		}
		return none, nil
	})
	return err
}

// removeIfEmpty counts as empty a folder that holds only what a crash left of a few uploads.
func (v visit) removeIfEmpty(folder string) bool {
	const few = 16
	if info, err := v.root.Lstat(folder); err != nil || !info.IsDir() {
		return false
	}
	names, err := v.names(folder, few)
	if err != nil || slices.ContainsFunc(names, func(name string) bool { return !isTemporary(name) }) {
		return false
	}
	for _, name := range names {
		if file, err := v.lockTemporary(path.Join(folder, name), 0); err == nil {
			_ = errors.Join(v.root.Remove(path.Join(folder, name)), file.Close()) // the folder then stays
		}
	}
	return v.root.Remove(folder) == nil
}
