// Package backup opens the place that [backup] names: a bucket or a folder. What is copied there is decided by pkg/storage.
package backup

import (
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"time"

	"github.com/recorder/recorder/internal/config"
	"github.com/recorder/recorder/pkg/storage"
)

// patience says when to give up on a target.
type patience struct {
	stall  time.Duration // without progress
	answer time.Duration // for a store to begin its answer to a read or a listing
}

var defaultPatience = patience{stall: 30 * time.Second, answer: 10 * time.Second}

// Open returns the target of settings, which must hold their secrets. It touches neither the network nor the disk.
// With requireVolume, a folder is used only while it has the mark of storage.MarkVolume.
func Open(settings config.Backup, requireVolume bool) (storage.Target, error) {
	switch {
	case settings.SecretProblem != "":
		// It fails as a bucket that is out of reach does, so that the failure shows and the limits wait for unsent footage.
		return unusable{errors.New(settings.SecretProblem)}, nil
	case settings.Folder != "":
		return newFolder(settings, requireVolume), nil
	case settings.Bucket != "":
		target, err := newBucket(settings)
		if err != nil {
			return nil, err
		}
		return target, nil
	}
	return nil, errors.New("no backup is configured; add a [backup] section")
}

// failure is an error in our own words. Its kind, if any, is fs.ErrNotExist or fs.ErrPermission.
type failure struct {
	text string
	kind error
}

func (f failure) Error() string { return f.text }
func (f failure) Unwrap() error { return f.kind }

func failf(kind error, format string, args ...any) error {
	return failure{fmt.Sprintf(format, args...), kind}
}

// checkKey holds both targets to the same keys, so that a bucket can be copied to a folder.
func checkKey(key string) error {
	if !fs.ValidPath(key) || key == "." || strings.Contains(key, "\x00") || isTemporary(key) {
		return fmt.Errorf("%q cannot name an object in the backup", key)
	}
	return nil
}

func checkFolderKey(key string) error {
	if name, ok := strings.CutSuffix(key, "/"); key != "" && (!ok || checkKey(name) != nil) {
		return fmt.Errorf("%q cannot name a folder in the backup", key)
	}
	return nil
}

func checkRange(key string, offset, length int64) error {
	if offset < 0 || length < 0 {
		return fmt.Errorf("cannot read %d bytes at offset %d of %s", length, offset, key)
	}
	return checkKey(key)
}

// isUsable leaves out of a listing what could not be asked for.
func isUsable(key string) bool { return checkKey(strings.TrimSuffix(key, "/")) == nil }

func byKey(a, b storage.Object) int { return strings.Compare(a.Key, b.Key) }

var errChecksum = errors.New("what arrived does not have the checksum of what was to be sent")
