package config

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/recorder/recorder/pkg/ingest"
	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/pkg/storage"
)

const (
	storageOnly = "[storage]\npath = \"/footage\"\n"                                               // 2 lines
	oneCamera   = storageOnly + "[[camera]]\nname = \"door\"\nurl = \"rtsp://camera.example/1\"\n" // 5 lines
	someHash    = "$2a$04$abcdefghijklmnopqrstuuabcdefghijklmnopqrstuvwxyz01234"
)

func writeFile(t testing.TB, path, content string) string {
	t.Helper()
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(content), 0o600)); err != nil {
		t.Fatal(err)
	}
	return path
}

func loadIn(t testing.TB, folder, text string) (*Config, error) {
	t.Helper()
	return Load(writeFile(t, filepath.Join(folder, "config.toml"), text))
}

func mustLoad(t testing.TB, folder, text string) *Config {
	t.Helper()
	config, err := loadIn(t, folder, text)
	if err != nil {
		t.Fatal(err)
	}
	return config
}

func checkEqual(t *testing.T, got, want any) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("\n got %+v\nwant %+v", got, want)
	}
}

func encode(t *testing.T, e encoding.Encoding, text string) string {
	t.Helper()
	encoded, err := e.NewEncoder().String(text)
	if err != nil {
		t.Fatal(err)
	}
	return encoded
}

func TestOnlyPathNameAndURLAreRequired(t *testing.T) {
	folder := t.TempDir()
	checkEqual(t, mustLoad(t, folder, oneCamera), &Config{
		Storage: Storage{Path: "/footage", SyncInterval: 5 * time.Second, Retention: storage.Retention{Cameras: map[string]storage.Limits{}}},
		Events:  Events{Before: 10 * time.Second, After: 20 * time.Second},
		HTTP:    HTTP{Listen: "127.0.0.1:9780"},
		Log:     Log{Level: "info", Format: "auto"},
		Cluster: Cluster{Copies: 1},
		Cameras: []Camera{{
			Name: "door", Format: storage.FMP4, SegmentDuration: 5 * time.Minute, Copies: 1,
			Source: ingest.Config{URL: "rtsp://camera.example/1", Transport: ingest.TCP, StallTimeout: 5 * time.Second},
		}},
		Files: []string{filepath.Join(folder, "config.toml")},
	})
}

func TestCamerasInheritAndOverride(t *testing.T) {
	folder := t.TempDir()
	config := mustLoad(t, folder, `
[[camera]]
name = "plain"
url = "feeds/push.sdp"
[[camera]]
name = "own"
url = " rtsp://camera.example/1 "
username = "admin"
password = " p@ss/w:rd#1? "
transport = "Multicast"
multicast_interface = "eth1"
audio = false
audio_codec = "alaw"
audio_rate = 16_000
stall_timeout = "1m"
format = "fmp4"
segment_duration = "10s"
max_age = "90d"
max_size = "500 GB"
shards = [2, 0, 1]
[[camera]]
name = "for-ever"
url = "rtsps://camera.example/1"
tls_fingerprint = "`+strings.Repeat("ab", 32)+`"
max_age = 0
copies = 1
[storage]
path = "footage/"
format = "raw"
segment_duration = "1h30m"
sync_interval = "0s"
max_age = "30d"
max_size = "1.5TiB"
min_free = "5%"
require_volume = true
[cluster]
copies = 2
[log]
level = "DEBUG"
format = "json"
`)
	const day = 24 * time.Hour
	checkEqual(t, config.Log, Log{Level: "debug", Format: "json"})
	checkEqual(t, config.Storage, Storage{Path: filepath.Join(folder, "footage"), RequireVolume: true, Retention: storage.Retention{
		Limits: storage.Limits{MaxAge: 30 * day, MaxSize: 3 << 39}, MinFreePercent: 5, MinFreeSet: true,
		Cameras: map[string]storage.Limits{"own": {MaxAge: 90 * day, MaxSize: 500e9}, "for-ever": {MaxAge: 36500 * day}},
	}})
	checkEqual(t, config.Cameras, []Camera{{
		Name: "plain", Format: storage.Raw, SegmentDuration: 90 * time.Minute, Limits: storage.Limits{MaxAge: 30 * day}, Copies: 2,
		Source: ingest.Config{URL: filepath.Join(folder, "feeds/push.sdp"), Transport: ingest.TCP, StallTimeout: 5 * time.Second},
	}, {
		Name: "own", Format: storage.FMP4, SegmentDuration: 10 * time.Second, Limits: storage.Limits{MaxAge: 90 * day, MaxSize: 500e9},
		Copies: 3, Shards: []int{0, 1, 2},
		Source: ingest.Config{
			URL: "rtsp://camera.example/1", Username: "admin", Password: " p@ss/w:rd#1? ", Transport: ingest.Multicast,
			MulticastInterface: "eth1", NoAudio: true, AudioCodec: media.ALaw, AudioRate: 16000, StallTimeout: time.Minute,
		},
	}, {
		Name: "for-ever", Format: storage.Raw, SegmentDuration: 90 * time.Minute, Copies: 1,
		Source: ingest.Config{
			URL: "rtsps://camera.example/1", Transport: ingest.TCP, StallTimeout: 5 * time.Second, Fingerprint: strings.Repeat("ab", 32),
		},
	}})
}

