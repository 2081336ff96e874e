// Package layout knows where footage lies in a storage folder: the names of files, their paths, how a segment's files
// are opened, and the lock that gives one process the right to write. docs/storage.md shows the layout.
package layout

import (
	"path/filepath"
	"slices"
	"strings"

	"github.com/recorder/recorder/pkg/storage/internal/disk"
)

const (
	stateFolder = ".recorder"
	volumeMark  = ".recorder-volume"

	// DayLayout is the time format of a day's folder.
	DayLayout   = "2006-01-02"
	stampLayout = "2006-01-02T15-04-05.000Z"
)

// Folder is a storage folder on a file system.
type Folder struct {
	FS   disk.FS
	Root string
}

// StatePath returns a path in the folder for all that is not footage.
func (f Folder) StatePath(names ...string) string {
	return filepath.Join(append([]string{f.Root, stateFolder}, names...)...)
}

// CameraPath returns the path of a camera's folder.
func (f Folder) CameraPath(camera string) string { return filepath.Join(f.Root, camera) }

// CameraAt returns the camera in whose folder a path lies, or "" if there is none.
func (f Folder) CameraAt(path string) string {
	relative, err := filepath.Rel(f.Root, path)
	camera, _, _ := strings.Cut(relative, string(filepath.Separator))
	if err != nil || ValidateCameraName(camera) != nil {
		return ""
	}
	return camera
}

// DayPath returns the path of the folder for a camera's day.
func (f Folder) DayPath(camera, day string) string { return filepath.Join(f.Root, camera, day) }

// FilePath returns the path of one of a segment's files.
func (f Folder) FilePath(id ID, extension string) string {
	return filepath.Join(f.Root, id.Camera, id.Name.Day(), id.Camera+"_"+id.Name.Time().Format(stampLayout)+extension)
}

// MainPath returns the path of a segment's main file.
func (f Folder) MainPath(id ID) string {
	return f.FilePath(id, id.Name.MainFile().Extensions()[0])
}

// ListNames returns the accepted names in a folder, in order. A missing folder has none.
func (f Folder) ListNames(path string, accept func(string) bool) ([]string, error) {
	names, err := f.FS.List(path)
	if err != nil && !disk.IsMissing(err) {
		return nil, err
	}
	names = slices.DeleteFunc(names, func(name string) bool { return !accept(name) })
	slices.Sort(names)
	return names, nil
}

// ListCameras returns the names that could be cameras' folders.
func (f Folder) ListCameras() ([]string, error) {
	return f.ListNames(f.Root, func(name string) bool { return ValidateCameraName(name) == nil })
}

// ListDays returns the days for which a camera has a folder, in order.
func (f Folder) ListDays(camera string) ([]string, error) {
	return f.ListNames(f.CameraPath(camera), IsDay)
}

// FindFiles returns the files of one segment without listing its folder.
func (f Folder) FindFiles(id ID) (FileSet, error) {
	files := id.Name.MainFile()
	if !id.Name.Raw {
		return files, nil
	}
	for _, extension := range (videoFiles | audioFiles).Extensions() {
		if _, err := f.FS.Stat(f.FilePath(id, extension)); err == nil {
			files |= FileOf(extension)
		} else if !disk.IsMissing(err) {
			return 0, err
		}
	}
	return files, nil
}

// RemoveEmptyStreams deletes what players would refuse: the file of a track that had no sample. It returns the rest.
func (f Folder) RemoveEmptyStreams(id ID, files FileSet) FileSet {
	for _, extension := range (files &^ id.Name.MainFile()).Extensions() {
		path := f.FilePath(id, extension)
		if info, err := f.FS.Stat(path); err == nil && info.Size() == 0 && f.FS.Remove(path) == nil {
			files &^= FileOf(extension)
		}
	}
	return files
}

// RemoveSegment deletes the main file last, so that a crash leaves nothing that is no longer known to be ours.
func (f Folder) RemoveSegment(id ID, files FileSet) error {
	for _, extension := range slices.Backward(files.Extensions()) {
		if err := f.FS.Remove(f.FilePath(id, extension)); err != nil && !disk.IsMissing(err) {
			return err
		}
	}
	return nil
}

// IndexPath returns the path of the index of a camera's day.
func (f Folder) IndexPath(camera, day string) string { return f.StatePath("index", camera, day) }
