package events

import (
	"testing"

	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/disk"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
	. "github.com/recorder/recorder/pkg/storage/internal/storagetest"
)

// BenchmarkListDay lists one day out of a million events, which one camera has had in 30 days.
func BenchmarkListDay(b *testing.B) {
	const total, days = 1_000_000, 30
	f := layout.Folder{FS: disk.OS{}, Root: b.TempDir()}
	records := make([]record, total)
	for i := range records {
		second := float64(i) * days * OneDay.Seconds() / total
		records[i] = motion(second, second+1).record()
	}
	Must(b, appendRecords(f, "door", records, false))
	for b.Loop() {
		found, err := List(f, "door", catalog.Between(Epoch.Add(7*OneDay), Epoch.Add(8*OneDay)))
		if err != nil || len(found) < total/days {
			b.Fatal(len(found), err)
		}
	}
}
