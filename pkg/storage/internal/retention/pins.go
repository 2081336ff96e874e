package retention

import (
	"fmt"
	"regexp"
	"strconv"
	"sync"
	"time"

	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/disk"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
)

// Another process pins footage with an empty file that it keeps locked, so the pin ends when the process does.
var pinFileName = regexp.MustCompile(`^(.+)_(-?[0-9]+)_(-?[0-9]+)_[0-9a-f]{12}$`)

// pinGrace covers the moment between the creation of a pin's file and the taking of its lock.
const pinGrace = 2 * time.Second

type pin struct {
	camera string
	catalog.Interval
}

// Pins holds the pins of this process, which count even if their files cannot be written. The zero value is ready for use.
type Pins struct{ pins sync.Map }

// Add keeps retention off a range of footage until release is called.
func (s *Pins) Add(camera string, span catalog.Interval) (release func()) {
	p := &pin{camera, span}
	s.pins.Store(p, nil)
	return func() { s.pins.Delete(p) }
}

// PinByFile makes a pin known to other processes. It does nothing if it cannot write, or if no recorder has ever used the folder.
func PinByFile(f layout.Folder, camera string, span catalog.Interval) (release func()) {
	if _, err := f.FS.Stat(f.StatePath()); err != nil || layout.ValidateCameraName(camera) != nil {
		return func() {}
	}
	path := f.StatePath("pins", fmt.Sprintf("%s_%d_%d_%s", camera, span.From, span.To, randomID()))
	file, err := disk.EditOrCreate(f.FS, path)
	if err != nil {
		return func() {}
	}
	_ = disk.LockPatiently(file, disk.Exclusive)
	return sync.OnceFunc(func() {
		_ = f.FS.Remove(path) // the recorder removes what is left unlocked
		disk.Release(file)
	})
}

// read returns the pinned ranges by camera, and removes the pins of processes that have ended.
func (s *Pins) read(f layout.Folder) (map[string][]catalog.Interval, error) {
	pinned := map[string][]catalog.Interval{}
	for key := range s.pins.Range {
		if p, ok := key.(*pin); ok {
			pinned[p.camera] = append(pinned[p.camera], p.Interval)
		}
	}
	names, err := f.ListNames(f.StatePath("pins"), pinFileName.MatchString)
	if err != nil {
		return nil, fmt.Errorf("cannot read the pins: %w", err)
	}
	for _, name := range names {
		path := f.StatePath("pins", name)
		if !disk.IsLocked(f.FS, path) {
			if info, err := f.FS.Stat(path); err != nil || time.Since(info.ModTime()).Abs() > pinGrace {
				_ = f.FS.Remove(path) // harmless if it stays
				continue
			}
		}
		match := pinFileName.FindStringSubmatch(name)
		from, _ := strconv.ParseInt(match[2], 10, 64) // saturates when out of range
		to, _ := strconv.ParseInt(match[3], 10, 64)
		pinned[match[1]] = append(pinned[match[1]], catalog.Interval{From: from, To: to})
	}
	return pinned, nil
}
