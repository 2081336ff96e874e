package main

import (
	"context"
	"fmt"

	"go.uber.org/zap"

	"github.com/recorder/recorder/internal/logging"
	"github.com/recorder/recorder/internal/status"
	"github.com/recorder/recorder/pkg/storage"
)

type pruneCommand struct {
	configFlag
	DryRun bool `help:"Only say what would be deleted."`
}

func (c pruneCommand) Run(ctx context.Context, terminal *console) error {
	stored, err := c.openFootage()
	if err != nil {
		return err
	}
	limits, verb := stored.settings.Storage.Retention, "Deleted"
	var losses []storage.Loss
	if c.DryRun {
		verb = "Would delete"
		losses, err = stored.PreviewPrune(limits)
	} else {
		losses, err = stored.Prune(ctx, limits)
		stored.auditPrune(terminal, losses)
	}
	if len(losses) == 0 && err == nil {
		fmt.Fprintln(terminal.out, "All footage is within the limits, or held.")
	}
	for _, loss := range losses {
		fmt.Fprintf(terminal.out, "%s %s: %s from %s to %s.\n",
			verb, status.DescribeLoss(loss), count(loss.Segments, "segment"), formatTime(loss.From), formatTime(loss.To))
	}
	return err
}

// auditPrune has a line even if nothing was deleted, since pruning also ends a running recorder's wait.
func (f footage) auditPrune(terminal *console, losses []storage.Loss) {
	if len(losses) == 0 {
		f.audit(terminal, "prune", zap.Int("segments", 0))
	}
	for _, loss := range losses {
		f.audit(terminal, "prune", logging.Footage(loss.Camera, loss.From, loss.To), zap.Int("segments", loss.Segments), zap.String("reason", loss.Reason))
	}
}
