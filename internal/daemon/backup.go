package daemon

import (
	"maps"
	"strings"

	"github.com/recorder/recorder/internal/backup"
	"github.com/recorder/recorder/internal/config"
	"github.com/recorder/recorder/pkg/storage"
)

// backupSettings is all that a backup depends on. A reload that changes none of it lets uploads go on.
type backupSettings struct {
	config.Backup
	events   config.Events
	eventsOf map[string]string
}

func backupSettingsOf(settings *config.Config) backupSettings {
	if !settings.Backup.IsSet() {
		return backupSettings{}
	}
	b := backupSettings{settings.Backup, settings.Events, map[string]string{}}
	for _, camera := range settings.Cameras {
		if camera.SubstreamOf != "" {
			b.eventsOf[camera.Name] = camera.SubstreamOf
		}
	}
	return b
}

func (b backupSettings) equal(other backupSettings) bool {
	return b.Backup == other.Backup && b.events == other.events && maps.Equal(b.eventsOf, other.eventsOf)
}

func (d *daemon) backupOptions(b backupSettings) (storage.BackupOptions, error) {
	if !b.IsSet() {
		return storage.BackupOptions{}, nil
	}
	b.StoragePath = d.atStart.Storage.Path
	target, err := backup.Open(b.Backup, d.atStart.Storage.RequireVolume)
	return storage.BackupOptions{
		Target: target, Address: b.Endpoint + " " + strings.TrimSuffix(b.URL, "/"), Shard: d.Shard.Index,
		What: storage.BackupSelection(b.What), Before: b.events.Before, After: b.events.After, EventsOf: b.eventsOf,
		TailInterval: b.TailInterval, MaxAge: b.MaxAge, MaxWait: b.MaxWait, MaxRate: b.MaxRate,
	}, err
}

// planBackup checks a change of the backup, and returns the function that makes it.
func (d *daemon) planBackup(settings *config.Config) (carryOut func(), _ error) {
	wanted := backupSettingsOf(settings)
	if wanted.equal(d.backup) {
		return func() {}, nil
	}
	options, err := d.backupOptions(wanted)
	return func() {
		d.store.SetBackup(options)
		d.backup = wanted
	}, err
}

// remotes returns where footage may lie besides the storage folder. Peers come first, since they are as a rule nearer.
func (d *daemon) remotes() []storage.Remote {
	remotes := d.node.Sources()
	if reader := d.store.Backup(); reader != nil {
		remotes = append(remotes, reader)
	}
	return remotes
}
