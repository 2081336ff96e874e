package retention

import (
	"cmp"
	"context"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/disk"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
)

// This file is retention for a process other than the recorder, which may be running beside it.

// outsider stands in for the writers and the recovery that such a process lacks.
type outsider struct{}

func (outsider) AddUsage(map[string]catalog.Usage) {}
func (outsider) TakeWritten() map[string]int64     { return nil }
func (outsider) Running() layout.ID                { return layout.ID{} }
func (outsider) Forget(layout.ID)                  {}

// newOutsideEnforcer counts the footage and reads the recorder's state, and changes nothing.
func newOutsideEnforcer(folder layout.Folder, pins *Pins) (*Enforcer, error) {
	footage, err := catalog.Read(folder)
	if err != nil {
		return nil, err
	}
	e := NewEnforcer(Site{Folder: folder, Catalog: footage, Pins: pins, Writing: outsider{}, Recovery: outsider{}, WallClock: time.Now, Log: zap.NewNop()})
	e.WatchClock()
	if err := e.Resume(); err != nil {
		return nil, err
	}
	e.isCounted, e.isOutsider = true, true
	return e, e.measureDisks(e.gatherFacts())
}

// Preview returns what a policy would delete now.
func Preview(folder layout.Folder, policy Policy) ([]Loss, error) {
	e, err := newOutsideEnforcer(folder, &Pins{})
	if err != nil {
		return nil, err
	}
	e.quietStarts = updateQuietStarts(e.quietStarts, policy, e.clock.now())
	losses, err := e.preview(policy, *e.gatherFacts())
	if e.guard.Wait == nil || !policy.equal(e.guard.Wait.Policy) {
		e.guard, _ = e.guard.review(policy, losses)
	}
	for i := range losses {
		losses[i].Waits = e.guard.Wait != nil && slices.Contains(e.guard.Wait.Cameras, losses[i].Camera)
	}
	return losses, err
}

// Prune deletes now what Preview returns, and tells a recorder that waits to apply the same policy that it need not.
// It returns what it has deleted, also with an error.
func Prune(ctx context.Context, folder layout.Folder, policy Policy) ([]Loss, error) {
	e, err := newOutsideEnforcer(folder, &Pins{})
	if err != nil {
		return nil, err
	}
	before, appliesMinFree := footageBytes(e.site.Catalog.Days(), nil), !e.guard.Accepted.sameMinFree(policy)
	e.inForce, e.quietStarts = policy, updateQuietStarts(e.quietStarts, policy, e.clock.now())
	var deleted []deletion
	for freed := true; freed && err == nil; {
		f := e.gatherFacts()
		f.policy, err = policy, e.measureDisks(f)
		e.gatherQuiet(f, true)
		r := e.runRound(f, func() []need {
			return e.needsForMinFree(func(s *diskState) (atLeast, atMost int64) {
				if atLeast, atMost = s.wholeShortage(); !appliesMinFree {
					return 0, 0
				}
				return min(atLeast, s.Returns.allowance(s.last.footage)), atMost
			})
		})
		deleted, freed, err = append(deleted, r.deleted...), r.freedBytes > 0, cmp.Or(err, r.failure, ctx.Err())
		if r.metNewHolds {
			time.Sleep(100 * time.Millisecond) // lets the hold's author have the lock
		}
	}
	if err == nil && !policy.equal(e.guard.Accepted) {
		err = e.writeJSON("pruned.json", approvalFile{stateVersion, policy, time.Now()})
	}
	return sumLosses(deleted, before), cmp.Or(err, e.deleteError)
}

// WriteWithRoom is Enforcer.WithRoom for another process. It spares the pinned footage.
func WriteWithRoom(folder layout.Folder, pins *Pins, write func() error) error {
	err := write()
	if !disk.IsFull(err) {
		return err
	}
	e, openErr := newOutsideEnforcer(folder, pins)
	if openErr != nil {
		return err
	}
	return e.WithRoom(write)
}
