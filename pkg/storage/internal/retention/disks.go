package retention

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/disk"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
)

// mountCheckInterval is how soon a disk that is mounted on a camera's folder is noticed. A full disk is, at once.
const mountCheckInterval = 10 * time.Second

// DiskStats describes one of the disks on which footage lies.
type DiskStats struct {
	// Path is the storage folder or, for another disk, the first camera's folder on it.
	Path string

	// Cameras names those whose folders lie on the disk, in order.
	Cameras []string

	// MinFreeBytes is the free space that retention aims to keep.
	TotalBytes, FreeBytes, MinFreeBytes, FootageBytes int64

	// DisplacedBytes is how much less footage fits than when other files began to take its room.
	// It is 0 until that is a twentieth of the footage.
	DisplacedBytes int64

	// MinFreeUnreachable is set while other files take so much that min_free is not worth the footage that it would cost.
	MinFreeUnreachable bool

	// DeletingInVain is set while footage has been deleted for room and the room has not come, as under a snapshot.
	DeletingInVain bool
}

// device is a disk, or a part of one with a quota of its own.
type device struct {
	// name is that of the first camera on it, and empty for the disk of the storage folder.
	name    string
	cameras []string
	id      uint64
	space   disk.Space
}

// findDevices groups cameras by the disk that their folders lie on. That of the storage folder comes first.
// A folder that is not there yet will lie on that one. One that cannot be examined is left out.
func findDevices(folder layout.Folder, cameras []string) ([]*device, error) {
	examine := func(name string) (d *device, err error) {
		d = &device{name: name}
		if d.id, err = folder.FS.Device(folder.CameraPath(name)); err == nil {
			d.space, err = folder.FS.Space(folder.CameraPath(name))
		}
		return d, err
	}
	root, err := examine("")
	if err != nil {
		return nil, err
	}
	devices := []*device{root}
	for _, camera := range slices.Sorted(slices.Values(cameras)) {
		own, err := examine(camera)
		if disk.IsMissing(err) {
			own = root
		} else if err != nil {
			continue
		}
		// A folder under a project quota has the device of its parent, but reports the quota as its size.
		i := slices.IndexFunc(devices, func(d *device) bool { return d.id == own.id && abs(d.space.Total-own.space.Total) <= d.space.Total/100 })
		if i < 0 {
			i, devices = len(devices), append(devices, own)
		}
		devices[i].cameras = append(devices[i].cameras, camera)
	}
	return devices, nil
}

func (d *device) stats(folder layout.Folder, policy Policy) DiskStats {
	return DiskStats{
		Path: folder.CameraPath(d.name), Cameras: slices.Clone(d.cameras),
		TotalBytes: d.space.Total, FreeBytes: d.space.Free, MinFreeBytes: policy.minFree(d.space.Total),
	}
}

// Disks measures the disks on which the folders of the cameras lie. It does not count the footage.
func Disks(folder layout.Folder, cameras []string, policy Policy) (disks []DiskStats, _ error) {
	devices, err := findDevices(folder, cameras)
	for _, d := range devices {
		disks = append(disks, d.stats(folder, policy))
	}
	return disks, err
}

// measureDisks takes a reading of each disk, and looks anew for the disks if one of the cameras is not known.
func (e *Enforcer) measureDisks(f *facts, cameras ...string) error {
	cameras = slices.AppendSeq(slices.AppendSeq(cameras, maps.Keys(f.days)), maps.Keys(f.open))
	now := time.Now()
	if !now.Before(e.nextMountCheck) || slices.ContainsFunc(cameras, e.isNewCamera) {
		slices.Sort(cameras)
		cameras = slices.Compact(cameras)
		devices, err := findDevices(e.site.Folder, cameras)
		if err != nil {
			return err
		}
		e.useDevices(devices, cameras)
		e.nextMountCheck = now.Add(mountCheckInterval)
	}
	written := e.site.Writing.TakeWritten()
	var failure error
	for _, d := range e.devices {
		state := e.states[d.name]
		r := countFootage(f, d.cameras, written, now)
		var err error
		if r.space, err = e.site.Folder.FS.Space(e.site.Folder.CameraPath(d.name)); err != nil {
			e.nextMountCheck, r.space = time.Time{}, disk.Space{}
			state.shortage, state.owed = 0, 0
			if !disk.IsMissing(err) {
				failure = cmp.Or(failure, err)
			}
		} else if e.isCounted {
			state = state.observe(r, e.inForce)
		}
		d.space, e.states[d.name] = r.space, state
	}
	return failure
}

// countFootage returns the part of a reading that concerns the cameras on a disk.
func countFootage(f *facts, cameras []string, written map[string]int64, now time.Time) reading {
	r := reading{at: now}
	for _, camera := range cameras {
		r.footage, r.written = r.footage+f.open[camera].Bytes, r.written+written[camera]
		for _, day := range f.days[camera] {
			if day.Segments > 0 && !day.IsElsewhere {
				r.footage, r.age = r.footage+day.Bytes, max(r.age, f.clock.now().Sub(catalog.WallTime(day.From)))
			}
		}
	}
	return r
}

func (e *Enforcer) isNewCamera(camera string) bool {
	_, isKnown := e.deviceOf[camera]
	return !isKnown && camera != ""
}

func (e *Enforcer) useDevices(devices []*device, cameras []string) {
	e.devices, e.deviceOf = devices, map[string]*device{"": devices[0]}
	for _, camera := range cameras {
		e.deviceOf[camera] = nil
	}
	for _, d := range devices {
		for _, camera := range d.cameras {
			e.deviceOf[camera] = d
		}
	}
}

// reportDisks brings the status up to date, and logs each change of a disk's condition.
func (e *Enforcer) reportDisks() {
	disks := make([]DiskStats, len(e.devices))
	for i, d := range e.devices {
		state, now := e.states[d.name], d.stats(e.site.Folder, e.inForce)
		now.FootageBytes, now.DisplacedBytes, now.MinFreeUnreachable = state.last.footage, state.displaced, state.unreachable
		now.DeletingInVain = state.isDeletingInVain()
		var before DiskStats
		if j := slices.IndexFunc(e.status.Disks, func(s DiskStats) bool { return s.Path == now.Path }); j >= 0 {
			before = e.status.Disks[j]
		}
		logChange := func(was, is bool, warning, relief string) {
			fields := []zap.Field{zap.String("disk", now.Path), zap.Int64("free_bytes", now.FreeBytes), zap.Int64("min_free_bytes", now.MinFreeBytes), zap.Int64("footage_bytes", now.FootageBytes)}
			if is && !was {
				e.site.Log.Warn(warning, fields...)
				e.nextSave = time.Time{}
			} else if was && !is {
				e.site.Log.Info(relief, fields...)
			}
		}
		logChange(before.DisplacedBytes > 0, now.DisplacedBytes > 0,
			"other files are taking the room of footage, and old footage is deleted for them; free space on the disk", "other files no longer take the room of footage")
		logChange(before.MinFreeUnreachable, now.MinFreeUnreachable,
			"other files fill the disk and min_free is out of reach; footage now goes only to make room for recording, and all of it can if they keep growing",
			"min_free is within reach again")
		logChange(before.DeletingInVain, now.DeletingInVain,
			"deleting footage frees no space, so no more is deleted than is recorded; look for a snapshot or a quota", "deleting footage frees space again")
		disks[i] = now
	}
	e.status.Disks = disks
}
