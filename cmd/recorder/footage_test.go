package main

import (
	"encoding/json"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/pkg/storage"
	"github.com/recorder/recorder/test/testmedia"
)

// The password file does not exist: the tools must do without secrets.
const camerasWithFootage = `
[[camera]]
name = "door"
url = "rtsp://camera.example/1"
password_file = "secrets/unreadable"
[[camera]]
name = "new"
url = "rtsp://camera.example/2"
`

// halfPastTwo is 14:30 local time.
var halfPastTwo = time.Date(2026, 1, 2, 13, 30, 0, 0, time.UTC)

// recordSessions stores each list of samples as a session that ends in a stall.
func recordSessions(t *testing.T, path, camera string, format storage.Format, sessions ...[]media.Sample) {
	t.Helper()
	store, err := storage.Open(storage.Options{Path: path, Retention: storage.Retention{MinFreeSet: true}})
	mustSucceed(t, err)
	writer, err := store.NewWriter(storage.WriterOptions{Camera: camera, Format: format, SegmentDuration: 2 * time.Second})
	mustSucceed(t, err)
	for _, samples := range sessions {
		writer.Begin(true)
		for _, sample := range samples {
			writer.Write(sample)
		}
		writer.End("stalled")
	}
	mustSucceed(t, writer.Close(t.Context()))
	mustSucceed(t, store.Close(t.Context()))
}

func fourSeconds(t *testing.T, start time.Time) []media.Sample {
	t.Helper()
	return testmedia.Samples(t, testmedia.Spec{Video: media.H264, Audio: media.ULaw, Start: start})
}

// useFootage records door from 14:30:00 to 14:30:04 and from 14:30:10 to 14:30:14, and the unconfigured old in the raw format.
func useFootage(t *testing.T) string {
	t.Helper()
	path := useConfig(t, camerasWithFootage)
	recordSessions(t, path, "door", storage.FMP4, fourSeconds(t, halfPastTwo), fourSeconds(t, halfPastTwo.Add(10*time.Second)))
	recordSessions(t, path, "old", storage.Raw, fourSeconds(t, halfPastTwo))
	return path
}

// damageFirstFile flips a byte late in the camera's first file of a kind.
func damageFirstFile(t *testing.T, path, camera, extension string) string {
	t.Helper()
	files, _ := filepath.Glob(filepath.Join(path, camera, "*", "*"+extension))
	data, err := os.ReadFile(files[0])
	mustSucceed(t, err)
	data[len(data)*3/4] ^= 0xFF
	mustSucceed(t, os.WriteFile(files[0], data, 0o600))
	return files[0]
}

func TestListShowsSpansAndGapsInLocalTime(t *testing.T) {
	useFootage(t)
	invoke("list").expect(t, exitOK,
		"door: 8s of footage", "6s missing in 1 gap",
		"footage 2026-01-02 14:30:00 CET 2026-01-02 14:30:04 CET 4s",
		"gap 2026-01-02 14:30:04 CET 2026-01-02 14:30:10 CET 6s stalled: the camera stopped sending footage 2026-01-02 14:30:10",
		"nothing 2026-01-02 14:30:14 CET now", "stalled: the camera stopped sending new: no footage old: 4s of footage")
	invoke("list", "--camera", "door", "--from", "2026-01-02 14:30:05 CET", "--to", "2026-01-02T13:30:11Z").
		expect(t, exitOK, "door: 1s of footage", "REASON gap 2026-01-02 14:30:05").expectNo(t, "old")
	for _, to := range []string{"2026-01-02 14:30:02", "2026-01-02 14:30:07"} {
		invoke("list", "--camera", "door", "--to", to).expect(t, exitOK).expectNo(t, "nothing")
	}
}

func TestListAsJSON(t *testing.T) {
	useFootage(t)
	var listing struct{ Cameras []map[string]any }
	mustSucceed(t, json.Unmarshal([]byte(invoke("list", "--json").expect(t, exitOK,
		`"from": "2026-01-02T13:30:04.000Z", "to": "2026-01-02T13:30:10.000Z", "reason": "stalled"`,
		`"from": "2026-01-02T13:30:10.000Z", "to": "2026-01-02T13:30:14.000Z", "bytes":`, `"segments": 2`,
		`"name": "new", "spans": [], "gaps": []`).out), &listing))
	if len(listing.Cameras) != 3 {
		t.Errorf("got %v", listing)
	}
}

