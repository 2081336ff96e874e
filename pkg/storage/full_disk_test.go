package storage

import (
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	. "github.com/recorder/recorder/pkg/storage/internal/storagetest"
)

func TestAFullDiskThatShowsOnlyAtSyncOrCloseGetsRoom(t *testing.T) {
	for _, failing := range []string{"sync", "close"} {
		simulate(t, func(b *bench) {
			b.WithHours(40, "old")
			oldest := b.Segments("old")[0].Path
			b.FS.SetHook(func(op, path string) error {
				if op == failing && strings.Contains(path, "door_") && Exists(oldest) {
					return syscall.EDQUOT
				}
				return nil
			})
			b.start(Options{SyncInterval: time.Second})
			c := b.camera("door", FMP4, 2*time.Second)
			Record(10*time.Second, c)
			Equal(b, "deleted for room", b.Stats().Deleted["disk_full"] > 0, true)
			Equal(b, "error afterwards", b.Stats().Error, "")
			c.finish()
			c.RequireAll()
		})
	}
}

func TestAHoldOnAFullDiskTakesTheRoomOfOtherFootage(t *testing.T) {
	simulate(t, func(b *bench) {
		size := b.WithHours(6, "door")
		b.start(Options{Retention: minFree(0)})
		b.FS.SetSize(6*size, 0)
		_, err := b.Archive().AddHold(Hold{Camera: "door", From: Epoch.Add(-OneDay), To: Epoch.Add(-270 * time.Minute)})
		Must(b, err)
		b.RequireHours("door", 6, 5, 3, 2, 1)
	})
}

func TestStateFilesGetRoomOnAFullDisk(t *testing.T) {
	simulate(t, func(b *bench) {
		size := b.WithHours(6, "door")
		b.FS.SetSize(6*size, 0)
		b.start(Options{Retention: minFree(0)})
		b.RequireHours("door", 5, 4, 3, 2, 1)
		for _, name := range []string{"clock.json", "retention.json", "index/door/1999-12-31"} {
			info, err := os.Stat(b.Folder().StatePath(name))
			Equal(b, name+" is written", err == nil && info.Size() > 0, true)
		}
	})
}

func TestAFullFolderOnADiskWithRoomCostsLittle(t *testing.T) {
	simulate(t, func(b *bench) {
		b.WithHours(60, "old")
		b.FS.SetHook(func(op, path string) error {
			if op == "create" && IsFootage(path) {
				return syscall.ENOSPC
			}
			return nil
		})
		b.start(Options{})
		Record(30*time.Second, b.camera("door", FMP4, time.Hour))
		Equal(b, "segments left", len(b.Segments("old")), 57)
	})
}

func TestTheDefaultMinFreeKeepsItsHalfAcrossRestarts(t *testing.T) {
	simulate(t, func(b *bench) {
		size := b.WithHours(40, "door")
		for taken := range int64(50) { // 5% of the disk is 50 segments
			b.FS.SetSize(1000*size, (905+taken)*size)
			b.start(Options{})
			time.Sleep(5 * time.Second)
			if left := len(b.Segments("door")); left < 20 || left < 36 && b.Stats().Disks[0].DisplacedBytes == 0 && !b.Stats().MinFreeUnreachable {
				b.Fatalf("%d segments are left, and the disk shows %+v", left, b.Stats().Disks[0])
			}
		}
		Equal(b, "gave way", len(b.Segments("door")) <= 22, true)
	})
}

func TestASegmentEndsAtALimitOnTheSizeOfFiles(t *testing.T) {
	inBothFormats(t, func(t *testing.T, format Format) {
		for _, keyframeStep := range []int{25, 1000} {
			simulate(t, func(b *bench) {
				b.FS.SetFileLimit(200_000, true)
				b.start(Options{SyncInterval: time.Second})
				c := b.camera("door", format, time.Hour)
				c.KeyframeStep, c.PictureBytes = keyframeStep, 500
				Record(time.Minute, c)
				b.stop()
				c.RequireAll()
				b.RequireTimeline("door", "0-60")
				b.RequireSound()
				Equal(b, "errors", c.Stats().WriteErrors, 0)
				for _, segment := range b.Segments("door") {
					Equal(b, "begins at a keyframe", segment.Start.Nanosecond() == 0 || keyframeStep > 25, true)
				}
			})
		}
	})
}

func TestALimitThatTheDiskDoesNotStateIsLearnt(t *testing.T) {
	for limit := int64(100_000); limit < 115_000; limit += 1500 {
		simulate(t, func(b *bench) {
			b.FS.SetFileLimit(limit, false)
			b.start(Options{SyncInterval: time.Second})
			c := b.camera("door", FMP4, time.Hour)
			c.PictureBytes = 500
			Record(30*time.Second, c)
			Equal(b, "unrecovered", b.Stats().Unrecovered, 0)
			b.stop()
			b.RequireSound()
			timeline := b.Timeline("door", time.Time{}, time.Time{})
			if got := len(b.Stored("door").Video); got < len(c.Sent.Video)-50 || strings.Contains(timeline, "crash") {
				b.Errorf("with a limit of %d, %d of %d pictures are stored: %s", limit, got, len(c.Sent.Video), timeline)
			}
		})
	}
}
