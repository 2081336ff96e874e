package storage

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"go.uber.org/zap"

	"github.com/recorder/recorder/pkg/mux"
	"github.com/recorder/recorder/pkg/storage/internal/disk"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
	. "github.com/recorder/recorder/pkg/storage/internal/storagetest"
)

// These tests concern what other programs, and odd file systems, do in the storage folder.

// touch dates a file or folder by the simulated clock.
func (b *bench) touch(path string) { Must(b, os.Chtimes(path, time.Time{}, time.Now())) }

func TestARestoreIsLeftAloneHoweverShortItIs(t *testing.T) {
	for _, whileRunning := range []bool{false, true} {
		for _, share := range []float64{0, 0.002, 0.05, 0.5, 0.99} {
			simulate(t, func(b *bench) {
				b.WithHours(1, "door")
				path := b.Segments("door")[0].Path
				whole, err := os.ReadFile(path)
				Must(b, err)
				Must(b, os.Remove(path))
				options := Options{Retention: maxAge(time.Minute)}
				if whileRunning {
					b.start(options)
					time.Sleep(time.Second)
				}
				part := whole[:int(share*float64(len(whole)))]
				Must(b, os.WriteFile(path, part, 0o600))
				if b.touch(path); !whileRunning {
					b.start(options)
				}
				time.Sleep(3*scanInterval + maintenanceInterval/2)
				left, err := os.ReadFile(path)
				Equal(b, fmt.Sprint("untouched at ", share, ", ", whileRunning), err == nil && bytes.Equal(left, part), true)
				Equal(b, "left to recover", b.Stats().Unrecovered, 0)

				Must(b, os.WriteFile(path, whole, 0o600))
				b.touch(path)
				Equal(b, "listed whole", b.Segments("door")[0].Bytes, int64(len(whole)))
				time.Sleep(2 * scanInterval)
				Equal(b, "there when whole and too old", Exists(path), false)
			})
		}
	}
}

func TestAnUnfinishedSegmentIsRecoveredAtOnceOnlyIfACrashMayHaveLeftIt(t *testing.T) {
	for _, wasStopped := range []bool{false, true} {
		simulate(t, func(b *bench) {
			if wasStopped {
				b.start(Options{})
				b.stop()
			}
			id := layout.ID{Camera: "door", Name: layout.Name{UnixMilli: Epoch.UnixMilli()}}
			b.Plant(id, b.Unclosed(mux.FMP4).Files)
			b.touch(b.Folder().MainPath(id))
			time.Sleep(time.Second)
			b.start(Options{})
			Equal(b, "recovered at once", b.Stats().Recovered == 1, !wasStopped)
			time.Sleep(11 * time.Minute)
			Equal(b, "recovered in the end", b.Stats().Recovered, 1)
		})
	}
}

func TestAFileThatIsOpenForWritingIsNeitherDeletedNorRepaired(t *testing.T) {
	simulate(t, func(b *bench) {
		b.WithHours(2, "door")
		id := layout.ID{Camera: "yard", Name: layout.Name{UnixMilli: Epoch.UnixMilli()}}
		b.Plant(id, map[string][]byte{".mp4": nil})
		for _, path := range []string{b.Segments("door")[0].Path, b.Folder().MainPath(id)} {
			file, err := os.OpenFile(path, os.O_WRONLY, 0)
			Must(b, err)
			defer file.Close()
		}
		b.start(Options{Retention: maxAge(time.Minute)})
		time.Sleep(time.Hour)
		b.RequireHours("door", 2)
		b.Verify(true)
		Equal(b, "the empty file is there", Exists(b.Folder().MainPath(id)), true)
	})
}

func TestNewFootageIsSeenAlthoughItsFoldersTimeStaysTheSame(t *testing.T) {
	simulate(t, func(b *bench) {
		b.WithHours(3, "door")
		day := b.Folder().DayPath("door", "1999-12-31")
		Must(b, os.Chtimes(day, time.Time{}, Epoch.Add(-time.Hour)))
		b.start(Options{})
		b.Backfill("door", Epoch.Add(-time.Minute), time.Second, "")
		Must(b, os.Chtimes(day, time.Time{}, Epoch.Add(-time.Hour)))
		Equal(b, "listed", len(b.Segments("door")), 4)
		time.Sleep(scanInterval + 2*time.Second)
		Equal(b, "counted", b.Stats().Cameras["door"].Segments, 4)
	})
}

