package storage

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	. "github.com/recorder/recorder/pkg/storage/internal/storagetest"
)

func TestAFullDiskLosesNoFrameWhileThereIsSomethingToDelete(t *testing.T) {
	inBothFormats(t, func(t *testing.T, format Format) {
		for _, retention := range []Retention{{}, minFree(0)} {
			simulate(t, func(b *bench) {
				b.FS.SetSize(200_000, 0)
				b.start(Options{SyncInterval: 5 * time.Second, Retention: retention})
				cameras := []*camera{b.camera("a", format, 3*time.Second), b.camera("b", format, 3*time.Second), b.camera("c", format, 3*time.Second)}
				Record(30*time.Second, cameras...)
				b.stop()
				for _, c := range cameras {
					Equal(b, "dropped", c.dropped(), 0)
					Equal(b, "errors", c.Stats().WriteErrors, 0)
					if got := b.Timeline(c.Name, time.Time{}, time.Time{}); !slices.Contains([]string{"18-30", "21-30", "24-30"}, got) {
						b.Errorf("the timeline is %s", got)
					}
				}
				b.RequireSound()
			})
		}
	})
}

func TestADiskTooFullForTheLockFileIsStillCleared(t *testing.T) {
	simulate(t, func(b *bench) {
		b.WithHours(10, "door")
		Must(b, os.RemoveAll(b.Folder().StatePath()))
		oldest := b.Segments("door")[0].Path
		b.FS.SetHook(func(op, path string) error {
			if (op == "mkdir" || op == "create") && !Exists(path) && Exists(oldest) {
				return syscall.ENOSPC
			}
			return nil
		})
		b.start(Options{})
		_, err := open(Options{Path: b.Root}, b.FS, time.Now)
		Equal(b, "a second store is refused", errors.Is(err, ErrLocked), true)
		c := b.camera("yard", FMP4, time.Hour)
		Record(3*time.Second, c)
		c.finish()
		c.RequireAll()
		Equal(b, "lock file exists", Exists(b.Folder().StatePath("lock")), true)
	})
}

func TestHoldsWinOverAFullDiskAndSaySo(t *testing.T) {
	simulate(t, func(b *bench) {
		core, logs := observer.New(zap.ErrorLevel)
		b.FS.SetSize(100_000, 0)
		hold, err := b.archive().AddHold(Hold{Camera: "door", From: Epoch, To: Epoch.Add(OneDay)})
		Must(b, err)
		b.start(Options{Logger: zap.New(core), Retention: minFree(0)})
		c := b.camera("door", FMP4, 3*time.Second)
		Record(30*time.Second, c)
		Equal(b, "blocked", b.Stats().BlockedByHolds, true)
		Equal(b, "logged", logs.FilterMessageSnippet("holds protect").Len(), 1)
		Equal(b, "explained", strings.Contains(c.Stats().Error, "disk is full"), true)
		Equal(b, "drops counted", c.Stats().Dropped["disk_full"] > 0, true)
		Equal(b, "oldest", b.Segments("door")[0].Start, Epoch)

		b.FS.SetSize(1_000_000, 0)
		Record(40*time.Second, c)
		Equal(b, "blocked with more space", b.Stats().BlockedByHolds, false)
		_, gaps, err := b.archive().Timeline("door", time.Time{}, time.Time{})
		Must(b, err)
		Equal(b, "reason", gaps[0].Reason, "disk_full")
		b.RequireSound()

		b.SetRetention(Retention{Limits: Limits{MaxSize: 1000}})
		Settle()
		Equal(b, "blocked by max_size", b.Stats().BlockedByHolds, true)
		Must(b, b.archive().RemoveHold(hold.ID))
		Settle()
		Equal(b, "blocked without the hold", b.Stats().BlockedByHolds, false)
	})
}

