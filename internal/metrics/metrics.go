// Package metrics serves /metrics. It is the only package that knows Prometheus.
//
// Recording keeps plain counters of its own, and a scrape turns a snapshot of them into series, so nothing is
// paid per frame and a removed camera leaves nothing behind.
package metrics

import (
	"net/http"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	dto "github.com/prometheus/client_model/go"

	"github.com/recorder/recorder/internal/status"
	"github.com/recorder/recorder/internal/version"
)

// maxScrapesAtOnce bounds what the one route without a login can cost.
const maxScrapesAtOnce = 8

// latencyBuckets run from the page cache to a disk that has all but hung, in seconds.
var latencyBuckets = []float64{0.0001, 0.0005, 0.0025, 0.01, 0.025, 0.1, 0.25, 0.5, 1, 2.5, 10, 30}

// Metrics holds what is counted as it happens, and not read from a snapshot.
type Metrics struct {
	registry *prometheus.Registry

	writeSeconds, syncSeconds prometheus.Histogram
	reloads, reloadFailures   prometheus.Counter
	closedIdle, closedBusy    prometheus.Counter

	lastReloadSuccessful, restartRequired, configuredCameras, descriptorsNeeded prometheus.Gauge
	shards, unusableSecrets                                                     prometheus.Gauge

	droppedLogLines func() uint64
	peers           func() []status.Peer
}

// New returns metrics for one daemon.
func New() *Metrics {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	factory := promauto.With(registry)
	histogram := func(name, help string) prometheus.Histogram {
		return factory.NewHistogram(prometheus.HistogramOpts{Name: name, Help: help, Buckets: latencyBuckets})
	}
	counter := func(name, help string) prometheus.Counter {
		return factory.NewCounter(prometheus.CounterOpts{Name: name, Help: help})
	}
	gauge := func(name, help string) prometheus.Gauge {
		return factory.NewGauge(prometheus.GaugeOpts{Name: name, Help: help})
	}
	factory.NewGauge(prometheus.GaugeOpts{
		Name: "recorder_build_info", Help: "Always 1; the labels say which build is running.",
		ConstLabels: prometheus.Labels{"version": version.String(), "goversion": runtime.Version()},
	}).Set(1)
	closed := factory.NewCounterVec(prometheus.CounterOpts{
		Name: "recorder_http_closed_connections_total", Help: "HTTP connections that were closed to make room for a new one.",
	}, []string{"state"})
	m := &Metrics{
		registry:             registry,
		writeSeconds:         histogram("recorder_write_duration_seconds", "Time that a write of footage took."),
		syncSeconds:          histogram("recorder_sync_duration_seconds", "Time that making footage durable took."),
		reloads:              counter("recorder_config_reloads_total", "Reloads of the configuration, failed ones included."),
		reloadFailures:       counter("recorder_config_reload_failures_total", "Reloads that left the old configuration running."),
		lastReloadSuccessful: gauge("recorder_config_last_reload_successful", "0 if the latest configuration was refused."),
		restartRequired:      gauge("recorder_config_restart_required", "1 if changed settings wait for a restart."),
		configuredCameras:    gauge("recorder_config_cameras", "Cameras in the configuration, those of other shards included."),
		shards:               gauge("recorder_config_shards", "Recorders among which the cameras are divided."),
		unusableSecrets:      gauge("recorder_config_unusable_secrets", "Secrets and certificates that are missing or unfit, and that the recorder runs without."),
		descriptorsNeeded:    gauge("recorder_config_needed_fds", "File descriptors that the cameras and HTTP clients can need."),
		closedIdle:           closed.WithLabelValues("idle"),
		closedBusy:           closed.WithLabelValues("busy"),
		droppedLogLines:      func() uint64 { return 0 },
	}
	factory.NewCounterFunc(prometheus.CounterOpts{
		Name: "recorder_log_dropped_lines_total", Help: "Log lines that were lost because the log could not be written.",
	}, func() float64 { return float64(m.droppedLogLines()) })
	return m
}

// WatchLog names the source of the count of lost log lines. It must be called before the first scrape.
func (m *Metrics) WatchLog(droppedLines func() uint64) { m.droppedLogLines = droppedLines }

// CountClosedConnection notes an HTTP connection that had to make room for a new one.
func (m *Metrics) CountClosedConnection(wasIdle bool) {
	if wasIdle {
		m.closedIdle.Inc()
	} else {
		m.closedBusy.Inc()
	}
}

// SetDescriptorsNeeded notes how many file descriptors the configuration in effect can need.
func (m *Metrics) SetDescriptorsNeeded(count int) { m.descriptorsNeeded.Set(float64(count)) }

// ObserveWrite notes how long a write took.
func (m *Metrics) ObserveWrite(took time.Duration) { m.writeSeconds.Observe(took.Seconds()) }

// ObserveSync notes how long a sync took.
func (m *Metrics) ObserveSync(took time.Duration) { m.syncSeconds.Observe(took.Seconds()) }

// SetConfig describes the configuration that has just taken effect.
func (m *Metrics) SetConfig(cameras int, restartRequired bool) {
	m.configuredCameras.Set(float64(cameras))
	m.restartRequired.Set(flag(restartRequired))
	m.lastReloadSuccessful.Set(1)
}

// SetShards notes among how many recorders the cameras are divided.
func (m *Metrics) SetShards(count int) { m.shards.Set(float64(count)) }

// SetUnusableSecrets notes how many secrets the configuration in effect does without.
func (m *Metrics) SetUnusableSecrets(count int) { m.unusableSecrets.Set(float64(count)) }

// CountReload notes a finished reload.
func (m *Metrics) CountReload(succeeded bool) {
	if !succeeded {
		m.reloadFailures.Inc()
		m.lastReloadSuccessful.Set(0)
	}
	m.reloads.Inc()
}

// Handler serves the metrics together with a fresh snapshot of source.
func (m *Metrics) Handler(source status.Source) http.Handler {
	return promhttp.HandlerFor(m.gatherer(source), promhttp.HandlerOpts{
		ErrorHandling:       promhttp.ContinueOnError,
		MaxRequestsInFlight: maxScrapesAtOnce,
	})
}

func (m *Metrics) gatherer(source status.Source) prometheus.GathererFunc {
	return func() ([]*dto.MetricFamily, error) {
		families, err := m.registry.Gather()
		stats := source.Storage()
		families = append(families, gatherFamilies(slices.Concat(cameraFamilies, eventSourceFamilies), cameraSubjects(source.Cameras(), stats))...)
		families = append(families, gatherFamilies(storageFamilies, storageSubjects(stats))...)
		families = append(families, gatherFamilies(backupFamilies, backupSubjects(stats.Backup))...)
		if m.peers != nil {
			families = append(families, gatherFamilies(peerFamilies, []subject[[]status.Peer]{{snapshot: m.peers()}})...)
		}
		slices.SortFunc(families, func(a, b *dto.MetricFamily) int { return strings.Compare(a.GetName(), b.GetName()) })
		return families, err
	}
}
