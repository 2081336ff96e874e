package e2e_test

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/url"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/recorder/recorder/test/testtool"
)

const (
	rulesFile     = "../../deploy/prometheus/alerts.yml"
	dashboardFile = "../../deploy/grafana/dashboard.json"
)

func TestPrometheusFindsAllThatAlertsAndDashboardUse(t *testing.T) {
	t.Parallel()
	testtool.Need(t, "prometheus")
	promtool := testtool.Need(t, "promtool")
	server := startCameras(t)
	_, onvif := startDevice(t)
	backup := fmt.Sprintf("[backup]\nurl = %q\n", t.TempDir())
	recorder := newSite(t, backup, cameraBlock("door", server.url(h264AAC), onvif), cameraBlock("down", "rtsp://"+server.address("none")+"/nothing")).start()
	recorder.waitForFootage("door")
	waitFor(t, "the backup to begin", func() bool { return recorder.metrics().sum("recorder_backup_sent_bytes_total") > 0 })

	lint := exec.CommandContext(t.Context(), promtool, "check", "metrics")
	lint.Stdin = strings.NewReader(recorder.get("/metrics"))
	if said, err := lint.CombinedOutput(); err != nil || len(said) > 0 {
		t.Errorf("promtool check metrics: %v\n%s", err, said)
	}

	query := startPrometheus(t, strings.TrimPrefix(recorder.url, "http://"))
	waitFor(t, "an alert about the camera that is down", func() bool {
		return query(`ALERTS{alertname="RecorderCameraNotRecording",camera="down"}`) > 0
	})
	if query(`ALERTS{camera!="down"}`) > 0 {
		t.Error("an alert is pending for a healthy camera or recorder")
	}

	used := map[string]bool{}
	for _, file := range []string{rulesFile, dashboardFile} {
		for _, name := range regexp.MustCompile(`\b(recorder|process)_\w+`).FindAllString(string(readFile(t, file)), -1) {
			used[name] = true
		}
	}
	for _, name := range slices.Sorted(maps.Keys(used)) {
		if query(name) == 0 {
			t.Errorf("%s is used but does not exist", name)
		}
	}

	var dashboard struct {
		Panels []struct{ Targets []struct{ Expr string } }
	}
	check(t, json.Unmarshal(readFile(t, dashboardFile), &dashboard))
	variables := strings.NewReplacer("$job", ".*", "$instance", ".*", "$camera", ".*", "$__rate_interval", "1m")
	waitFor(t, "enough scrapes for a rate", func() bool { return query("rate(recorder_sync_duration_seconds_count[1m]) > 0") > 0 })
	for _, panel := range dashboard.Panels {
		for _, target := range panel.Targets {
			// Panels of trouble hide their zeros.
			if expression := strings.TrimSuffix(variables.Replace(target.Expr), " > 0"); query(expression) == 0 {
				t.Errorf("no data for %s", expression)
			}
		}
	}
}

// startPrometheus scrapes target, and returns a function that counts the series that a query gives.
func startPrometheus(t *testing.T, target string) func(expression string) int {
	folder := t.TempDir()
	rules, err := filepath.Abs(rulesFile)
	check(t, err)
	config := filepath.Join(folder, "prometheus.yml")
	writeFile(t, config, fmt.Sprintf(`
global: {scrape_interval: 1s, evaluation_interval: 1s}
rule_files: [%q]
scrape_configs:
  - job_name: recorder
    static_configs: [{targets: [%q]}]
`, rules, target))
	prometheus := launch(t, exec.Command("prometheus", "--config.file", config,
		"--storage.tsdb.path", filepath.Join(folder, "data"), "--web.listen-address", "127.0.0.1:0"))
	prometheus.waitForLog("Server is ready")
	address := regexp.MustCompile(`msg="Listening on" address=(\S+)`)
	waitFor(t, "Prometheus's address", func() bool { return address.MatchString(prometheus.log()) })
	prometheus.url = "http://" + address.FindStringSubmatch(prometheus.log())[1]

	return func(expression string) int {
		var answer struct {
			Data struct{ Result []json.RawMessage }
		}
		check(t, json.Unmarshal([]byte(prometheus.get("/api/v1/query?query="+url.QueryEscape(expression))), &answer))
		return len(answer.Data.Result)
	}
}