func TestTimesNeedNeitherQuotesNorAnEqualsSign(t *testing.T) {
	recordSessions(t, useConfig(t, ""), "door", storage.FMP4, fourSeconds(t, time.Now().Add(-30*time.Minute)))
	invoke("list", "--from", "-1h", "--to", "-10m").expect(t, exitOK, "door: 4s of footage")
	invoke("list", "--from", "yesterday", "14:30", "--to=10", "minutes", "ago", "--json").expect(t, exitOK, `"segments"`)
	invoke("list", "--from", "--json").expect(t, exitUsage, "--from: expected")
	invoke("list", "--from=-10m").expect(t, exitOK, "door: no footage in this range")
}

func TestToolsExplainWhatTheyCannotFind(t *testing.T) {
	path := useFootage(t)
	for _, command := range [][]string{{"list"}, {"verify"}, {"hold", "list"}, {"hold", "add", "--from", "-1h", "--to", "now"}} {
		invoke(append(command, "--camera", "../door")...).expect(t, exitFailure, `no camera "../door"; the cameras are: door, new, old`)
	}
	invoke("list", "--from", "2026-10-25 02:30").expect(t, exitUsage, `--from "2026-10-25 02:30" is ambiguous`)
	invoke("list", "--from", "2026-01-02 14:30", "--to", "14:45").expect(t, exitUsage, `"2026-01-02 14:45" or "today 14:45"`)
	invoke("list", "--from", "yesterday 23:59", "--to", "06:00").expect(t, exitOK)
	invoke("list", "--from", "now", "--to", "-1m").expect(t, exitUsage, "must be after --from")
	mustSucceed(t, os.RemoveAll(path))
	invoke("verify").expect(t, exitFailure, "does not exist")
}

func TestAMisspeltZoneIsNotTakenForUTC(t *testing.T) {
	for zone, known := range map[string]bool{"": true, "UTC": true, "UTC0": true, "Europe/Berln": false, "CET-1CEST": false} {
		if err := checkZone(zone, time.UTC); (err == nil) != known {
			t.Errorf("TZ=%s gave %v", zone, err)
		}
	}
	mustSucceed(t, checkZone("Europe/Berlin", time.Local))
}

func TestHoldsAreAddedListedAndRemoved(t *testing.T) {
	path := useFootage(t)
	added := invoke("hold", "add", "--camera", "door", "--from", "2026-01-02 14:30", "--to", "2026-01-02 14:30:12",
		"--note", "break-in\x1b[2J\nforged", "--expires", "30d").expect(t, exitOK, "It covers 6s of footage")
	first := strings.TrimSpace(added.out)
	second := strings.TrimSpace(invoke("hold", "add", "--camera", "new", "--from", "-1h", "--to", "-1m").
		expect(t, exitOK, "warning: there is no footage").out)

	archive, err := storage.OpenArchive(path)
	mustSucceed(t, err)
	holds, err := archive.Holds()
	if err != nil || len(holds) != 2 || !holds[0].From.Equal(halfPastTwo) || time.Until(holds[0].Expires).Round(time.Hour) != 720*time.Hour {
		t.Fatalf("got %+v, %v", holds, err)
	}
	invoke("hold", "list").expect(t, exitOK, first+" door 2026-01-02 14:30:00 CET", `break-in\u001b[2J\u000aforged`, second+" new", "never")
	invoke("hold", "list", "--json", "--camera", "door").expect(t, exitOK, `"to": "2026-01-02T13:30:12.000Z"`).expectNo(t, second)

	invoke("hold", "remove", first, "typo").expect(t, exitFailure, `no hold "typo"`)
	invoke("hold", "remove", first, second).expect(t, exitOK, "Removed hold "+first, "Removed hold "+second)
	invoke("hold", "list").expect(t, exitOK, "no holds")
	invoke("hold", "add", "--camera", "door", "--from", "-1h", "--to", "now", "--expires", "yesterday").expect(t, exitUsage, "past")
	invoke("hold", "add", "--camera", "door", "--from", "", "--to", "now").expect(t, exitUsage, "must not be empty")
}

