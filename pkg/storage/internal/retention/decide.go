package retention

import (
	"maps"
	"math"
	"slices"

	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
)

// facts is all that a decision rests on.
type facts struct {
	policy Policy
	clock  *clockHistory

	// days holds each camera's closed footage, oldest first, and open what is still being written.
	days map[string][]*catalog.Day
	open map[string]catalog.Usage

	// quiet holds the footage that is due to be judged by its events, by camera.
	quiet map[string]quietFootage

	// held and pinned are the protected times, by camera.
	held, pinned map[string][]catalog.Interval

	unsent Unsent

	// recovering is the segment that is being read back, and unreadable holds the days that could not be loaded.
	recovering layout.ID
	unreadable []*catalog.Day

	// closedOnly spares unfinished segments, for a process that cannot know which of them are being written.
	closedOnly bool

	// needs is the room that the disks lack.
	needs []need

	maxDeletions int
}

// need is an amount of footage that must go: for a size limit, or because a disk lacks room.
type need struct {
	// cameras are those that the limit covers, or whose folders lie on the disk.
	cameras []string

	// Whole segments are deleted until they make up atLeast, but never more than atMost.
	atLeast, atMost int64
	reason          string
}

// plan is a decision.
type plan struct {
	deletions []deletion

	// toLoad names the days whose segments must be known first. Unless it is empty, the plan is only an estimate.
	toLoad []*catalog.Day

	// blockedByHolds says that space must be freed and only held footage is left.
	blockedByHolds bool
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

	// freed is what the plan frees on the disk of each camera's folder.
	freed map[string]int64

	// isComplete is set once the plan can take no more deletions.
	isComplete bool

	// metHold is set once a segment was passed over for a hold.
	metHold bool
}

// decide returns what to delete. It changes nothing, and uses neither the disk nor the clock.
func decide(f *facts) plan {
	p := &planner{
		facts: f, cameras: slices.Sorted(maps.Keys(f.days)),
		planned: map[layout.ID]bool{}, bytes: footageBytes(f.days, f.open), freed: map[string]int64{},
	}
	p.applyMaxAge()
	p.applyQuiet()
	p.applyMaxSize()
	for _, n := range f.needs {
		for _, camera := range n.cameras {
			n.atLeast, n.atMost = n.atLeast-p.freed[camera], n.atMost-p.freed[camera]
		}
		p.free(n)
	}
	return p.plan
}

// footageBytes returns the size of each camera's footage.
func footageBytes(days map[string][]*catalog.Day, open map[string]catalog.Usage) map[string]int64 {
	bytes := make(map[string]int64, len(days))
	for camera, usage := range open {
		bytes[camera] = usage.Bytes
	}
	for camera, cameraDays := range days {
		for _, day := range cameraDays {
			bytes[camera] += day.Bytes
		}
	}
	return bytes
}

func (p *planner) applyMaxAge() {
	for _, camera := range p.cameras {
		maxAge := p.policy.maxAge(camera)
		if maxAge <= 0 {
			continue
		}
		c := cursor{days: p.days[camera], cutoff: catalog.UnixNanos(p.clock.now().Add(-maxAge)), spared: p.clock.recent(maxAge)}
		for !p.isComplete && p.advance(&c) {
			if !p.waitsAtAge(c.current, c.cutoff) {
				p.add(c.current, reasonMaxAge)
			}
		}
	}
}

func (p *planner) applyMaxSize() {
	for _, camera := range p.cameras {
		if limit := p.policy.Cameras[camera].MaxSize; limit > 0 {
			p.free(need{[]string{camera}, p.bytes[camera] - limit, math.MaxInt64, reasonMaxSize})
		}
	}
	if p.policy.MaxSize > 0 {
		p.free(need{p.cameras, p.totalBytes() - p.policy.MaxSize, math.MaxInt64, reasonMaxSize})
	}
}

func (p *planner) totalBytes() (total int64) {
	for _, bytes := range p.bytes {
		total += bytes
	}
	return total
}

// free plans to delete the oldest footage that meets a need.
func (p *planner) free(n need) {
	if n.atLeast <= 0 || p.isComplete {
		return
	}
	p.metHold = false
	var freed int64
	for d := range p.oldestFirst(n) {
		if d.day.IsLoaded && d.Bytes > n.atMost-freed || p.waitsAtSize(d, n, freed) {
			return
		}
		p.add(d, n.reason)
		if freed += d.Bytes; freed >= n.atLeast || p.isComplete {
			return
		}
	}
	p.plan.blockedByHolds = p.plan.blockedByHolds || p.metHold
}

func (p *planner) add(d deletion, reason string) {
	p.planned[d.id()] = true
	p.bytes[d.day.Camera] -= d.Bytes
	if !d.day.IsElsewhere {
		p.freed[d.day.Camera] += d.Bytes
	}
	if d.day.IsLoaded {
		d.reason = reason
		p.plan.deletions = append(p.plan.deletions, d)
	} else {
		p.plan.toLoad = append(p.plan.toLoad, d.day)
	}
	// Of a day that has never been read, not even the size is known, so nothing after it can be estimated.
	p.isComplete = len(p.plan.deletions)+len(p.plan.toLoad) >= p.maxDeletions || d.day.Segments == 0
}
