package storage

import (
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/recorder/recorder/pkg/storage/internal/disk"
)

const (
	stateFolder = ".recorder"
	volumeMark  = ".recorder-volume"

	dayLayout   = "2006-01-02"
	stampLayout = "2006-01-02T15-04-05.000Z"
)

// extensions lists every kind of footage file. The index stores positions in this list, so it only grows.
var extensions = [...]string{".mp4", ".idx", ".h264", ".h265", ".aac", ".ulaw", ".alaw"}

// fileSet says which of a segment's files exist, with one bit for each of the extensions.
type fileSet uint8

const (
	mp4File       fileSet = 1 << 0
	companionFile fileSet = 1 << 1
	videoFiles    fileSet = 1<<2 | 1<<3
	audioFiles    fileSet = 1<<4 | 1<<5 | 1<<6
)

// fileOf returns the set that holds only the given extension, or the empty set if it is none of ours.
func fileOf(extension string) fileSet {
	if i := slices.Index(extensions[:], extension); i >= 0 {
		return 1 << i
	}
	return 0
}

func (s fileSet) extensions() []string {
	var found []string
	for i, extension := range extensions {
		if s&(1<<i) != 0 {
			found = append(found, extension)
		}
	}
	return found
}

// segmentName identifies a segment among those of its camera.
type segmentName struct {
	unixMilli int64
	raw       bool
}

func (n segmentName) compare(other segmentName) int {
	switch {
	case n == other:
		return 0
	case n.unixMilli < other.unixMilli, n.unixMilli == other.unixMilli && other.raw:
		return -1
	}
	return 1
}

func (n segmentName) time() time.Time { return time.UnixMilli(n.unixMilli).UTC() }
func (n segmentName) day() string     { return n.time().Format(dayLayout) }

func (n segmentName) format() Format {
	if n.raw {
		return Raw
	}
	return FMP4
}

// mainFile is the file that makes a segment exist: it is created first and deleted last.
func (n segmentName) mainFile() fileSet {
	if n.raw {
		return companionFile
	}
	return mp4File
}

// segmentID identifies a segment within a storage folder.
type segmentID struct {
	camera string
	name   segmentName
}

// folder is a storage folder on a file system.
type folder struct {
	fs   disk.FS
	root string
}

func (f folder) statePath(names ...string) string {
	return filepath.Join(append([]string{f.root, stateFolder}, names...)...)
}

func (f folder) cameraPath(camera string) string   { return filepath.Join(f.root, camera) }
func (f folder) dayPath(camera, day string) string { return filepath.Join(f.root, camera, day) }

func (f folder) filePath(id segmentID, extension string) string {
	return filepath.Join(f.root, id.camera, id.name.day(), id.camera+"_"+id.name.time().Format(stampLayout)+extension)
}

func (f folder) mainPath(id segmentID) string {
	return f.filePath(id, id.name.mainFile().extensions()[0])
}

// parseFileName reads the name of a footage file. It accepts only what filePath could have made.
func parseFileName(camera, day, fileName string) (segmentName, fileSet, bool) {
	extension := filepath.Ext(fileName)
	file := fileOf(extension)
	stamp, isOurs := strings.CutPrefix(strings.TrimSuffix(fileName, extension), camera+"_")
	if file == 0 || !isOurs || !strings.HasPrefix(stamp, day) {
		return segmentName{}, 0, false
	}
	start, err := time.Parse(stampLayout, stamp)
	if err != nil || start.Format(stampLayout) != stamp {
		return segmentName{}, 0, false
	}
	return segmentName{unixMilli: start.UnixMilli(), raw: file != mp4File}, file, true
}

// listNames returns the accepted names in a folder, in order. A missing folder has none.
func (f folder) listNames(path string, accept func(string) bool) ([]string, error) {
	names, err := f.fs.List(path)
	if err != nil && !disk.IsMissing(err) {
		return nil, err
	}
	names = slices.DeleteFunc(names, func(name string) bool { return !accept(name) })
	slices.Sort(names)
	return names, nil
}

// listCameras returns the names that could be cameras' folders.
func (f folder) listCameras() ([]string, error) {
	return f.listNames(f.root, func(name string) bool { return ValidateCameraName(name) == nil })
}

func (f folder) listDays(camera string) ([]string, error) {
	return f.listNames(f.cameraPath(camera), func(name string) bool {
		_, err := time.Parse(dayLayout, name)
		return err == nil
	})
}

// listFiles returns the footage files in a day's folder, by the segment that they are named for.
func (f folder) listFiles(camera, day string) (map[segmentName]fileSet, error) {
	fileNames, err := f.fs.List(f.dayPath(camera, day))
	if err != nil && !disk.IsMissing(err) {
		return nil, err
	}
	segments := make(map[segmentName]fileSet, len(fileNames))
	for _, fileName := range fileNames {
		if name, file, ok := parseFileName(camera, day, fileName); ok {
			segments[name] |= file
		}
	}
	return segments, nil
}

// listSegments leaves out streams whose companion is missing, since nothing shows that they are ours.
func (f folder) listSegments(camera, day string) (map[segmentName]fileSet, error) {
	segments, err := f.listFiles(camera, day)
	maps.DeleteFunc(segments, func(name segmentName, files fileSet) bool { return files&name.mainFile() == 0 })
	return segments, err
}

// findFiles returns the files of one segment without listing its folder.
func (f folder) findFiles(id segmentID) (fileSet, error) {
	files := id.name.mainFile()
	if !id.name.raw {
		return files, nil
	}
	for _, extension := range (videoFiles | audioFiles).extensions() {
		if _, err := f.fs.Stat(f.filePath(id, extension)); err == nil {
			files |= fileOf(extension)
		} else if !disk.IsMissing(err) {
			return 0, err
		}
	}
	return files, nil
}

// removeEmptyStreams deletes what players would refuse: the file of a track that had no sample. It returns the rest.
func (f folder) removeEmptyStreams(id segmentID, files fileSet) fileSet {
	for _, extension := range (files &^ id.name.mainFile()).extensions() {
		path := f.filePath(id, extension)
		if info, err := f.fs.Stat(path); err == nil && info.Size() == 0 && f.fs.Remove(path) == nil {
			files &^= fileOf(extension)
		}
	}
	return files
}

// removeSegment deletes the main file last, so that a crash leaves nothing that is no longer known to be ours.
func (f folder) removeSegment(id segmentID, files fileSet) error {
	for _, extension := range slices.Backward(files.extensions()) {
		if err := f.fs.Remove(f.filePath(id, extension)); err != nil && !disk.IsMissing(err) {
			return err
		}
	}
	return nil
}
