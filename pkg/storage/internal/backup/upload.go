package backup

import (
	"context"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/recorder/recorder/pkg/mux"
	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/disk"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
)

// errInOtherHands says that another program is still copying a segment in.
var errInOtherHands = errors.New("the segment is still being written")

// sendNext sends the most urgent segment of the backlog.
func (s *sender) sendNext(ctx context.Context) (time.Duration, error) {
	id, ok := s.backlog.take()
	for ; !ok; id, ok = s.backlog.take() {
		// While the other upload has the rest, returning would count as a success.
		if s.backlog.isEmpty() || ctx.Err() != nil {
			return time.Hour, nil
		}
		sleep(ctx, time.Hour, s.backlog.hasWork)
	}
	err := s.send(ctx, id)
	switch {
	case errors.Is(err, errInOtherHands):
		s.backlog.noteChange(dayOf(id), time.Minute)
		err = nil
	case err != nil:
		s.ledger.confirmed.Delete(dayOf(id)) // it may have arrived all the same
		if s.site.Check() == nil && disk.IsMissing(s.site.Folder.FS.Reach(s.site.Folder.MainPath(id))) && ctx.Err() == nil {
			s.noteLoss(id.Camera, 1)
			err = nil
		}
	default:
		s.tails.noteArrival(id)
	}
	s.backlog.settle(id, err == nil)
	return 0, err
}

func (s *sender) send(ctx context.Context, id layout.ID) error {
	release, err := s.takeTurn(ctx, id.Camera)
	if err != nil {
		return err
	}
	defer release()
	stored, err := s.storedDay(ctx, dayOf(id))
	if err != nil || hasClosed(stored.entries, id.Name) {
		return err
	}
	entry, err := s.sendFiles(ctx, id, stored)
	if err != nil {
		s.backlog.blame(id)
		return err
	}
	s.counts.sentSegments.Add(1)
	i, found := catalog.FindEntry(stored.entries, id.Name)
	if !found {
		stored.entries = slices.Insert(stored.entries, i, entry)
	}
	stored.entries[i] = entry
	s.mu.Lock()
	s.extents[id.Camera] = widen(s.extents[id.Camera], entry)
	s.mu.Unlock()
	return s.saveIndex(ctx, dayOf(id), stored.entries)
}

// storedDay returns what the target has of a day. It goes by the ledger once that has been confirmed.
func (s *sender) storedDay(ctx context.Context, at cameraDay) (storedDay, error) {
	if _, isConfirmed := s.ledger.confirmed.Load(at); isConfirmed {
		if entries := s.ledger.segments(at); len(entries) > 0 {
			return storedDay{entries: entries}, nil
		}
	}
	stored, err := s.tree.readDay(ctx, at.camera, at.day, false)
	switch {
	case err != nil:
		return stored, err
	case stored.isIndexed:
		err = s.saveLedger(at, stored.entries)
	default:
		err = s.saveIndex(ctx, at, stored.entries)
	}
	if err == nil {
		s.ledger.confirmed.Store(at, nil)
		s.backlog.noteChange(at, 0)
	}
	return stored, err
}

// saveIndex writes the ledger last. So if it is cut short, the day is compared with the target again.
func (s *sender) saveIndex(ctx context.Context, at cameraDay, entries []catalog.Entry) error {
	s.reader.forget(s.tree, at.camera, at.day)
	key := s.tree.IndexPath(at.camera, at.day)
	var err error
	if len(entries) > 0 {
		err = s.tree.putSmall(ctx, key, catalog.EncodeEntries(entries))
	} else {
		err = s.tolerateRefusal(s.tree.Delete(ctx, Object{Key: key}))
	}
	if err != nil {
		return err
	}
	return s.saveLedger(at, entries)
}

func (s *sender) saveLedger(at cameraDay, entries []catalog.Entry) error {
	if len(entries) == 0 {
		s.ledger.remove(sentSegments, at.camera, at.day)
		return nil
	}
	return s.ledger.write(catalog.EncodeEntries(entries), sentSegments, at.camera, at.day)
}

// sendFiles reads a segment twice: to check it and work out what the target will check, and to send it.
func (s *sender) sendFiles(ctx context.Context, id layout.ID, stored storedDay) (entry catalog.Entry, _ error) {
	f := s.site.Folder
	files, err := f.FindFiles(id)
	if err != nil {
		return entry, err
	}
	if catalog.IsBeingCopied(f, id, files) {
		return entry, errInOtherHands
	}
	opened, err := f.Open(id, files, f.FS.Open)
	if err != nil {
		return entry, err
	}
	defer disk.Release(opened)
	if entry, err = catalog.Describe(id.Name, files, opened.Files()); err != nil {
		return entry, err
	}

	var sums [mux.NumParts]*summingReader
	var summed mux.Files
	for part, file := range opened.Parts.Files {
		if file != nil {
			defer file.DropCache(0, 0)
			size := opened.Files()[part].Size()
			sums[part] = newSummingReader(s.readGently(ctx, file), size)
			summed[part] = io.NewSectionReader(sums[part], 0, size)
		}
	}
	report, err := mux.Check(summed)
	if err != nil {
		return entry, fmt.Errorf("cannot read %s: %w", opened.Paths[mux.Main], err)
	}

	// The main file makes the segment exist, so it goes last.
	for part, extension := range slices.Backward(new(files.ByPart(id.Name))[:]) {
		if sums[part] == nil {
			continue
		}
		key, upload := s.tree.FilePath(id, extension), Upload{Content: s.limited(ctx, s.readGently(ctx, opened.Parts.Files[part])), Size: summed[part].Size()}
		if there := stored.objects[path.Base(key)]; mux.Part(part) != mux.Main && len(there) > 0 && there[0].Size == upload.Size {
			continue
		}
		if upload.MD5, err = sums[part].sum(); err == nil {
			err = s.tree.Put(ctx, key, upload)
		}
		if err != nil {
			return entry, err
		}
	}
	if len(report.Problems) > 0 {
		s.counts.damaged.Add(1)
		s.site.Log.Warn(`a segment fails its checksums, and was backed up as it is; run "recorder verify"`,
			zap.String("camera", id.Camera), zap.String("path", opened.Paths[mux.Main]), zap.String("problem", report.Problems[0].Text))
	}
	return entry, nil
}
