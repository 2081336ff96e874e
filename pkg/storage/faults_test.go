package storage

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	. "github.com/recorder/recorder/pkg/storage/internal/storagetest"
)

func TestEachFileSystemCallMayFailInTurn(t *testing.T) {
	inBothFormats(t, func(t *testing.T, format Format) {
		for failing, reached := int64(1), true; reached && !t.Failed(); failing++ {
			simulate(t, func(b *bench) {
				var calls atomic.Int64
				var failed atomic.Value
				b.FS.SetHook(func(op, path string) error {
					if calls.Add(1) != failing {
						return nil
					}
					failed.Store(op + " " + path)
					return syscall.EIO
				})
				b.start(Options{SyncInterval: time.Second})
				c := b.camera("door", format, 2*time.Second)
				c.KeyframeStep = 10
				Record(3400*time.Millisecond, c)
				b.FS.SetHook(nil)
				reached = calls.Load() >= failing
				Record(3*time.Second, c)
				c.finish()
				time.Sleep(10 * time.Second)

				got := b.Stored("door")
				Equal(b, "error", b.Stats().Error+c.Stats().Error, "")
				Equal(b, "recorded to the end", got.Includes(Contents{Video: c.Sent.Video[100:]}), true)
				Equal(b, "nothing made up", c.Sent.Includes(got), true)
				// Recovery can save samples of a torn write that were counted as dropped.
				Equal(b, "losses counted", got.Count()+c.dropped() >= c.Sent.Count(), true)
				Equal(b, "at most 1.6 s lost", len(got.Video) >= len(c.Sent.Video)-40, true)
				Equal(b, "segments in the stats", b.Stats().Cameras["door"].Segments, len(b.Segments("door")))
				b.RequireSound()
				if b.Failed() {
					b.Logf("call %d failed: %v", failing, failed.Load())
				}
			})
		}
	})
}

func TestCloseReturnsByItsDeadlineOnAHungDisk(t *testing.T) {
	simulate(t, func(b *bench) {
		b.start(Options{SyncInterval: time.Second})
		c := b.camera("door", FMP4, time.Hour)
		Record(2*time.Second, c)
		release := b.Hang()
		for _, closeIt := range []func(context.Context) error{c.Close, b.Close} {
			ctx, cancel := context.WithTimeout(context.Background(), 4*time.Second)
			began := time.Now()
			Equal(b, "timed out", errors.Is(closeIt(ctx), context.DeadlineExceeded), true)
			Equal(b, "took", time.Since(began), 4*time.Second)
			cancel()
		}
		release()
		b.stop()
		c.RequireAll()
	})
}

func TestOpenReturnsOnAHungDisk(t *testing.T) {
	simulate(t, func(b *bench) {
		release := b.Hang()
		b.start(Options{})
		Equal(b, "error", b.Stats().Error, "the disk does not answer")
		release()
		Settle()
		Equal(b, "error afterwards", b.Stats().Error, "")
	})
}

func TestRecordingResumesUnaidedAfterADiskFault(t *testing.T) {
	for errno, words := range map[syscall.Errno]string{syscall.EIO: "reports errors", syscall.EROFS: "read-only", syscall.EACCES: "may not write"} {
		inBothFormats(t, func(t *testing.T, format Format) {
			simulate(t, func(b *bench) {
				b.start(Options{SyncInterval: time.Second})
				c := b.camera("door", format, time.Hour)
				Record(3200*time.Millisecond, c)
				b.FS.SetHook(func(op, _ string) error {
					if errno == syscall.EIO || slices.Contains([]string{"create", "edit", "mkdir", "write", "truncate", "remove"}, op) {
						return errno
					}
					return nil
				})
				Record(20*time.Second, c)
				if stats := c.Stats(); !strings.Contains(stats.Error, words) || stats.WriteErrors == 0 || b.Stats().Error == "" {
					b.Errorf("%v is reported as %+v", errno, stats)
				}
				b.FS.SetHook(nil)
				Record(40*time.Second, c)
				Equal(b, "error afterwards", b.Stats().Error, "")
				b.stop()
				spans, gaps, err := b.archive().Timeline("door", time.Time{}, time.Time{})
				Must(b, err)
				if len(gaps) != 1 || gaps[0].Reason != "write_error" || spans[1].Start.Sub(Epoch) > 25*time.Second {
					b.Errorf("after %v the gaps are %v", errno, gaps)
				}
				b.RequireSound()
			})
		})
	}
}

