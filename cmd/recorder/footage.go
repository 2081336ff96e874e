package main

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/recorder/recorder/internal/config"
	"github.com/recorder/recorder/pkg/storage"
)

// footage is the storage folder of a configuration, as the tools see it beside a running recorder.
type footage struct {
	*storage.Archive
	settings *config.Config
}

func (f configFlag) openFootage() (footage, error) {
	settings, err := f.loadWith(config.LoadWithoutSecrets)
	if err != nil {
		return footage{}, err
	}
	archive, err := storage.OpenArchive(settings.Storage.Path)
	if errors.Is(err, fs.ErrNotExist) {
		err = fmt.Errorf("the storage folder %s does not exist: nothing has been recorded yet, or its disk is not mounted", settings.Storage.Path)
	}
	if err == nil && settings.Storage.RequireVolume {
		err = storage.CheckVolume(settings.Storage.Path)
	}
	return footage{archive, settings}, err
}

// cameras returns those that are configured and those that only have footage left, in order.
func (f footage) cameras() ([]string, error) {
	names, err := f.Cameras()
	for _, camera := range f.settings.Cameras {
		names = append(names, camera.Name)
	}
	slices.Sort(names)
	return slices.Compact(names), err
}

// findCamera returns the camera's name as it is stored.
func (f footage) findCamera(name string) (string, error) {
	names, err := f.cameras()
	switch composed := norm.NFC.String(name); {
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
