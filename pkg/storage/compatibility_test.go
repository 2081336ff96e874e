package storage

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/retention"
	. "github.com/recorder/recorder/pkg/storage/internal/storagetest"
	"github.com/recorder/recorder/test/testmedia"
)

// testdata/version1 was written by the first release and must never be changed: every later release has to open it.
// Each camera has a closed segment, one that ended in a stall, and one that a crash left open.
func TestAFolderOfVersion1StillOpens(t *testing.T) {
	start := time.Date(2026, time.January, 2, 3, 4, 5, 0, time.UTC)
	var root string
	simulate(t, func(b *bench) {
		root = t.TempDir()
		Must(b, os.CopyFS(root, os.DirFS("testdata/version1")))
		b.MoveTo(root)
		f := b.Folder()
		for _, camera := range []string{"fmp4", "raw"} {
			cached := catalog.LoadIndex(f, camera, "2026-01-02").Entries
			listed, err := catalog.ReadDay(f, camera, "2026-01-02")
			Must(b, err)
			Equal(b, "entries in the index", len(cached), 2)
			for i := range cached {
				cached[i].Modified = listed[i].Modified
				Equal(b, "entry in the index", fmt.Sprint(cached[i]), fmt.Sprint(listed[i]))
			}
		}
		holds, err := retention.ReadHolds(f)
		Must(b, err)
		Equal(b, "hold", fmt.Sprint(holds[0].Camera, holds[0].From, holds[0].To, holds[0].Note), fmt.Sprint("raw", start, start.Add(time.Second), "Parcel taken"))
		Must(b, CheckVolume(root))

		b.start(Options{})
		Equal(b, "recovered", b.Stats().Recovered, 2)
		b.RequireSound()
	})
	for _, camera := range []string{"fmp4", "raw"} {
		var got []string
		for _, s := range listSegments(t, openArchive(t, root), camera) {
			pictures := testmedia.Pictures(t, strings.Replace(s.Path, ".idx", ".h265", 1))
			got = append(got, fmt.Sprintf("%s %v-%v %d %q", s.Format, s.Start.Sub(start), s.End.Sub(start), len(pictures), s.EndReason))
		}
		Equal(t, "segments", strings.Join(got, ", "), fmt.Sprintf(`%[1]s 0s-1s 25 "", %[1]s 1s-2s 25 "stalled", %[1]s 10s-11s 25 "crash"`, camera))
	}
}
