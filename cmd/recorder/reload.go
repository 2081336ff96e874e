package main

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/recorder/recorder/internal/daemon"
)

type reloadCommand struct {
	ReloadSocket string `placeholder:"FILE" env:"RECORDER_RELOAD_SOCKET" default:"/run/recorder/reload" help:"The running recorder's socket; ${default} if not given."`
}

func (c reloadCommand) Run(ctx context.Context, terminal *console) error {
	outcome, err := daemon.RequestReload(ctx, c.ReloadSocket)
	if err != nil {
		return err
	}
	if len(outcome.NeedsRestart) > 0 {
		fmt.Fprintln(terminal.err, "warning: restart the recorder to apply", strings.Join(outcome.NeedsRestart, ", "))
	}
	if outcome.Failure != "" {
		return errors.New(outcome.Failure)
	}
	_, err = fmt.Fprintln(terminal.out, "The configuration is reloaded.")
	return err
}