func TestMinFreeOutOfReachDeletesOnlyAsMuchAsIsWritten(t *testing.T) {
	simulate(t, func(b *bench) {
		size := b.WithHours(10, "door")
		b.FS.SetSize(1000*size, 950*size)
		b.start(Options{Retention: minFree(100 * size)})
		b.RequireHours("door", 10, 9, 8, 7, 6, 5, 4, 3, 2, 1)
		Equal(b, "warned", b.Stats().MinFreeUnreachable, true)
		c := b.camera("door", FMP4, time.Second)
		Record(4400*time.Millisecond, c)
		c.finish()
		b.RequireHours("door", 6, 5, 4, 3, 2, 1)
		b.FS.SetSize(1000*size, 0)
		Settle()
		Equal(b, "warned afterwards", b.Stats().MinFreeUnreachable, false)
	})
}

func TestTheDefaultMinFreeDoesNotEatTheArchiveOnADiskThatOthersFilled(t *testing.T) {
	simulate(t, func(b *bench) {
		size := b.WithHours(10, "door")
		// 5% is 20 segments, which deleting nine of the ten would free.
		b.FS.SetSize(400*size, 379*size)
		b.start(Options{})
		c := b.camera("door", FMP4, time.Second)
		Record(5*time.Second, c)
		b.RequireHours("door", 10, 9, 8, 7, 6, 5, 4, 3, 2, 1)
		Equal(b, "warned", b.Stats().MinFreeUnreachable, true)
		Record(30*time.Second, c)
		Equal(b, "dropped", c.dropped(), 0)
		// There is room for 21, of which 5% and three seconds of recording stay free.
		Equal(b, "the archive has the rest of the disk", b.Stats().Cameras["door"].Segments >= 16, true)
	})
}

func TestDeletingThatFreesNothingSparesTheArchive(t *testing.T) {
	simulate(t, func(b *bench) {
		size := b.WithHours(60, "door")
		// As under a snapshot, the space of a deleted file stays in use.
		var kept int64
		b.FS.SetHook(func(op, path string) error {
			if info, err := os.Stat(path); err == nil && op == "remove" {
				kept += info.Size()
				b.FS.SetSize(62*size, kept)
			}
			return nil
		})
		b.FS.SetSize(62*size, 0)
		b.start(Options{Retention: minFree(3 * size)})
		time.Sleep(time.Minute)
		Equal(b, "deleted for min_free", b.Stats().Deleted["min_free"], 2)
		b.SetRetention(minFree(0))
		c := b.camera("yard", FMP4, time.Hour)
		Record(10*time.Second, c)
		left := len(b.Segments("door"))
		Record(30*time.Second, c)
		Equal(b, "segments left", len(b.Segments("door")), max(left, 1))
	})
}

func TestRetentionRemovesEmptyFoldersAndNothingElse(t *testing.T) {
	inBothFormats(t, func(t *testing.T, format Format) {
		simulate(t, func(b *bench) {
			b.WithHours(1, "gone", "shared")
			foreign := []string{
				"notes.txt", "lost+found/1", "shared/1999-12-31/notes.txt", "shared/1999-12-31/shared_copy.mp4",
				"shared/1999-12-31/shared_1999-12-31T23-00-00.000Z.mp4.bak", "shared/1999-12-31/shared_1999-12-31T23-00-00.000Z.aac",
				"photos/1999-01-01/gone_1999-01-01T00-00-00.000Z.mp4",
			}
			for _, name := range foreign {
				Must(b, os.MkdirAll(filepath.Dir(filepath.Join(b.Root, name)), 0o750))
				Must(b, os.WriteFile(filepath.Join(b.Root, name), nil, 0o600))
			}
			Must(b, os.MkdirAll(filepath.Join(b.Root, "albums/1999-01-01"), 0o750))
			b.start(Options{Retention: Retention{Limits: Limits{MaxSize: 1}}})
			c := b.camera("door", format, 10*time.Second)
			Record(15*time.Second, c)
			b.RequireTimeline("door", "10-14")
			for _, name := range append(foreign, "albums/1999-01-01") {
				Equal(b, name+" exists", Exists(filepath.Join(b.Root, name)), true)
			}
			c.finish()
			Settle()
			for _, name := range []string{"gone", "door", ".recorder/index/gone"} {
				Equal(b, name+" exists", Exists(filepath.Join(b.Root, name)), false)
			}
		})
	})
}
