package backup

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"time"

	"github.com/recorder/recorder/pkg/mux"
	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/disk"
	"github.com/recorder/recorder/pkg/storage/internal/events"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
	"github.com/recorder/recorder/pkg/storage/internal/merge"
	"github.com/recorder/recorder/pkg/storage/internal/repair"
	"github.com/recorder/recorder/pkg/storage/internal/retention"
)

// Restoration is the part of a backup that a storage folder lacks.
type Restoration struct {
	// Segments is ordered by camera and start. Bytes is the size of them all.
	Segments []catalog.Segment
	Bytes    int64

	reader   *Reader
	folder   layout.Folder
	cameras  []string
	from, to time.Time
}

// Restored counts what has been copied back.
type Restored struct {
	Segments, Events, Holds int
	Bytes                   int64

	// Damaged counts the segments that fail their checksums. They are copied all the same.
	Damaged int
}

// PlanRestoration finds what a folder, which local lists, lacks of the cameras' footage in a range.
func PlanRestoration(ctx context.Context, r *Reader, folder layout.Folder, local catalog.Source, cameras []string, from, to time.Time) (*Restoration, error) {
	plan := &Restoration{reader: r, folder: folder, cameras: cameras, from: from, to: to}
	for _, camera := range cameras {
		here, hereErr := local.List(ctx, camera, from, to)
		there, thereErr := r.List(ctx, camera, from, to)
		if err := cmp.Or(hereErr, thereErr); err != nil {
			return nil, err
		}
		for _, segment := range merge.Combine(here, there).Segments {
			if segment.Origin != "" {
				plan.Segments, plan.Bytes = append(plan.Segments, segment), plan.Bytes+segment.Bytes
			}
		}
	}
	return plan, nil
}

// Run copies the holds, then the segments, then the events. It replaces no file, and may run beside a recorder.
// After an interruption, a new plan goes on where this one stopped. Progress may be nil.
func (p *Restoration) Run(ctx context.Context, progress func(done, total int64)) (done Restored, err error) {
	if _, err := disk.MkdirAll(p.folder.FS, p.folder.StatePath()); err != nil {
		return done, err
	}
	if done.Holds, err = p.restoreHolds(ctx); err != nil {
		return done, err
	}
	for _, segment := range p.Segments {
		err := p.restoreSegment(ctx, segment, &done, func(bytes int64) {
			if done.Bytes += bytes; progress != nil {
				progress(min(done.Bytes, p.Bytes), p.Bytes)
			}
		})
		if err != nil {
			return done, fmt.Errorf("cannot restore %s: %w", path.Base(segment.Path), err)
		}
	}
	for _, camera := range p.cameras {
		list, err := p.reader.events(ctx, camera, p.from, p.to, true)
		if err != nil {
			return done, err
		}
		added, err := events.Import(p.folder, camera, list)
		if done.Events += added; err != nil {
			return done, err
		}
	}
	return done, nil
}

func (p *Restoration) restoreHolds(ctx context.Context) (count int, _ error) {
	trees, err := p.reader.trees(ctx)
	if err != nil {
		return 0, err
	}
	for _, t := range trees {
		files, err := t.holds(ctx)
		if err != nil {
			return count, err
		}
		for name, data := range files {
			hold, own := retention.ParseHold(name, data, nil), p.folder.StatePath("holds", name)
			isWanted := slices.Contains(p.cameras, hold.Camera) && catalog.Between(hold.From, hold.To).Overlaps(catalog.Between(p.from, p.to))
			if !isWanted || p.folder.FS.Reach(own) == nil {
				continue
			}
			if err := disk.Replace(p.folder.FS, own, data); err != nil {
				return count, err
			}
			if err := disk.Replace(p.folder.FS, restoredHolds(p.folder, name), nil); err != nil {
				return count, err
			}
			count++
		}
	}
	return count, nil
}

func (p *Restoration) restoreSegment(ctx context.Context, segment catalog.Segment, done *Restored, progress func(bytes int64)) error {
	id, _ := layout.ParsePath(segment.Camera, segment.Path)
	if p.folder.FS.Reach(p.folder.MainPath(id)) == nil {
		return errors.New("a file of that name is in the way; move it elsewhere")
	}
	opened, err := p.reader.Open(ctx, segment)
	if err != nil {
		return err
	}
	defer disk.Release(opened)
	defer context.AfterFunc(ctx, func() { disk.Release(opened) })()
	index, err := mux.ReadIndex(opened.Files())
	if err != nil {
		return err
	}
	var files layout.FileSet
	// The main file makes the segment exist, so it comes last.
	for part, content := range slices.Backward(new(opened.Files())[:]) {
		if extension := index.Extension(mux.Part(part)); content != nil && extension != "" {
			if err := copyFile(p.folder.FS, p.folder.FilePath(id, extension), content, progress); err != nil {
				return err
			}
			files |= layout.FileOf(extension)
		}
	}
	done.Segments++
	if segment.Open {
		// A running recorder may be quicker to it.
		if err := repair.Close(p.folder, id, files, ctx.Done()); !errors.Is(err, disk.ErrLocked) {
			return err
		}
		return nil
	}
	return p.checkRestored(ctx, id, files, done)
}

func (p *Restoration) checkRestored(ctx context.Context, id layout.ID, files layout.FileSet, done *Restored) error {
	restored, err := p.folder.Open(id, files, p.folder.FS.Open)
	if err != nil {
		return err
	}
	defer disk.Release(restored)
	report, err := restored.Check(ctx.Done())
	if err == nil && len(report.Problems) > 0 {
		done.Damaged++
	}
	return cmp.Or(ctx.Err(), err)
}

// copyFile gives the copy its name only once it is durable.
func copyFile(fsys disk.FS, to string, content *io.SectionReader, progress func(bytes int64)) error {
	return disk.ReplaceWith(fsys, to, func(file disk.File) error {
		buffer := make([]byte, min(content.Size(), 1<<20))
		for offset := int64(0); offset < content.Size(); offset += int64(len(buffer)) {
			buffer = buffer[:min(int64(len(buffer)), content.Size()-offset)]
			if _, err := content.ReadAt(buffer, offset); err != nil && !errors.Is(err, io.EOF) {
				return err
			}
			if err := file.WriteAt([][]byte{buffer}, offset); err != nil {
				return err
			}
			progress(int64(len(buffer)))
		}
		return nil
	})
}
