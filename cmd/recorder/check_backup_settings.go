package main

import (
	"fmt"
	"net"
	"net/url"
	"os"

	"github.com/recorder/recorder/internal/config"
	"github.com/recorder/recorder/internal/units"
)

func describeBackupPlace(backup config.Backup) string {
	if backup.Endpoint == "" {
		return backup.URL
	}
	return backup.URL + " at " + backup.Endpoint
}

func addBackupRows(rows *table, backup config.Backup) {
	if !backup.IsSet() {
		return
	}
	sends := map[string]string{
		config.BackupAll: "all footage", config.BackupEvents: "held footage and that near events", config.BackupHolds: "held footage",
	}[backup.What]
	if backup.TailInterval > 0 {
		sends += ", open segments every " + units.FormatDuration(backup.TailInterval)
	}
	if backup.MaxRate > 0 {
		sends += ", at most " + units.FormatRate(backup.MaxRate)
	}
	keeps := "any age"
	if backup.MaxAge > 0 {
		keeps = units.SpellDuration(backup.MaxAge)
	}
	rows.row("Backup", describeBackupPlace(backup))
	rows.row("Backup gets", sends)
	rows.row("Backup keeps", keeps)
}

// backupWarnings dials nothing, and looks up no name.
func backupWarnings(settings *config.Config) []string {
	var warnings []string
	backup := settings.Backup
	if endpoint, err := url.Parse(backup.Endpoint); err == nil && endpoint.Scheme == "http" && !isLoopback(net.JoinHostPort(endpoint.Hostname(), "80")) {
		warnings = append(warnings, "backup.endpoint begins with http://, so footage crosses the network unencrypted")
	}
	if backup.Folder == "" {
		return warnings
	}
	if info, err := os.Stat(backup.Folder); err != nil || !info.IsDir() {
		warnings = append(warnings, fmt.Sprintf("backup.url %s is not a folder here, and the recorder never creates it", backup.Folder))
	} else if onSameDevice(backup.Folder, settings.Storage.Path) {
		warnings = append(warnings, fmt.Sprintf("backup.url %s is on the same disk as storage.path", backup.Folder))
	}
	return warnings
}
