package storage

import (
	"cmp"
	"errors"
	"io/fs"
	"math"
	"slices"
	"strings"

	"github.com/recorder/recorder/pkg/storage/internal/layout"
)

// catalog is the keeper's knowledge of the footage. It holds a summary of each camera's day,
// and the entries only of the days in use, so its size hardly grows with the number of segments.
type catalog struct {
	folder   layout.Folder
	isActive func(layout.ID) bool

	// onUnclosed is told of each segment that recovery should look at.
	onUnclosed func(layout.ID)

	cameras map[string][]*catalogDay // oldest first

	// unchecked holds the days that the present scan has yet to compare with the disk, the newest last.
	unchecked []*catalogDay
}

type catalogDay struct {
	camera, name string

	// These sum up the entries that are ours.
	interval
	firstEnd int64
	bytes    int64
	segments int

	folderModified int64
	index          *dayIndex // nil unless in use
	unsaved        bool
	used           bool // since the last scan

	// undeletable holds the segments that could not be deleted since the last scan.
	undeletable []layout.Name
}

// beginScan finds the days that have a folder or an index.
func (c *catalog) beginScan() error {
	indexes := layout.Folder{FS: c.folder.FS, Root: c.folder.StatePath("index")}
	var failure error
	for _, f := range []layout.Folder{c.folder, indexes} {
		cameras, err := f.ListCameras()
		failure = cmp.Or(failure, err)
		for _, camera := range cameras {
			days, err := f.ListDays(camera)
			if !errors.Is(err, fs.ErrPermission) { // or else the folder is somebody else's
				failure = cmp.Or(failure, err)
			}
			for _, day := range days {
				c.day(camera, day)
			}
		}
	}
	c.unchecked = c.unchecked[:0]
	for _, days := range c.cameras {
		c.unchecked = append(c.unchecked, days...)
	}
	slices.SortFunc(c.unchecked, func(a, b *catalogDay) int { return strings.Compare(a.name, b.name) })
	return failure
}

// checkNext compares one day with the disk, and saves its index if that has changed.
func (c *catalog) checkNext() error {
	d := c.unchecked[len(c.unchecked)-1]
	c.unchecked = c.unchecked[:len(c.unchecked)-1]
	d.undeletable = nil
	if err := c.refresh(d); err != nil {
		return err
	}
	c.save(d)
	if d.index != nil && len(d.index.entries) == 0 {
		c.forget(d)
	}
	if !d.used {
		d.index = nil
	}
	d.used = false
	return nil
}

func (c *catalog) day(camera, name string) *catalogDay {
	days := c.cameras[camera]
	i, found := slices.BinarySearchFunc(days, name, func(d *catalogDay, name string) int { return strings.Compare(d.name, name) })
	if !found {
		days = slices.Insert(days, i, &catalogDay{camera: camera, name: name, interval: allTime, firstEnd: math.MinInt64})
		c.cameras[camera] = days
	}
	return days[i]
}

func (c *catalog) refresh(d *catalogDay) error {
	if d.folderModified != 0 {
		info, err := c.folder.FS.Stat(c.folder.DayPath(d.camera, d.name))
		if err == nil && info.ModTime().UnixNano() == d.folderModified && c.hasIndexFile(d) {
			return nil
		}
	}
	return c.load(d)
}

func (c *catalog) hasIndexFile(d *catalogDay) bool {
	_, err := c.folder.FS.Stat(c.folder.IndexPath(d.camera, d.name))
	d.unsaved = d.unsaved || err != nil
	return err == nil
}

func (c *catalog) load(d *catalogDay) error {
	if d.index == nil {
		cached := loadIndex(c.folder, d.camera, d.name)
		d.index = &cached
	}
	index, changed, err := reconcile(c.folder, d.camera, d.name, *d.index, c.isActive)
	if err != nil {
		d.index = nil
		return err
	}
	d.index, d.folderModified, d.unsaved = &index, index.folderModified, d.unsaved || changed
	for _, e := range index.entries {
		if e.state != stateClosed {
			c.onUnclosed(layout.ID{Camera: d.camera, Name: e.name})
		}
	}
	d.summarize()
	return nil
}

