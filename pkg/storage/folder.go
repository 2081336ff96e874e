package storage

import (
	"errors"
	"fmt"
	"path/filepath"

	"github.com/recorder/recorder/pkg/storage/internal/disk"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
)

// ErrLocked is returned by Open when another recorder is using the folder.
var ErrLocked = layout.ErrLocked

// ValidateCameraName reports why name cannot be used as a folder on every file system, Windows shares included.
// A name begins with a letter or digit, which may be followed by letters, digits, "-", "_" and ".".
func ValidateCameraName(name string) error { return layout.ValidateCameraName(name) }

// MarkVolume marks the folder at path, which must exist, as the one that Options.RequireVolume waits for.
func MarkVolume(path string) error {
	f, err := existingFolder(path)
	if err != nil {
		return err
	}
	return f.Mark()
}

// CheckVolume returns an error if the folder at path lacks the mark that MarkVolume leaves.
func CheckVolume(path string) error {
	root, err := absolute(path)
	if err != nil {
		return err
	}
	return layout.NewVolume(layout.Folder{FS: disk.OS{}, Root: root}, true).CheckMark()
}

func existingFolder(path string) (layout.Folder, error) {
	root, err := absolute(path)
	if err != nil {
		return layout.Folder{}, err
	}
	f := layout.Folder{FS: disk.OS{InheritOwner: true}, Root: root}
	info, err := f.FS.Stat(root)
	if err != nil {
		return layout.Folder{}, fmt.Errorf("cannot open the storage folder: %w", err)
	}
	if !info.IsDir() {
		return layout.Folder{}, fmt.Errorf("the storage path %s is not a folder", root)
	}
	return f, nil
}

func absolute(path string) (string, error) {
	if path == "" {
		return "", errors.New("the storage path is empty")
	}
	return filepath.Abs(path)
}
