package test

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"golang.org/x/crypto/bcrypt"

	"github.com/recorder/recorder/internal/config"
	"github.com/recorder/recorder/pkg/ingest"
	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/pkg/storage"
	"github.com/recorder/recorder/test/testtool"
)

const (
	guardsPassword = "correct horse"
	backupToken    = "0123456789abcdef0123456789abcdef0123456789a"
)

// accessSecrets holds a login and a token in the Secret of the given name, and a certificate for loopback in another.
func accessSecrets(t *testing.T, name string) (secrets, *tls.Config) {
	t.Helper()
	server := httptest.NewTLSServer(nil)
	defer server.Close()
	key, err := x509.MarshalPKCS8PrivateKey(server.TLS.Certificates[0].PrivateKey)
	must(t, err)
	hash, err := bcrypt.GenerateFromPassword([]byte(guardsPassword), bcrypt.MinCost)
	must(t, err)
	return secrets{
		name: {"guard": string(hash) + "\n", "backup": backupToken + "\n"},
		"certificate": {
			"tls.crt": string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw})),
			"tls.key": string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})),
		},
	}, server.Client().Transport.(*http.Transport).TLSClientConfig
}

// loadConfig reads the chart's config volume with the daemon's own loader.
func loadConfig(t *testing.T, values string, present secrets) (loaded *config.Config, folder string) {
	t.Helper()
	objects, folder := render(t, values), t.TempDir()
	for path, text := range objects.project(t, objects.podTemplate(t).Spec.Volumes[0].Projected, present) {
		writeFile(t, filepath.Join(folder, path), text, 0o600)
	}
	loaded, err := config.Load(filepath.Join(folder, "config.toml"))
	must(t, err)
	return loaded, folder
}

func TestEveryValueReachesTheDaemon(t *testing.T) {
	const day = 24 * time.Hour
	present, _ := accessSecrets(t, "cameras")
	present["cameras"]["front-door"] = "p@ss/w:rd#1?"
	present["cameras"]["front-door-onvif"] = "sesame"
	present["cameras"]["ca.pem"] = present["certificate"]["tls.crt"]
	present["cameras"]["pushed.sdp"] = "v=0\no=- 0 0 IN IP4 127.0.0.1\ns=-\nc=IN IP4 127.0.0.1\nt=0 0\nm=video 5004 RTP/AVP 96\na=rtpmap:96 H264/90000\n"
	present["cameras"]["signing-key"] = readFile(t, testtool.SSHKey(t))
	loaded, folder := loadConfig(t, everything(t), present)

	equal(t, "sync", loaded.Storage.SyncInterval, 2*time.Second)
	equal(t, "limits", loaded.Storage.Retention.Limits, storage.Limits{MaxAge: 30 * day, MaxSize: 3 << 39})
	equal(t, "free", loaded.Storage.Retention.MinFreePercent, 5)
	equal(t, "listen", loaded.HTTP.Listen, ":8443")
	equal(t, "signing key", loaded.Export.SigningKey.PublicKey().Type(), "ssh-ed25519")
	equal(t, "level", loaded.Log.Level, "debug")
	door, numeric, boolean, pushed := loaded.Cameras[0], loaded.Cameras[1], loaded.Cameras[2], loaded.Cameras[3]
	equal(t, "source", door.Source, ingest.Config{
		URL: "rtsps://camera.example/stream?channel=1&subtype=0", Username: "admin", Password: "p@ss/w:rd#1?",
		Transport: ingest.TCP, NoAudio: true, StallTimeout: 7 * time.Second, CAFile: filepath.Join(folder, "ca.pem"),
	})
	equal(t, "own limits", door.Limits, storage.Limits{MaxAge: 14 * day, MaxSize: 500e9})
	equal(t, "formats", []storage.Format{door.Format, numeric.Format}, []storage.Format{storage.FMP4, storage.Raw})
	equal(t, "segments", []time.Duration{door.SegmentDuration, numeric.SegmentDuration}, []time.Duration{time.Minute, 10 * time.Minute})
	equal(t, "copies", []int{door.Copies, boolean.Copies}, []int{3, 2})
	equal(t, "names", []string{numeric.Name, boolean.Name}, []string{"123", "no"})
	equal(t, "pin", numeric.Shards, []int{0, 2})
	equal(t, "audio", []any{numeric.Source.AudioCodec, numeric.Source.AudioRate}, []any{media.ALaw, 16000})
	equal(t, "interface", numeric.Source.MulticastInterface, "eth1")
	equal(t, "fingerprint's length", len(boolean.Source.Fingerprint), 64)
	equal(t, "tunnel", []string{string(boolean.Source.Transport), boolean.Source.TLSMinVersion}, []string{"http", "1.0"})
	equal(t, "SDP file", pushed.Source.URL, filepath.Join(folder, "pushed.sdp"))

	equal(t, "title", door.Title, `Front "Door" & <gate>`)
	onvif := door.ONVIF
	equal(t, "ONVIF", []string{onvif.URL, onvif.Username, onvif.Password}, []string{"http://camera.example:8000/onvif/device_service", "events", "sesame"})
	equal(t, "schedules", []string{door.Schedule.String(), pushed.Schedule.String()}, []string{"Mon 18:00-Tue 07:00, Sat 00:00-Sun 24:00", "Tue 00:00-24:00"})
	equal(t, "own quiet age", door.QuietMaxAge, 5*time.Minute)
	equal(t, "sub-stream's rule", loaded.Storage.Retention.Quiet["pushed"],
		storage.QuietRule{MaxAge: 2 * day, Before: 3 * time.Second, After: time.Minute, EventsOf: "front-door", NeedsListening: true})
	equal(t, "roles", []string{string(loaded.HTTP.Users[0].Role), string(loaded.HTTP.Tokens[0].Role)}, []string{"admin", "sensor"})
	equal(t, "token's cameras", loaded.HTTP.Tokens[0].Cameras, []string{"front-door", "123"})
}

