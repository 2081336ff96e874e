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
)

func TestEachFileSystemCallMayFailInTurn(t *testing.T) {
	inBothFormats(t, func(t *testing.T, format Format) {
		for failing, reached := int64(1), true; reached && !t.Failed(); failing++ {
			simulate(t, func(b *bench) {
				var calls atomic.Int64
				var failed atomic.Value
				b.fs.setHook(func(op, path string) error {
					if calls.Add(1) != failing {
						return nil
					}
					failed.Store(op + " " + path)
					return syscall.EIO
				})
				b.start(Options{SyncInterval: time.Second})
				c := b.camera("door", format, 2*time.Second)
				c.keyframeStep = 10
				record(3400*time.Millisecond, c)
				b.fs.setHook(nil)
				reached = calls.Load() >= failing
				record(3*time.Second, c)
				c.finish()
				time.Sleep(10 * time.Second)

				got := stored(b, b.archive(), "door")
				equal(b, "error", b.Stats().Error+c.Stats().Error, "")
				equal(b, "recorded to the end", got.includes(contents{video: c.sent.video[100:]}), true)
				equal(b, "nothing made up", c.sent.includes(got), true)
				// Recovery can save samples of a torn write that were counted as dropped.
				equal(b, "losses counted", got.count()+int(c.dropped()) >= c.sent.count(), true)
				equal(b, "at most 1.6 s lost", len(got.video) >= len(c.sent.video)-40, true)
				equal(b, "segments in the stats", b.Stats().Cameras["door"].Segments, len(b.segments("door")))
				b.requireSound()
				if b.Failed() {
					b.Logf("call %d failed: %v", failing, failed.Load())
				}
			})
		}
	})
}

// hang blocks every call until the returned function is called.
func (b *bench) hang() (release func()) {
	released := make(chan struct{})
	b.fs.setHook(func(string, string) error {
		<-released
		return nil
	})
	return func() { close(released) }
}

func TestAHungDiskCostsNothingThatFitsTheQueue(t *testing.T) {
	simulate(t, func(b *bench) {
		b.start(Options{SyncInterval: 5 * time.Second})
		c := b.camera("door", FMP4, 10*time.Second)
		record(3*time.Second, c)
		release := b.hang()
		record(30*time.Second, c)
		release()
		record(3*time.Second, c)
		c.finish()
		c.requireAll()
		b.requireTimeline("door", "0-36")
	})
}

func TestAHungDiskLeavesMemoryBoundedAndDropsCounted(t *testing.T) {
	simulate(t, func(b *bench) {
		b.start(Options{SyncInterval: 5 * time.Second})
		c := b.camera("door", FMP4, 10*time.Second)
		c.pictureBytes = 64000
		record(3*time.Second, c)
		release := b.hang()
		for range 30 {
			record(time.Second, c)
			if queued := c.Stats().QueuedBytes; queued > maxQueuedBytesPerCamera {
				b.Fatalf("%d bytes are queued", queued)
			}
		}
		equal(b, "error", b.Stats().Error, "the disk is too slow or hangs, and the queue is full")
		release()
		record(3*time.Second, c)
		c.finish()
		equal(b, "error afterwards", c.Stats().Error, "")
		equal(b, "queued afterwards", c.Stats().QueuedBytes, 0)
		equal(b, "gaps", c.Stats().Gaps, 1)
		equal(b, "dropped", c.Stats().Dropped["queue_overflow"], 2*25*10)
		c.requireAccounted()
		b.requireTimeline("door", "0-22 (queue_overflow) 32-36")
		b.requireSound()
	})
}

func TestTheQueuesOfAllCamerasShareALimit(t *testing.T) {
	var total atomic.Int64
	for range 20 {
		q := queue{storeBytes: &total}
		for q.reserve(1 << 20) {
		}
	}
	const starved = 20 - maxQueuedBytes/maxQueuedBytesPerCamera
	equal(t, "bytes queued", total.Load(), maxQueuedBytes+starved<<20)
}

func TestCloseReturnsByItsDeadlineOnAHungDisk(t *testing.T) {
	simulate(t, func(b *bench) {
		b.start(Options{SyncInterval: time.Second})
		c := b.camera("door", FMP4, time.Hour)
		record(2*time.Second, c)
		release := b.hang()
		for _, closeIt := range []func(context.Context) error{c.Close, b.Close} {
			ctx, cancel := context.WithTimeout(context.Background(), 4*time.Second)
			began := time.Now()
			equal(b, "timed out", errors.Is(closeIt(ctx), context.DeadlineExceeded), true)
			equal(b, "took", time.Since(began), 4*time.Second)
			cancel()
		}
		release()
		b.stop()
		c.requireAll()
	})
}

func TestOpenReturnsOnAHungDisk(t *testing.T) {
	simulate(t, func(b *bench) {
		release := b.hang()
		b.start(Options{})
		equal(b, "error", b.Stats().Error, "the disk does not answer")
		release()
		settle()
		equal(b, "error afterwards", b.Stats().Error, "")
	})
}