func TestWhatCannotBeReadCostsOnlyItsOwnTimeAndIsNamed(t *testing.T) {
	for name, want := range map[string]string{
		"1999-12-30":                        "1999-12-30 cannot be read (input/output error) from -48h0m0s to -24h0m0s",
		"door_1999-12-30T00-00-00.000Z.mp4": "door_1999-12-30T00-00-00.000Z.mp4 cannot be read (input/output error) from -48h0m0s to -24h0m0s",
	} {
		simulate(t, func(b *bench) {
			for days := range 3 {
				b.Backfill("door", Epoch.Add(-time.Duration(days+1)*OneDay), time.Second, "")
			}
			b.FS.SetHook(func(op, path string) error {
				if (op == "list" || op == "open") && filepath.Base(path) == name && !strings.Contains(path, "index") {
					return syscall.EIO
				}
				return nil
			})
			b.start(Options{})
			listing, err := b.Archive().List(b.Context(), "door", time.Time{}, time.Time{})
			Must(b, err)
			Equal(b, "timeline", FormatTimeline(listing.Spans, listing.Gaps), "-259200--259199 (unreadable) -86400--86399")
			u := listing.Unreadable[0]
			Equal(b, "unreadable", fmt.Sprint(u, " from ", u.Start.Sub(Epoch), " to ", u.End.Sub(Epoch)), want)
			listing, err = b.Archive().List(b.Context(), "door", Epoch.Add(-OneDay), Epoch)
			Must(b, err)
			Equal(b, "another day", fmt.Sprint(len(listing.Segments), len(listing.Unreadable)), "1 0")
			result, err := b.Archive().Verify(b.Context(), VerifyOptions{})
			Must(b, err)
			Equal(b, "problems", result.Problems, 1)
			Equal(b, "stats", fmt.Sprint(b.Stats().Unreadable, b.Stats().Error), "1")

			b.SetRetention(maxAge(time.Hour))
			Settle()
			Equal(b, "deleted around it", b.Stats().Deleted["max_age"], 2)
		})
	}
}

func TestSegmentsInARenamedFolderAreReportedAndKept(t *testing.T) {
	simulate(t, func(b *bench) {
		b.WithHours(3, "door")
		Must(b, os.Rename(b.Folder().CameraPath("door"), b.Folder().CameraPath("porch")))
		log, logs := observed(zap.WarnLevel)
		b.start(Options{Logger: log, Retention: maxAge(time.Minute)})
		time.Sleep(3 * scanInterval)
		want := Misplaced{Folder: "porch", NamedFor: "door", Segments: 3}
		Equal(b, "stats", fmt.Sprint(b.Stats().Misplaced), fmt.Sprint([]Misplaced{want}))
		Equal(b, "warnings", logs.Len(), 1)
		Equal(b, "verify", fmt.Sprint(b.Verify(true)), fmt.Sprint([]Problem{{Path: b.Folder().CameraPath("porch"), Text: want.Advice()}}))
		b.SetRetention(Retention{})
		Must(b, os.Rename(b.Folder().CameraPath("porch"), b.Folder().CameraPath("door")))
		time.Sleep(scanInterval + time.Second)
		Equal(b, "once moved back", fmt.Sprint(b.Stats().Misplaced, b.Stats().Cameras["door"].Segments), "[] 3")
	})
}

func TestTheMountPointOfAnAbsentDiskStays(t *testing.T) {
	simulate(t, func(b *bench) {
		b.WithHours(1, "door")
		b.start(Options{})
		b.stop()
		Must(b, os.RemoveAll(b.Folder().DayPath("door", "1999-12-31")))
		b.start(Options{})
		Equal(b, "exists", Exists(b.Folder().CameraPath("door")), true)
	})
}

func TestALinkToAnAbsentDiskIsNamedAndNotTakenForNoFootage(t *testing.T) {
	simulate(t, func(b *bench) {
		absent := filepath.Join(b.TempDir(), "door")
		Must(b, os.MkdirAll(b.Folder().Root, 0o750))
		Must(b, os.Symlink(absent, b.Folder().CameraPath("door")))
		want := "it links to " + absent + ", which is missing; is its disk mounted?"
		b.start(Options{})
		Equal(b, "stats", b.Stats().Unreadable, 1)
		listing, err := b.Archive().List(b.Context(), "door", time.Time{}, time.Time{})
		Must(b, err)
		Equal(b, "list says so", strings.Contains(fmt.Sprint(listing.Unreadable), want), true)
		Equal(b, "verify says so", strings.Contains(fmt.Sprint(b.Verify(false)), want), true)
		_, err = disk.MkdirAll(b.FS, b.Folder().DayPath("door", "2000-01-01"))
		Equal(b, "a write says so", strings.Contains(fmt.Sprint(err), want), true)
	})
}
