package backup

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"maps"
	"path"
	"slices"
	"time"

	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
	"github.com/recorder/recorder/pkg/storage/internal/retention"
)

// expire deletes a camera's footage that is older than maxAge, unless that is 0, and notes the extent of what is left.
func (u *upkeep) expire(ctx context.Context, camera string, days cameraDays, maxAge time.Duration) error {
	lastDay := ""
	if maxAge > 0 {
		lastDay = catalog.DayOf(catalog.UnixNanos(u.site.WallClock().Add(-maxAge)))
	}
	var left extent
	withFootage := slices.Clone(days.all)
	for i, day := range days.all {
		if day > lastDay && !left.Oldest.IsZero() && i < len(days.all)-1 {
			continue
		}
		stored, err := u.tree.readDay(ctx, camera, day, slices.Contains(days.withPieces, day))
		if err == nil && day <= lastDay {
			if err = u.expireDay(ctx, cameraDay{camera, day}, &stored, maxAge); errors.Is(err, fs.ErrPermission) {
				err, lastDay = u.tolerateRefusal(err), ""
			}
		}
		if err != nil {
			return err
		}
		withFootage[i] = ""
		for _, e := range stored.entries {
			if e.State != catalog.StateUnreadable {
				left, withFootage[i] = widen(left, e), day
			}
		}
	}
	u.mu.Lock()
	if u.extents[camera] = left; left.Oldest.IsZero() {
		delete(u.extents, camera)
	}
	u.mu.Unlock()
	if lastDay == "" {
		return nil
	}
	return u.expireEvents(ctx, camera, maxAge, withFootage)
}

// expireDay takes what it deletes out of the stored entries. A file whose content is not a segment's is not ours, and stays.
func (u *upkeep) expireDay(ctx context.Context, at cameraDay, stored *storedDay, maxAge time.Duration) (failure error) {
	before, cutoff := len(stored.entries), catalog.UnixNanos(u.site.WallClock().Add(-maxAge))
	stored.entries = slices.DeleteFunc(stored.entries, func(e catalog.Entry) bool {
		if failure != nil || e.State == catalog.StateUnreadable || e.To > cutoff {
			return false
		}
		// The holds are read before each deletion, so that a new one protects at once.
		expiry, err := retention.ReadExpiry(u.site.Folder, u.site.Pins, at.camera, maxAge, u.site.WallClock(), u.holds)
		if failure = cmp.Or(err, u.site.Check()); failure != nil || !expiry.Covers(e.Interval) {
			return false
		}
		if failure = u.deleteSegment(ctx, layout.ID{Camera: at.camera, Name: e.Name}, e.Files, *stored); failure != nil {
			return false
		}
		u.counts.expired.Add(1)
		return u.tolerateRefusal(nil) == nil
	})
	if len(stored.entries) < before {
		failure = cmp.Or(u.saveIndex(ctx, at, stored.whole(u.tree, at.camera)), failure)
	}
	return failure
}

// deleteSegment deletes the main file last, so that a crash leaves nothing that is no longer known to be ours.
func (u *upkeep) deleteSegment(ctx context.Context, id layout.ID, files layout.FileSet, stored storedDay) error {
	for _, extension := range slices.Backward(files.Extensions()) {
		fileName := path.Base(u.tree.FilePath(id, extension))
		objects := stored.objects[fileName]
		for _, p := range stored.pieces[fileName] {
			objects = append(objects, p.Object)
		}
		if err := u.tree.deleteAll(ctx, objects); err != nil {
			return err
		}
	}
	return nil
}

// expireEvents deletes the old days that have no footage left, and into which none of the day before can reach.
func (u *upkeep) expireEvents(ctx context.Context, camera string, maxAge time.Duration, withFootage []string) error {
	cutoff := catalog.UnixNanos(u.site.WallClock().Add(-maxAge))
	files, err := u.tree.children(ctx, u.tree.StatePath("events", camera), false)
	for _, day := range slices.Sorted(maps.Keys(files)) {
		if !layout.IsDay(day) || catalog.WholeDay(day).To > cutoff || slices.Contains(withFootage, day) ||
			slices.Contains(withFootage, catalog.DayOf(catalog.WholeDay(day).From-1)) {
			continue
		}
		expiry, readErr := retention.ReadExpiry(u.site.Folder, u.site.Pins, camera, maxAge, u.site.WallClock(), u.holds)
		if err = cmp.Or(err, readErr); err == nil && expiry.Covers(catalog.WholeDay(day)) {
			err = u.tree.deleteAll(ctx, files[day])
		}
	}
	if err != nil {
		return u.tolerateRefusal(err)
	}
	return nil
}

type extent = struct{ Oldest, Newest time.Time }

func widen(times extent, e catalog.Entry) extent {
	if from := catalog.WallTime(e.From); times.Oldest.IsZero() || from.Before(times.Oldest) {
		times.Oldest = from
	}
	if to := catalog.WallTime(e.To); to.After(times.Newest) {
		times.Newest = to
	}
	return times
}
