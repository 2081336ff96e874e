package retention

import (
	"cmp"
	"slices"

	"go.uber.org/zap"

	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/disk"
)

// maxDeletionsPerRound keeps a round short, so that writers who need room and authors of holds are not kept waiting.
const maxDeletionsPerRound = 32

// round is the outcome of deciding and deleting once.
type round struct {
	blockedByHolds bool
	attemptsLeft   int
	deleted        []deletion
	freedBytes     int64
	metNewHolds    bool
	failure        error
}

// runRound decides and deletes. Where a segment is not as the catalog had it, it decides again.
func (e *Enforcer) runRound(f *facts, needs func() []need) round {
	r, holdsBefore := round{attemptsLeft: maxDeletionsPerRound}, e.holdNames
	for asPlanned := false; !asPlanned && r.attemptsLeft > 0; {
		f.needs, f.maxDeletions = needs(), r.attemptsLeft
		p, err := e.settlePlan(f)
		r.blockedByHolds, r.failure = p.blockedByHolds, cmp.Or(r.failure, err)
		asPlanned = e.carryOut(p.deletions, f, &r)
	}
	r.metNewHolds = !slices.Equal(holdsBefore, e.holdNames)
	return r
}

// settlePlan reads holds, pins and days only once a plan shows that they matter, since most rounds delete nothing.
// With an error, the plan is to keep everything.
func (e *Enforcer) settlePlan(f *facts) (plan, error) {
	for {
		p := decide(f)
		switch {
		case len(p.deletions)+len(p.toLoad) > 0 && f.held == nil:
			if err := e.readProtection(f); err != nil {
				return plan{}, err
			}
		case len(p.toLoad) > 0:
			for _, day := range p.toLoad {
				if _, err := e.site.Catalog.Entries(day); err != nil { // the next scan reports it
					f.unreadable = append(f.unreadable, day)
				}
			}
		default:
			return p, nil
		}
	}
}

func (e *Enforcer) readProtection(f *facts) error {
	names, namesErr := ListHolds(e.site.Folder)
	holds, holdsErr := ReadHolds(e.site.Folder)
	pinned, pinsErr := e.site.Pins.read(e.site.Folder)
	if err := cmp.Or(namesErr, holdsErr, pinsErr); err != nil {
		return err
	}
	e.holdNames, f.held, f.pinned = names, HeldRanges(slices.DeleteFunc(holds, e.clock.hasExpired)), pinned
	return nil
}

// carryOut stops at the first deletion that does not go as planned.
func (e *Enforcer) carryOut(deletions []deletion, f *facts, r *round) (asPlanned bool) {
	if len(deletions) == 0 {
		return true
	}
	defer lockHolds(e.site.Folder, disk.Shared)()
	for _, d := range deletions {
		r.attemptsLeft--
		switch {
		// A file that has been changed or replaced since it was indexed may not be ours any more.
		case d.State == catalog.StateClosed && !catalog.IsCurrent(e.site.Folder, d.id(), d.Entry):
			_ = e.site.Catalog.Reload(d.day) // the next scan reports it
			return false
		case e.site.Catalog.IsInOtherHands(d.id()):
			d.day.Undeletable = append(d.day.Undeletable, d.Name)
			return false
		case e.holdsHaveChanged():
			f.held = nil
			return false
		case !e.remove(d, r):
			return false
		}
	}
	return true
}

func (e *Enforcer) holdsHaveChanged() bool {
	names, err := ListHolds(e.site.Folder)
	return err != nil || !slices.Equal(names, e.holdNames)
}

func (e *Enforcer) remove(d deletion, r *round) bool {
	folder := e.site.Folder
	unusedBytes := func() int64 {
		space, _ := folder.FS.Space(folder.DayPath(d.day.Camera, d.day.Name)) // without it, nothing is seen to be freed
		return space.Unused
	}
	before := unusedBytes()
	if err := folder.RemoveSegment(d.id(), d.Files); err != nil {
		d.day.Undeletable = append(d.day.Undeletable, d.Name)
		e.status.DeleteErrors++
		e.deleteError = err
		e.site.Log.Error("cannot delete old footage", zap.Error(err))
		return false
	}
	if device := e.deviceOf[d.day.Camera]; device != nil && !d.day.IsElsewhere {
		e.states[device.name] = e.states[device.name].afterDeletion(d.Bytes, unusedBytes()-before, d.reason)
	}
	e.noteDeletion(d)
	r.failure = cmp.Or(r.failure, e.site.Catalog.Remove(d.id()))
	r.deleted, r.freedBytes = append(r.deleted, d), r.freedBytes+d.Bytes
	e.site.Recovery.Forget(d.id())
	if e.site.Backup != nil {
		e.site.Backup.Deleted(d.day.Camera, d.Entry)
	}
	e.status.Deleted[d.reason]++
	e.deletions.Add(1)
	e.site.Log.Debug("deleted a segment", zap.String("path", folder.MainPath(d.id())), zap.String("reason", d.reason))
	return true
}
