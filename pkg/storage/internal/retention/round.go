package retention

import (
	"cmp"
	"slices"

	"go.uber.org/zap"

	"github.com/recorder/recorder/pkg/storage/internal/catalog"
)

// round is the outcome of deciding and deleting once.
type round struct {
	plan
	attemptsLeft int
	freedBytes   int64
	failure      error
}

// runRound completes the facts, decides and deletes. Where a segment is not as the catalog had it, it decides again.
func (e *Enforcer) runRound(f facts) round {
	r := round{attemptsLeft: maxDeletionsPerRound}
	f.clock, f.days, f.open = &e.clock, e.site.Catalog.Days(), map[string]catalog.Usage{}
	f.recovering, f.writtenBytes, f.memory = e.site.Recovery.Running(), e.site.Writing.WrittenBytes(), e.memory
	e.site.Writing.AddUsage(f.open)
	for asPlanned := false; !asPlanned && r.attemptsLeft > 0; {
		f.maxDeletions = r.attemptsLeft
		r.plan = e.settlePlan(&f, &r)
		freedBefore := r.freedBytes
		asPlanned = e.carryOut(&r)
		f.space.Free += r.freedBytes - freedBefore
	}
	e.memory = r.memory
	return r
}

// settlePlan reads holds, pins and days only once a plan shows that they matter, since most rounds delete nothing.
func (e *Enforcer) settlePlan(f *facts, r *round) plan {
	for {
		p := decide(f)
		switch {
		case len(p.deletions)+len(p.toLoad) > 0 && f.held == nil:
			if err := e.readProtection(f); err != nil {
				r.failure = cmp.Or(r.failure, err)
				return plan{memory: f.memory} // in doubt, keep
			}
		case len(p.toLoad) > 0:
			for _, day := range p.toLoad {
				if _, err := e.site.Catalog.Entries(day); err != nil {
					r.failure, f.unreadable = cmp.Or(r.failure, err), append(f.unreadable, day)
				}
			}
		default:
			return p
		}
	}
}

func (e *Enforcer) readProtection(f *facts) error {
	holds, holdsErr := ReadHolds(e.site.Folder)
	pinned, pinsErr := e.site.Pins.read(e.site.Folder)
	f.held, f.pinned = HeldRanges(slices.DeleteFunc(holds, e.clock.hasExpired)), pinned
	return cmp.Or(holdsErr, pinsErr)
}

// carryOut stops at the first deletion that does not go as planned.
func (e *Enforcer) carryOut(r *round) (asPlanned bool) {
	folder := e.site.Folder
	for _, d := range r.deletions {
		r.attemptsLeft--
		// A file that has been changed or replaced since it was indexed may not be ours any more.
		if d.State == catalog.StateClosed && !catalog.IsCurrent(folder, d.day.Camera, d.Entry, d.Files) {
			r.failure = cmp.Or(r.failure, e.site.Catalog.Reload(d.day))
			return false
		}
		if err := folder.RemoveSegment(d.id(), d.Files); err != nil {
			d.day.Undeletable = append(d.day.Undeletable, d.Name)
			e.status.DeleteErrors++
			e.site.Log.Error("cannot delete old footage", zap.Error(err))
			return false
		}
		r.failure = cmp.Or(r.failure, e.site.Catalog.Remove(d.id()))
		r.freedBytes += d.Bytes
		e.site.Recovery.Forget(d.id())
		e.status.Deleted[d.reason]++
		e.deletions.Add(1)
		e.site.Log.Debug("deleted a segment", zap.String("path", folder.MainPath(d.id())), zap.String("reason", d.reason))
	}
	return true
}
