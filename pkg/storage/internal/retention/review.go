package retention

import (
	"fmt"
	"math"
	"slices"
	"time"

	"go.uber.org/zap"
)

// reviewPolicy sets the limits in force. It looks at what a policy would delete only when that is new.
func (e *Enforcer) reviewPolicy(policy Policy, f *facts) error {
	if e.guard.Wait == nil && policy.equal(e.guard.Accepted) {
		return nil
	}
	if e.guard.Wait == nil || !policy.equal(e.guard.Wait.Policy) || e.status.Waiting == nil {
		losses, err := e.preview(policy, *f)
		if err != nil {
			return err // the old limits stay in force
		}
		var large []Loss
		old, waited := e.guard.Accepted, e.guard.Wait
		e.guard, large = e.guard.review(policy, losses)
		if waited != nil && e.guard.Wait == nil {
			e.site.Log.Info("no deletion waits any more, since the limits have changed again", zap.Strings("cameras", waited.Cameras))
		}
		e.warnOfLosses(old, policy, large)
		e.status.Waiting, e.nextSave = slices.DeleteFunc(large, func(l Loss) bool { return !l.Waits }), time.Time{}
		e.waitCountedAt = time.Now()
	}
	e.countWait()
	e.inForce = e.guard.inForce(e.devices[0].space.Total)
	return nil
}

// preview returns all that a policy would delete now.
func (e *Enforcer) preview(policy Policy, f facts) ([]Loss, error) {
	f.policy, f.maxDeletions, f.needs = policy, math.MaxInt, nil
	if !e.guard.Accepted.sameMinFree(policy) { // otherwise a shortage is not the policy's doing
		for _, d := range e.devices {
			state := e.states[d.name]
			state.last.written = 0
			state = state.observe(state.last, policy)
			atLeast, atMost := state.wholeShortage()
			f.needs = append(f.needs, need{d.cameras, atLeast, atMost, reasonMinFree})
		}
	}
	e.gatherQuiet(&f, true)
	p, err := e.settlePlan(&f)
	return sumLosses(p.deletions, footageBytes(f.days, f.open)), err
}

func (e *Enforcer) warnOfLosses(old, policy Policy, losses []Loss) {
	for _, l := range losses {
		fields := []zap.Field{
			zap.String("camera", l.Camera), zap.String("limit", l.Reason), zap.String("why", policy.explain(l, old)),
			zap.Stringer("length", l.Length.Round(time.Second)), zap.Int64("bytes", l.Bytes), zap.Int64("of_bytes", l.FootageBytes),
		}
		if l.Waits {
			e.site.Log.Warn("the changed limits would delete most of a camera's footage, so the deletion waits an hour; "+
				`undo the change, or run "recorder prune" to delete now`, fields...)
		} else {
			e.site.Log.Warn("the changed limits delete most of a camera's footage", fields...)
		}
	}
}

// countWait ends the wait when its time is up, or when the operator has pruned with the same limits.
func (e *Enforcer) countWait() {
	w, now := e.guard.Wait, time.Now()
	if w != nil {
		w.Waited, e.waitCountedAt = w.Waited+now.Sub(e.waitCountedAt), now
		if w.Waited < bulkWait && !e.takeApproval(w.Policy) {
			e.status.WaitingUntil = e.clock.now().Add(bulkWait - w.Waited).Round(time.Second)
			return
		}
		e.site.Log.Warn("the changed limits now take effect", zap.Strings("cameras", w.Cameras))
		e.guard, e.nextSave, e.wantsScan = guard{Accepted: w.Policy}, time.Time{}, true
	}
	e.status.Waiting, e.status.WaitingUntil = nil, time.Time{}
}

// explain says which change causes a loss.
func (p Policy) explain(l Loss, old Policy) string {
	_, hadOwn := old.Cameras[l.Camera]
	if _, hasOwn := p.Cameras[l.Camera]; hadOwn && !hasOwn {
		return "the camera was renamed or removed, or has lost its own limits, so those of [storage] apply to this footage"
	}
	if l.Reason == reasonMaxAge {
		return fmt.Sprintf("max_age is now %v", p.maxAge(l.Camera))
	}
	if l.Reason == reasonQuiet {
		return fmt.Sprintf("quiet_max_age is now %v", p.Quiet[l.Camera].MaxAge)
	}
	return l.Reason + " has changed"
}
