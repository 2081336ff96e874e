package repair

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/disk"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
)

// secondLookPause outlasts the moments in which a running recorder creates, closes or deletes a segment's files.
const secondLookPause = 200 * time.Millisecond

// verifier is one run of Verify.
type verifier struct {
	folder  layout.Folder
	options VerifyOptions
	result  VerifyResult
	total   int64

	misplaced []catalog.Misplaced
}

// Verify checks all footage in a folder, or that of one camera, and repairs it if asked to.
func Verify(ctx context.Context, folder layout.Folder, options VerifyOptions) (VerifyResult, error) {
	v := &verifier{folder: folder, options: options}
	cameras := []string{options.Camera}
	var err error
	if options.Camera == "" {
		cameras, err = folder.ListCameras()
	} else {
		err = layout.ValidateCameraName(options.Camera)
	}
	if err == nil && options.Progress != nil {
		err = v.eachDay(ctx, cameras, v.measureDay, func(string, error) {})
	}
	if err == nil {
		err = v.eachDay(ctx, cameras, v.verifyDay, v.reportCamera)
	}
	for _, m := range v.misplaced {
		v.report(Problem{Path: folder.CameraPath(m.Folder), Text: m.Advice()})
	}
	if err == nil && options.Progress != nil {
		options.Progress(v.total, v.total)
	}
	return v.result, err
}

func (v *verifier) eachDay(ctx context.Context, cameras []string, visit func(ctx context.Context, camera, day string) error, onError func(camera string, err error)) error {
	for _, camera := range cameras {
		days, err := v.folder.ListDays(camera)
		if err != nil {
			onError(camera, err)
		}
		for _, day := range days {
			if err := errors.Join(ctx.Err(), visit(ctx, camera, day)); err != nil {
				return err
			}
		}
	}
	return nil
}

func (v *verifier) reportCamera(camera string, err error) {
	if v.options.Camera != "" || !catalog.IsStrangers(v.folder, camera, err) {
		v.report(Problem{Path: v.folder.CameraPath(camera), Text: unreadable(err)})
	}
}

func (v *verifier) measureDay(_ context.Context, camera, day string) error {
	entries, _ := catalog.ReadDay(v.folder, camera, day) // verifyDay reports it
	for _, e := range entries {
		v.total += e.Bytes
	}
	return nil
}

// verifyDay goes by the folder alone, since the index may be wrong.
func (v *verifier) verifyDay(ctx context.Context, camera, day string) error {
	files, err := v.folder.ListDay(camera, day)
	segments := files.Segments
	v.misplaced = catalog.AddMisplaced(v.misplaced, camera, files.Misplaced)
	if err != nil {
		midnight, _ := time.Parse(layout.DayLayout, day)
		v.report(Problem{Path: v.folder.DayPath(camera, day), From: midnight, To: midnight.AddDate(0, 0, 1), Text: unreadable(err)})
	}
	for _, name := range slices.SortedFunc(maps.Keys(segments), layout.Name.Compare) {
		if v.options.Progress != nil {
			v.options.Progress(min(v.result.Bytes, v.total), v.total)
		}
		if err := v.verifySegment(ctx, layout.ID{Camera: camera, Name: name}, segments[name]); err != nil {
			return err
		}
	}
	return nil
}

func (v *verifier) verifySegment(ctx context.Context, id layout.ID, files layout.FileSet) error {
	found := v.inspect(ctx, id, files)
	if len(found.problems) > 0 && disk.IsLocked(v.folder.FS, v.folder.StatePath("lock")) {
		time.Sleep(secondLookPause)
		if latest, err := v.folder.FindFiles(id); err == nil {
			files = latest
		}
		found = v.inspect(ctx, id, files)
	}
	if ctx.Err() != nil || !found.exists {
		return ctx.Err()
	}
	v.result.add(found)
	var repairErr error
	isRepaired := v.options.Repair && found.isRepairable && len(found.problems) > 0
	if isRepaired {
		_, repairErr = repairWithinLimit(v.folder, id, files, repairOptions{catalog.ReasonCrash, (*layout.Parts).Apply, ctx.Done()})
		isRepaired = repairErr == nil || disk.IsMissing(repairErr)
	}
	for _, problem := range found.problems {
		if problem.Repaired = isRepaired; !isRepaired && repairErr != nil {
			problem.Text += fmt.Sprintf("; the repair failed: %v", repairErr)
		}
		v.report(problem)
	}
	return ctx.Err()
}

func (v *verifier) report(problem Problem) {
	v.result.Problems++
	if problem.Repaired {
		v.result.Repaired++
	}
	if v.options.Problem != nil {
		v.options.Problem(problem)
	}
}
