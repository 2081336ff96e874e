package catalog_test

import (
	"testing"
	"time"

	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	. "github.com/recorder/recorder/pkg/storage/internal/storagetest"
)

func TestListingReachesAcrossDays(t *testing.T) {
	Simulate(t, func(b *Bench) {
		b.Backfill("door", AtSecond(-1), 2*time.Second, "closed")
		b.Backfill("door", Epoch.Add(5*OneDay), time.Second, "stopped")
		Equal(b, "after midnight", b.Timeline("door", Epoch, AtSecond(60)), "0-1 (closed)")
		Equal(b, "a day without footage", b.Timeline("door", Epoch.Add(2*OneDay), Epoch.Add(3*OneDay)), "(closed)")
		far := time.Date(9999, time.January, 1, 0, 0, 0, 0, time.UTC)
		Equal(b, "far bounds", b.Timeline("door", time.Time{}.Add(1), far), "-1-1 (closed) 432000-432001")
		Equal(b, "unknown camera", b.Timeline("yard", time.Time{}, far), "")
		if _, err := catalog.Find(b.Folder(), "../door", catalog.Between(Epoch, far)); err == nil {
			b.Error("a path was taken for a camera")
		}
	})
}
