package retention

import (
	"strings"
	"syscall"
	"testing"
	"time"

	. "github.com/recorder/recorder/pkg/storage/internal/storagetest"
)

func maxAge(age time.Duration) Policy { return Policy{Limits: Limits{MaxAge: age}} }

func TestACamerasOwnMaxAgeOverridesTheDefaultEitherWay(t *testing.T) {
	simulate(t, func(b *bench) {
		b.WithHours(5, "longer", "shorter", "removed", "forever")
		policy := maxAge(150 * time.Minute)
		policy.Cameras = map[string]Limits{
			"longer": {MaxAge: 270 * time.Minute}, "shorter": {MaxAge: 90 * time.Minute}, "forever": {MaxAge: 100 * 365 * OneDay},
		}
		b.start(policy)
		b.RequireHours("longer", 4, 3, 2, 1)
		b.RequireHours("shorter", 1)
		b.RequireHours("removed", 2, 1)
		b.RequireHours("forever", 5, 4, 3, 2, 1)
		Equal(b, "deleted", b.status().Deleted["max_age"], 8)
		Equal(b, "oldest", b.status().Cameras["removed"].Oldest, Epoch.Add(-2*time.Hour))
	})
}

func TestLoweringMaxAgeTakesEffectAtOnce(t *testing.T) {
	simulate(t, func(b *bench) {
		b.WithHours(80, "door")
		b.start(Policy{})
		Settle()
		Equal(b, "segments without a limit", b.status().Cameras["door"].Segments, 80)
		b.setPolicy(maxAge(150 * time.Minute))
		b.RequireHours("door", 2, 1)
	})
}

func TestMaxSizeDeletesTheOldestOfAllCameras(t *testing.T) {
	simulate(t, func(b *bench) {
		size := b.WithHours(4, "a")
		b.WithHours(2, "b", "c")
		b.start(Policy{Limits: Limits{MaxSize: 5 * size}, Cameras: map[string]Limits{"c": {MaxSize: size}}})
		b.RequireHours("a", 2, 1)
		b.RequireHours("b", 2, 1)
		b.RequireHours("c", 1)
		Equal(b, "deleted", b.status().Deleted["max_size"], 3)
	})
}

func TestASegmentThatCannotBeDeletedStopsNoOther(t *testing.T) {
	simulate(t, func(b *bench) {
		b.WithHours(4, "door")
		b.FS.SetHook(func(op, path string) error {
			if op == "remove" && strings.Contains(path, "T20-") {
				return syscall.EPERM
			}
			return nil
		})
		b.start(maxAge(90 * time.Minute))
		b.RequireHours("door", 4, 1)
		Equal(b, "errors", b.status().DeleteErrors, 1)
		b.FS.SetHook(nil)
		time.Sleep(scanInterval)
		b.RequireHours("door", 1)
	})
}
