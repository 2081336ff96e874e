package write

import (
	"fmt"
	"sync/atomic"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/recorder/recorder/pkg/mux"
	. "github.com/recorder/recorder/pkg/storage/internal/storagetest"
)

func TestAHungDiskCostsNothingThatFitsTheQueue(t *testing.T) {
	simulate(t, func(b *bench) {
		b.start(5 * time.Second)
		c := b.camera("door", mux.FMP4, 10*time.Second)
		Record(3*time.Second, c)
		release := b.Hang()
		Record(30*time.Second, c)
		release()
		Record(3*time.Second, c)
		c.finish()
		c.RequireAll()
		b.RequireTimeline("door", "0-36")
	})
}

func TestAHungDiskLeavesMemoryBoundedAndDropsCounted(t *testing.T) {
	simulate(t, func(b *bench) {
		b.start(5 * time.Second)
		c := b.camera("door", mux.FMP4, 10*time.Second)
		c.PictureBytes = 64000
		Record(3*time.Second, c)
		release := b.Hang()
		for range 30 {
			Record(time.Second, c)
			if queued := c.Stats().QueuedBytes; queued > maxQueuedBytesPerCamera {
				b.Fatalf("%d bytes are queued", queued)
			}
		}
		Equal(b, "error", b.Problem(), "the disk is too slow or hangs, and the queue is full")
		release()
		Record(3*time.Second, c)
		c.finish()
		Equal(b, "error afterwards", c.Stats().Error, "")
		Equal(b, "queued afterwards", c.Stats().QueuedBytes, 0)
		Equal(b, "gaps", c.Stats().Gaps, 1)
		Equal(b, "dropped", c.Stats().Dropped["queue_overflow"], 2*25*10)
		c.RequireAccounted(c.Stats().Dropped)
		b.RequireTimeline("door", "0-22 (queue_overflow) 32-36")
		b.RequireSound()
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
	Equal(t, "bytes queued", total.Load(), maxQueuedBytes+starved<<20)
}

func TestAPassingEAGAINCostsNothing(t *testing.T) {
	simulate(t, func(b *bench) {
		b.start(0)
		var writes atomic.Int64
		b.FS.SetHook(func(op, path string) error {
			if op == "write" && IsFootage(path) && writes.Add(1)%3 == 0 {
				return syscall.EAGAIN
			}
			return nil
		})
		c := b.camera("door", mux.Raw, 2*time.Second)
		Record(6*time.Second, c)
		c.finish()
		c.RequireAll()
		b.RequireSound()
	})
}

func TestSyncsAreFewAndNeverHoldUpWrites(t *testing.T) {
	simulate(t, func(b *bench) {
		b.start(5 * time.Second)
		var waiting, syncs atomic.Int64
		release := make(chan struct{})
		b.FS.SetHook(func(op, path string) error {
			if op == "sync" && IsFootage(path) {
				syncs.Add(1)
				waiting.Add(1)
				<-release
			}
			return nil
		})
		var cameras []*camera
		for i := range 12 {
			cameras = append(cameras, b.camera(fmt.Sprint("c", i), mux.FMP4, time.Hour))
		}
		Record(10*time.Second, cameras...)
		Equal(b, "threads in sync", waiting.Load(), syncGroupCount)
		for _, c := range cameras {
			Equal(b, "writes are on time", time.Since(c.Stats().LastWrite) <= time.Second, true)
		}
		close(release)
		Record(10*time.Second, cameras...)
		syncs.Store(0)
		Record(10*time.Second, cameras...)
		Equal(b, "syncs in two intervals", syncs.Load(), 24)
		b.SetSyncInterval(0)
		synctest.Wait()
		syncs.Store(0)
		Record(10*time.Second, cameras...)
		b.stop()
		Equal(b, "syncs when switched off", syncs.Load(), 0)
	})
}