func TestTextInValuesStaysText(t *testing.T) {
	for _, text := range []string{`a" password = "b`, `\n[storage]\`, `'''"""`, "{{ .Release.Name }} $(POD_NAME) %s", "# <a>&: ---", "1e+06", "Büro 門 📷\u2028"} {
		quoted, err := json.Marshal(text)
		must(t, err)
		loaded, _ := loadConfig(t, fmt.Sprintf(`cameras: [{name: a, url: "rtsp://camera.example/1", username: %s}]`, quoted), nil)
		equal(t, "username", loaded.Cameras[0].Source.Username, text)
	}
}

func TestPodRecordsItsShareAndTakesANewCameraWithoutABreak(t *testing.T) {
	t.Parallel()
	url := startCamera(t)
	values := fmt.Sprintf(`
replicas: 2
cluster: {enabled: false} # or the pod would look up its peer
http: {port: %d}
storage: {segmentDuration: 1s, minFree: 1MB}
cameras:
  - {name: mine, url: %[2]q, shards: [1]}
  - {name: theirs, url: %[2]q, shards: [0]}
`, freePort(t), url)
	p := startPod(t, "recorder-1", render(t, values), nil, nil)
	awaitFootage(t, p.footage, "mine")
	if info, err := os.Stat(segments(t, p.footage, "mine")[0]); err != nil || info.Sys().(*syscall.Stat_t).Uid == 0 {
		t.Errorf("the footage is missing or root's: %v", err)
	}
	status, _ := p.get("/api/v1/cameras", "")
	equal(t, "API with no users", status, http.StatusForbidden)

	// The Secret may reach the node after the ConfigMap does.
	edited := render(t, values+fmt.Sprintf("  - {name: added, url: %q, shards: [1], username: admin, passwordSecretKey: added}", url))
	p.updateConfig(edited, nil)
	eventually(t, "the reload has failed", func() bool { return p.metric("recorder_config_last_reload_successful") == "0" })
	p.updateConfig(edited, secrets{"recorder": {"added": "hunter2"}})
	awaitFootage(t, p.footage, "added")

	awaitFootage(t, p.footage, "mine")
	equal(t, "gaps", p.metric(`recorder_gaps_total{camera="mine"}`), "0")
	equal(t, "the other pod's segments", segments(t, p.footage, "theirs"), nil)
}

func TestPodKeepsSchedulesInItsTimeZone(t *testing.T) {
	t.Parallel()
	// Kiritimati is 14 hours ahead of UTC all year.
	there := time.Now().UTC().Add(14 * time.Hour)
	p := startPod(t, "recorder-0", render(t, fmt.Sprintf(`
http: {port: %d}
timeZone: Pacific/Kiritimati
storage: {minFree: 1MB}
cameras: [{name: door, url: %q, schedule: "%s-%s"}]
`, freePort(t), startCamera(t), there.Format("15:04"), there.Add(time.Hour).Format("15:04"))), nil, nil)
	equal(t, "idle", p.metric(`recorder_camera_idle{camera="door",reason="schedule"}`), "0")
}

func TestPodServesTLSAndLoginsFromSecrets(t *testing.T) {
	t.Parallel()
	present, trust := accessSecrets(t, "recorder")
	p := startPod(t, "recorder-0", render(t, fmt.Sprintf(`
http:
  port: %d
  tlsSecretName: certificate
  users: [{name: guard, passwordHashSecretKey: guard}]
  tokens: [{name: backup, tokenSecretKey: backup}]
`, freePort(t))), present, trust)
	equal(t, "scheme", p.spec.Containers[0].LivenessProbe.HTTPGet.Scheme, "HTTPS")
	for authorization, want := range map[string]int{
		"":                      http.StatusUnauthorized,
		"Bearer " + backupToken: http.StatusOK,
		"Basic " + base64.StdEncoding.EncodeToString([]byte("guard:"+guardsPassword)): http.StatusOK,
	} {
		status, body := p.get("/api/v1/cameras", authorization)
		equal(t, authorization+": "+body, status, want)
	}
}
