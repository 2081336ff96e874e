package export

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"io/fs"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"
	"time"

	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/pkg/storage"
	"github.com/recorder/recorder/test/testmedia"
	"github.com/recorder/recorder/test/testtool"
)

// recordLoop stores a stream of 4 s again and again, never faster than the disk takes it.
func recordLoop(t testing.TB, store *storage.Store, options storage.WriterOptions, samples []media.Sample, length time.Duration) {
	t.Helper()
	writer, err := store.NewWriter(options)
	must(t, err)
	writer.Begin(true)
	for shift := time.Duration(0); shift < length; shift += 4 * time.Second {
		for _, sample := range samples {
			sample.DTS, sample.PTS, sample.Wall = sample.DTS+shift, sample.PTS+shift, sample.Wall.Add(shift)
			writer.Write(sample)
		}
		for writer.Stats().QueuedBytes > 0 {
			time.Sleep(time.Millisecond)
		}
	}
	must(t, writer.Close(t.Context()))
}

func footageFiles(t testing.TB, root string) (paths []string) {
	t.Helper()
	must(t, filepath.WalkDir(filepath.Join(root, camera), func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			paths = append(paths, path)
		}
		return err
	}))
	return paths
}

func TestRetentionSparesAClipWhoseDescriptorsAreBounded(t *testing.T) {
	root, samples := t.TempDir(), session(t, 0, testmedia.Spec{Video: media.H264})
	store := openStore(t, root)
	defer func() { must(t, store.Close(t.Context())) }()
	for _, name := range []string{camera, "other"} {
		recordLoop(t, store, storage.WriterOptions{Camera: name, Format: storage.FMP4, SegmentDuration: time.Second}, samples, 24*time.Second)
	}
	clip := plan(t, store.Archive(), 0, 24000)
	want := content(t, clip)
	if open := len(clip.footage.open); len(clip.footage.segments) != 24 || open > maxOpenSegments {
		t.Errorf("%d of %d segments are open", open, len(clip.footage.segments))
	}

	awaitDeletion := func(name string) {
		for deadline := time.Now().Add(time.Minute); store.Stats().Cameras[name].Segments > 1; time.Sleep(20 * time.Millisecond) {
			if time.Now().After(deadline) {
				t.Fatalf("the footage of %s stays", name)
			}
		}
	}
	store.SetRetention(storage.Retention{Limits: storage.Limits{MaxSize: 1}, MinFreeSet: true})
	awaitDeletion("other")
	if !bytes.Equal(content(t, clip), want) {
		t.Error("the clip changed")
	}
	must(t, clip.Close())
	awaitDeletion(camera)
}

func TestClipSurvivesDeletionThatIgnoresItsPin(t *testing.T) {
	samples := session(t, 0, testmedia.Spec{Video: media.H264})
	archive := record(t, storage.Raw, samples)
	clip := plan(t, archive, 0, 4000)
	must(t, os.RemoveAll(filepath.Dir(segmentAt(t, archive, 0).Path)))
	expectPictures(t, save(t, clip), testmedia.SourcePictures(t, samples))
}

// The samples are moved beyond 4 GiB in a sparse file, which saves recording as much.
func TestOffsetsBeyond4GiBPlay(t *testing.T) {
	samples := session(t, 0, testmedia.Spec{Video: media.H264})
	p := &planner{footage: &footage{source: record(t, storage.FMP4, samples), camera: camera}}
	defer p.close()
	must(t, p.load(t.Context(), at(0), at(4000)))
	stretches, err := p.stretches(t.Context(), true)
	must(t, err)
	p.arrange(stretches)
	video, err := p.videoTrack(t.Context(), stretches)
	must(t, err)
	tracks := []*track{video}
	clip, err := newClip(t.Context(), p.footage, p.info, tracks)
	must(t, err)
	data := content(t, clip)[len(clip.head):]

	const shift = math.MaxUint32 - 9000
	for _, chunk := range clip.chunks {
		chunk.offset += shift
	}
	must(t, clip.renderHead(tracks, shift+int64(len(data))))
	file, err := os.Create(filepath.Join(t.TempDir(), "clip.mp4"))
	must(t, err)
	_, err = file.Write(clip.head)
	must(t, err)
	_, err = file.WriteAt(data, int64(len(clip.head))+shift)
	must(t, err)
	must(t, file.Close())
	expectPictures(t, file.Name(), testmedia.SourcePictures(t, samples))
}

