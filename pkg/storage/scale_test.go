package storage

import (
	"context"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/pkg/mux"
	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
)

const (
	scaleCameras  = 64
	scaleDuration = 5 * time.Minute
)

// BenchmarkScale measures a folder of real segments with one picture each. The larger size needs 2 GB and some minutes.
func BenchmarkScale(b *testing.B) {
	for _, segments := range []int{50_000, 500_000} {
		b.Run(fmt.Sprint(segments), func(b *testing.B) {
			f, track := layout.Folder{Root: b.TempDir()}, realTracks(b).video
			plantMany(b, f, track, segments)
			time.Sleep(3 * time.Second) // an index is trusted only once its folder has been left alone for a while
			b.Run("list_day_without_index", func(b *testing.B) { benchmarkListing(b, f) })
			b.Run("start_without_index", func(b *testing.B) { benchmarkStart(b, f, track, segments, false) })
			b.Run("start", func(b *testing.B) { benchmarkStart(b, f, track, segments, true) })
			b.Run("list_day", func(b *testing.B) { benchmarkListing(b, f) })
		})
	}
}

func plantMany(b *testing.B, f layout.Folder, track *media.Track, segments int) {
	builder := mux.NewBuilder(mux.FMP4)
	for i := range segments {
		start := epoch.Add(time.Duration(i/scaleCameras) * scaleDuration)
		id := layout.ID{Camera: fmt.Sprint("camera-", i%scaleCameras), Name: layout.Name{UnixMilli: start.UnixMilli()}}
		must(b, builder.Add(media.Sample{Track: track, Data: picture(i, 20), Duration: scaleDuration, Wall: start, Keyframe: true}))
		fragment := builder.Flush(nil)
		encoder, err := mux.NewEncoder(mux.Options{Camera: id.Camera, SegmentDuration: time.Second}, fragment)
		must(b, err)
		ops, err := encoder.Encode(fragment)
		must(b, err)
		data := slices.Concat(ops[0].Data...)
		encoder.Commit()
		for _, op := range encoder.Close("") {
			piece := slices.Concat(op.Data...)
			data = append(data, make([]byte, max(0, int(op.Offset)+len(piece)-len(data)))...)
			copy(data[op.Offset:], piece)
		}
		fragment.Release()
		must(b, os.MkdirAll(filepath.Dir(f.MainPath(id)), 0o750))
		must(b, os.WriteFile(f.MainPath(id), data, 0o600))
	}
}

// benchmarkListing opens the archive anew each time, as the command does.
func benchmarkListing(b *testing.B, f layout.Folder) {
	for b.Loop() {
		spans, _, err := openArchive(b, f.Root).Timeline("camera-7", epoch.Add(oneDay), epoch.Add(2*oneDay))
		if err != nil || len(spans) != 1 || spans[0].Segments != int(oneDay/scaleDuration) {
			b.Fatal(spans, err)
		}
	}
}

func benchmarkStart(b *testing.B, f layout.Folder, track *media.Track, segments int, withIndex bool) {
	var firstWrite, indexed time.Duration
	var heap int64
	for b.Loop() {
		if !withIndex {
			must(b, os.RemoveAll(f.StatePath("index")))
		}
		heapBefore, began := liveHeap(), time.Now()
		store, err := Open(Options{Path: f.Root, Retention: minFree(0)})
		must(b, err)
		w, err := store.NewWriter(WriterOptions{Camera: "live"})
		must(b, err)
		w.Begin(true)
		w.Write(media.Sample{Track: track, Data: picture(0, 20), Duration: frameInterval, Wall: began, Keyframe: true})
		w.End(catalog.ReasonStopped)
		for w.Stats().WrittenBytes == 0 {
			time.Sleep(100 * time.Microsecond)
		}
		firstWrite += time.Since(began)
		for !store.Stats().Indexed {
			time.Sleep(time.Millisecond)
		}
		indexed += time.Since(began)
		heap += liveHeap() - heapBefore
		equal(b, "segments of a camera", store.Stats().Cameras["camera-63"].Segments, segments/scaleCameras)
		must(b, store.Close(context.Background()))
	}
	var indexBytes int64
	must(b, filepath.Walk(f.StatePath("index"), func(_ string, info fs.FileInfo, err error) error {
		if err == nil {
			indexBytes += info.Size()
		}
		return err
	}))
	runs := float64(b.N)
	b.ReportMetric(firstWrite.Seconds()*1000/runs, "ms-to-first-write")
	b.ReportMetric(indexed.Seconds()*1000/runs, "ms-to-indexed")
	b.ReportMetric(float64(heap)/(1<<20)/runs, "heap-MiB")
	b.ReportMetric(float64(indexBytes)/(1<<20), "index-MiB")
}

func liveHeap() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}