// reload compares a day with its folder even if the folder's time says that nothing has changed.
func (c *catalog) reload(d *catalogDay) error {
	entries, err := c.entries(d)
	if err != nil {
		return err
	}
	d.setEntries(entries)
	return c.load(d)
}

// entries returns a day's entries, which are valid until the catalog next changes.
func (c *catalog) entries(d *catalogDay) ([]entry, error) {
	d.used = true
	if d.index == nil {
		if err := c.load(d); err != nil {
			return nil, err
		}
	}
	return d.index.entries, nil
}

// put adds or replaces an entry.
func (c *catalog) put(camera string, e entry) error {
	d := c.day(camera, e.name.Day())
	entries, err := c.entries(d)
	if err != nil {
		return err
	}
	if i, found := findEntry(entries, e.name); found {
		entries[i] = e
	} else {
		entries = slices.Insert(entries, i, e)
	}
	d.setEntries(entries)
	return nil
}

// remove drops the entry of a segment that has been deleted, and with the last of them the folders.
func (c *catalog) remove(id layout.ID) error {
	d := c.day(id.Camera, id.Name.Day())
	entries, err := c.entries(d)
	if err != nil {
		return err
	}
	if i, found := findEntry(entries, id.Name); found {
		d.setEntries(slices.Delete(entries, i, i+1))
	}
	if len(d.index.entries) == 0 {
		c.removeIfEmpty(c.folder.DayPath(d.camera, d.name), c.folder.CameraPath(d.camera))
		c.forget(d)
	}
	return nil
}

// forget drops a day without segments. Its folder is removed only if the index shows that it was ours.
func (c *catalog) forget(d *catalogDay) {
	if c.folder.FS.Remove(c.folder.IndexPath(d.camera, d.name)) == nil {
		c.removeIfEmpty(c.folder.DayPath(d.camera, d.name), c.folder.CameraPath(d.camera), c.folder.StatePath("index", d.camera))
	}
	isDay := func(other *catalogDay) bool { return other == d }
	c.unchecked = slices.DeleteFunc(c.unchecked, isDay)
	if c.cameras[d.camera] = slices.DeleteFunc(c.cameras[d.camera], isDay); len(c.cameras[d.camera]) == 0 {
		delete(c.cameras, d.camera)
	}
}

func (c *catalog) removeIfEmpty(folders ...string) {
	for _, path := range folders {
		if info, err := c.folder.FS.Stat(path); err == nil && info.IsDir() {
			_ = c.folder.FS.Remove(path) // fails while anything is in it
		}
	}
}

// save ignores a failure, because the index is a cache. It is tried again at the next scan.
func (c *catalog) save(d *catalogDay) {
	if d.unsaved && d.index != nil && len(d.index.entries) > 0 {
		d.unsaved = saveIndex(c.folder, d.camera, d.name, *d.index) != nil
	}
}

func (c *catalog) saveAll() {
	for _, days := range c.cameras {
		for _, d := range days {
			c.save(d)
		}
	}
}

func (d *catalogDay) setEntries(entries []entry) {
	*d.index = dayIndex{entries: entries}
	d.folderModified, d.unsaved = 0, true
	d.summarize()
}

func (d *catalogDay) summarize() {
	d.interval, d.firstEnd, d.bytes, d.segments = interval{math.MaxInt64, math.MinInt64}, math.MaxInt64, 0, 0
	for i := range d.index.entries {
		if e := &d.index.entries[i]; e.state != stateUnreadable {
			d.from, d.to, d.firstEnd = min(d.from, e.from), max(d.to, e.to), min(d.firstEnd, e.to)
			d.bytes += e.bytes
			d.segments++
		}
	}
}

func (c *catalog) usage() map[string]Usage {
	usage := make(map[string]Usage, len(c.cameras))
	for camera, days := range c.cameras {
		var sum Usage
		for _, d := range days {
			sum = sum.plus(Usage{d.bytes, d.segments, wallTime(d.from), wallTime(d.to)})
		}
		if sum.Segments > 0 {
			usage[camera] = sum
		}
	}
	return usage
}
