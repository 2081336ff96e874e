package storage

import (
	"context"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"testing"
	"time"

	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/pkg/mux"
	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/disk"
	"github.com/recorder/recorder/pkg/storage/internal/events"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
	. "github.com/recorder/recorder/pkg/storage/internal/storagetest"
)

const (
	scaleCameras  = 64
	scaleDuration = 5 * time.Minute
)

// BenchmarkScale measures a folder of real segments with one picture each. The larger size needs 2 GB and some minutes.
func BenchmarkScale(b *testing.B) {
	for _, segments := range []int{50_000, 500_000} {
		b.Run(fmt.Sprint(segments), func(b *testing.B) {
			f, track := layout.Folder{Root: b.TempDir()}, VideoTrack()
			plantMany(b, f, track, segments)
			// An index is trusted only once its folder and its files have been left alone for a while.
			Must(b, filepath.WalkDir(f.Root, func(path string, _ fs.DirEntry, _ error) error { return os.Chtimes(path, Epoch, Epoch) }))
			b.Run("list_day_without_index", func(b *testing.B) { benchmarkListing(b, f) })
			b.Run("start_without_index", func(b *testing.B) { benchmarkStart(b, f, track, segments, false) })
			b.Run("start", func(b *testing.B) { benchmarkStart(b, f, track, segments, true) })
			b.Run("list_day", func(b *testing.B) { benchmarkListing(b, f) })
			plantEvents(b, f, 1_000_000, time.Duration(segments/scaleCameras)*scaleDuration)
			b.Run("start_with_a_million_events", func(b *testing.B) { benchmarkStart(b, f, track, segments, true) })
		})
	}
}

func plantMany(b *testing.B, f layout.Folder, track *media.Track, segments int) {
	for i := range segments {
		start := Epoch.Add(time.Duration(i/scaleCameras) * scaleDuration)
		d := NewDraft(b, fmt.Sprint("camera-", i%scaleCameras), mux.FMP4)
		d.Add(media.Sample{Track: track, Data: Picture(i, 20), Duration: scaleDuration, Wall: start, Keyframe: true})
		d.Close("")
		id, data := d.ID(), d.Files[".mp4"]
		Must(b, os.MkdirAll(filepath.Dir(f.MainPath(id)), 0o750))
		Must(b, os.WriteFile(f.MainPath(id), data, 0o600))
	}
}

func plantEvents(b *testing.B, f layout.Folder, total int, length time.Duration) {
	f.FS = disk.OS{}
	list := make([]Event, total/scaleCameras)
	for i := range list {
		from := Epoch.Add(length / time.Duration(len(list)) * time.Duration(i))
		list[i] = Event{Kind: "motion", From: from, To: from.Add(time.Second), Source: "onvif"}
	}
	for camera := range scaleCameras {
		_, err := events.Import(f, fmt.Sprint("camera-", camera), list)
		Must(b, err)
	}
}

// benchmarkListing opens the archive anew each time, as the command does.
func benchmarkListing(b *testing.B, f layout.Folder) {
	for b.Loop() {
		spans, _, err := openArchive(b, f.Root).Timeline("camera-7", Epoch.Add(OneDay), Epoch.Add(2*OneDay))
		if err != nil || len(spans) != 1 || spans[0].Segments != int(OneDay/scaleDuration) {
			b.Fatal(spans, err)
		}
	}
}

func benchmarkStart(b *testing.B, f layout.Folder, track *media.Track, segments int, withIndex bool) {
	var firstWrite, indexed time.Duration
	var heap int64
	for b.Loop() {
		if !withIndex {
			Must(b, os.RemoveAll(f.StatePath("index")))
		}
		heapBefore, began := liveHeap(), time.Now()
		store, err := Open(Options{Path: f.Root, Retention: minFree(0)})
		Must(b, err)
		w, err := store.NewWriter(WriterOptions{Camera: "live"})
		Must(b, err)
		w.Begin(true)
		w.Write(media.Sample{Track: track, Data: Picture(0, 20), Duration: FrameInterval, Wall: began, Keyframe: true})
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
		Equal(b, "segments of a camera", store.Stats().Cameras["camera-63"].Segments, segments/scaleCameras)
		Must(b, store.Close(context.Background()))
	}
	var indexBytes int64
	Must(b, filepath.Walk(f.StatePath("index"), func(_ string, info fs.FileInfo, err error) error {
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