func TestVerifySucceedsOnlyIfAllIsIntact(t *testing.T) {
	path := useFootage(t)
	invoke("verify").expect(t, exitOK, "Checked 6 segments", "all intact").expectNo(t, "\r")
	mp4, raw := damageFirstFile(t, path, "door", ".mp4"), damageFirstFile(t, path, "old", ".h264")
	invoke("verify").expect(t, exitFailure, mp4+": offset ", raw+": offset ", "from 2026-01-02 14:30:01.", "found 2 problems")
	invoke("verify", "--camera", "old", "--repair").expect(t, exitOK, "(repaired)").expectNo(t, mp4)
	invoke("verify").expect(t, exitFailure, "found 1 problem")
	invoke("verify", "--repair").expect(t, exitOK, "repaired 1 problem", "kept and marked")
	invoke("verify").expect(t, exitOK, "no new damage", "marked in 2 segments").expectNo(t, "intact")
	invoke("list", "--camera", "old").expect(t, exitOK, "old: 4s of footage", "damage 2026-01-02 14:30:01 CET").expectNo(t, "gap")
	invoke("list", "--camera", "old", "--json").expect(t, exitOK, `"damage": [ { "from": "2026-01-02T13:30:01.`)
	exportBetween("old", "00", "04", filepath.Join(t.TempDir(), "clip.mp4")).expect(t, exitOK, "Damage 2026-01-02 14:30:01.", "video kept")

	mustSucceed(t, os.WriteFile(mp4, []byte(strings.Repeat("not footage", 100)), 0o600))
	invoke("verify", "--repair").expect(t, exitFailure, "1 of 1 problem", "could not be repaired")
}

func TestAnUnmountedVolumeIsNotTakenForAnEmptyOne(t *testing.T) {
	path := useConfig(t, "require_volume = true"+camerasWithFootage)
	invoke("init-volume").expect(t, exitFailure, "does not exist")
	mustSucceed(t, os.Mkdir(path, 0o700))
	invoke("verify").expect(t, exitFailure, "not mounted")
	invoke("hold", "add", "--camera", "door", "--from", "-1h", "--to", "now").expect(t, exitFailure, "not mounted")
	invoke("init-volume").expect(t, exitOK, "Marked "+path)
	invoke("verify").expect(t, exitOK, "no footage")
}

func TestRootLeavesOnlyFilesThatTheRecordersUserOwns(t *testing.T) {
	if os.Geteuid() != 0 {
		t.Skip("only root can give files away")
	}
	const daemon = 65534
	path := useFootage(t)
	damageFirstFile(t, path, "door", ".mp4")
	damageFirstFile(t, path, "old", ".h264")
	mustSucceed(t, os.RemoveAll(filepath.Join(path, ".recorder")))
	walk := func(visit func(string) error) {
		mustSucceed(t, filepath.WalkDir(path, func(name string, _ fs.DirEntry, _ error) error { return visit(name) }))
	}
	walk(func(name string) error { return os.Chown(name, daemon, daemon) })

	defer syscall.Umask(syscall.Umask(0o077))
	invoke("init-volume").expect(t, exitOK)
	invoke("list").expect(t, exitOK)
	invoke("hold", "add", "--camera", "door", "--from", "2026-01-02", "--to", "now").expect(t, exitOK)
	invoke("verify", "--repair").expect(t, exitOK, "repaired 2 problems")
	exportBetween("door", "00", "04", filepath.Join(t.TempDir(), "clip.mp4")).expect(t, exitOK)
	walk(func(name string) error {
		var status syscall.Stat_t
		err := syscall.Stat(name, &status)
		if status.Uid != daemon || status.Gid != daemon || status.Mode&0o600 != 0o600 {
			t.Errorf("%s belongs to %d:%d with mode %o", name, status.Uid, status.Gid, status.Mode)
		}
		return err
	})
}
