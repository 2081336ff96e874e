package storage

import (
	"errors"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"
)

func minFree(bytes int64) Retention { return Retention{MinFreeBytes: bytes, MinFreeSet: true} }

func TestMinFreeDefaultsToTheSmallerOfFivePercentAndTenGiB(t *testing.T) {
	equal(t, "small disk", Retention{}.minFree(100e9), 5e9)
	equal(t, "large disk", Retention{}.minFree(4e12), 10<<30)
	equal(t, "percent", Retention{MinFreePercent: 2.5, MinFreeSet: true}.minFree(4e12), 100e9)
	equal(t, "none", minFree(0).minFree(4e12), 0)
}

func TestMinFreeDeletesJustEnough(t *testing.T) {
	simulate(t, func(b *bench) {
		size := b.withHours(6, "door")
		b.fs.setSize(8*size, 0)
		b.start(Options{Retention: minFree(7 * size / 2)})
		b.requireHours("door", 4, 3, 2, 1)
		equal(b, "deleted", b.Stats().Deleted["min_free"], 2)
	})
}

func TestAFullDiskLosesNoFrameWhileThereIsSomethingToDelete(t *testing.T) {
	inBothFormats(t, func(t *testing.T, format Format) {
		for _, retention := range []Retention{{}, minFree(0)} {
			simulate(t, func(b *bench) {
				b.fs.setSize(200_000, 0)
				b.start(Options{SyncInterval: 5 * time.Second, Retention: retention})
				cameras := []*camera{b.camera("a", format, 3*time.Second), b.camera("b", format, 3*time.Second), b.camera("c", format, 3*time.Second)}
				record(30*time.Second, cameras...)
				b.stop()
				for _, c := range cameras {
					equal(b, "dropped", c.dropped(), 0)
					equal(b, "errors", c.Stats().WriteErrors, 0)
					if got := timeline(b, b.archive(), c.options.Camera, time.Time{}, time.Time{}); !slices.Contains([]string{"18-30", "21-30", "24-30"}, got) {
						b.Errorf("the timeline is %s", got)
					}
				}
				b.requireSound()
			})
		}
	})
}

func TestADiskTooFullForTheLockFileIsStillCleared(t *testing.T) {
	simulate(t, func(b *bench) {
		b.withHours(10, "door")
		must(b, os.RemoveAll(b.folder.StatePath()))
		oldest := b.segments("door")[0].Path
		b.fs.setHook(func(op, path string) error {
			if (op == "mkdir" || op == "create") && !exists(path) && exists(oldest) {
				return syscall.ENOSPC
			}
			return nil
		})
		b.start(Options{})
		_, err := open(Options{Path: b.root}, b.fs, time.Now)
		equal(b, "a second store is refused", errors.Is(err, ErrLocked), true)
		c := b.camera("yard", FMP4, time.Hour)
		record(3*time.Second, c)
		c.finish()
		c.requireAll()
		equal(b, "lock file exists", exists(b.folder.StatePath("lock")), true)
	})
}

func TestHoldsWinOverAFullDiskAndSaySo(t *testing.T) {
	simulate(t, func(b *bench) {
		core, logs := observer.New(zap.ErrorLevel)
		b.fs.setSize(100_000, 0)
		hold, err := b.archive().AddHold(Hold{Camera: "door", From: epoch, To: epoch.Add(oneDay)})
		must(b, err)
		b.start(Options{Logger: zap.New(core), Retention: minFree(0)})
		c := b.camera("door", FMP4, 3*time.Second)
		record(30*time.Second, c)
		equal(b, "blocked", b.Stats().BlockedByHolds, true)
		equal(b, "logged", logs.FilterMessageSnippet("holds protect").Len(), 1)
		equal(b, "explained", strings.Contains(c.Stats().Error, "disk is full"), true)
		equal(b, "drops counted", c.Stats().Dropped["disk_full"] > 0, true)
		equal(b, "oldest", b.segments("door")[0].Start, epoch)

		b.fs.setSize(1_000_000, 0)
		record(40*time.Second, c)
		equal(b, "blocked with more space", b.Stats().BlockedByHolds, false)
		_, gaps, err := b.archive().Timeline("door", time.Time{}, time.Time{})
		must(b, err)
		equal(b, "reason", gaps[0].Reason, "disk_full")
		b.requireSound()

		b.SetRetention(Retention{Limits: Limits{MaxSize: 1000}})
		settle()
		equal(b, "blocked by max_size", b.Stats().BlockedByHolds, true)
		must(b, b.archive().RemoveHold(hold.ID))
		settle()
		equal(b, "blocked without the hold", b.Stats().BlockedByHolds, false)
	})
}

func TestMinFreeOutOfReachDeletesOnlyAsMuchAsIsWritten(t *testing.T) {
	simulate(t, func(b *bench) {
		size := b.withHours(10, "door")
		b.fs.setSize(1000*size, 950*size)
		b.start(Options{Retention: minFree(100 * size)})
		b.requireHours("door", 10, 9, 8, 7, 6, 5, 4, 3, 2, 1)
		equal(b, "warned", b.Stats().MinFreeUnreachable, true)
		c := b.camera("door", FMP4, time.Second)
		record(4400*time.Millisecond, c)
		c.finish()
		b.requireHours("door", 6, 5, 4, 3, 2, 1)
		b.fs.setSize(1000*size, 0)
		settle()
		equal(b, "warned afterwards", b.Stats().MinFreeUnreachable, false)
	})
}

func TestTheDefaultMinFreeDoesNotEatTheArchiveOnADiskThatOthersFilled(t *testing.T) {
	simulate(t, func(b *bench) {
		size := b.withHours(10, "door")
		// 5% is 20 segments, which deleting nine of the ten would free.
		b.fs.setSize(400*size, 379*size)
		b.start(Options{})
		c := b.camera("door", FMP4, time.Second)
		record(5*time.Second, c)
		b.requireHours("door", 10, 9, 8, 7, 6, 5, 4, 3, 2, 1)
		equal(b, "warned", b.Stats().MinFreeUnreachable, true)
		record(30*time.Second, c)
		equal(b, "dropped", c.dropped(), 0)
		equal(b, "the archive has the rest of the disk", b.Stats().Cameras["door"].Segments >= 18, true)
	})
}

func TestDeletingThatFreesNothingSparesTheArchive(t *testing.T) {
	simulate(t, func(b *bench) {
		size := b.withHours(60, "door")
		// As under a snapshot, the space of a deleted file stays in use.
		var kept int64
		b.fs.setHook(func(op, path string) error {
			if info, err := os.Stat(path); err == nil && op == "remove" {
				kept += info.Size()
				b.fs.setSize(62*size, kept)
			}
			return nil
		})
		b.fs.setSize(62*size, 0)
		b.start(Options{Retention: minFree(7 * size / 2)})
		time.Sleep(time.Minute)
		equal(b, "deleted for min_free", b.Stats().Deleted["min_free"], 2)
		b.SetRetention(minFree(0))
		c := b.camera("yard", FMP4, time.Hour)
		record(10*time.Second, c)
		left := len(b.segments("door"))
		record(30*time.Second, c)
		equal(b, "segments left", len(b.segments("door")), max(left, 1))
	})
}
