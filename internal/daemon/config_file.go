package daemon

import (
	"os"
	"path/filepath"

	"github.com/recorder/recorder/internal/config"
)

// stamp tells one state of a file from another. It is zero for a missing file.
type stamp struct {
	target           string // the path with its symlinks resolved
	size, modifiedNS int64
}

func stampOf(path string) stamp {
	target, err := filepath.EvalSymlinks(path)
	if err != nil {
		return stamp{}
	}
	info, err := os.Stat(target)
	if err != nil {
		return stamp{}
	}
	return stamp{target, info.Size(), info.ModTime().UnixNano()}
}

// ConfigFile is a configuration together with the state of the files that it was read from.
//
// Kubernetes updates a ConfigMap or a Secret by pointing a symlink at a complete new copy, so a path that resolves
// to a new target is safe to read unasked. A file that changes in place may be half edited, and waits for SIGHUP.
// Polling needs no inotify watches, which run out, and works on any file system.
type ConfigFile struct {
	// Settings is the last configuration that was valid.
	Settings *config.Config

	path   string
	stamps map[string]stamp // as of the last attempt to read
}

// NewConfigFile returns the configuration at path, yet to be read.
func NewConfigFile(path string) *ConfigFile {
	return &ConfigFile{path: path, stamps: map[string]stamp{path: {}}}
}

// Read loads Settings. It takes the stamps first, so that a swap during the reading is seen afterwards.
//
// The first reading does without unusable secrets, as there is nothing to fall back on. Later ones refuse to stop anything more.
func (f *ConfigFile) Read() error {
	for path := range f.stamps {
		f.stamps[path] = stampOf(path)
	}
	settings, err := config.LoadForRecording(f.path)
	if err == nil && f.Settings != nil {
		err = settings.UnusableSecretsError(f.Settings.UnusableSecrets)
	}
	if err != nil {
		return err
	}
	stamps := map[string]stamp{f.path: f.stamps[f.path]}
	for _, path := range settings.Files {
		before, known := f.stamps[path]
		if !known {
			before = stampOf(path)
		}
		stamps[path] = before
	}
	f.Settings, f.stamps = settings, stamps
	return nil
}

// swapped reports whether a symlink now leads to another copy of the configuration or of a file that it names.
func (f *ConfigFile) swapped() bool {
	for path, before := range f.stamps {
		if now := stampOf(path); now.target != "" && now.target != before.target {
			return true
		}
	}
	return false
}

// editedInPlace reports whether the configuration itself has changed other than by a swap.
func (f *ConfigFile) editedInPlace() bool {
	before, now := f.stamps[f.path], stampOf(f.path)
	return now != before && now.target == before.target
}
