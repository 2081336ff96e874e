package daemon

import (
	"context"
	"net"
	"slices"
	"strings"
	"time"

	"go.uber.org/zap"

	"github.com/recorder/recorder/internal/config"
	"github.com/recorder/recorder/internal/logging"
	"github.com/recorder/recorder/internal/schedule"
	"github.com/recorder/recorder/internal/shard"
)

const swapPollInterval = 2 * time.Second

// reloadOnRequest has a goroutine to itself, since reading files and closing writers can hang with the disk.
func (d *daemon) reloadOnRequest(ctx context.Context, requests <-chan net.Conn) {
	ticker := time.NewTicker(swapPollInterval)
	defer ticker.Stop()

	// A ConfigMap can arrive before the Secret that it names, and a file that was never read is not watched.
	// So a swap that fails is tried again, in silence for as long as it fails in the same way.
	var swapFailure error
	toldOfEdit := false
	for {
		select {
		case <-ctx.Done():
			return
		case <-d.Reload:
			_ = d.reload("signal", nil) // logged and counted
			swapFailure, toldOfEdit = nil, false
		case request := <-requests:
			d.answerReload(request, d.reload("socket", nil))
			swapFailure, toldOfEdit = nil, false
		case <-ticker.C:
			switch swapped := d.Config.swapped(); {
			case !swapped && swapFailure == nil:
			case d.Config.editedInPlace():
				if !toldOfEdit {
					d.Logger.Warn("a symlink was swapped, but the configuration was edited in place and may be unfinished; send SIGHUP to reload")
				}
				toldOfEdit = true
			case swapped:
				swapFailure = d.reload("symlink swap", nil)
			default:
				swapFailure = d.reload("retry", swapFailure)
			}
		}
		d.refreshCertificate()
	}
}

// reload reads and applies the configuration. A failure that equals known is not reported again.
func (d *daemon) reload(trigger string, known error) error {
	if known == nil {
		d.systemd.reloading()
		defer d.systemd.ready()
	}
	err := d.Config.Read()
	if err == nil {
		err = d.apply(d.Config.Settings)
	}
	switch {
	case err == nil:
		d.Logger.Info("configuration reloaded", zap.String("trigger", trigger), zap.Int("cameras", len(d.fleet.running())))
	case known != nil && known.Error() == err.Error():
		return err
	default:
		d.Logger.Error("reload failed; the old configuration keeps running", zap.String("trigger", trigger), zap.Error(err))
	}
	d.lastReloadFailed.Store(err != nil)
	d.metrics.CountReload(err == nil)
	return err
}

// apply puts settings into effect. Everything that can be refused is checked before anything changes.
func (d *daemon) apply(settings *config.Config) error {
	ours := slices.DeleteFunc(slices.Clone(settings.Cameras), func(c config.Camera) bool { return !d.Shard.Records(c) })
	plan, err := d.fleet.plan(ours)
	if err != nil {
		return err
	}
	changeBackup, err := d.planBackup(settings)
	if err != nil {
		return err
	}
	if d.certificate != nil && settings.HTTP.TLSCertFile != "" && settings.HTTP.SecretProblem == "" {
		if err := d.certificate.load(settings.HTTP.TLSCertFile, settings.HTTP.TLSKeyFile); err != nil {
			return err
		}
	}

	d.LogLevel.SetLevel(logging.Level(settings.Log))
	d.web.SetCameras(settings.Cameras)
	d.web.SetAccess(settings.HTTP)
	d.web.SetExport(settings.Export)
	changeBackup() // before the limits, which wait for it
	d.setPeers(settings)
	d.web.SetRemotes(d.remotes()...)
	// Limits that were written for another volume could delete most of this one.
	if settings.Storage.Path == d.atStart.Storage.Path {
		d.store.SetRetention(settings.Storage.Retention)
	}
	d.store.SetSyncInterval(settings.Storage.SyncInterval)
	if err := d.fleet.carryOut(plan); err != nil {
		return err
	}

	d.reportWhatIsNotInEffect(settings)
	for _, warning := range shard.Warnings(settings.Cameras, d.Shard.Count) {
		d.Logger.Warn("the shards cannot do all that the configuration asks", zap.String("problem", warning))
	}
	for _, warning := range d.descriptors.warnings(ours) {
		d.Logger.Warn("the limit on open files is too low", zap.String("problem", warning))
	}
	if problem := schedule.ZoneProblem(); problem != "" && slices.ContainsFunc(ours, config.Camera.HasSchedule) {
		d.Logger.Warn("schedules are not in the time zone that was asked for", zap.String("problem", problem))
	}
	d.metrics.SetDescriptorsNeeded(d.descriptors.needed(ours))
	if len(ours) == 0 {
		d.Logger.Warn("no cameras to record", zap.Int("on_other_shards", len(settings.Cameras)))
	}
	d.metrics.SetConfig(len(settings.Cameras), len(d.needsRestart) > 0)
	d.metrics.SetShards(d.Shard.Count)
	return nil
}

// reportWhatIsNotInEffect tells of the parts of an applied configuration that lack a secret or wait for a restart.
func (d *daemon) reportWhatIsNotInEffect(settings *config.Config) {
	var remark string
	for _, secret := range settings.UnusableSecrets {
		// The log limits the lines that have the same message, and none of these may be lost.
		d.Logger.Error("an unusable secret stops "+secret.Stops,
			zap.String("key", secret.Key), zap.Int("line", secret.Line), zap.String("problem", secret.Text))
	}
	if len(settings.UnusableSecrets) > 0 {
		remark = "; an unusable secret stops " + settings.UnusableSecrets[0].Stops
	}
	d.metrics.SetUnusableSecrets(len(settings.UnusableSecrets))
	if d.needsRestart = needingRestart(d.atStart, settings); len(d.needsRestart) > 0 {
		d.Logger.Warn("some changed settings take effect only after a restart", zap.Strings("settings", d.needsRestart))
		remark += "; restart to apply " + strings.Join(d.needsRestart, ", ")
	}
	d.configRemark.Store(&remark)
}

// needingRestart names the settings and secrets that differ and that a reload cannot change.
func needingRestart(running, wanted *config.Config) []string {
	var keys []string
	for _, setting := range []struct {
		key     string
		changed bool
	}{
		{"storage.path", running.Storage.Path != wanted.Storage.Path},
		{"storage.require_volume", running.Storage.RequireVolume != wanted.Storage.RequireVolume},
		{"http.listen", running.HTTP.Listen != wanted.HTTP.Listen},
		{"http.tls_cert_file", (running.HTTP.TLSCertFile == "") != (wanted.HTTP.TLSCertFile == "")},
		{"log.format", running.Log.Format != wanted.Log.Format},
	} {
		if setting.changed {
			keys = append(keys, setting.key)
		}
	}
	return append(keys, wanted.OutdatedSecrets...)
}

func (d *daemon) refreshCertificate() {
	if d.certificate == nil || !d.certificate.changed() {
		return
	}
	if err := d.certificate.refresh(); err != nil {
		d.Logger.Warn("the old TLS certificate stays in use", zap.Error(err))
		return
	}
	d.Logger.Info("TLS certificate reloaded")
}
