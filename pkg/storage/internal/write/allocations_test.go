package write

import (
	"runtime"
	"testing"
	"time"

	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/pkg/mux"
	"github.com/recorder/recorder/pkg/storage/internal/disk"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
	. "github.com/recorder/recorder/pkg/storage/internal/storagetest"
)

// steadyWriter returns a function that writes one second of video and waits until it is on disk.
func steadyWriter(t testing.TB, pictures, pictureBytes int) (writeSecond func()) {
	all := newWriters(layout.Folder{FS: disk.OS{}, Root: t.TempDir()}, 0)
	t.Cleanup(all.Close)
	w, err := all.New("door", mux.FMP4, 5*time.Minute)
	Must(t, err)
	w.Begin(true)
	sample := media.Sample{Track: VideoTrack(), Data: Picture(0, pictureBytes), Duration: time.Second / time.Duration(pictures)}
	return func() {
		for i := range pictures {
			sample.PTS, sample.Wall, sample.Keyframe = sample.DTS, Epoch.Add(sample.DTS), i == 0
			w.Write(sample)
			sample.DTS += sample.Duration
		}
		for w.camera.queue.bytes.Load() > 0 {
			runtime.Gosched()
		}
		for _, old := range all.destination.Active.TakeFinished() {
			Must(t, all.destination.Folder.RemoveSegment(old.ID, old.Files))
		}
	}
}

func TestAllocationsDoNotGrowWithTheNumberOfSamples(t *testing.T) {
	const pictures = 500
	if allocations := testing.AllocsPerRun(100, steadyWriter(t, pictures, 10)); allocations > pictures/10 {
		t.Errorf("%v allocations for %d pictures", allocations, pictures)
	}
}

func BenchmarkWriteSecondAt4Mbit(b *testing.B) {
	writeSecond := steadyWriter(b, 25, 20_000)
	b.SetBytes(25 * 20_000)
	b.ReportAllocs()
	for b.Loop() {
		writeSecond()
	}
}
