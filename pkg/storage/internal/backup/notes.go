package backup

import (
	"bytes"
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/recorder/recorder/pkg/storage/internal/disk"
	"github.com/recorder/recorder/pkg/storage/internal/events"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
	"github.com/recorder/recorder/pkg/storage/internal/retention"
)

// sendNotes sends the holds and the events that have changed.
func (s *sender) sendNotes(ctx context.Context) (time.Duration, error) {
	if s.site.Check() != nil {
		return holdsInterval, nil // the store reports it
	}
	err := s.sendHolds(ctx)
	for _, at := range s.backlog.eventDays() {
		if err == nil {
			err = s.sendEvents(ctx, at)
		}
	}
	return time.Hour, err
}

// sendHolds deletes only a hold that the ledger has and the folder has lost. So a new, empty folder ends none.
func (s *sender) sendHolds(ctx context.Context) error {
	f := s.site.Folder
	if err := s.adoptRestoredHolds(); err != nil {
		return err
	}
	sent, sentErr := s.ledger.holds()
	names, err := retention.ListHolds(f)
	if err = cmp.Or(sentErr, err); err != nil {
		return err
	}
	for _, name := range union(names, sent) {
		key := s.tree.StatePath("holds", name)
		switch _, isSent := slices.BinarySearch(sent, name); {
		case !isSent:
			data, err := disk.ReadFile(f.FS, f.StatePath("holds", name), retention.MaxHoldFileBytes)
			if err != nil {
				continue // it has just been removed, or protects everything as a hold that cannot be read
			}
			if err := s.tree.putSmall(ctx, key, data); err != nil {
				return err
			}
			if err := s.ledger.write(nil, sentHolds, name); err != nil {
				return err
			}
		case !slices.Contains(names, name) && s.ledger.hasHold(name):
			if err := s.tolerateRefusal(s.tree.Delete(ctx, Object{Key: key})); err != nil {
				return err
			}
			s.ledger.remove(sentHolds, name)
		}
	}
	return nil
}

// restoredHolds is where a restore, which does not know the ledger, names the holds that it has brought back.
func restoredHolds(f layout.Folder, name ...string) string {
	return f.StatePath(append([]string{"backup", "restored"}, name...)...)
}

// adoptRestoredHolds lets a hold end in the target even if it was removed before this recorder saw it.
func (s *sender) adoptRestoredHolds() error {
	f := s.site.Folder
	names, err := f.ListNames(restoredHolds(f), retention.IsHoldName)
	for _, name := range names {
		if err := s.ledger.write(nil, sentHolds, name); err != nil {
			return err
		}
		_ = f.FS.Remove(restoredHolds(f, name)) // harmless if it stays
	}
	return err
}

// sendEvents adds a day's events to those in the target, which may be from a machine that is gone.
func (s *sender) sendEvents(ctx context.Context, at cameraDay) (err error) {
	s.backlog.setEvents(at, false)
	defer func() {
		if err != nil {
			s.backlog.setEvents(at, true)
		}
	}()
	own, err := events.Copy(s.site.Folder, at.camera, at.day)
	if err != nil || own == nil {
		return nil // the survey finds them again once they can be read
	}
	key := s.tree.StatePath("events", at.camera, at.day)
	there, err := s.tree.readSmall(ctx, key, events.MaxFileBytes)
	if err != nil {
		return err
	}
	all, err := events.Unite(there, own)
	if err == nil && !bytes.Equal(all, there) {
		err = s.tree.putSmall(ctx, key, all)
	}
	if err != nil {
		return err
	}
	s.reader.forget(s.tree, at.camera, at.day)
	return s.ledger.write(digest(own), sentEvents, at.camera, at.day)
}
