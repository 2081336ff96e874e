package repair

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/recorder/recorder/pkg/mux"
	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/disk"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
)

type inspection struct {
	exists, isRepairable, isMarked bool
	bytes                          int64
	problems                       []Problem
}

func (v *verifier) inspect(ctx context.Context, id layout.ID, files layout.FileSet) inspection {
	path, start := v.folder.MainPath(id), id.Name.Time()
	wholly := func(text string) []Problem { return []Problem{{Path: path, From: start, To: start, Text: text}} }
	isLive := disk.HasWriter(v.folder.FS, path) || catalog.IsOpenForWriting(v.folder, id, files)
	r, err := v.folder.Open(id, files|id.Name.MainFile(), v.folder.FS.Open)
	if disk.IsMissing(err) {
		if streams, _ := v.folder.FindFiles(id); streams&^id.Name.MainFile() != 0 {
			return inspection{exists: true, problems: wholly("the companion is missing: the streams beside it play, but cannot be checked, listed or deleted")}
		}
		return inspection{}
	}
	if err != nil {
		return inspection{exists: true, problems: wholly(unreadable(err))}
	}
	defer disk.Release(r)
	found := inspection{exists: true, bytes: r.Size()}
	report, err := r.Check(ctx.Done())
	switch {
	case isLive && (errors.Is(err, mux.ErrNoHeader) || err == nil && report.Empty):
	case errors.Is(err, mux.ErrNoHeader):
		found.problems = wholly("the file is named like a segment but does not hold one; it is left alone")
	case err != nil:
		found.problems = wholly(unreadable(err))
	case report.Empty:
		found.problems, found.isRepairable = wholly("the segment holds nothing that plays"), true
	default:
		found.problems, found.isRepairable = listProblems(r, report, isLive), !isLive
		found.isMarked = keepsDamage(&report.Index)
	}
	return found
}

func listProblems(r *layout.OpenSegment, report *mux.Report, isLive bool) []Problem {
	var problems []Problem
	for _, p := range report.Problems {
		if isLive && p.Tail {
			continue
		}
		path := r.Paths[p.Part]
		if path == "" {
			path = r.Paths[mux.Main]
			p.Text += fmt.Sprintf(" (the %s file is missing)", report.Extension(p.Part))
		}
		problems = append(problems, Problem{Path: path, Offset: p.Offset, From: p.From, To: p.To, Text: p.Text})
	}
	if !report.Closed && !isLive {
		problems = append(problems, Problem{
			Path: r.Paths[mux.Main], Offset: r.Files()[mux.Main].Size(), From: report.End, To: report.End,
			Text: "the segment was never closed",
		})
	}
	return problems
}

func unreadable(err error) string { return fmt.Sprintf("cannot be read: %v", err) }

func keepsDamage(index *mux.Index) bool {
	return slices.ContainsFunc(index.Fragments, func(fragment mux.Entry) bool {
		return slices.ContainsFunc(append(fragment.Video.Damage(), fragment.Audio.Damage()...), func(d mux.Damage) bool { return !d.Lost })
	})
}
