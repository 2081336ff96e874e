package backup

import (
	"context"
	"maps"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/recorder/recorder/pkg/storage/internal/layout"
	"github.com/recorder/recorder/pkg/storage/internal/retention"
)

const (
	upkeepInterval = time.Hour

	// bulkWait is how long a shorter MaxAge waits if it would delete more than that much footage at once.
	bulkWait = time.Hour

	// acceptedFile in the ledger holds the MaxAge that was last in force.
	acceptedFile = "max_age"
)

// upkeep goes through the target now and then. It lists each camera's days, and the segments only of the oldest and the newest.
type upkeep struct {
	*sender
	hasRun   bool
	waitEnds time.Time // monotonic

	// holds is the target's, once this pass has needed them.
	holds []retention.Hold
}

func (u *upkeep) run(ctx context.Context) (time.Duration, error) {
	if u.site.Check() != nil {
		return holdsInterval, nil // the store reports it
	}
	maxAge, wait, err := u.maxAgeInForce()
	if err != nil {
		return 0, err
	}
	u.ledger.confirmed.Clear()
	if err := u.checkHolds(ctx, maxAge > 0); err != nil {
		return 0, err
	}
	cameras, err := u.tree.cameras(ctx)
	if err != nil {
		return 0, err
	}
	withEvents, err := u.tree.folders(ctx, u.tree.StatePath("events"), isCamera)
	if err != nil {
		return 0, err
	}
	inLedger, _ := u.ledger.folder(sentSegments).ListCameras() // the next pass makes up for a failure
	for _, camera := range union(cameras, withEvents, inLedger) {
		if err := u.keepUp(ctx, camera, maxAge); err != nil {
			return 0, err
		}
	}
	u.hasRun = true
	return wait, nil
}

// maxAgeInForce also returns when the next pass is due. A typing mistake ("1m" for a month) must not empty the backup unwarned.
func (u *upkeep) maxAgeInForce() (maxAge, wait time.Duration, _ error) {
	wait = upkeepInterval
	if u.MaxAge > 0 {
		wait = min(wait, max(u.MaxAge/10, time.Second))
	}
	accepted, _ := time.ParseDuration(string(u.ledger.read(acceptedFile)))
	if accepted == u.MaxAge {
		return accepted, wait, nil
	}
	isShorter := u.MaxAge > 0 && (accepted == 0 || u.MaxAge < accepted)
	if isShorter && !u.hasRun {
		return accepted, 0, nil // the first pass finds the oldest footage
	}
	now := u.site.WallClock()
	u.mu.Lock()
	isBulk := slices.ContainsFunc(slices.Collect(maps.Values(u.extents)), func(e extent) bool { return now.Sub(e.Oldest) > u.MaxAge+bulkWait })
	if isShorter && isBulk && u.waitEnds.IsZero() {
		u.waitEnds, u.expiryWaitsUntil = time.Now().Add(bulkWait), now.Add(bulkWait)
		u.site.Log.Warn("the backup's new max_age would delete more than an hour of footage, so it waits an hour; undo the change to keep that footage",
			zap.Stringer("max_age", u.MaxAge))
	}
	left := time.Until(u.waitEnds)
	if left <= 0 {
		u.expiryWaitsUntil = time.Time{}
	}
	u.mu.Unlock()
	if left > 0 {
		return accepted, left, nil
	}
	return u.MaxAge, wait, u.ledger.write([]byte(u.MaxAge.String()), acceptedFile)
}

// checkHolds has those sent again that the target has lost, and reads the target's if they are needed.
func (u *upkeep) checkHolds(ctx context.Context, areNeeded bool) error {
	sent, _ := u.ledger.holds() // sending them reports it
	if len(sent) == 0 && !areNeeded {
		return nil
	}
	files, err := u.tree.holds(ctx)
	if err != nil {
		return err
	}
	u.holds = nil
	for name, data := range files {
		u.holds = append(u.holds, retention.ParseHold(name, data, nil))
	}
	for _, name := range sent {
		if files[name] == nil {
			u.ledger.remove(sentHolds, name)
			notify(u.backlog.hasNotes)
		}
	}
	return nil
}

func (u *upkeep) keepUp(ctx context.Context, camera string, maxAge time.Duration) error {
	release, err := u.takeTurn(ctx, camera)
	if err != nil {
		return err
	}
	defer release()
	days, err := u.tree.days(ctx, camera)
	if err != nil {
		return err
	}
	// A day that the target has lost, as with a new disk, is sent again.
	inLedger, _ := u.ledger.folder(sentSegments).ListDays(camera)
	for _, day := range inLedger {
		if !slices.Contains(days.all, day) {
			u.ledger.remove(sentSegments, camera, day)
			u.ledger.remove(sentEvents, camera, day)
			u.backlog.noteChange(cameraDay{camera, day}, 0)
		}
	}
	// A store that refuses one deletion is likely to refuse those of younger objects too.
	for _, day := range days.withPieces {
		if err = u.removeLeftPieces(ctx, cameraDay{camera, day}); err != nil {
			break
		}
	}
	if err != nil && u.tolerateRefusal(err) != nil {
		return err
	}
	return u.expire(ctx, camera, days, maxAge)
}

// removeLeftPieces deletes those of segments that have arrived whole, which a crash or a refusal has left.
func (u *upkeep) removeLeftPieces(ctx context.Context, at cameraDay) error {
	folders, err := u.tree.children(ctx, u.tree.StatePath("tails", at.camera, at.day), true)
	if err != nil {
		return err
	}
	stored, err := u.tree.readDay(ctx, at.camera, at.day, false)
	for _, fileName := range slices.Sorted(maps.Keys(folders)) {
		if name, file, ok := layout.ParseFileName(at.camera, at.day, fileName); err == nil && ok && hasClosed(stored.entries, name) {
			if err = u.tree.removePieces(ctx, layout.ID{Camera: at.camera, Name: name}, file); err == nil {
				_ = u.tolerateRefusal(nil)
			}
		}
	}
	return err
}
