package main

import (
	"errors"
	"fmt"
	"io/fs"
	"syscall"

	"github.com/recorder/recorder/internal/config"
	"github.com/recorder/recorder/pkg/storage"
)

type initVolumeCommand struct {
	configFlag
}

func (c initVolumeCommand) Run(terminal *console) error {
	settings, err := c.loadWith(config.LoadWithoutSecrets)
	if err != nil {
		return err
	}
	if err := markVolume(terminal, "storage", settings.Storage.Path); err != nil {
		return err
	}
	if folder := settings.Backup.Folder; folder != "" {
		if err := markVolume(terminal, "backup", folder); err != nil {
			return err
		}
	}
	if !settings.Storage.RequireVolume {
		fmt.Fprintln(terminal.err, "The mark has no effect until you set require_volume = true in [storage].")
	}
	return nil
}

func markVolume(terminal *console, purpose, path string) error {
	if err := storage.MarkVolume(path); errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("the %s folder %s does not exist; mount the disk, and create the folder for the recorder's user", purpose, path)
	} else if err != nil {
		return err
	}
	fmt.Fprintf(terminal.out, "Marked %s as the recorder's volume.\n", path)
	if onSameDevice(path, "/") {
		fmt.Fprintln(terminal.err, "warning: it is on the system disk. If another disk belongs there, delete the mark "+
			"(.recorder-volume), mount the disk and run this again.")
	}
	return nil
}

func onSameDevice(first, second string) bool {
	var a, b syscall.Stat_t
	return syscall.Stat(first, &a) == nil && syscall.Stat(second, &b) == nil && a.Dev == b.Dev
}