func TestZeroMinFreeDiffersFromUnset(t *testing.T) {
	for line, want := range map[string]storage.Retention{
		"":                  {},
		"min_free = 0":      {MinFreeSet: true},
		`min_free = "0%"`:   {MinFreeSet: true},
		`min_free = "20GB"`: {MinFreeSet: true, MinFreeBytes: 20e9},
	} {
		want.Cameras = map[string]storage.Limits{}
		checkEqual(t, mustLoad(t, t.TempDir(), storageOnly+line).Storage.Retention, want)
	}
}

func TestFilesReadTheSameHoweverTheyWereSaved(t *testing.T) {
	text := "# Café\n" + oneCamera + "password = \"pässwörd\"\n"
	windows := strings.ReplaceAll(text, "\n", "\r\n")
	folder := t.TempDir()
	want := mustLoad(t, folder, text)
	for name, variant := range map[string]string{
		"BOM":                  "\ufeff" + text,
		"joined files":         "\ufeff" + strings.Replace(text, "[[", "\ufeff[[", 1),
		"CRLF":                 windows,
		"CR":                   strings.ReplaceAll(text, "\n", "\r"),
		"DOS end of file":      windows + "\x1a",
		"no last newline":      strings.TrimSpace(text),
		"Latin-1 in a comment": strings.Replace(text, "é", "\xe9", 1),
		"UTF-16 LE":            encode(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), windows),
		"UTF-16 BE":            encode(t, unicode.UTF16(unicode.BigEndian, unicode.UseBOM), windows),
		"UTF-16 LE, no BOM":    encode(t, unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), windows),
		"UTF-16 BE, no BOM":    encode(t, unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), windows),
		"UTF-32 LE":            encode(t, utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), windows),
		"UTF-32 BE":            encode(t, utf32.UTF32(utf32.BigEndian, utf32.UseBOM), windows),
		"inline tables":        "storage.path = '/footage'\ncamera = [\n{name = 'door', url = 'rtsp://camera.example/1', password = 'pässwörd'},\n]",
	} {
		t.Run(name, func(t *testing.T) { checkEqual(t, mustLoad(t, folder, variant), want) })
	}

	_, err := loadIn(t, folder, encode(t, charmap.Windows1252, windows))
	if err == nil || !strings.Contains(err.Error(), ":7: camera.password: has a character that is not in UTF-8") {
		t.Errorf("a password in a legacy code page gave %v", err)
	}
}

func TestNoCamerasIsValid(t *testing.T) {
	for _, text := range []string{storageOnly, "camera = []\n" + storageOnly} {
		if cameras := mustLoad(t, t.TempDir(), text).Cameras; len(cameras) != 0 {
			t.Errorf("got %v", cameras)
		}
	}
}

func TestAMissingFileIsNamed(t *testing.T) {
	path := filepath.Join(t.TempDir(), "absent.toml")
	if _, err := Load(path); !errors.Is(err, fs.ErrNotExist) || !strings.Contains(err.Error(), path) {
		t.Errorf("got %v", err)
	}
}
