// Package catalog knows what footage is on disk: each segment's times and size, the index that caches them,
// and the spans and gaps that they add up to.
package catalog

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/recorder/recorder/pkg/storage/internal/disk"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
)

// Catalog is what the process that owns a folder knows of its footage. It holds a summary of each camera's day,
// and the entries only of the days in use, so its size hardly grows with the number of segments. It is for one goroutine.
type Catalog struct {
	folder   layout.Folder
	isActive func(layout.ID) bool

	// onUnclosed is told of each segment that recovery should look at.
	onUnclosed func(layout.ID)

	cameras map[string][]*Day // oldest first

	// unchecked holds the days that the present scan has yet to compare with the disk, the newest last.
	unchecked []*Day

	// findings are those of the last whole scan, and gathered those of the present one.
	findings, gathered Findings

	// These tell the recorder's own unfinished files from those of other programs.
	adopted            map[layout.ID]time.Time
	takenAt            time.Time
	expectsNoLeftovers bool
}

// Day sums up the segments in the folder of one camera's day. Until it has been read, it covers all time.
type Day struct {
	Camera, Name string

	// These sum up the entries that are ours. FirstEnd is the earliest end of any.
	Interval
	FirstEnd int64
	Bytes    int64
	Segments int

	// Entries is ordered by name, and nil unless the day IsLoaded.
	Entries  []Entry
	IsLoaded bool

	// IsElsewhere says that the folder is on another disk than its camera's.
	IsElsewhere bool

	// Undeletable holds the segments that could not be deleted since the last scan.
	Undeletable []layout.Name

	folderModified int64
	fingerprint    uint64
	misplaced      map[string]int
	unsaved        bool
	used           bool // since the last scan
}

// New returns a catalog that is empty until it has scanned. It leaves out the segments for which isActive is true.
func New(folder layout.Folder, isActive func(layout.ID) bool, onUnclosed func(layout.ID)) *Catalog {
	c := &Catalog{folder: folder, isActive: isActive, onUnclosed: onUnclosed, adopted: map[layout.ID]time.Time{}}
	c.Reset(false)
	return c
}

// Reset forgets all footage, because the folder has been locked anew and may be another one.
// wasStopped says that the recorder which had it before left no segment unfinished.
func (c *Catalog) Reset(wasStopped bool) {
	c.cameras, c.unchecked, c.findings = map[string][]*Day{}, nil, Findings{}
	c.takenAt, c.expectsNoLeftovers = time.Now(), wasStopped
}

// Days returns each camera's days, oldest first. They are the catalog's own: only Undeletable is the caller's to change.
func (c *Catalog) Days() map[string][]*Day { return c.cameras }

func (c *Catalog) day(camera, name string) *Day {
	days := c.cameras[camera]
	i, found := slices.BinarySearchFunc(days, name, func(d *Day, name string) int { return strings.Compare(d.Name, name) })
	if !found {
		days = slices.Insert(days, i, &Day{Camera: camera, Name: name, Interval: AllTime, FirstEnd: math.MinInt64})
		c.cameras[camera] = days
	}
	return days[i]
}

func (c *Catalog) load(d *Day) error {
	cached := dayIndex{d.folderModified, d.Entries}
	if !d.IsLoaded {
		cached = LoadIndex(c.folder, d.Camera, d.Name)
	}
	r, err := reconcile(c.folder, d.Camera, d.Name, cached, c.isActive)
	d.Entries, d.IsLoaded = nil, err == nil
	if err != nil {
		return err
	}
	d.Entries, d.folderModified, d.unsaved = r.Entries, r.folderModified, d.unsaved || r.changed
	d.fingerprint, d.misplaced = r.files.Fingerprint, r.files.Misplaced
	own, ownErr := c.folder.FS.Device(c.folder.DayPath(d.Camera, d.Name))
	cameras, camerasErr := c.folder.FS.Device(c.folder.CameraPath(d.Camera))
	d.IsElsewhere = ownErr == nil && camerasErr == nil && own != cameras
	for _, e := range d.Entries {
		if e.State != StateClosed {
			c.onUnclosed(layout.ID{Camera: d.Camera, Name: e.Name})
		}
	}
	d.summarize()
	return nil
}

// Reload compares a day with its folder even if the folder's time says that nothing has changed.
func (c *Catalog) Reload(d *Day) error {
	entries, err := c.Entries(d)
	if err != nil {
		return err
	}
	d.setEntries(entries)
	return c.load(d)
}

