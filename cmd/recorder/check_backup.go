package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/recorder/recorder/internal/backup"
	"github.com/recorder/recorder/internal/config"
	"github.com/recorder/recorder/internal/logging"
)

type checkBackupCommand struct {
	configFlag
}

func (c checkBackupCommand) Run(ctx context.Context, terminal *console) error {
	settings, err := c.loadWith(config.LoadWithoutSecrets)
	if err != nil {
		return err
	}
	place, err := settings.BackupWithSecrets()
	if err != nil {
		return err
	}
	target, err := backup.Open(place, settings.Storage.RequireVolume)
	if err != nil {
		return err
	}
	show := func(f backup.Finding) { fmt.Fprintf(terminal.out, "%-13s%s\n", f.Subject, logging.Printable(f.Text)) }
	show(backup.Finding{Subject: "Backup", Text: describeBackupPlace(place)})
	mayDelete, err := backup.Try(ctx, target, show)
	switch {
	case err != nil && place.Bucket != "" && ctx.Err() == nil:
		return errors.New(err.Error()) // being root would not change a store's refusal
	case err != nil:
		return err
	}
	fmt.Fprintln(terminal.out, "\nThe backup works.")
	if !mayDelete && place.MaxAge > 0 {
		fmt.Fprintln(terminal.err, "warning: backup.max_age can delete nothing while the store refuses; "+
			"unless that is a lock which ends sooner, give the bucket a lifecycle rule")
	}
	return nil
}
