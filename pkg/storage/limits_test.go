package storage

import (
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
	"go.uber.org/zap/zaptest/observer"

	. "github.com/recorder/recorder/pkg/storage/internal/storagetest"
)

func observed(level zapcore.Level) (*zap.Logger, *observer.ObservedLogs) {
	core, logs := observer.New(level)
	return zap.New(core), logs
}

func TestAChangeThatWouldDeleteMostWaitsAnHourAcrossRestarts(t *testing.T) {
	simulate(t, func(b *bench) {
		b.WithLongHours(8, "door")
		log, logs := observed(zap.WarnLevel)
		b.start(Options{Logger: log, Retention: maxAge(30 * OneDay)})
		b.SetRetention(maxAge(90 * time.Minute))
		b.RequireHours("door", 8, 7, 6, 5, 4, 3, 2, 1)
		warning := logs.FilterMessageSnippet("waits an hour").All()
		Equal(b, "warning", fmt.Sprint(len(warning), " ", warning[0].ContextMap()["length"], " ", warning[0].ContextMap()["why"]), "1 5h59m54s max_age is now 1h30m0s")
		loss := b.Stats().Waiting[0]
		Equal(b, "waiting", fmt.Sprint(loss.Camera, loss.Reason, loss.Segments), "doormax_age6")

		time.Sleep(40 * time.Minute)
		b.start(Options{Retention: maxAge(90 * time.Minute)})
		time.Sleep(19 * time.Minute)
		Equal(b, "minutes left", time.Until(b.Stats().WaitingUntil).Round(time.Minute), time.Minute)
		b.RequireHours("door", 8, 7, 6, 5, 4, 3, 2, 1)
		time.Sleep(time.Minute)
		b.RequireHours("door", 1)
		Equal(b, "still waiting", len(b.Stats().Waiting) > 0 || !b.Stats().WaitingUntil.IsZero(), false)
	})
}

func TestWhichChangesWait(t *testing.T) {
	const segment = 6000 // a little more than one of WithLongHours
	own := func(camera string) Retention {
		return Retention{Limits: Limits{MaxAge: 90 * time.Minute}, Cameras: map[string]Limits{camera: {MaxAge: OneDay}}}
	}
	for name, c := range map[string]struct {
		before, after Retention
		waitsFor      string
		left          int
	}{
		"a renamed camera":      {own("door"), own("porch"), "max_age", 8},
		"a size":                {Retention{}, Retention{Limits: Limits{MaxSize: segment}}, "max_size", 8},
		"a camera's size":       {Retention{}, Retention{Cameras: map[string]Limits{"door": {MaxSize: segment}}}, "max_size", 8},
		"free space":            {minFree(0), minFree(98 * segment), "min_free", 8},
		"less than half":        {Retention{}, maxAge(270 * time.Minute), "", 5},
		"another camera's only": {own("door"), Retention{Limits: Limits{MaxAge: time.Minute}, Cameras: own("door").Cameras}, "", 8},
	} {
		for _, atStart := range []bool{false, true} {
			simulate(t, func(b *bench) {
				b.WithLongHours(8, "door")
				b.FS.SetSize(100*segment, 0)
				if b.start(Options{Retention: c.before}); atStart {
					b.start(Options{Retention: c.after})
				}
				b.SetRetention(c.after)
				time.Sleep(time.Minute)
				var reasons []string
				for _, loss := range b.Stats().Waiting {
					reasons = append(reasons, loss.Reason)
				}
				Equal(b, name, fmt.Sprint(strings.Join(reasons, ""), len(b.Segments("door"))), fmt.Sprint(c.waitsFor, c.left))
			})
		}
	}
}

func TestMostOfLittleFootageGoesAtOnceWithAWarning(t *testing.T) {
	simulate(t, func(b *bench) {
		b.WithHours(8, "door")
		log, logs := observed(zap.WarnLevel)
		b.start(Options{Logger: log, Retention: maxAge(90 * time.Minute)})
		b.RequireHours("door", 1)
		Equal(b, "warnings", logs.FilterMessageSnippet("delete most").Len(), 1)
	})
}