// Entries returns a day's entries, which are valid until the catalog next changes.
func (c *Catalog) Entries(d *Day) ([]Entry, error) {
	d.used = true
	if !d.IsLoaded {
		if err := c.load(d); err != nil {
			return nil, err
		}
	}
	return d.Entries, nil
}

// Release lets go of the entries of a day that is not needed for a while.
func (c *Catalog) Release(d *Day) {
	if !d.unsaved {
		d.Entries, d.IsLoaded = nil, false
	}
}

// Enter reads the header of a segment that has just been closed or recovered, and reports whether it needs no recovery.
func (c *Catalog) Enter(id layout.ID, files layout.FileSet) (isSettled bool) {
	e, err := describe(c.folder, id, files)
	if disk.IsMissing(err) {
		return c.Remove(id) == nil
	}
	return err == nil && c.put(id.Camera, e) == nil && e.State == StateClosed
}

// put adds or replaces an entry.
func (c *Catalog) put(camera string, e Entry) error {
	d := c.day(camera, e.Name.Day())
	entries, err := c.Entries(d)
	if err != nil {
		return err
	}
	if i, found := FindEntry(entries, e.Name); found {
		entries[i] = e
	} else {
		entries = slices.Insert(entries, i, e)
	}
	d.setEntries(entries)
	return nil
}

// Remove drops the entry of a segment that has been deleted, and with the last of them the folders.
func (c *Catalog) Remove(id layout.ID) error {
	d := c.day(id.Camera, id.Name.Day())
	entries, err := c.Entries(d)
	if err != nil {
		return err
	}
	if i, found := FindEntry(entries, id.Name); found {
		d.setEntries(slices.Delete(entries, i, i+1))
	}
	if len(d.Entries) == 0 {
		c.removeIfEmpty(c.folder.DayPath(d.Camera, d.Name), c.folder.CameraPath(d.Camera))
		c.forget(d)
	}
	return nil
}

// forget drops a day without segments. Its folder is removed only if the index shows that it was ours.
func (c *Catalog) forget(d *Day) {
	if c.folder.FS.Remove(c.folder.IndexPath(d.Camera, d.Name)) == nil {
		c.removeIfEmpty(c.folder.DayPath(d.Camera, d.Name), c.folder.CameraPath(d.Camera))
		c.removeIfEmpty(c.folder.StatePath("index", d.Camera))
	}
	isDay := func(other *Day) bool { return other == d }
	if c.IsScanning() {
		c.unchecked = slices.DeleteFunc(c.unchecked, isDay)
		c.endScanIfDone()
	}
	if c.cameras[d.Camera] = slices.DeleteFunc(c.cameras[d.Camera], isDay); len(c.cameras[d.Camera]) == 0 {
		delete(c.cameras, d.Camera)
	}
}

// removeIfEmpty stops at the first folder that it cannot remove. So the folder of a camera whose disk is not mounted stays.
func (c *Catalog) removeIfEmpty(folders ...string) {
	for _, path := range folders {
		if info, err := c.folder.FS.Stat(path); err != nil || !info.IsDir() || c.folder.FS.Remove(path) != nil {
			return
		}
	}
}

func (c *Catalog) save(d *Day) error {
	if !d.unsaved || len(d.Entries) == 0 {
		return nil
	}
	err := saveIndex(c.folder, d.Camera, d.Name, dayIndex{d.folderModified, d.Entries})
	d.unsaved = err != nil
	return err
}

// SaveAll writes every index that has changed and is in memory.
func (c *Catalog) SaveAll() (failure error) {
	for _, days := range c.cameras {
		for _, d := range days {
			failure = cmp.Or(failure, c.save(d))
		}
	}
	return failure
}

func (d *Day) setEntries(entries []Entry) {
	d.Entries, d.folderModified, d.unsaved = entries, 0, true
	d.summarize()
}

func (d *Day) summarize() {
	d.Interval, d.FirstEnd, d.Bytes, d.Segments = Interval{math.MaxInt64, math.MinInt64}, math.MaxInt64, 0, 0
	for i := range d.Entries {
		if e := &d.Entries[i]; e.State != StateUnreadable {
			d.From, d.To, d.FirstEnd = min(d.From, e.From), max(d.To, e.To), min(d.FirstEnd, e.To)
			d.Bytes += e.Bytes
			d.Segments++
		}
	}
}
