package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/recorder/recorder/internal/config"
	"github.com/recorder/recorder/internal/logging"
	"github.com/recorder/recorder/internal/shard"
	"github.com/recorder/recorder/internal/units"
	"github.com/recorder/recorder/pkg/ingest"
	"github.com/recorder/recorder/pkg/storage"
)

type checkCommand struct {
	configFlag
	Shard     string `xor:"shards" placeholder:"I/N" help:"Show which cameras this shard records."`
	Shards    *int   `xor:"shards" placeholder:"N" help:"Show who records what among N shards."`
	NoSecrets bool   `help:"Do not read password files, variables or certificates."`
}

func (c checkCommand) Run(terminal *console) error {
	share, err := c.share()
	if err != nil {
		return usageError{err}
	}
	load := config.Load
	if c.NoSecrets {
		load = config.LoadWithoutSecrets
	}
	settings, err := c.loadWith(load)
	if err != nil {
		return err
	}
	fmt.Fprintf(terminal.out, "%s is valid.\n\n", c.Config)
	if err := printSettings(terminal.out, settings); err != nil {
		return err
	}
	if err := c.printCameras(terminal.out, settings.Cameras, share); err != nil {
		return err
	}
	if err := printDetails(terminal.out, settings); err != nil {
		return err
	}
	warnings, err := checkStorage(terminal.out, settings)
	if err != nil {
		return err
	}
	warnings = append(warnings, configWarnings(settings)...)
	warnings = append(warnings, backupWarnings(settings)...)
	warnings = append(warnings, detailWarnings(settings)...)
	warnings = append(warnings, c.descriptorWarnings(settings.Cameras, share)...)
	if share.Count > 0 {
		warnings = append(warnings, shard.Warnings(settings.Cameras, share.Count)...)
		if warning := settings.Cluster.PeerWarning(share.Count); warning != "" {
			warnings = append(warnings, warning)
		}
	}
	for _, warning := range warnings {
		fmt.Fprintln(terminal.err, "warning:", logging.Printable(warning))
	}
	return nil
}

// share has a Count of 0 if no flag asks about shards.
func (c checkCommand) share() (shard.Shard, error) {
	switch {
	case c.Shard != "":
		return shard.Parse(c.Shard)
	case c.Shards == nil:
		return shard.Shard{}, nil
	case *c.Shards < 1 || *c.Shards > config.MaxShards:
		return shard.Shard{}, fmt.Errorf("--shards must be from 1 to %d", config.MaxShards)
	}
	return shard.Shard{Count: *c.Shards}, nil
}

func printSettings(out io.Writer, settings *config.Config) error {
	retention, web := settings.Storage.Retention, settings.HTTP
	sync := "every " + units.FormatDuration(settings.Storage.SyncInterval)
	if settings.Storage.SyncInterval == 0 {
		sync = "left to the kernel"
	}
	scheme := "http://"
	if web.TLSCertFile != "" {
		scheme = "https://"
	}
	rows := newTable(out)
	rows.row("Footage", settings.Storage.Path)
	rows.row("Keep", cmp.Or(describeLimits(retention.Limits), "as much as fits"))
	rows.row("Keep free", describeMinFree(retention))
	rows.row("Sync", sync)
	addBackupRows(rows, settings.Backup)
	addExportRows(rows, settings.Export)
	rows.row("Listen", fmt.Sprintf("%s%s (%s, %s)", scheme, web.Listen, count(len(web.Users), "user"), count(len(web.Tokens), "token")))
	rows.row("Cameras", strconv.Itoa(len(settings.Cameras)))
	return rows.flush()
}

func describeLimits(limits storage.Limits) string {
	var parts []string
	if limits.MaxAge > 0 {
		parts = append(parts, units.SpellDuration(limits.MaxAge))
	}
	if limits.MaxSize > 0 {
		parts = append(parts, "at most "+units.FormatSize(limits.MaxSize))
	}
	return strings.Join(parts, ", ")
}