// BenchmarkOneHourAt4Mbit writes 1.8 GB to the temporary folder for each format. The clip and cat both read from the
// page cache and write to /dev/null.
func BenchmarkOneHourAt4Mbit(b *testing.B) {
	samples := session(b, 0, testmedia.Spec{Video: media.H264, BFrames: true, Audio: media.AAC})
	noise := rand.NewChaCha8([32]byte{})
	for i, sample := range samples {
		if sample.Track.Codec.IsVideo() { // an export does not look inside NAL units
			picture := make([]byte, 20_000)
			_, _ = noise.Read(picture)
			binary.BigEndian.PutUint32(picture, uint32(len(picture)-4))
			samples[i].Data = picture
		}
	}
	for _, format := range []storage.Format{storage.FMP4, storage.Raw} {
		b.Run(string(format), func(b *testing.B) {
			root := b.TempDir()
			store := openStore(b, root)
			recordLoop(b, store, storage.WriterOptions{Camera: camera, Format: format, SegmentDuration: 5 * time.Minute}, samples, time.Hour)
			must(b, store.Close(b.Context()))
			archive, err := storage.OpenArchive(root)
			must(b, err)
			benchmarkExport(b, archive, footageFiles(b, root))
		})
	}
}

func benchmarkExport(b *testing.B, archive *storage.Archive, paths []string) {
	null, err := os.OpenFile(os.DevNull, os.O_WRONLY, 0)
	must(b, err)
	defer null.Close()
	var firstByte, exporting, catting time.Duration
	var before, after runtime.MemStats
	for b.Loop() {
		b.StopTimer()
		cat, start := exec.CommandContext(b.Context(), testtool.Need(b, "cat"), paths...), time.Now()
		cat.Stdout = null
		must(b, cat.Run())
		catting += time.Since(start)
		runtime.ReadMemStats(&before)
		b.StartTimer()

		start = time.Now()
		clip := plan(b, archive, 0, 3600_000)
		_, err := io.CopyN(null, clip, 1)
		must(b, err)
		firstByte += time.Since(start)
		_, err = io.Copy(null, clip)
		must(b, err)
		exporting += time.Since(start)
		runtime.ReadMemStats(&after)
		b.SetBytes(clip.Size())
		if clip.Info().Duration < time.Hour-time.Second {
			b.Fatalf("the clip lasts %v", clip.Info().Duration)
		}
	}
	b.ReportMetric(firstByte.Seconds()*1000/float64(b.N), "ms-to-first-byte")
	b.ReportMetric(catting.Seconds()/exporting.Seconds(), "of-cat's-speed")
	b.ReportMetric(float64(after.TotalAlloc-before.TotalAlloc)/(1<<20), "MiB-allocated") // an upper bound on what is held
}

func TestMoreThanADayIsRefused(t *testing.T) {
	var samples []media.Sample
	for dts := time.Duration(0); dts <= maxDuration; dts += time.Hour {
		sample := session(t, 0, testmedia.Spec{Video: media.H264})[0]
		sample.DTS, sample.PTS, sample.Wall, sample.Duration = dts, dts, epoch.Add(dts), time.Hour
		samples = append(samples, sample)
	}
	archive := record(t, storage.FMP4, samples)
	if _, err := Plan(t.Context(), archive, camera, time.Time{}, time.Time{}); !errors.Is(err, errTooLong) {
		t.Errorf("25 hours: %v", err)
	}
	if clip := plan(t, archive, 0, 24*3600_000); clip.Info().Duration != maxDuration {
		t.Errorf("a day lasts %v", clip.Info().Duration)
	}
}
