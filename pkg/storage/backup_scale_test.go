package storage

import (
	"context"
	"fmt"
	"io/fs"
	"path"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
	. "github.com/recorder/recorder/pkg/storage/internal/storagetest"
)

// largeBucket makes up the listings and indexes of 64 cameras with 28 days of 5 minute segments, 516,096 in all.
type largeBucket struct {
	Target
	requests atomic.Int64
}

func (*largeBucket) entries(day string) (entries []catalog.Entry) {
	for times := catalog.WholeDay(day); times.From < times.To; times.From += int64(5 * time.Minute) {
		entries = append(entries, catalog.Entry{
			Name: layout.Name{UnixMilli: times.From / 1e6}, Interval: catalog.Interval{From: times.From, To: times.From + int64(5*time.Minute)},
			Files: layout.MP4File, Bytes: 150e6,
		})
	}
	return entries
}

func (k *largeBucket) Get(_ context.Context, object Object, _, _ int64) ([]byte, error) {
	if k.requests.Add(1); !strings.HasPrefix(object.Key, ".recorder/index/") {
		return nil, fs.ErrNotExist
	}
	return catalog.EncodeEntries(k.entries(path.Base(object.Key))), nil
}

func (k *largeBucket) List(_ context.Context, folder string, _ bool) (objects []Object, _ error) {
	k.requests.Add(1)
	switch names := strings.Split(folder, "/"); {
	case names[0] == ".recorder":
	case len(names) == 1:
		for i := range 64 {
			objects = append(objects, Object{Key: fmt.Sprintf("camera%d/", i)})
		}
	case len(names) == 2:
		for day := range 28 {
			objects = append(objects, Object{Key: folder + Epoch.AddDate(0, 0, day).Format(layout.DayLayout) + "/"})
		}
	default:
		for _, e := range k.entries(names[1]) {
			objects = append(objects, Object{Key: layout.Folder{}.MainPath(layout.ID{Camera: names[0], Name: e.Name}), Size: e.Bytes})
		}
	}
	return objects, nil
}

func BenchmarkLargeBackup(b *testing.B) {
	heap := func() float64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return float64(stats.HeapAlloc) / (1 << 20)
	}
	b.Run("one day", func(b *testing.B) {
		k := &largeBucket{}
		for b.Loop() {
			reader := OpenBackup(k)
			listing, err := reader.List(b.Context(), "camera7", Epoch.AddDate(0, 0, 9), Epoch.AddDate(0, 0, 10))
			Must(b, err)
			Equal(b, "segments", len(listing.Segments), 288)
		}
		b.ReportMetric(float64(k.requests.Load())/float64(b.N), "requests/op")
	})
	b.Run("every day in turn", func(b *testing.B) {
		reader, before, most := OpenBackup(&largeBucket{}), heap(), 0.0
		for b.Loop() {
			for camera := range 64 {
				for day := range 28 {
					_, err := reader.List(b.Context(), fmt.Sprint("camera", camera), Epoch.AddDate(0, 0, day), Epoch.AddDate(0, 0, day+1))
					Must(b, err)
				}
				most = max(most, heap()-before)
			}
		}
		b.ReportMetric(most, "most-MiB")
	})
	b.Run("start", func(b *testing.B) {
		k, before, most := &largeBucket{}, heap(), 0.0
		for b.Loop() {
			store, err := Open(Options{Path: b.TempDir(), Backup: BackupOptions{Target: k}})
			Must(b, err)
			for len(store.Stats().Backup.Cameras) < 64 {
				time.Sleep(time.Millisecond)
			}
			most = max(most, heap()-before)
			Must(b, store.Close(b.Context()))
		}
		b.ReportMetric(most, "most-MiB")
		b.ReportMetric(float64(k.requests.Load())/float64(b.N), "requests/op")
	})
}
