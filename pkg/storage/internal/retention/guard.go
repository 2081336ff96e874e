package retention

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/recorder/recorder/pkg/storage/internal/catalog"
)

const (
	// bulkWait is how long a change of limits waits if it would delete most of a camera's footage,
	// and more than minBulkLength of it.
	bulkWait      = time.Hour
	minBulkLength = time.Hour
)

// Loss is the footage of one camera that limits delete.
type Loss struct {
	Camera string

	// Reason is the limit that deletes most of it: max_age, quiet, max_size or min_free.
	Reason string

	Segments int
	Bytes    int64

	// Length is the playing time, and From and To bound it.
	Length   time.Duration
	From, To time.Time

	// FootageBytes is all that the camera had before.
	FootageBytes int64

	// Waits says that a recorder puts the deletion off for an hour, because the limits have changed and it is large.
	Waits bool
}

// IsMost reports whether the loss is more than half of the camera's footage.
func (l Loss) IsMost() bool { return 2*l.Bytes > l.FootageBytes }

// sumLosses returns what the deletions cost each camera, in order of name.
func sumLosses(deletions []deletion, footage map[string]int64) []Loss {
	losses, byReason := map[string]Loss{}, map[[2]string]int64{}
	for _, d := range deletions {
		camera := d.day.Camera
		l, from, to := losses[camera], catalog.WallTime(d.From), catalog.WallTime(d.To)
		if l.Segments == 0 || from.Before(l.From) {
			l.From = from
		}
		if l.Segments == 0 || to.After(l.To) {
			l.To = to
		}
		l.Camera, l.FootageBytes = camera, footage[camera]
		l.Segments, l.Bytes, l.Length = l.Segments+1, l.Bytes+d.Bytes, l.Length+to.Sub(from)
		byReason[[2]string{camera, d.reason}] += d.Bytes
		if byReason[[2]string{camera, d.reason}] > byReason[[2]string{camera, l.Reason}] {
			l.Reason = d.reason
		}
		losses[camera] = l
	}
	return slices.SortedFunc(maps.Values(losses), func(a, b Loss) int { return cmp.Compare(a.Camera, b.Camera) })
}

// guard keeps a mistake in the limits from deleting in bulk before anybody can notice. It is saved as it is.
type guard struct {
	// Accepted holds the limits that were last in force in full.
	Accepted Policy `json:"accepted"`

	// Wait is nil unless a change is being put off.
	Wait *wait `json:"wait,omitempty"`
}

type wait struct {
	Policy  Policy   `json:"policy"`
	Cameras []string `json:"cameras"`

	// Waited counts only the time for which the recorder ran, since nobody is warned while it does not.
	Waited time.Duration `json:"waited_nanoseconds"`
}

// review returns the guard after a change to policy, given what policy would delete.
// It also returns those losses that deserve a warning.
func (g guard) review(policy Policy, losses []Loss) (guard, []Loss) {
	var large []Loss
	next := wait{Policy: policy}
	if g.Wait != nil {
		next.Waited = g.Wait.Waited
	}
	for _, l := range losses {
		if !l.IsMost() || policy.ruleFor(l.Camera) == g.Accepted.ruleFor(l.Camera) {
			continue
		}
		if l.Waits = l.Length > minBulkLength; l.Waits {
			next.Cameras = append(next.Cameras, l.Camera)
			if g.Wait == nil || !slices.Contains(g.Wait.Cameras, l.Camera) || g.Wait.Policy.ruleFor(l.Camera) != policy.ruleFor(l.Camera) {
				next.Waited = 0 // nobody has been warned of this one yet
			}
		}
		large = append(large, l)
	}
	if next.Cameras == nil {
		return guard{Accepted: policy}, large
	}
	return guard{Accepted: g.Accepted, Wait: &next}, large
}

// inForce returns the limits to apply. During a wait, the cameras that it concerns and the limits that all cameras
// share get the more lenient of the old and the new value. totalBytes is the size of the disk.
func (g guard) inForce(totalBytes int64) Policy {
	if g.Wait == nil {
		return g.Accepted
	}
	old, p := g.Accepted, g.Wait.Policy
	p.Cameras, p.Quiet = maps.Collect(maps.All(p.Cameras)), maps.Clone(p.Quiet)
	for _, camera := range g.Wait.Cameras {
		delete(p.Quiet, camera)
		const forever = 200 * 365 * 24 * time.Hour
		p.Cameras[camera] = Limits{
			MaxAge:  cmp.Or(lenient(old.maxAge(camera), p.maxAge(camera)), forever),
			MaxSize: lenient(old.Cameras[camera].MaxSize, p.Cameras[camera].MaxSize),
		}
	}
	p.MaxSize = lenient(old.MaxSize, p.MaxSize)
	if old.minFree(totalBytes) < p.minFree(totalBytes) {
		p.MinFreeBytes, p.MinFreePercent, p.MinFreeSet = old.MinFreeBytes, old.MinFreePercent, old.MinFreeSet
	}
	return p
}

// lenient returns the larger limit, where zero means none.
func lenient[T ~int64](a, b T) T {
	if a == 0 || b == 0 {
		return 0
	}
	return max(a, b)
}
