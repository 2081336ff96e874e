package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"syscall"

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
	case err != nil && ctx.Err() == nil:
		return errors.New(err.Error()) // without the advice to try as root, which the recorder will not be
	case err != nil:
		return err
	}
	fmt.Fprintln(terminal.out, "\nThe backup works.")
	if place.Folder != "" {
		warnOfOtherOwner(terminal, place.Folder, settings.Storage.Path)
	}
	if !mayDelete && place.MaxAge > 0 {
		fmt.Fprintln(terminal.err, "warning: backup.max_age can delete nothing while the store refuses; "+
			"unless that is a lock which ends sooner, give the bucket a lifecycle rule")
	}
	return nil
}

// warnOfOtherOwner makes up for a trial by root, who can write anywhere. The footage's owner is taken for the recorder's user.
func warnOfOtherOwner(terminal *console, backupFolder, storageFolder string) {
	recorderUser := ownerOf(storageFolder)
	if os.Geteuid() == 0 && recorderUser != 0 && ownerOf(backupFolder) != recorderUser {
		fmt.Fprintf(terminal.err, "warning: root can write to %[1]s, but the recorder's user does not own it and may be refused; "+
			"run this as that user, or `chown %[2]d %[1]s`\n", backupFolder, recorderUser)
	}
}

// ownerOf gives root for a path that cannot be examined.
func ownerOf(path string) uint32 {
	var stat syscall.Stat_t
	if syscall.Stat(path, &stat) != nil {
		return 0
	}
	return stat.Uid
}
