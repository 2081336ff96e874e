package catalog

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"go.uber.org/zap"

	"github.com/recorder/recorder/pkg/storage/internal/disk"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
)

// Findings is the footage that a scan saw and could not take in. It is neither listed nor deleted.
type Findings struct {
	// Unreadable holds the errors of folders and files, by path.
	Unreadable map[string]error

	Misplaced []Misplaced
}

// LogNews warns of what the next findings have and these lack, and reports whether that includes something unreadable.
func (f Findings) LogNews(next Findings, log *zap.Logger) (hasNewUnreadable bool) {
	const mostWarnings = 10
	warnings := 0
	for path, err := range next.Unreadable {
		if f.Unreadable[path] == nil {
			if warnings++; warnings <= mostWarnings {
				log.Warn("footage cannot be read, so it is neither listed nor deleted", zap.String("path", path), zap.Error(err))
			}
		}
	}
	for _, m := range next.Misplaced {
		if !slices.ContainsFunc(f.Misplaced, func(known Misplaced) bool { return known.Folder == m.Folder && known.NamedFor == m.NamedFor }) {
			log.Warn("segments lie in a folder of another name", zap.String("camera", m.Folder), zap.String("advice", m.Advice()))
		}
	}
	return warnings > 0
}

// Misplaced is segments that lie in the folder of another camera than they are named for, as after a renaming.
type Misplaced struct {
	Folder   string // the name of the camera whose folder it is
	NamedFor string
	Segments int
}

// Advice says in plain words what is wrong and what to do.
func (m Misplaced) Advice() string {
	return fmt.Sprintf("the folder %[1]s holds segments of camera %[2]s (%[3]d), which are neither listed nor deleted there; "+
		"move them back to a folder %[2]s, or rename each file to begin with %[1]s_ in place of %[2]s_; "+
		"holds on %[2]s do not protect renamed files, so first add them again for %[1]s", m.Folder, m.NamedFor, m.Segments)
}

// AddMisplaced adds what was found in one day of a camera's folder.
func AddMisplaced(list []Misplaced, folder string, counts map[string]int) []Misplaced {
	for other, count := range counts {
		i, found := slices.BinarySearchFunc(list, Misplaced{Folder: folder, NamedFor: other}, func(a, b Misplaced) int {
			return cmp.Or(cmp.Compare(a.Folder, b.Folder), cmp.Compare(a.NamedFor, b.NamedFor))
		})
		if !found {
			list = slices.Insert(list, i, Misplaced{Folder: folder, NamedFor: other})
		}
		list[i].Segments += count
	}
	return list
}

// Read returns the catalog of a folder that another process may own. It writes nothing.
func Read(folder layout.Folder) (*Catalog, error) {
	c := New(folder, nil, func(layout.ID) {})
	err := c.BeginScan()
	for _, d := range c.unchecked {
		_ = c.load(d) // it is passed over when it is needed
		d.Entries, d.IsLoaded = nil, false
	}
	c.unchecked = nil
	return c, err
}

// Findings returns those of the last whole scan. They are never changed afterwards.
func (c *Catalog) Findings() Findings { return c.findings }

// IsScanning reports whether CheckNext has days left to check.
func (c *Catalog) IsScanning() bool { return len(c.unchecked) > 0 }

// BeginScan finds the days that have a folder or an index. It fails only if the storage folder itself cannot be listed.
func (c *Catalog) BeginScan() error {
	maps.DeleteFunc(c.adopted, func(_ layout.ID, at time.Time) bool { return time.Since(at) > 2*quietTime })
	c.gathered = Findings{Unreadable: map[string]error{}}
	cameras, err := c.folder.ListCameras()
	for _, camera := range cameras {
		if err := c.findDays(c.folder, camera); err != nil && !IsStrangers(c.folder, camera, err) {
			c.gathered.Unreadable[c.folder.CameraPath(camera)] = err
		}
	}
	// An index whose folder is gone is found so that it can be removed, which can wait if it fails.
	indexes := layout.Folder{FS: c.folder.FS, Root: c.folder.StatePath("index")}
	cameras, _ = indexes.ListCameras()
	for _, camera := range cameras {
		_ = c.findDays(indexes, camera)
	}
	c.unchecked = c.unchecked[:0]
	for _, days := range c.cameras {
		c.unchecked = append(c.unchecked, days...)
	}
	slices.SortFunc(c.unchecked, func(a, b *Day) int { return strings.Compare(a.Name, b.Name) })
	c.endScanIfDone()
	return err
}

func (c *Catalog) findDays(f layout.Folder, camera string) error {
	days, err := f.ListDays(camera)
	for _, day := range days {
		c.day(camera, day)
	}
	return err
}

// CheckNext compares one day with the disk, and saves its index if that has changed.
func (c *Catalog) CheckNext() {
	defer c.endScanIfDone()
	d := c.unchecked[len(c.unchecked)-1]
	c.unchecked = c.unchecked[:len(c.unchecked)-1]
	d.Undeletable = nil
	if err := c.refresh(d); err != nil {
		c.gathered.Unreadable[c.folder.DayPath(d.Camera, d.Name)] = err
		return
	}
	for _, e := range d.Entries {
		if err := e.whyUnreadable(); err != nil {
			c.gathered.Unreadable[c.folder.MainPath(layout.ID{Camera: d.Camera, Name: e.Name})] = err
		}
	}
	c.gathered.Misplaced = AddMisplaced(c.gathered.Misplaced, d.Camera, d.misplaced)
	// An index that finds the disk full stays in memory, for SaveAll once there is room.
	isFull := disk.IsFull(c.save(d))
	if d.IsLoaded && len(d.Entries) == 0 {
		c.forget(d)
	}
	if !d.used && !isFull {
		d.Entries, d.IsLoaded = nil, false
	}
	d.used = false
}

func (c *Catalog) endScanIfDone() {
	if !c.IsScanning() {
		c.findings = c.gathered
	}
}

// refresh loads a day only if its folder has changed.
func (c *Catalog) refresh(d *Day) error {
	if d.folderModified != 0 {
		info, statErr := c.folder.FS.Stat(c.folder.DayPath(d.Camera, d.Name))
		fingerprint, listErr := c.folder.Fingerprint(d.Camera, d.Name)
		_, indexErr := c.folder.FS.Stat(c.folder.IndexPath(d.Camera, d.Name))
		d.unsaved = d.unsaved || indexErr != nil
		if cmp.Or(statErr, listErr, indexErr) == nil && info.ModTime().UnixNano() == d.folderModified && fingerprint == d.fingerprint {
			return nil
		}
	}
	return c.load(d)
}
