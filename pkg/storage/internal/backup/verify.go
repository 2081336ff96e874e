package backup

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"path"

	"github.com/recorder/recorder/pkg/mux"
	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
	"github.com/recorder/recorder/pkg/storage/internal/repair"
)

// Verify reads all footage in the backup, or that of one camera, and checks it against its checksums. It cannot repair.
func (r *Reader) Verify(ctx context.Context, options repair.VerifyOptions) (result repair.VerifyResult, _ error) {
	if options.Repair {
		return result, errors.New("a backup is never changed; restore the footage, and repair it there")
	}
	var total int64
	if options.Progress != nil {
		if err := r.eachSegment(ctx, options.Camera, func(_ tree, _ storedDay, _ string, e catalog.Entry) error {
			total += e.Bytes
			return nil
		}); err != nil {
			return result, err
		}
	}
	// Footage expires oldest first, so only a file that is gone from behind one that is there has been lost.
	err := r.eachSegment(ctx, options.Camera, func(t tree, d storedDay, camera string, e catalog.Entry) error {
		id := layout.ID{Camera: camera, Name: e.Name}
		for _, lost := range d.lostAfter(e) {
			if result.Problems++; options.Problem != nil {
				options.Problem(repair.Problem{
					Path: t.MainPath(layout.ID{Camera: camera, Name: lost.Name}), Text: "the backup had this segment, and it is gone",
					From: catalog.WallTime(lost.From), To: catalog.WallTime(lost.To),
				})
			}
		}
		var paths [mux.NumParts]string
		for part, extension := range e.Files.ByPart(e.Name) {
			if extension != "" {
				paths[part] = t.FilePath(id, extension)
			}
		}
		// A store that stops answering says nothing about the footage.
		watched := &failureWatch{Target: t.Target}
		t.Target = watched
		problems := repair.CheckCopy(t.open(ctx, d, id, e.Files, &r.blocks), paths, e.Name.Time(), d.pieces[path.Base(paths[mux.Main])] != nil, &result)
		if errors.Is(watched.err, fs.ErrNotExist) { // it has expired meanwhile
			result.Problems -= len(problems)
			return nil
		}
		for _, problem := range problems {
			if watched.err == nil && options.Problem != nil {
				options.Problem(problem)
			}
		}
		if options.Progress != nil {
			options.Progress(min(result.Bytes, total), total)
		}
		return watched.err
	})
	return result, err
}

// lostAfter returns those between a segment and the next that is there.
func (d storedDay) lostAfter(e catalog.Entry) []catalog.Entry {
	first, _ := catalog.FindEntry(d.lost, e.Name)
	end := len(d.lost)
	if i, _ := catalog.FindEntry(d.entries, e.Name); i+1 < len(d.entries) {
		end, _ = catalog.FindEntry(d.lost, d.entries[i+1].Name)
	}
	return d.lost[first:end]
}

// failureWatch notes the outcome of the last Get.
type failureWatch struct {
	Target
	err error
}

func (w *failureWatch) Get(ctx context.Context, object Object, offset, length int64) (data []byte, _ error) {
	data, w.err = w.Target.Get(ctx, object, offset, length)
	return data, w.err
}

// eachSegment visits those of one camera, or of all if that is "", until visit returns an error.
func (r *Reader) eachSegment(ctx context.Context, only string, visit func(t tree, d storedDay, camera string, e catalog.Entry) error) error {
	trees, err := r.trees(ctx)
	cameras := []string{only}
	if only == "" && err == nil {
		cameras, err = r.Cameras(ctx)
	} else if err == nil {
		err = layout.ValidateCameraName(only)
	}
	for _, camera := range cameras {
		for _, t := range trees {
			if err == nil {
				err = r.eachInTree(ctx, t, camera, visit)
			}
		}
	}
	return err
}

func (r *Reader) eachInTree(ctx context.Context, t tree, camera string, visit func(tree, storedDay, string, catalog.Entry) error) error {
	days, err := r.days(ctx, t, camera)
	for _, day := range days.all {
		var d storedDay
		if err == nil {
			d, err = r.day(ctx, t, camera, day)
		}
		for _, e := range d.entries {
			if err = cmp.Or(err, ctx.Err()); err == nil {
				err = visit(t, d, camera, e)
			}
		}
	}
	return err
}
