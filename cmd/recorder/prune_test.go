package main

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/pkg/storage"
)

// useLongFootage records door for an hour on each of four days long ago, under a limit of one day.
func useLongFootage(t *testing.T) (path string) {
	t.Helper()
	path = useConfig(t, "max_age = \"1d\"\n"+camerasWithFootage)
	picture := fourSeconds(t, halfPastTwo)[0]
	for hour := range 4 {
		picture.Wall, picture.Duration = halfPastTwo.Add(time.Duration(hour)*24*time.Hour), time.Hour
		recordSessions(t, path, "door", storage.FMP4, []media.Sample{picture})
	}
	return path
}

func TestCheckWarnsOfALargeDeletionAndPruneCarriesItOut(t *testing.T) {
	path := useLongFootage(t)
	invoke("check", "--no-secrets").expect(t, exitOK, "DISK OF", path, "warning: these limits would delete 4h (", "100%) of door's footage for max_age", "waits an hour")
	invoke("hold", "add", "--camera", "door", "--from", "2026-01-02", "--to", "2026-01-03").expect(t, exitOK)
	invoke("prune", "--dry-run").expect(t, exitOK, "Would delete 3h (", "3 segments from 2026-01-03 14:30:00")
	invoke("list").expect(t, exitOK, "door: 4h of footage")
	invoke("prune").expect(t, exitOK, "Deleted 3h (")
	invoke("list").expect(t, exitOK, "door: 1h of footage")
	invoke("prune").expect(t, exitOK, "All footage is within the limits")
	invoke("check", "--no-secrets").expectNo(t, "would delete")
}

func TestEveryToolNamesAFolderThatItCannotRead(t *testing.T) {
	path := useLongFootage(t)
	day := filepath.Join(path, "door", "2026-01-03")
	mustSucceed(t, os.RemoveAll(day))
	mustSucceed(t, os.Symlink(day, day)) // not even root can follow it
	const named = "2026-01-03 cannot be read (too many levels of symbolic links)"
	clip := func() string { return filepath.Join(t.TempDir(), "clip.mp4") }
	invoke("list").expect(t, exitOK, "door: 3h of footage", "unknown", named, "warning: footage of door may be missing")
	invoke("list", "--json").expect(t, exitOK, named)
	invoke("list", "--from", "2026-01-04 12:00").expectNo(t, "cannot be read")
	invoke("export", "--camera", "door", "--from", "2026-01-02", "--to", "2026-01-05", "-o", clip()).expect(t, exitOK, named, "2h")
	invoke("export", "--camera", "door", "--from", "2026-01-03 12:00", "--to", "2026-01-03 18:00", "-o", clip()).expect(t, exitFailure, named)
	invoke("verify").expect(t, exitFailure, day, "cannot be read")
}
