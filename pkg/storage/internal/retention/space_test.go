package retention

import (
	"testing"

	. "github.com/recorder/recorder/pkg/storage/internal/storagetest"
)

func minFree(bytes int64) Policy { return Policy{MinFreeBytes: bytes, MinFreeSet: true} }

func TestMinFreeDefaultsToTheSmallerOfFivePercentAndTenGiB(t *testing.T) {
	Equal(t, "small disk", Policy{}.minFree(100e9), 5e9)
	Equal(t, "large disk", Policy{}.minFree(4e12), 10<<30)
	Equal(t, "percent", Policy{MinFreePercent: 2.5, MinFreeSet: true}.minFree(4e12), 100e9)
	Equal(t, "none", minFree(0).minFree(4e12), 0)
}

func TestMinFreeDeletesJustEnough(t *testing.T) {
	simulate(t, func(b *bench) {
		size := b.WithHours(6, "door")
		b.FS.SetSize(8*size, 0)
		b.start(minFree(7 * size / 2))
		b.RequireHours("door", 4, 3, 2, 1)
		Equal(b, "deleted", b.status().Deleted["min_free"], 2)
	})
}
