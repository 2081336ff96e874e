package retention

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/disk"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
	. "github.com/recorder/recorder/pkg/storage/internal/storagetest"
)

// This file simulates disks and recorders in memory, second by second, around the pure parts of retention.

const (
	megabyte       = 1 << 20
	segmentSeconds = 5
	never          = math.MaxInt32
)

type simulatedDisk struct {
	capacity int64

	// freesAfter is how many seconds the space of a deleted file takes to come back.
	freesAfter int
	// neighbour returns the space that other programs want at a second.
	neighbour func(second int) int64

	footage, others int64
	unfreed         map[int]int64 // by the second at which it comes back
	unfreedBytes    int64
}

func (d *simulatedDisk) free() int64 { return d.capacity - d.footage - d.others - d.unfreedBytes }

func (d *simulatedDisk) advance(second int) {
	d.unfreedBytes -= d.unfreed[second]
	if d.neighbour != nil {
		d.others = min(d.neighbour(second), d.others+d.free())
	}
}

type simulatedCamera struct {
	name  string
	rate  int64 // bytes a second
	phase int
	day   *catalog.Day
	open  catalog.Entry
}

// share is what one recorder has on one disk.
type share struct {
	*simulatedDisk
	cameras []*simulatedCamera
	state   diskState

	unreported                     map[string]int64
	bytes, written, deleted, drops int64
	hasWarned                      bool
}

type simulatedRecorder struct {
	policy      Policy
	startSecond int
	shares      []*share
	held        map[string][]catalog.Interval
	clock       clockHistory
}

type world struct {
	second    int
	clockStep time.Duration
	disks     []*simulatedDisk
	recorders []*simulatedRecorder

	// onDeletion is called before a segment goes.
	onDeletion func(*simulatedRecorder, *share, *simulatedCamera, deletion)
}

func (w *world) addDisk(d simulatedDisk) *simulatedDisk {
	d.unfreed = map[int]int64{}
	w.disks = append(w.disks, &d)
	return &d
}

func (w *world) addRecorder(policy Policy) *simulatedRecorder {
	w.recorders = append(w.recorders, &simulatedRecorder{policy: policy, held: map[string][]catalog.Interval{}})
	return w.recorders[len(w.recorders)-1]
}

// addCameras puts a camera of each rate on a disk.
func (r *simulatedRecorder) addCameras(d *simulatedDisk, rates ...int64) *share {
	s := &share{simulatedDisk: d, unreported: map[string]int64{}}
	for i, rate := range rates {
		name := fmt.Sprint("camera-", len(r.shares), "-", i)
		day := &catalog.Day{Camera: name, IsLoaded: true, FirstEnd: math.MaxInt64}
		s.cameras = append(s.cameras, &simulatedCamera{name: name, rate: rate, phase: i, day: day})
	}
	r.shares = append(r.shares, s)
	return s
}

func (w *world) now() time.Time { return Epoch.Add(time.Duration(w.second) * time.Second) }
func (w *world) wall() int64    { return w.now().Add(w.clockStep).UnixNano() }

// runUntil lets the recorders take their turns in the same order each second, which is the least fair.
func (w *world) runUntil(end int) {
	for ; w.second < end; w.second++ {
		for _, d := range w.disks {
			d.advance(w.second)
		}
		running := slices.DeleteFunc(slices.Clone(w.recorders), func(r *simulatedRecorder) bool { return w.second < r.startSecond })
		for _, r := range running {
			r.clock.observe(catalog.WallTime(w.wall()), w.now())
			for _, s := range r.shares {
				for _, c := range s.cameras {
					w.record(r, s, c)
				}
			}
		}
		for _, r := range running {
			for w.round(r, nil, 0) {
			}
		}
	}
}

