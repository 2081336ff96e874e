package retention

import (
	"maps"
	"math"
	"slices"

	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/disk"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
)

// facts is all that a decision rests on.
type facts struct {
	policy Policy
	clock  *clockHistory

	// days holds each camera's closed footage, oldest first, and open what is still being written.
	days map[string][]*catalog.Day
	open map[string]catalog.Usage

	// held and pinned are the protected times, by camera.
	held, pinned map[string][]catalog.Interval

	// recovering is the segment that is being read back, and unreadable holds the days that could not be loaded.
	recovering layout.ID
	unreadable []*catalog.Day

	space        disk.Space
	writtenBytes int64
	memory       spaceMemory

	// roomBytes, if not zero, is what a writer that found the disk full asks for. Nothing else is then decided.
	roomBytes int64

	maxDeletions int
}

// plan is a decision.
type plan struct {
	deletions []deletion

	// toLoad names the days whose segments must be known first. Unless it is empty, the plan is only an estimate.
	toLoad []*catalog.Day

	// blockedByHolds says that space must be freed and only held footage is left.
	blockedByHolds bool

	minFreeUnreachable bool

	// memory is for the facts of the next decision.
	memory spaceMemory
}

type deletion struct {
	day *catalog.Day
	catalog.Entry
	reason string
}

func (d deletion) id() layout.ID { return layout.ID{Camera: d.day.Camera, Name: d.Name} }

// planner is the state of one decision.
type planner struct {
	*facts
	plan    plan
	cameras []string
	planned map[layout.ID]bool

	// bytes is what each camera has left once the plan is carried out.
	bytes map[string]int64

	// isComplete is set once the plan can take no more deletions.
	isComplete bool

	// metHold is set once a segment was passed over for a hold.
	metHold bool
}

// decide returns what to delete. It changes nothing, and uses neither the disk nor the clock.
func decide(f *facts) plan {
	p := newPlanner(f)
	if f.roomBytes > 0 {
		p.free(p.cameras, f.roomBytes, math.MaxInt64, reasonDiskFull)
		return p.plan
	}
	p.applyMaxAge()
	p.applyMaxSize()
	p.applyMinFree()
	return p.plan
}

func newPlanner(f *facts) *planner {
	p := &planner{
		facts: f, plan: plan{memory: f.memory}, cameras: slices.Sorted(maps.Keys(f.days)),
		planned: map[layout.ID]bool{}, bytes: make(map[string]int64, len(f.days)),
	}
	for camera, usage := range f.open {
		p.bytes[camera] = usage.Bytes
	}
	for camera, days := range f.days {
		for _, day := range days {
			p.bytes[camera] += day.Bytes
		}
	}
	return p
}

func (p *planner) applyMaxAge() {
	for _, camera := range p.cameras {
		maxAge := p.policy.maxAge(camera)
		if maxAge <= 0 {
			continue
		}
		c := cursor{days: p.days[camera], cutoff: catalog.UnixNanos(p.clock.now().Add(-maxAge)), spared: p.clock.recent(maxAge)}
		for !p.isComplete && p.advance(&c) {
			p.add(c.current, reasonMaxAge)
		}
	}
}

func (p *planner) applyMaxSize() {
	for _, camera := range p.cameras {
		if limit := p.policy.Cameras[camera].MaxSize; limit > 0 {
			p.free([]string{camera}, p.bytes[camera]-limit, math.MaxInt64, reasonMaxSize)
		}
	}
	if p.policy.MaxSize > 0 {
		p.free(p.cameras, p.totalBytes()-p.policy.MaxSize, math.MaxInt64, reasonMaxSize)
	}
}

func (p *planner) totalBytes() (total int64) {
	for _, bytes := range p.bytes {
		total += bytes
	}
	return total
}

// free plans to delete the cameras' oldest footage until that comes to atLeast bytes,
// or the next segment would take it over atMost.
func (p *planner) free(cameras []string, atLeast, atMost int64, reason string) (freed int64) {
	if atLeast <= 0 || p.isComplete {
		return 0
	}
	p.metHold = false
	for d := range p.oldestFirst(cameras) {
		if d.day.IsLoaded && d.Bytes > atMost-freed {
			return freed
		}
		p.add(d, reason)
		if freed += d.Bytes; freed >= atLeast || p.isComplete {
			return freed
		}
	}
	p.plan.blockedByHolds = p.plan.blockedByHolds || p.metHold
	return freed
}

func (p *planner) add(d deletion, reason string) {
	p.planned[d.id()] = true
	p.bytes[d.day.Camera] -= d.Bytes
	if d.day.IsLoaded {
		d.reason = reason
		p.plan.deletions = append(p.plan.deletions, d)
	} else {
		p.plan.toLoad = append(p.plan.toLoad, d.day)
	}
	// Of a day that has never been read, not even the size is known, so nothing after it can be estimated.
	p.isComplete = len(p.plan.deletions)+len(p.plan.toLoad) >= p.maxDeletions || d.day.Segments == 0
}
