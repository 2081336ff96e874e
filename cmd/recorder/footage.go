package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"time"

	"golang.org/x/text/unicode/norm"

	"github.com/recorder/recorder/internal/backup"
	"github.com/recorder/recorder/internal/cluster"
	"github.com/recorder/recorder/internal/config"
	"github.com/recorder/recorder/pkg/storage"
)

// footage is the storage folder and the backup of a configuration, as the tools see them beside a running recorder.
type footage struct {
	// Archive is nil if there is only the backup, and backup is nil if there is none.
	*storage.Archive
	backup *storage.Backup

	// all reads through the one to the peers and to the other.
	all      *storage.Merged
	settings *config.Config
}

// openFootage is for commands that need the storage folder.
func (f configFlag) openFootage() (footage, error) {
	settings, err := f.loadWith(config.LoadWithoutSecrets)
	if err != nil {
		return footage{}, err
	}
	archive, err := openArchive(settings.Storage)
	return newFootage(archive, settings), err
}

// openAnyFootage makes do with the backup, as on a new machine.
func (f configFlag) openAnyFootage(terminal *console) (footage, error) {
	stored, err := f.openFootage()
	if err != nil && stored.backup != nil {
		fmt.Fprintf(terminal.err, "warning: only the backup is read: %v\n", err)
		return stored, nil
	}
	if err != nil && stored.settings != nil && len(stored.settings.Cluster.Peers) > 0 {
		fmt.Fprintf(terminal.err, "warning: only the peers are read: %v\n", err)
		return stored, nil
	}
	return stored, err
}

func openArchive(settings config.Storage) (*storage.Archive, error) {
	archive, err := storage.OpenArchive(settings.Path)
	if errors.Is(err, fs.ErrNotExist) {
		err = fmt.Errorf("the storage folder %s does not exist: nothing has been recorded yet, or its disk is not mounted", settings.Path)
	}
	if err == nil && settings.RequireVolume {
		err = storage.CheckVolume(settings.Path)
	}
	if err != nil {
		return nil, err
	}
	return archive, nil
}

func newFootage(archive *storage.Archive, settings *config.Config) footage {
	stored, remotes := footage{Archive: archive, settings: settings}, cluster.SourcesForTools(settings)
	if settings.Backup.IsSet() {
		stored.backup = storage.OpenBackup(backup.OpenToRead(settings))
		remotes = append(remotes, stored.backup)
	}
	stored.all = storage.Merge(archive, remotes...)
	return stored
}

// cameras returns those that are configured and those that only have footage left, in order.
func (f footage) cameras() ([]string, error) {
	names, _, err := f.all.Cameras(context.Background()) // listing a camera tells of a backup that cannot be read
	for _, camera := range f.settings.Cameras {
		names = append(names, camera.Name)
	}
	slices.Sort(names)
	return slices.Compact(names), err
}

// findCamera returns the camera's name as it is stored.
func (f footage) findCamera(name string) (string, error) {
	composed := norm.NFC.String(name)
	if f.configured(composed).Name != "" {
		return composed, nil // without waiting for a backup
	}
	names, err := f.cameras()
	switch {
	case slices.Contains(names, composed):
		return composed, nil
	case err != nil:
		return "", err
	case len(names) == 0:
		return "", fmt.Errorf("there is no camera %q: none is configured, and %s holds no footage", name, f.settings.Storage.Path)
	}
	return "", fmt.Errorf("there is no camera %q; the cameras are: %s", name, strings.Join(names, ", "))
}

// selectCameras returns the camera that --camera names, or all if it is empty.
func (f footage) selectCameras(name string) ([]string, error) {
	if name == "" {
		return f.cameras()
	}
	camera, err := f.findCamera(name)
	return []string{camera}, err
}

// configured returns a camera's settings, which are empty if it only has footage left.
func (f footage) configured(name string) config.Camera {
	if i := slices.IndexFunc(f.settings.Cameras, func(camera config.Camera) bool { return camera.Name == name }); i >= 0 {
		return f.settings.Cameras[i]
	}
	return config.Camera{}
}

// spans returns a camera's footage in a range, wherever it lies.
func (f footage) spans(ctx context.Context, camera string, from, to time.Time) ([]storage.Span, error) {
	listing, err := f.all.List(ctx, camera, from, to)
	if err == nil && len(listing.Unreadable) > 0 {
		err = errors.New(listing.Unreadable[0].String())
	}
	return listing.Spans, err
}

func (f footage) needBackup() error {
	if f.backup == nil {
		return errors.New("no backup is configured; add a [backup] section")
	}
	return nil
}
