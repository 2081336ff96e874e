package metrics

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/testutil/promlint"

	"github.com/recorder/recorder/internal/onvif"
	"github.com/recorder/recorder/internal/status"
	"github.com/recorder/recorder/pkg/ingest"
	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/pkg/storage"
)

type snapshot struct {
	cameras []status.Camera
	stats   storage.Stats
}

func (s *snapshot) Cameras() []status.Camera { return s.cameras }
func (s *snapshot) Storage() storage.Stats   { return s.stats }

// busySite has a different number in every field, so that a metric that reads the wrong one shows.
func busySite(names ...string) *snapshot {
	s := &snapshot{stats: storage.Stats{
		TotalBytes: 9000, FreeBytes: 4000, MinFreeBytes: 450, Indexed: true, BlockedByHolds: true,
		Events:  map[string]storage.EventStats{"a": {Written: map[string]uint64{"person": 51}, Dropped: 52}},
		Cameras: map[string]storage.Usage{"removed": {Bytes: 70}},
		Deleted: map[string]uint64{"max_age": 31, "min_free": 0}, DeleteErrors: 32, Recovered: 33, RecoveryErrors: 34, Unrecovered: 35,
		Disks:   []storage.DiskStats{{Path: "/f"}, {Path: "/f/yard", TotalBytes: 41, FreeBytes: 42, MinFreeBytes: 43, FootageBytes: 44, DisplacedBytes: 45, DeletingInVain: true}},
		Waiting: []storage.Loss{{Bytes: 40}, {Bytes: 6}}, WaitingUntil: time.Unix(47, 0), Unreadable: 48, Misplaced: []storage.Misplaced{{Segments: 49}},
		Backup: storage.BackupStats{
			IsOn: true, Error: "refused", BacklogSegments: 61, BacklogBytes: 62, LastSuccess: time.Unix(63, 0), SentSegments: 64, SentBytes: 65,
			Failures: 66, DeletedUnsent: 67, Damaged: 68, Expired: 69, DeleteRefused: true, ExpiryWaitsUntil: time.Unix(71, 0),
		},
	}}
	for _, name := range names {
		s.stats.Cameras[name] = storage.Usage{Bytes: 500, Oldest: time.Unix(100, 0)}
		s.cameras = append(s.cameras, status.Camera{
			Name: name, MaxAge: time.Hour, EventSource: &onvif.Status{Up: true, Failures: 61, Notifications: 62},
			Source: ingest.Status{
				Up: true, LastKeyframe: time.UnixMilli(200_500),
				Video:      ingest.TrackStatus{Frames: 1, Bytes: 2, Packets: 3, LostPackets: 4, DriftPPM: -250},
				Audio:      ingest.TrackStatus{Frames: 5, Bytes: 6, Packets: 7, LostPackets: 8},
				Reconnects: map[string]uint64{"stalled": 9, "unauthorized": 10, "certificate": 0},
				Faults: map[media.Fault]uint64{
					{Kind: "torn", Text: "a picture", DropsFrame: true}: 11,
					{Kind: "torn", Text: "a sound", DropsFrame: true}:   12,
					{Kind: "padding"}: 13,
				},
			},
			Writer: storage.WriterStats{
				WrittenBytes: 14, Segments: 15, Gaps: 16, WriteErrors: 17, QueuedBytes: 18, Error: "read-only",
				Dropped:   map[string]uint64{"queue_overflow": 19, "disk_full": 0, "write_error": 0, "no_keyframe": 0, "audio_change": 0, "unsupported": 0},
				LastWrite: time.Unix(300, 0), LastSync: time.Unix(298, 0),
			},
		})
	}
	return s
}

func scrape(handler http.Handler) string {
	response := httptest.NewRecorder()
	handler.ServeHTTP(response, httptest.NewRequest(http.MethodGet, "/metrics", nil))
	return response.Body.String()
}

func wantLines(t *testing.T, text, lines string) {
	t.Helper()
	for line := range strings.Lines(strings.TrimSpace(lines)) {
		if line = strings.TrimSpace(line); !strings.Contains(text, "\n"+line+"\n") {
			t.Errorf("missing: %s", line)
		}
	}
}

