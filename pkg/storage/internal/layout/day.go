package layout

import (
	"hash/maphash"
	"strings"

	"github.com/recorder/recorder/pkg/storage/internal/disk"
)

// DayFiles is the footage files in a day's folder.
type DayFiles struct {
	// Segments holds the files by the segment that they are named for, which may lack its main file.
	Segments map[Name]FileSet

	// Misplaced counts the segments that are named for another camera, by that camera.
	Misplaced map[string]int

	// Fingerprint changes when a name in the folder does.
	Fingerprint uint64
}

var fingerprintSeed = maphash.MakeSeed()

// ListDay lists a day's folder. One that is missing is empty.
func (f Folder) ListDay(camera, day string) (DayFiles, error) {
	fileNames, err := f.FS.List(f.DayPath(camera, day))
	if err != nil && !disk.IsMissing(err) {
		return DayFiles{}, err
	}
	files := DayFiles{Segments: make(map[Name]FileSet, len(fileNames)), Fingerprint: fingerprint(fileNames)}
	for _, fileName := range fileNames {
		if name, file, ok := ParseFileName(camera, day, fileName); ok {
			files.Segments[name] |= file
		} else if other := misplacedFrom(day, fileName); other != "" {
			if files.Misplaced == nil {
				files.Misplaced = map[string]int{}
			}
			files.Misplaced[other]++
		}
	}
	return files, nil
}

// Fingerprint returns that of ListDay, at less cost.
func (f Folder) Fingerprint(camera, day string) (uint64, error) {
	fileNames, err := f.FS.List(f.DayPath(camera, day))
	return fingerprint(fileNames), err
}

func fingerprint(fileNames []string) (sum uint64) {
	for _, name := range fileNames {
		sum += maphash.String(fingerprintSeed, name)
	}
	return sum
}

// misplacedFrom returns the camera for which a segment's main file is named, or "" for any other file.
func misplacedFrom(day, fileName string) string {
	camera := fileName[:max(0, strings.LastIndexByte(fileName, '_'))]
	if name, file, ok := ParseFileName(camera, day, fileName); !ok || file != name.MainFile() || ValidateCameraName(camera) != nil {
		return ""
	}
	return camera
}
