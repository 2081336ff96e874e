package storage

import (
	"fmt"
	"regexp"
	"strconv"
	"time"

	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/disk"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
)

// The reasons for a gap in which a camera was not meant to record.
const (
	ReasonPaused   = catalog.ReasonPaused
	ReasonSchedule = catalog.ReasonSchedule
)

// Pause is the last thing that was said about pausing a camera. The store only keeps it; whoever feeds the Writer obeys it.
// Its times are stored to the millisecond.
type Pause struct {
	// Paused is false once the pause has been lifted.
	Paused bool

	// Changed is when it was set or lifted.
	Changed time.Time

	// Until is when it ends by itself. Zero means never.
	Until time.Time
}

// A pause is all in the name of an empty file, which needs no room on a full disk and cannot be half written.
var pauseFileName = regexp.MustCompile(`^(.+)_(\d{1,18})_(lifted|paused)(?:-(\d{1,18}))?$`)

func (p Pause) fileName(camera string) string {
	state := "lifted"
	if p.Paused {
		state = "paused"
	}
	if !p.Until.IsZero() {
		state += fmt.Sprint("-", max(0, p.Until.UnixMilli()))
	}
	return fmt.Sprintf("%s_%d_%s", camera, max(0, p.Changed.UnixMilli()), state)
}

func parsePause(fileName string) (camera string, p Pause) {
	m := pauseFileName.FindStringSubmatch(fileName)
	instant := func(digits string) time.Time {
		millis, err := strconv.ParseInt(digits, 10, 64)
		if err != nil {
			return time.Time{} // there are none
		}
		return time.UnixMilli(millis).UTC()
	}
	return m[1], Pause{Paused: m[3] == "paused", Changed: instant(m[2]), Until: instant(m[4])}
}

// Pauses returns what SetPause has stored, by camera.
func (a *Archive) Pauses() (map[string]Pause, error) {
	names, err := a.folder.ListNames(a.folder.StatePath("pauses"), pauseFileName.MatchString)
	if err != nil {
		return nil, fmt.Errorf("cannot read the pauses: %w", err)
	}
	pauses := map[string]Pause{}
	for _, name := range names {
		// A crash can leave the one before beside the latest.
		if camera, p := parsePause(name); p.Changed.After(pauses[camera].Changed) {
			pauses[camera] = p
		}
	}
	return pauses, nil
}

// SetPause replaces a camera's pause durably, making room if need be. Two calls for one camera must not run at the same time.
func (a *Archive) SetPause(camera string, p Pause) error {
	if err := layout.ValidateCameraName(camera); err != nil {
		return err
	}
	if err := a.write(func() error { return writePause(a.folder, camera, p.fileName(camera)) }); err != nil {
		return fmt.Errorf("cannot store the pause: %w", err)
	}
	return nil
}

func writePause(f layout.Folder, camera, name string) error {
	folder := f.StatePath("pauses")
	file, err := disk.EditOrCreate(f.FS, f.StatePath("pauses", name))
	if err != nil {
		return err
	}
	disk.Release(file)
	for _, path := range []string{f.StatePath("pauses", name), folder, f.StatePath(), f.Root} {
		if err := disk.SyncFolder(f.FS, path); err != nil {
			return err
		}
	}
	names, err := f.ListNames(folder, pauseFileName.MatchString)
	if err != nil {
		return err
	}
	for _, other := range names {
		if owner, _ := parsePause(other); owner == camera && other != name {
			if err := f.FS.Remove(f.StatePath("pauses", other)); err != nil && !disk.IsMissing(err) {
				return err
			}
		}
	}
	return disk.SyncFolder(f.FS, folder)
}

// NoteGapReason says why a camera has no footage from a time on, where Writer.End cannot, since no session ends then.
// ReasonPaused and ReasonSchedule replace the reason of a gap. Any other, or none, only ends one of those two. It never waits.
func (s *Store) NoteGapReason(camera string, from time.Time, reason string) {
	s.events.NoteReason(camera, from, reason)
}