func TestEachMetricReadsItsOwnField(t *testing.T) {
	m := New()
	m.SetConfig(7, true)
	m.SetShards(3)
	m.SetUnusableSecrets(4)
	m.CountReload(true)
	m.CountReload(false)
	m.ObserveWrite(250 * time.Millisecond)
	m.ObserveSync(2 * time.Second)
	wantLines(t, scrape(m.Handler(busySite("a"))), `
		recorder_camera_up{camera="a"} 1
		recorder_camera_recording{camera="a"} 0
		recorder_frames_total{camera="a",track="video"} 1
		recorder_received_bytes_total{camera="a",track="video"} 2
		recorder_packets_total{camera="a",track="video"} 3
		recorder_lost_packets_total{camera="a",track="video"} 4
		recorder_frames_total{camera="a",track="audio"} 5
		recorder_clock_drift_ratio{camera="a",track="video"} -0.00025
		recorder_last_keyframe_timestamp_seconds{camera="a"} 200.5
		recorder_reconnects_total{camera="a",reason="stalled"} 9
		recorder_reconnects_total{camera="a",reason="unauthorized"} 10
		recorder_faults_total{camera="a",kind="torn"} 23
		recorder_faults_total{camera="a",kind="padding"} 13
		recorder_dropped_frames_total{camera="a",reason="damaged"} 23
		recorder_dropped_frames_total{camera="a",reason="queue_overflow"} 19
		recorder_written_bytes_total{camera="a"} 14
		recorder_segments_total{camera="a"} 15
		recorder_gaps_total{camera="a"} 16
		recorder_write_errors_total{camera="a"} 17
		recorder_queue_bytes{camera="a"} 18
		recorder_last_write_timestamp_seconds{camera="a"} 300
		recorder_last_sync_timestamp_seconds{camera="a"} 298
		recorder_footage_bytes{camera="a"} 500
		recorder_oldest_footage_timestamp_seconds{camera="a"} 100
		recorder_max_age_seconds{camera="a"} 3600
		recorder_events_total{camera="a",kind="person"} 51
		recorder_events_total{camera="a",kind="animal"} 0
		recorder_dropped_events_total{camera="a"} 52
		recorder_backup_up 0
		recorder_backup_backlog_segments 61
		recorder_backup_backlog_bytes 62
		recorder_backup_lag_seconds 0
		recorder_backup_last_success_timestamp_seconds 63
		recorder_backup_sent_segments_total 64
		recorder_backup_sent_bytes_total 65
		recorder_backup_errors_total 66
		recorder_backup_deleted_unsent_segments_total 67
		recorder_backup_damaged_segments_total 68
		recorder_backup_expired_segments_total 69
		recorder_backup_delete_refused 1
		recorder_backup_expiry_waiting_until_timestamp_seconds 71
		recorder_event_source_up{camera="a"} 1
		recorder_event_source_failures_total{camera="a"} 61
		recorder_event_source_notifications_total{camera="a"} 62
		recorder_storage_up 1
		recorder_storage_size_bytes 9000
		recorder_storage_free_bytes 4000
		recorder_storage_min_free_bytes 450
		recorder_storage_footage_bytes 570
		recorder_storage_indexed 1
		recorder_storage_blocked_by_holds 1
		recorder_storage_min_free_unreachable 0
		recorder_deleted_segments_total{reason="max_age"} 31
		recorder_delete_errors_total 32
		recorder_disk_size_bytes{path="/f/yard"} 41
		recorder_disk_free_bytes{path="/f/yard"} 42
		recorder_disk_min_free_bytes{path="/f/yard"} 43
		recorder_disk_footage_bytes{path="/f/yard"} 44
		recorder_disk_displaced_bytes{path="/f/yard"} 45
		recorder_disk_deleting_in_vain{path="/f/yard"} 1
		recorder_disk_deleting_in_vain{path="/f"} 0
		recorder_retention_waiting_bytes 46
		recorder_retention_waiting_until_timestamp_seconds 47
		recorder_storage_unreadable_paths 48
		recorder_storage_misplaced_segments 49
		recorder_recovered_segments_total 33
		recorder_recovery_errors_total 34
		recorder_unrecovered_segments 35
		recorder_write_duration_seconds_sum 0.25
		recorder_sync_duration_seconds_sum 2
		recorder_config_cameras 7
		recorder_config_shards 3
		recorder_config_unusable_secrets 4
		recorder_config_restart_required 1
		recorder_config_reloads_total 2
		recorder_config_reload_failures_total 1
		recorder_config_last_reload_successful 0`)
}

