package backup

import (
	"context"
	"crypto/md5"
	"errors"
	"io"
	"io/fs"
	"os"
	"path"
	"strings"
	"syscall"
	"time"

	"github.com/recorder/recorder/pkg/storage"
)

const (
	// As in the storage folder, footage is private to its owner and group.
	fileMode   = 0o640
	folderMode = 0o750

	// syncBytes is the most that an upload holds in the page cache.
	syncBytes = 8 << 20

	temporarySuffix = ".partial"
	retryPause      = 20 * time.Millisecond
)

var errBusy = errors.New("another upload of it is under way")

// temporaryName is fixed, so that sending a file again after a crash leaves nothing of the first attempt.
func temporaryName(key string) string {
	folder, name := path.Split(key)
	return folder + "." + name + temporarySuffix
}

func isTemporary(key string) bool {
	return strings.HasPrefix(path.Base(key), ".") && strings.HasSuffix(key, temporarySuffix)
}

// Put implements storage.Target.
func (f *folder) Put(ctx context.Context, key string, upload storage.Upload) error {
	if err := checkKey(key); err != nil {
		return err
	}
	source := &content{upload: upload}
	_, err := within(ctx, f, "write", key, func(v visit) (none struct{}, _ error) {
		if err := f.checkApart(); err != nil {
			return none, err
		}
		return none, v.put(key, excused{source, v.watchdog}, upload.MD5)
	})
	return source.finish(key, err)
}

func (v visit) put(key string, source io.Reader, checksum [md5.Size]byte) error {
	temporary := temporaryName(key)
	file, err := v.createTemporary(temporary)
	if err != nil {
		return err
	}
	// The file stays open, and so locked, until it has lost the temporary name.
	if err = v.fill(file, source, checksum); err == nil {
		err = v.root.Rename(temporary, key)
	}
	if err != nil {
		_ = errors.Join(v.root.Remove(temporary), file.Close()) // the next attempt writes over it
		return err
	}
	return errors.Join(file.Close(), v.syncFolder(path.Dir(key)))
}

// createTemporary waits for another upload of the same key, and makes the folders again if a Delete took them as empty.
func (v visit) createTemporary(name string) (*os.File, error) {
	for {
		file, err := v.lockTemporary(name, os.O_CREATE)
		if err == nil {
			v.inheritOwner(name, fileMode)
			return file, nil
		}
		if errors.Is(err, fs.ErrNotExist) {
			if err = v.makeFolders(path.Dir(name)); err == nil && v.ctx.Err() == nil {
				continue
			}
		}
		if err != nil && !errors.Is(err, errBusy) && !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
		select {
		case <-v.ctx.Done():
			return nil, context.Cause(v.ctx)
		case <-time.After(retryPause):
		}
	}
}

// lockTemporary keeps two writers, in this process or another, out of one temporary file. A share that has no locks goes without.
func (v visit) lockTemporary(name string, flags int) (*os.File, error) {
	if info, err := v.root.Lstat(name); err == nil && !info.Mode().IsRegular() {
		return nil, errors.New(path.Base(name) + " is in the way; remove it")
	}
	file, err := v.root.OpenFile(name, os.O_RDWR|flags, fileMode)
	if err != nil {
		return nil, err
	}
	lockErr := syscall.Flock(int(file.Fd()), syscall.LOCK_EX|syscall.LOCK_NB)
	opened, _ := file.Stat()
	named, _ := v.root.Lstat(name) // the writer before may have renamed it since it was opened
	if errors.Is(lockErr, syscall.EWOULDBLOCK) || errors.Is(lockErr, syscall.EACCES) || !os.SameFile(opened, named) {
		_ = file.Close()
		return nil, errBusy
	}
	return file, nil
}

func (v visit) fill(file *os.File, source io.Reader, checksum [md5.Size]byte) error {
	if err := file.Truncate(0); err != nil {
		return err
	}
	hash, buffer := md5.New(), make([]byte, pieceBytes)
	for written := int64(syncBytes); written == syncBytes; {
		var err error
		if written, err = io.CopyBuffer(io.MultiWriter(file, hash), io.LimitReader(source, syncBytes), buffer); err != nil {
			return err
		}
		if err := file.Sync(); err != nil {
			return err
		}
		dropFromCache(file, 0, 0)
		if err := v.progress(); err != nil {
			return err
		}
	}
	if [md5.Size]byte(hash.Sum(nil)) != checksum {
		return errChecksum
	}
	return nil
}

func (v visit) makeFolders(folder string) error {
	if folder == "." {
		return nil
	}
	err := v.root.Mkdir(folder, folderMode)
	if errors.Is(err, fs.ErrNotExist) {
		if err = v.makeFolders(path.Dir(folder)); err == nil {
			err = v.root.Mkdir(folder, folderMode)
		}
	}
	if errors.Is(err, fs.ErrExist) {
		_, err = v.root.Stat(folder) // it may be a link to nowhere
		return err
	} else if err != nil {
		return err
	}
	v.inheritOwner(folder, folderMode)
	return v.syncFolder(path.Dir(folder))
}

func (v visit) syncFolder(folder string) error {
	file, err := v.root.Open(folder)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	if err := file.Sync(); !errors.Is(err, syscall.EINVAL) && !errors.Is(err, errors.ErrUnsupported) { // as some shares answer
		return err
	}
	return nil
}

// inheritOwner gives what root creates to the owner of its folder, so that a command run with sudo leaves nothing
// that the daemon cannot use.
func (v visit) inheritOwner(name string, mode fs.FileMode) {
	if os.Geteuid() != 0 {
		return
	}
	if info, err := v.root.Stat(path.Dir(name)); err == nil {
		if parent, ok := info.Sys().(*syscall.Stat_t); ok {
			// Some file systems have neither owners nor modes.
			_ = errors.Join(v.root.Lchown(name, int(parent.Uid), int(parent.Gid)), v.root.Chmod(name, mode))
		}
	}
}