func describeMinFree(retention storage.Retention) string {
	switch {
	case !retention.MinFreeSet:
		return "the smaller of 5% and 10 GiB"
	case retention.MinFreePercent > 0:
		return fmt.Sprintf("%g%%", retention.MinFreePercent)
	}
	return units.FormatSize(retention.MinFreeBytes)
}

func (c checkCommand) printCameras(out io.Writer, cameras []config.Camera, share shard.Shard) error {
	if len(cameras) == 0 {
		_, err := fmt.Fprintln(out, "\nAdd a [[camera]] section to record something; \"recorder probe URL\" prints one.")
		return err
	}
	fmt.Fprintln(out)
	rows := newTable(out)
	if share.Count == 0 {
		rows.row("CAMERA", "FORMAT", "SEGMENT", "KEEP", "SOURCE")
		for _, camera := range cameras {
			rows.row(camera.Name, string(camera.Format), units.FormatDuration(camera.SegmentDuration),
				cmp.Or(describeLimits(camera.Limits), "any age"), describeSource(camera.Source))
		}
		return rows.flush()
	}
	byShard := make([][]string, share.Count)
	rows.row("CAMERA", "SHARDS")
	for _, camera := range cameras {
		owners := shard.Owners(camera, share.Count)
		for _, index := range owners {
			byShard[index] = append(byShard[index], camera.Name)
		}
		if camera.Shards != nil {
			rows.row(camera.Name, shard.Join(owners), "pinned")
		} else {
			rows.row(camera.Name, shard.Join(owners))
		}
	}
	err := rows.flush()
	fmt.Fprintln(out)
	for index, names := range byShard {
		if c.Shard == "" || index == share.Index {
			line := fmt.Sprintf("Shard %d/%d records %s: %s", index, share.Count, count(len(names), "camera"), strings.Join(names, ", "))
			fmt.Fprintln(out, strings.TrimSuffix(line, ": "))
		}
	}
	return err
}

func describeSource(source ingest.Config) string {
	text := ingest.Redact(source.URL)
	if source.Transport != ingest.TCP {
		text += " over " + string(source.Transport)
	}
	if source.NoAudio {
		text += " without audio"
	}
	return text
}

// passwordPlaceholder is what discover and probe print in place of a password.
const passwordPlaceholder = "CHANGE-ME"

// configWarnings finds what is valid but probably not meant. It only looks.
func configWarnings(settings *config.Config) []string {
	var warnings []string
	if info, err := os.Stat(settings.Storage.Path); err == nil && !info.IsDir() {
		warnings = append(warnings, fmt.Sprintf("storage.path %s is not a folder", settings.Storage.Path))
	}
	if web := settings.HTTP; !isLoopback(web.Listen) && len(web.Users)+len(web.Tokens) == 0 {
		warnings = append(warnings, "http.listen is not on loopback and there is no [[http.user]] or [[http.token]], "+
			"so only /metrics, /healthz and /readyz are served")
	}
	firstWithSource := map[string]string{}
	for _, camera := range settings.Cameras {
		address := camera.Source.URL
		if first, taken := firstWithSource[address]; taken {
			warnings = append(warnings, fmt.Sprintf("cameras %s and %s have the same url", first, camera.Name))
		} else {
			firstWithSource[address] = camera.Name
		}
		if strings.Contains(address, "***") || camera.Source.Password == passwordPlaceholder {
			warnings = append(warnings, fmt.Sprintf("camera %s still has a placeholder from discover or probe in its url or password; put the secret in its place", camera.Name))
		}
		if _, err := os.Stat(address); filepath.IsAbs(address) && err != nil {
			warnings = append(warnings, fmt.Sprintf("camera %s: %s: %v", camera.Name, ingest.Redact(address), errors.Unwrap(err)))
		}
		if age := camera.Limits.MaxAge; age > 0 && age < 2*camera.SegmentDuration {
			warnings = append(warnings, fmt.Sprintf("camera %s keeps footage for only %s, less than two segments",
				camera.Name, units.SpellDuration(age)))
		}
	}
	return warnings
}

func isLoopback(listen string) bool {
	host, _, _ := net.SplitHostPort(listen)
	return host == "localhost" || net.ParseIP(host).IsLoopback()
}