func (w *world) record(r *simulatedRecorder, s *share, c *simulatedCamera) {
	for s.free() < c.rate {
		if !w.round(r, s, c.rate) {
			s.drops++
			return
		}
	}
	if c.open.Bytes == 0 { // the name holds the true second, whatever the clock says
		c.open = catalog.Entry{Name: layout.Name{UnixMilli: int64(w.second)}, Interval: catalog.Interval{From: w.wall(), To: w.wall()}}
	}
	c.open.Bytes, c.open.To = c.open.Bytes+c.rate, c.open.To+int64(time.Second)
	s.footage, s.bytes, s.written = s.footage+c.rate, s.bytes+c.rate, s.written+c.rate
	s.unreported[c.name] += c.rate
	if (w.second+c.phase)%segmentSeconds == 0 {
		c.setEntries(append(c.day.Entries, c.open))
		c.open = catalog.Entry{}
	}
}

func (c *simulatedCamera) setEntries(entries []catalog.Entry) {
	d := c.day
	d.Entries, d.Segments, d.Bytes = entries, len(entries), 0
	d.From, d.To, d.FirstEnd = math.MaxInt64, math.MinInt64, math.MaxInt64
	for i := range entries {
		e := &entries[i]
		d.From, d.To, d.FirstEnd, d.Bytes = min(d.From, e.From), max(d.To, e.To), min(d.FirstEnd, e.To), d.Bytes+e.Bytes
	}
}

// round decides once, for a write that found a disk full if there is one, and reports whether it deleted anything.
func (w *world) round(r *simulatedRecorder, full *share, bytes int64) bool {
	f := &facts{clock: &r.clock, held: r.held, days: map[string][]*catalog.Day{}, open: map[string]catalog.Usage{}, maxDeletions: maxDeletionsPerRound}
	for _, s := range r.shares {
		var names []string
		for _, c := range s.cameras {
			names, f.days[c.name], f.open[c.name] = append(names, c.name), []*catalog.Day{c.day}, catalog.Usage{Bytes: c.open.Bytes}
		}
		measured := countFootage(f, names, s.unreported, w.now())
		measured.space = disk.Space{Total: s.capacity, Free: s.free(), Unused: s.free()}
		clear(s.unreported)
		s.state = s.state.observe(measured, r.policy)
		s.hasWarned = s.hasWarned || s.state.displaced > 0 || s.state.unreachable || s.state.isDeletingInVain()
		if atLeast, atMost := s.state.demand(); full == nil {
			f.policy, f.needs = r.policy, append(f.needs, need{names, atLeast, atMost, reasonMinFree})
		} else if s == full {
			f.needs = []need{{names, s.state.demandForWrite(bytes, w.now()), math.MaxInt64, reasonDiskFull}}
		}
	}
	deletions := decide(f).deletions
	for _, d := range deletions {
		for _, s := range r.shares {
			if i := slices.IndexFunc(s.cameras, func(c *simulatedCamera) bool { return c.day == d.day }); i >= 0 {
				w.delete(r, s, s.cameras[i], d)
			}
		}
	}
	return len(deletions) > 0
}

func (w *world) delete(r *simulatedRecorder, s *share, c *simulatedCamera, d deletion) {
	if w.onDeletion != nil {
		w.onDeletion(r, s, c, d)
	}
	c.setEntries(slices.DeleteFunc(c.day.Entries, func(e catalog.Entry) bool { return e.Name == d.Name }))
	before := s.free()
	s.footage, s.bytes, s.deleted = s.footage-d.Bytes, s.bytes-d.Bytes, s.deleted+d.Bytes
	if s.freesAfter > 0 {
		s.unfreed[w.second+s.freesAfter] += d.Bytes
		s.unfreedBytes += d.Bytes
	}
	s.state = s.state.afterDeletion(d.Bytes, s.free()-before, d.reason)
}

// Neighbours. Each begins at the given second.

func step(at int, bytes int64) func(int) int64 {
	return func(second int) int64 { return bytes * int64(min(1, max(0, second-at+1))) }
}

func growth(at int, perSecond, most int64) func(int) int64 {
	return func(second int) int64 { return min(most, perSecond*int64(max(0, second-at))) }
}

func waves(at, seconds int, bytes int64) func(int) int64 {
	return func(second int) int64 { return bytes * int64(max(0, second-at)%seconds) / int64(seconds) }
}