func TestRecordingResumesUnaidedAfterADiskFault(t *testing.T) {
	for errno, words := range map[syscall.Errno]string{syscall.EIO: "reports errors", syscall.EROFS: "read-only", syscall.EACCES: "may not write"} {
		inBothFormats(t, func(t *testing.T, format Format) {
			simulate(t, func(b *bench) {
				b.start(Options{SyncInterval: time.Second})
				c := b.camera("door", format, time.Hour)
				record(3200*time.Millisecond, c)
				b.fs.setHook(func(op, _ string) error {
					if errno == syscall.EIO || slices.Contains([]string{"create", "edit", "mkdir", "write", "truncate", "remove"}, op) {
						return errno
					}
					return nil
				})
				record(20*time.Second, c)
				if stats := c.Stats(); !strings.Contains(stats.Error, words) || stats.WriteErrors == 0 || b.Stats().Error == "" {
					b.Errorf("%v is reported as %+v", errno, stats)
				}
				b.fs.setHook(nil)
				record(40*time.Second, c)
				equal(b, "error afterwards", b.Stats().Error, "")
				b.stop()
				spans, gaps, err := b.archive().Timeline("door", time.Time{}, time.Time{})
				must(b, err)
				if len(gaps) != 1 || gaps[0].Reason != "write_error" || spans[1].Start.Sub(epoch) > 25*time.Second {
					b.Errorf("after %v the gaps are %v", errno, gaps)
				}
				b.requireSound()
			})
		})
	}
}

func TestAPassingEAGAINCostsNothing(t *testing.T) {
	simulate(t, func(b *bench) {
		b.start(Options{})
		var writes atomic.Int64
		b.fs.setHook(func(op, path string) error {
			if op == "write" && isFootage(path) && writes.Add(1)%3 == 0 {
				return syscall.EAGAIN
			}
			return nil
		})
		c := b.camera("door", Raw, 2*time.Second)
		record(6*time.Second, c)
		c.finish()
		c.requireAll()
		b.requireSound()
	})
}

func TestAFailedSyncEndsTheFileAtTheNextKeyframe(t *testing.T) {
	simulate(t, func(b *bench) {
		b.start(Options{SyncInterval: 2 * time.Second})
		c := b.camera("door", FMP4, time.Hour)
		b.fs.setHook(func(op, path string) error {
			if op == "sync" && strings.HasSuffix(path, "00.000Z.mp4") && time.Since(epoch) < 3*time.Second {
				return syscall.EIO
			}
			return nil
		})
		record(2800*time.Millisecond, c)
		equal(b, "reported", c.Stats().Error != "" && c.Stats().LastSync.IsZero(), true)
		record(5*time.Second, c)
		equal(b, "error afterwards", c.Stats().Error, "")
		equal(b, "read back", b.Stats().Recovered, 1)
		b.stop()
		b.requireStarts("door", 0, 3)
		c.requireAll()
		b.requireSound()
	})
}

func TestRecordingResumesAfterAFolderIsRemoved(t *testing.T) {
	for _, removed := range []string{"", "door", "door/2000-01-01"} {
		simulate(t, func(b *bench) {
			b.start(Options{SyncInterval: time.Second})
			c := b.camera("door", FMP4, time.Hour)
			record(3400*time.Millisecond, c)
			must(b, os.RemoveAll(filepath.Join(b.root, removed)))
			record(9600*time.Millisecond, c)
			b.requireTimeline("door", "5-12")
			equal(b, "errors counted", c.Stats().WriteErrors > 0, true)
			equal(b, "error afterwards", b.Stats().Error, "")
			equal(b, "segments", b.Stats().Cameras["door"].Segments, 1)
			_, err := Open(Options{Path: b.root})
			equal(b, "still locked", errors.Is(err, ErrLocked), true)
		})
	}
}

func TestNothingIsWrittenWhileTheRequiredVolumeIsMissing(t *testing.T) {
	simulate(t, func(b *bench) {
		mountPoint, volume := filepath.Join(b.root, "mount"), filepath.Join(b.root, "volume")
		must(b, os.Mkdir(volume, 0o750))
		must(b, MarkVolume(volume))
		b.moveTo(mountPoint)
		b.start(Options{RequireVolume: true, SyncInterval: time.Second})
		c := b.camera("door", FMP4, 2*time.Second)
		for range 2 {
			record(5*time.Second, c)
			_, err := b.Archive().AddHold(Hold{Camera: "door", From: epoch, To: epoch.Add(oneDay)})
			equal(b, "hold refused", err != nil, true)
			equal(b, "folder made", exists(mountPoint), false)
			equal(b, "reported", strings.Contains(b.Stats().Error, "not mounted"), true)
			must(b, os.Rename(volume, mountPoint))
			record(10*time.Second, c)
			equal(b, "error once mounted", b.Stats().Error, "")
			if isLast := time.Since(epoch) > 20*time.Second; !isLast {
				must(b, os.Rename(mountPoint, volume))
			}
		}
		b.stop()
		b.requireSound()
		_, gaps, err := b.archive().Timeline("door", time.Time{}, time.Time{})
		must(b, err)
		equal(b, "gaps", fmt.Sprint(len(gaps), " ", gaps[0].Reason), "1 write_error")
	})
}