func TestUndoingAChangeEndsTheWaitAndAnotherBeginsItAnew(t *testing.T) {
	simulate(t, func(b *bench) {
		b.WithLongHours(8, "door")
		b.start(Options{Retention: maxAge(90 * time.Minute)})
		time.Sleep(50 * time.Minute)
		b.SetRetention(maxAge(time.Minute))
		time.Sleep(50 * time.Minute)
		b.SetRetention(maxAge(OneDay))
		time.Sleep(20 * time.Minute)
		Equal(b, "waiting", len(b.Stats().Waiting), 0)
		b.RequireHours("door", 8, 7, 6, 5, 4, 3, 2, 1)
	})
}

func TestADiskThatNeedsRoomDoesNotWait(t *testing.T) {
	simulate(t, func(b *bench) {
		b.WithLongHours(8, "door")
		b.FS.SetSize(70_000, 0)
		b.start(Options{Retention: maxAge(90 * time.Minute)})
		c := b.camera("yard", FMP4, time.Second)
		Record(4*time.Second, c)
		c.finish()
		c.RequireAll()
		Equal(b, "waiting and yet deleting", len(b.Stats().Waiting) == 1 && len(b.Segments("door")) < 8, true)
	})
}

func TestPruneDeletesWhatItsPreviewSaysAndEndsTheWait(t *testing.T) {
	simulate(t, func(b *bench) {
		b.WithLongHours(8, "door")
		limits := maxAge(90 * time.Minute)
		_, err := b.archive().AddHold(Hold{Camera: "door", From: Epoch.Add(-8 * time.Hour), To: Epoch.Add(-450 * time.Minute)})
		Must(b, err)
		b.start(Options{Retention: limits})
		c := b.camera("door", FMP4, time.Hour)
		Record(2*time.Second, c)
		preview, err := b.archive().PreviewPrune(limits)
		Must(b, err)
		Equal(b, "preview", fmt.Sprint(preview[0].Segments, preview[0].Waits, preview[0].From), fmt.Sprint(5, true, Epoch.Add(-7*time.Hour)))
		b.RequireHours("door", 8, 7, 6, 5, 4, 3, 2, 1)

		release := b.Archive().Pin("door", Epoch.Add(-3*time.Hour), Epoch.Add(-150*time.Minute))
		pruned, err := b.archive().Prune(b.Context(), limits)
		Must(b, err)
		Equal(b, "pruned beside an export", pruned[0].Segments, 4)
		b.RequireHours("door", 8, 3, 2, 1)
		Equal(b, "waiting", len(b.Stats().Waiting), 0)
		Equal(b, "counted", b.Stats().Cameras["door"].Segments, 5)
		release()
		b.RequireHours("door", 8, 2, 1)
		c.finish()
		c.Sent.Video = append(b.ReadSamples(b.Segments("door")[:3]...).Video, c.Sent.Video...)
		c.RequireAll()
	})
}

func TestAHoldProtectsFromARoundThatIsUnderWay(t *testing.T) {
	simulate(t, func(b *bench) {
		b.WithHours(6, "door")
		b.start(Options{})
		var confirmed atomic.Bool
		var once sync.Once
		b.FS.SetHook(func(op, path string) error {
			if op != "remove" || !IsFootage(path) {
				return nil
			}
			once.Do(func() {
				go func() {
					_, err := b.archive().AddHold(Hold{Camera: "door", From: Epoch.Add(-OneDay), To: Epoch})
					confirmed.Store(err == nil)
				}()
				time.Sleep(time.Second) // a slow disk
			})
			if confirmed.Load() {
				b.Errorf("%s is deleted after the hold was confirmed", path)
			}
			return nil
		})
		b.SetRetention(maxAge(time.Minute))
		b.RequireHours("door", 5, 4, 3, 2, 1)
		Equal(b, "confirmed", confirmed.Load(), true)
	})
}