func TestCameraThatNeverConnectedReportsZeroEverywhere(t *testing.T) {
	text := scrape(New().Handler(&snapshot{cameras: []status.Camera{{Name: "new"}}}))
	if strings.Contains(text, "recorder_event_source") {
		t.Error("a camera without onvif has an event source, which would be taken for down")
	}
	for _, f := range cameraFamilies {
		series := regexp.MustCompile(`(?m)^`+f.name+`\{camera="new".*$`).FindAllString(text, -1)
		if len(series) == 0 {
			t.Errorf("%s is missing", f.name)
		}
		for _, line := range series {
			if !strings.HasSuffix(line, " 0") {
				t.Errorf("want 0: %s", line)
			}
		}
	}
}

func TestRemovedCameraLeavesNoSeriesAlthoughItsFootageStays(t *testing.T) {
	site := busySite("kept", "gone")
	handler := New().Handler(site)
	if !strings.Contains(scrape(handler), `"gone"`) {
		t.Fatal("the camera had no series to begin with")
	}
	site.cameras = site.cameras[:1]
	if text := scrape(handler); strings.Contains(text, `"gone"`) || !strings.Contains(text, `"kept"`) {
		t.Errorf("want series of the kept camera only:\n%s", text)
	}
}

func TestFamiliesPassTheChecksOfTheRegistryAndTheLinter(t *testing.T) {
	families, err := prometheus.Gatherers{New().gatherer(busySite("a", "Hof-Süd"))}.Gather()
	if err != nil {
		t.Fatal(err)
	}
	if problems, err := promlint.NewWithMetricFamilies(families).Lint(); err != nil || len(problems) > 0 {
		t.Errorf("%v %v", problems, err)
	}
}

func TestManualListsExactlyTheMetricsAndAlertsThatExist(t *testing.T) {
	read := func(path string) string {
		text, err := os.ReadFile("../../" + path)
		if err != nil {
			t.Fatal(err)
		}
		return string(text)
	}
	manual := read("docs/metrics.md")
	documented := map[string]string{}
	for _, row := range regexp.MustCompile("(?m)^\\| `(recorder_\\S+)` \\| (\\w+) \\|").FindAllStringSubmatch(manual, -1) {
		documented[row[1]] = row[2]
	}
	m := New()
	m.WatchPeers(func() []status.Peer { return []status.Peer{{Index: 1}} })
	families, err := m.gatherer(busySite("a"))()
	if err != nil {
		t.Fatal(err)
	}
	for _, f := range families {
		var labels []string
		for _, label := range f.GetMetric()[0].GetLabel() {
			if label.GetName() != "camera" {
				labels = append(labels, label.GetName())
			}
		}
		name := strings.TrimSuffix(f.GetName()+"{"+strings.Join(labels, ",")+"}", "{}")
		if kind := strings.ToLower(f.GetType().String()); strings.HasPrefix(name, "recorder_") && documented[name] != kind {
			t.Errorf("the manual has no row for the %s %s", kind, name)
		}
		delete(documented, name)
	}
	if len(documented) > 0 {
		t.Errorf("the manual lists metrics that do not exist: %v", documented)
	}

	var alerts []string
	for _, match := range regexp.MustCompile(`(?s)- alert: (\w+).*?for: (\w+).*?severity: (\w+)`).FindAllStringSubmatch(read("deploy/prometheus/alerts.yml"), -1) {
		alerts = append(alerts, fmt.Sprintf("| `%s` | %s | %s |", match[1], match[3], match[2]))
	}
	rows := regexp.MustCompile("(?m)^\\| `Recorder\\w+` \\| \\w+ \\| \\w+ \\|").FindAllString(manual, -1)
	if got, want := strings.Join(rows, "\n"), strings.Join(alerts, "\n"); got != want {
		t.Errorf("the manual's alerts:\n%s\nthe rules:\n%s", got, want)
	}
}

// BenchmarkScrape includes encoding and gzip, which Prometheus asks for.
func BenchmarkScrape(b *testing.B) {
	for _, cameras := range []int{32, 320} {
		b.Run(fmt.Sprint(cameras, "cameras"), func(b *testing.B) {
			names := make([]string, cameras)
			for i := range names {
				names[i] = fmt.Sprint("camera-", i)
			}
			handler := New().Handler(busySite(names...))
			request := httptest.NewRequest(http.MethodGet, "/metrics", nil)
			request.Header.Set("Accept-Encoding", "gzip")
			b.ReportAllocs()
			for b.Loop() {
				handler.ServeHTTP(httptest.NewRecorder(), request)
			}
			b.ReportMetric(float64(strings.Count(scrape(handler), "\nrecorder_")), "series")
		})
	}
}
