package retention

import (
	"fmt"
	"testing"
	"time"

	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/disk"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
	. "github.com/recorder/recorder/pkg/storage/internal/storagetest"
)

func TestAClockJumpDeletesNothingInBulk(t *testing.T) {
	for _, acrossRestart := range []bool{false, true} {
		simulate(t, func(b *bench) {
			b.start(Policy{})
			for minutes := 9; minutes > 0; minutes -= 2 {
				b.Backfill("door", Epoch.Add(-time.Duration(minutes)*time.Minute), time.Second, "stopped")
			}
			policy := maxAge(10*time.Minute + 30*time.Second)
			b.start(policy)
			if acrossRestart {
				b.stop()
			}
			b.ClockStep.Store(int64(365 * OneDay))
			if acrossRestart {
				b.start(policy)
			}
			requireLeft := func(count int) {
				b.Helper()
				Settle()
				Equal(b, fmt.Sprint("segments after ", time.Since(Epoch)), len(b.Segments("door")), count)
			}
			requireLeft(5)
			b.start(policy)
			requireLeft(5)
			time.Sleep(3 * time.Minute)
			requireLeft(3)
			b.setPolicy(maxAge(6 * time.Minute))
			requireLeft(1)
			b.Backfill("door", time.Now(), time.Second, "stopped")
			time.Sleep(5 * time.Minute)
			requireLeft(1)
			time.Sleep(time.Minute)
			requireLeft(0)
		})
	}
}

func TestFootageFromBeforeTheClockWasSetKeepsItsFullAge(t *testing.T) {
	simulate(t, func(b *bench) {
		b.ClockStep.Store(int64(-20 * 365 * OneDay))
		b.Backfill("door", time.Now(), time.Second, "stopped")
		b.start(maxAge(10 * time.Minute))
		Settle()
		b.ClockStep.Store(0)
		time.Sleep(8 * time.Minute)
		Equal(b, "segments while young", len(b.Segments("door")), 1)
		time.Sleep(2 * time.Minute)
		Equal(b, "segments when old", len(b.Segments("door")), 0)
	})
}

func TestFootageFromAWrongClockIsDeletedInTheOrderOfRecording(t *testing.T) {
	for _, wrongBy := range []time.Duration{-20 * 365 * OneDay, 20 * 365 * OneDay} {
		simulate(t, func(b *bench) {
			b.start(Policy{})
			cameras := []string{"first", "second", "third"}
			for i, step := range []time.Duration{0, wrongBy, 0} {
				b.ClockStep.Store(int64(step))
				time.Sleep(10 * time.Second)
				b.Backfill(cameras[i], time.Now(), time.Second, "stopped")
				time.Sleep(10 * time.Second)
			}
			time.Sleep(scanInterval)
			for ; len(cameras) > 1; cameras = cameras[1:] {
				b.setPolicy(Policy{Limits: Limits{MaxSize: int64(len(cameras))*b.Segments("third")[0].Bytes - 1000}})
				Settle()
				left, err := catalog.Cameras(b.Folder())
				Must(b, err)
				Equal(b, fmt.Sprint("left with a clock wrong by ", wrongBy), fmt.Sprint(left), fmt.Sprint(cameras[1:]))
			}
		})
	}
}

func TestTheClockHistoryOfVersion1StillLoads(t *testing.T) {
	var clock clockHistory
	Must(t, clock.load(layout.Folder{FS: disk.OS{}, Root: "../../testdata/version1"}))
	Equal(t, "runs of the clock", len(clock.runs), 1)
}