func TestAFailedSyncEndsTheFileAtTheNextKeyframe(t *testing.T) {
	simulate(t, func(b *bench) {
		b.start(Options{SyncInterval: 2 * time.Second})
		c := b.camera("door", FMP4, time.Hour)
		b.FS.SetHook(func(op, path string) error {
			if op == "sync" && strings.HasSuffix(path, "00.000Z.mp4") && time.Since(Epoch) < 3*time.Second {
				return syscall.EIO
			}
			return nil
		})
		Record(2800*time.Millisecond, c)
		Equal(b, "reported", c.Stats().Error != "" && c.Stats().LastSync.IsZero(), true)
		Record(5*time.Second, c)
		Equal(b, "error afterwards", c.Stats().Error, "")
		Equal(b, "read back", b.Stats().Recovered, 1)
		b.stop()
		b.RequireStarts("door", 0, 3)
		c.RequireAll()
		b.RequireSound()
	})
}

func TestRecordingResumesAfterAFolderIsRemoved(t *testing.T) {
	for _, removed := range []string{"", "door", "door/2000-01-01"} {
		simulate(t, func(b *bench) {
			b.start(Options{SyncInterval: time.Second})
			c := b.camera("door", FMP4, time.Hour)
			Record(3400*time.Millisecond, c)
			Must(b, os.RemoveAll(filepath.Join(b.Root, removed)))
			Record(9600*time.Millisecond, c)
			b.RequireTimeline("door", "5-12")
			Equal(b, "errors counted", c.Stats().WriteErrors > 0, true)
			Equal(b, "error afterwards", b.Stats().Error, "")
			Equal(b, "segments", b.Stats().Cameras["door"].Segments, 1)
			_, err := Open(Options{Path: b.Root})
			Equal(b, "still locked", errors.Is(err, ErrLocked), true)
		})
	}
}

func TestNothingIsWrittenWhileTheRequiredVolumeIsMissing(t *testing.T) {
	simulate(t, func(b *bench) {
		mountPoint, volume := filepath.Join(b.Root, "mount"), filepath.Join(b.Root, "volume")
		Must(b, os.Mkdir(volume, 0o750))
		Must(b, MarkVolume(volume))
		b.MoveTo(mountPoint)
		b.start(Options{RequireVolume: true, SyncInterval: time.Second})
		c := b.camera("door", FMP4, 2*time.Second)
		for range 2 {
			Record(5*time.Second, c)
			_, err := b.Archive().AddHold(Hold{Camera: "door", From: Epoch, To: Epoch.Add(OneDay)})
			Equal(b, "hold refused", err != nil, true)
			Equal(b, "folder made", Exists(mountPoint), false)
			Equal(b, "reported", strings.Contains(b.Stats().Error, "not mounted"), true)
			Must(b, os.Rename(volume, mountPoint))
			Record(10*time.Second, c)
			Equal(b, "error once mounted", b.Stats().Error, "")
			if isLast := time.Since(Epoch) > 20*time.Second; !isLast {
				Must(b, os.Rename(mountPoint, volume))
			}
		}
		b.stop()
		b.RequireSound()
		_, gaps, err := b.archive().Timeline("door", time.Time{}, time.Time{})
		Must(b, err)
		Equal(b, "gaps", fmt.Sprint(len(gaps), " ", gaps[0].Reason), "1 write_error")
	})
}
