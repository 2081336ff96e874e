package events

import (
	"bytes"
	"cmp"
	"slices"
	"time"

	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/disk"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
)

// This file is what retention tells the events of its deletions. A failure only leaves a gap without its reason, or
// an event without its footage, so none is reported.

// quietSlack allows for the rounding of times, and for a last picture that stood longer than expected.
const quietSlack = 500 * time.Millisecond

func newRecord(kind recordType, span catalog.Interval, text string) record {
	const perMilli = int64(time.Millisecond)
	return record{kind, max(0, span.From/perMilli), max(0, span.To/perMilli), texts{text}}
}

// NoteDeleted hides the events that lie within a stretch of one day, whose footage is gone.
func NoteDeleted(f layout.Folder, camera, day string, span catalog.Interval) {
	whole := catalog.WholeDay(day)
	span = catalog.Interval{From: max(span.From, whole.From), To: min(span.To, whole.To)}
	if path := dayPath(f, camera, day); span.From < span.To && f.FS.Reach(path) == nil {
		_ = appendToFile(f.FS, path, []record{newRecord(typeDeleted, span, "")})
	}
}

// NoteQuiet records that a segment was deleted as quiet, for ExplainGaps.
func NoteQuiet(f layout.Folder, camera string, span catalog.Interval, endReason string) {
	_ = appendRecords(f, camera, []record{newRecord(typeQuiet, span, endReason)}, false)
}

// ExplainGaps cuts out of the gaps what was deleted as quiet, and gives those parts that reason. It cuts the rest where its reason changed.
func ExplainGaps(f layout.Folder, camera string, gaps []catalog.Gap) []catalog.Gap {
	if len(gaps) == 0 {
		return gaps
	}
	var quiet, reasons []record
	_ = eachDay(f, camera, catalog.Between(gaps[0].Start, gaps[len(gaps)-1].End), func(_ string, content parsed, _ error) error {
		for _, r := range content.records {
			switch r.kind {
			case typeQuiet:
				quiet = append(quiet, r)
			case typeReason:
				reasons = append(reasons, r)
			}
		}
		return nil
	})
	byStart := func(a, b record) int { return cmp.Compare(a.from, b.from) }
	slices.SortFunc(quiet, byStart)
	slices.SortStableFunc(reasons, byStart)
	var explained []catalog.Gap
	for _, gap := range gaps {
		for len(quiet) > 0 && !time.UnixMilli(quiet[0].to).After(gap.Start.Add(time.Millisecond)) {
			quiet = quiet[1:]
		}
		for _, part := range splitGap(gap, quiet) {
			explained = append(explained, splitAtReasons(part, reasons)...)
		}
	}
	return explained
}

// splitGap takes the records from the first that reaches into the gap.
func splitGap(rest catalog.Gap, quiet []record) (parts []catalog.Gap) {
	for _, r := range quiet {
		from, to := time.UnixMilli(r.from).UTC(), time.UnixMilli(r.to).UTC()
		if !from.Before(rest.End.Add(-time.Millisecond)) || !rest.Start.Before(rest.End) {
			break
		}
		if rest.End.Sub(to) <= quietSlack {
			to = rest.End
		}
		switch {
		case !to.After(rest.Start):
			continue
		case from.Sub(rest.Start) > quietSlack:
			parts = append(parts, catalog.Gap{Start: rest.Start, End: from, Reason: rest.Reason}, catalog.Gap{Start: from, End: to, Reason: catalog.ReasonQuiet})
		case len(parts) > 0:
			parts[len(parts)-1].End = to
		default:
			parts = append(parts, catalog.Gap{Start: rest.Start, End: to, Reason: catalog.ReasonQuiet})
		}
		rest.Start, rest.Reason = to, r.texts[0]
	}
	if rest.Start.Before(rest.End) {
		parts = append(parts, rest)
	}
	return parts
}

// RemoveOrphans deletes the files of days for which no footage is left. A day goes if all its footage
// is known to have been deleted, or else once it ends before the camera's cutoff.
func RemoveOrphans(f layout.Folder, hasFootage func(camera string, day catalog.Interval) bool, cutoff func(camera string) int64) {
	cameras, _ := Tree(f).ListCameras()
	for _, camera := range cameras {
		days, _ := Tree(f).ListDays(camera)
		for _, day := range days {
			if span := catalog.WholeDay(day); !hasFootage(camera, span) && (span.To < cutoff(camera) || isAllDeleted(f, camera, day)) {
				_ = f.FS.Remove(dayPath(f, camera, day))
			}
		}
		if len(days) == 0 {
			_ = f.FS.Remove(Tree(f).CameraPath(camera))
		}
	}
}

// isAllDeleted reads only the last record, which is where the deletion of a day's last segment leaves its note.
func isAllDeleted(f layout.Folder, camera, day string) bool {
	want := newRecord(typeDeleted, catalog.WholeDay(day), "").append(nil)
	file, err := f.FS.Open(dayPath(f, camera, day))
	if err != nil {
		return false
	}
	defer disk.Release(file)
	last := make([]byte, len(want))
	if info, err := file.Stat(); err == nil {
		_, _ = file.ReadAt(last, info.Size()-int64(len(last))) // zeros match nothing
	}
	return bytes.Equal(last, want)
}
