package repair

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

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
	report, err := r.Check(ctx.Done())
	return judge(checked{r.Files(), r.Paths, start, isLive}, report, err)
}

// checked is a segment that has been read back.
type checked struct {
	files mux.Files
	paths [mux.NumParts]string
	start time.Time

	// isLive excuses an end that is missing.
	isLive bool
}

// judge takes the outcome of mux.Check.
func judge(c checked, report *mux.Report, err error) inspection {
	wholly := func(text string) []Problem {
		return []Problem{{Path: c.paths[mux.Main], From: c.start, To: c.start, Text: text}}
	}
	found, isLive := inspection{exists: true, bytes: layout.Size(c.files)}, c.isLive
	switch {
	case isLive && (errors.Is(err, mux.ErrNoHeader) || err == nil && report.Empty):
	case errors.Is(err, mux.ErrNoHeader):
		found.problems = wholly("the file is named like a segment but does not hold one; it is left alone")
	case err != nil:
		found.problems = wholly(unreadable(err))
	case report.Empty:
		found.problems, found.isRepairable = wholly("the segment holds nothing that plays"), true
	default:
		found.problems, found.isRepairable = listProblems(c, report), !isLive
		found.isMarked = keepsDamage(&report.Index)
	}
	return found
}

// CheckCopy reads back a segment that lies elsewhere, and adds the outcome to a result. A copy of a segment's beginning is no problem.
func CheckCopy(files mux.Files, paths [mux.NumParts]string, start time.Time, isBeginning bool, result *VerifyResult) []Problem {
	report, err := mux.Check(files)
	found := judge(checked{files, paths, start, isBeginning}, report, err)
	result.add(found)
	result.Problems += len(found.problems)
	return found.problems
}

func (r *VerifyResult) add(found inspection) {
	r.Segments++
	r.Bytes += found.bytes
	if found.isMarked {
		r.Marked++
	}
}

func listProblems(c checked, report *mux.Report) []Problem {
	var problems []Problem
	for _, p := range report.Problems {
		if c.isLive && p.Tail {
			continue
		}
		path := c.paths[p.Part]
		if path == "" {
			path = c.paths[mux.Main]
			p.Text += fmt.Sprintf(" (the %s file is missing)", report.Extension(p.Part))
		}
		problems = append(problems, Problem{Path: path, Offset: p.Offset, From: p.From, To: p.To, Text: p.Text})
	}
	if !report.Closed && !c.isLive {
		problems = append(problems, Problem{
			Path: c.paths[mux.Main], Offset: c.files[mux.Main].Size(), From: report.End, To: report.End,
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
