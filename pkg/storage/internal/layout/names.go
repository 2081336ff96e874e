package layout

import (
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/recorder/recorder/pkg/internal/codec"
	"github.com/recorder/recorder/pkg/mux"
)

// FileSet says which of a segment's files exist, with one bit for each of the extensions.
type FileSet uint8

// The files that make a segment exist.
const (
	MP4File       FileSet = 1 << 0
	companionFile FileSet = 1 << 1
)

var (
	videoExtensions, audioExtensions = codec.RawExtensions()

	// extensions lists every kind of footage file. The index stores positions in this list, so it only grows at its end.
	extensions = slices.Concat([]string{".mp4", ".idx"}, videoExtensions, audioExtensions)

	videoFiles, audioFiles = filesOf(videoExtensions), filesOf(audioExtensions)
)

func filesOf(list []string) (files FileSet) {
	for _, extension := range list {
		files |= FileOf(extension)
	}
	return files
}

// FileOf returns the set that holds only the given extension, or the empty set if it is none of ours.
func FileOf(extension string) FileSet {
	if i := slices.Index(extensions, extension); i >= 0 {
		return 1 << i
	}
	return 0
}

// Extensions returns those of the files in the set, that of the main file first.
func (s FileSet) Extensions() []string {
	var found []string
	for i, extension := range extensions {
		if s&(1<<i) != 0 {
			found = append(found, extension)
		}
	}
	return found
}

// ByPart returns the extension of each part of a segment, or "" for one that the set lacks.
func (s FileSet) ByPart(name Name) (byPart [mux.NumParts]string) {
	for part, kinds := range [mux.NumParts]FileSet{mux.Main: name.MainFile(), mux.Video: videoFiles, mux.Audio: audioFiles} {
		if found := (s & kinds).Extensions(); len(found) > 0 {
			byPart[part] = found[0]
		}
	}
	return byPart
}

// Name identifies a segment among those of its camera.
type Name struct {
	UnixMilli int64
	Raw       bool
}

// Compare orders names by time.
func (n Name) Compare(other Name) int {
	switch {
	case n == other:
		return 0
	case n.UnixMilli < other.UnixMilli, n.UnixMilli == other.UnixMilli && other.Raw:
		return -1
	}
	return 1
}

// Time returns the start that the name gives.
func (n Name) Time() time.Time { return time.UnixMilli(n.UnixMilli).UTC() }

// Day returns the name of the folder in which the segment lies.
func (n Name) Day() string { return n.Time().Format(DayLayout) }

// MainFile is the file that makes a segment exist: it is created first and deleted last.
func (n Name) MainFile() FileSet {
	if n.Raw {
		return companionFile
	}
	return MP4File
}

// ID identifies a segment within a storage folder.
type ID struct {
	Camera string
	Name   Name
}

// ParseFileName reads the name of a footage file. It accepts only what filePath could have made.
func ParseFileName(camera, day, fileName string) (Name, FileSet, bool) {
	extension := filepath.Ext(fileName)
	file := FileOf(extension)
	stamp, isOurs := strings.CutPrefix(strings.TrimSuffix(fileName, extension), camera+"_")
	if file == 0 || !isOurs || !strings.HasPrefix(stamp, day) {
		return Name{}, 0, false
	}
	start, err := time.Parse(stampLayout, stamp)
	if err != nil || start.Format(stampLayout) != stamp {
		return Name{}, 0, false
	}
	return Name{UnixMilli: start.UnixMilli(), Raw: file != MP4File}, file, true
}

// ParsePath returns the segment to which the file at a path belongs, going by its name and its folder's.
func ParsePath(camera, path string) (ID, bool) {
	name, _, ok := ParseFileName(camera, filepath.Base(filepath.Dir(path)), filepath.Base(path))
	return ID{Camera: camera, Name: name}, ok && ValidateCameraName(camera) == nil
}

// IsDay reports whether a name is that of a day's folder.
func IsDay(name string) bool {
	_, err := time.Parse(DayLayout, name)
	return err == nil
}
