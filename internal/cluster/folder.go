package cluster

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"syscall"
	"time"

	"github.com/recorder/recorder/internal/config"
	"github.com/recorder/recorder/pkg/storage"
)

const (
	endedFolder  = "ended"
	outboxFolder = "outbox"
	shardFolder  = "shard"
)

// endedName matches what has ended and when that may be forgotten. As a name, it needs no room on a full disk.
var endedName = regexp.MustCompile(`^((?:hold|session)-[0-9A-Za-z]{1,64})_(\d{1,12})$`)

// folder is where a shard keeps what it knows of the cluster. docs/format.md shows its files.
type folder struct {
	storagePath   string
	requireVolume bool
}

func folderIn(settings config.Storage) folder { return folder{settings.Path, settings.RequireVolume} }

func (f folder) path(names ...string) string {
	return filepath.Join(append([]string{f.storagePath, ".recorder", "cluster"}, names...)...)
}

func (f folder) names(kind string) ([]string, error) {
	entries, err := os.ReadDir(f.path(kind))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	names := make([]string, len(entries))
	for i, entry := range entries {
		names[i] = entry.Name()
	}
	return names, err
}

// write makes a file durable. One that a crash cuts short is taken for damaged.
func (f folder) write(kind, name string, data []byte) error {
	if f.requireVolume {
		if err := storage.CheckVolume(f.storagePath); err != nil {
			return err
		}
	}
	for _, path := range []string{f.path(), f.path(kind)} {
		if err := os.Mkdir(path, 0o750); err != nil && !errors.Is(err, fs.ErrExist) {
			return err
		}
	}
	file, err := os.OpenFile(f.path(kind, name), os.O_WRONLY|os.O_CREATE|os.O_TRUNC|syscall.O_NOFOLLOW, 0o640)
	if err != nil {
		return err
	}
	_, err = file.Write(data)
	if err = errors.Join(err, file.Sync(), file.Close()); err != nil {
		return err
	}
	parent, err := os.Open(f.path(kind))
	if err != nil {
		return err
	}
	_ = parent.Sync() // some file systems cannot
	return parent.Close()
}

// shard returns the one that last used the folder, or -1.
func (f folder) shard() int {
	names, _ := f.names(shardFolder) // a tool then asks every peer
	for _, name := range names {
		if index, err := strconv.Atoi(name); err == nil && len(names) == 1 {
			return index
		}
	}
	return -1
}

// prepare also makes the folder in which a command notes a removal, so that it belongs to the recorder's user.
func (f folder) prepare(index int) error {
	if f.shard() == index {
		return nil
	}
	if err := errors.Join(os.RemoveAll(f.path(shardFolder)), f.write(endedFolder, ".keep", nil)); err != nil {
		return err
	}
	return f.write(shardFolder, strconv.Itoa(index), nil)
}

// readEnded returns when each may be forgotten, in seconds since 1970, and forgets those whose time has come.
func (f folder) readEnded() (map[string]int64, error) {
	names, err := f.names(endedFolder)
	ended := map[string]int64{}
	for _, name := range names {
		if match := endedName.FindStringSubmatch(name); match != nil {
			if until, _ := strconv.ParseInt(match[2], 10, 64); until > time.Now().Unix() { // the pattern admits only numbers
				ended[match[1]] = max(ended[match[1]], until)
			} else {
				_ = os.Remove(f.path(endedFolder, name)) // harmless if it stays
			}
		}
	}
	return ended, err
}

func (f folder) writeEnded(key string, until int64) error {
	name := key + "_" + strconv.FormatInt(until, 10)
	if !endedName.MatchString(name) {
		return fmt.Errorf("%.80q names neither a hold nor a session", key)
	}
	return f.write(endedFolder, name, nil)
}
