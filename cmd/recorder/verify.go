package main

import (
	"context"
	"fmt"

	"github.com/recorder/recorder/internal/logging"
	"github.com/recorder/recorder/internal/units"
	"github.com/recorder/recorder/pkg/storage"
)

type verifyCommand struct {
	configFlag
	Camera string `placeholder:"NAME" help:"Only this camera."`
	Repair bool   `xor:"place" help:"Rewrite damaged files, keeping everything that plays."`
	Backup bool   `xor:"place" help:"Download and check the backup instead of the storage folder."`
}

func (c verifyCommand) Run(ctx context.Context, terminal *console) error {
	stored, err := c.openFootage()
	if c.Backup && stored.settings != nil {
		err = stored.needBackup()
	}
	if err != nil {
		return err
	}
	verify, place := stored.Verify, stored.settings.Storage.Path
	if c.Backup {
		verify, place = stored.backup.Verify, "the backup"
	}
	bar := newProgress(terminal, "Verifying")
	isAnyInASegment := false // the others are of whole folders, which repair leaves alone
	options := storage.VerifyOptions{Repair: c.Repair, Problem: func(problem storage.Problem) {
		isAnyInASegment = isAnyInASegment || !problem.From.IsZero()
		bar.clear()
		fmt.Fprintln(terminal.out, logging.Printable(describeProblem(problem)))
	}}
	if bar.isShown() { // working out the total takes a pass of its own
		options.Progress = bar.set
	}
	if c.Camera != "" {
		if options.Camera, err = stored.findCamera(c.Camera); err != nil {
			return err
		}
	}
	result, err := verify(ctx, options)
	bar.clear()
	if err != nil {
		return err
	}

	checked := fmt.Sprintf("%s (%s)", count(result.Segments, "segment"), units.FormatSize(result.Bytes))
	switch {
	case result.Segments == 0 && result.Problems == 0:
		_, err = fmt.Fprintf(terminal.out, "There is no footage to verify in %s.\n", place)
	case result.Problems == 0 && result.Marked > 0:
		_, err = fmt.Fprintf(terminal.out, "Checked %s: no new damage. Earlier damage is marked in %s; list shows where.\n", checked, count(result.Marked, "segment"))
	case result.Problems == 0:
		_, err = fmt.Fprintf(terminal.out, "Checked %s: all intact.\n", checked)
	case result.Problems == result.Repaired && result.Marked > 0:
		_, err = fmt.Fprintf(terminal.out, "Checked %s and repaired %s. Damaged footage is kept and marked in %s; list shows where.\n",
			checked, count(result.Repaired, "problem"), count(result.Marked, "segment"))
	case result.Problems == result.Repaired:
		_, err = fmt.Fprintf(terminal.out, "Checked %s and repaired %s: what remains is intact.\n", checked, count(result.Repaired, "problem"))
	case c.Backup:
		err = fmt.Errorf("found %s in %s; to send again what the storage folder still has, delete the damaged files from the backup, "+
			"delete .recorder/backup in the storage folder, and restart the recorder", count(result.Problems, "problem"), checked)
	case !c.Repair && !isAnyInASegment:
		err = fmt.Errorf("found %s in %s", count(result.Problems, "problem"), checked)
	case c.Repair:
		err = fmt.Errorf("%d of %s in %s could not be repaired", result.Problems-result.Repaired, count(result.Problems, "problem"), checked)
	default:
		err = fmt.Errorf("found %s in %s; --repair keeps everything that plays", count(result.Problems, "problem"), checked)
	}
	return err
}

func describeProblem(problem storage.Problem) string {
	if problem.From.IsZero() {
		return problem.Path + ": " + problem.Text
	}
	affected := "at " + formatExactTime(problem.From)
	if problem.To.After(problem.From) {
		affected = fmt.Sprintf("from %s to %s", formatExactTime(problem.From), formatExactTime(problem.To))
	}
	text := fmt.Sprintf("%s: offset %d, %s: %s", problem.Path, problem.Offset, affected, problem.Text)
	if problem.Repaired {
		text += " (repaired)"
	}
	return text
}
