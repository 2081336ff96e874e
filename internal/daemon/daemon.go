// Package daemon wires cameras, storage, metrics and the web page into one long-running process.
package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/recorder/recorder/internal/cluster"
	"github.com/recorder/recorder/internal/config"
	"github.com/recorder/recorder/internal/metrics"
	"github.com/recorder/recorder/internal/shard"
	"github.com/recorder/recorder/internal/version"
	"github.com/recorder/recorder/internal/web"
	"github.com/recorder/recorder/pkg/storage"
)

const (
	// closeTimeout is how long open files get to finish.
	closeTimeout = 4 * time.Second

	// exitTimeout is when Run returns even if a system call never does. The promise to users is 5 s.
	exitTimeout = 4500 * time.Millisecond
)

var errUnfinished = errors.New("gave up waiting for the disk; unfinished files will be recovered at the next start")

// Options configures Run.
type Options struct {
	// Config must have been read.
	Config *ConfigFile

	// Shard selects this process's share of the cameras. Default: all of them.
	Shard shard.Shard

	// Reload delivers requests to read the configuration again.
	Reload <-chan os.Signal

	// ReloadSocket, if set, is the path at which to listen for RequestReload.
	ReloadSocket string

	Logger   *zap.Logger
	LogLevel zap.AtomicLevel

	// DroppedLogLines counts the lines that Logger could not write.
	DroppedLogLines func() uint64

	// Listener, if set, is served in place of http.listen.
	Listener net.Listener

	// OnReady, if set, is given the page's URL once everything has started.
	OnReady func(pageURL string)
}

type daemon struct {
	Options
	metrics     *metrics.Metrics
	store       *storage.Store
	fleet       *fleet
	web         *web.Server
	node        *cluster.Node
	setPeers    func(*config.Config)
	certificate *certificate // nil without TLS
	systemd     *systemd
	health      health
	descriptors descriptorLimit
	backup      backupSettings // in force

	// atStart holds the settings in force for whatever cannot be reloaded.
	atStart *config.Config

	// needsRestart names what the latest configuration changes in vain.
	needsRestart []string

	// configRemark is what the status line says of the configuration in force.
	configRemark     atomic.Pointer[string]
	lastReloadFailed atomic.Bool
}

// Run records until ctx ends, then finishes the open files. It returns within 5 s of that whatever the disk does.
func Run(ctx context.Context, options Options) error {
	options.Shard = cmp.Or(options.Shard, shard.Shard{Count: 1})
	d := &daemon{
		Options: options, atStart: options.Config.Settings,
		metrics: metrics.New(), systemd: newSystemd(options.Logger, sdNotify), descriptors: currentDescriptorLimit(),
	}
	d.metrics.WatchLog(options.DroppedLogLines)
	return abandonAfter(ctx, exitTimeout, d.run)
}

// abandonAfter waits for work, but for no longer than grace once ctx has ended.
func abandonAfter(ctx context.Context, grace time.Duration, work func(context.Context) error) error {
	result := make(chan error, 1)
	go func() { result <- work(ctx) }()
	select {
	case err := <-result:
		return err
	case <-ctx.Done():
	}
	select {
	case err := <-result:
		return err
	case <-time.After(grace):
		return errUnfinished
	}
}

func (d *daemon) run(ctx context.Context) (err error) {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	defer d.systemd.close()

	// Storage comes before the port, so that a second recorder is told of the lock, which is the real conflict.
	if err := d.openStorage(ctx); err != nil {
		return err
	}
	defer func() {
		stop()
		err = errors.Join(err, d.finishFiles())
	}()
	server, err := d.listen()
	if err != nil {
		return err
	}
	defer server.close()
	d.Logger.Info("starting", zap.String("version", version.String()), zap.String("path", d.atStart.Storage.Path), zap.String("url", server.url))
	if err := d.apply(d.atStart); err != nil {
		return err
	}

	var reloadRequests <-chan net.Conn
	if d.ReloadSocket != "" {
		var listenErr error
		if reloadRequests, listenErr = listenForReloads(ctx, d.ReloadSocket); listenErr != nil {
			d.Logger.Error("cannot listen on the reload socket; only SIGHUP reloads", zap.Error(listenErr))
		}
	}

	d.health.starting.Store(!haveHadTheirChance(d.fleet.Cameras(), 0))
	d.health.beat()
	serveErr := make(chan error, 1)
	go func() { serveErr <- server.serve() }()
	d.systemd.ready()
	go d.monitor(ctx)
	go d.reloadOnRequest(ctx, reloadRequests)
	if d.OnReady != nil {
		d.OnReady(server.url)
	}

	select {
	case <-ctx.Done():
	case err = <-serveErr:
		err = fmt.Errorf("serving HTTP: %w", err)
	}
	d.health.stopping.Store(true)
	d.systemd.stopping()
	d.Logger.Info("stopping")
	return err
}

func (d *daemon) openStorage(ctx context.Context) error {
	settings := d.atStart.Storage
	d.backup = backupSettingsOf(d.atStart)
	backupOptions, err := d.backupOptions(d.backup)
	if err != nil {
		return err
	}
	hasPeersHolds := make(chan struct{})
	store, err := storage.Open(storage.Options{
		Path:          settings.Path,
		SyncInterval:  settings.SyncInterval,
		Retention:     settings.Retention,
		Backup:        backupOptions,
		LimitsWaitFor: hasPeersHolds,
		RequireVolume: settings.RequireVolume,
		Logger:        d.Logger,
		OnWrite:       d.metrics.ObserveWrite,
		OnSync:        d.metrics.ObserveSync,
	})
	if err != nil {
		return err
	}
	d.store = store
	d.fleet = startFleet(ctx, store, time.Now, d.Logger)
	d.joinCluster(ctx, sync.OnceFunc(func() { close(hasPeersHolds) }))
	return nil
}

func (d *daemon) finishFiles() error {
	ctx, cancel := context.WithTimeout(context.Background(), closeTimeout)
	defer cancel()
	err := errors.Join(d.fleet.close(ctx), d.store.Close(ctx))
	if errors.Is(err, context.DeadlineExceeded) {
		return errUnfinished
	}
	return err
}
