package browser

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/pkg/storage"
	"github.com/recorder/recorder/test/testmedia"
)

const frameInterval = testmedia.FrameInterval

// numberedClip is video in which each picture shows its own number.
type numberedClip struct {
	samples []media.Sample

	// times holds the time of day of each picture, by its number.
	times []time.Time
}

func makeNumberedClip(t testing.TB, spec testmedia.Spec) numberedClip {
	spec.Numbered = true
	clip := numberedClip{samples: testmedia.Samples(t, spec)}
	for _, sample := range clip.samples {
		if sample.Track.Codec == spec.Video {
			clip.times = append(clip.times, sample.Wall.Add(sample.PTS-sample.DTS))
		}
	}
	slices.SortFunc(clip.times, time.Time.Compare)
	return clip
}

// between returns the samples of a stretch, which should begin and end at keyframes.
func (c numberedClip) between(from, to time.Duration) []media.Sample {
	return slices.DeleteFunc(slices.Clone(c.samples), func(sample media.Sample) bool { return sample.DTS < from || sample.DTS >= to })
}

// looped returns the samples so many times in a row. The clip must have no sound, whose length would differ.
func (c numberedClip) looped(rounds int) (samples []media.Sample) {
	for round := range rounds {
		shift := time.Duration(round*len(c.times)) * frameInterval
		for _, sample := range c.samples {
			sample.DTS, sample.PTS, sample.Wall = sample.DTS+shift, sample.PTS+shift, sample.Wall.Add(shift)
			samples = append(samples, sample)
		}
	}
	return samples
}

// plantedArchive is a storage folder that is filled faster than cameras could, by the recorder's own writer.
type plantedArchive struct {
	t      testing.TB
	folder string
	store  *storage.Store
}

func newPlantedArchive(t testing.TB) *plantedArchive {
	folder := t.TempDir()
	store, err := storage.Open(storage.Options{Path: folder})
	check(t, err)
	return &plantedArchive{t, folder, store}
}

// record stores sessions of a camera. What lies between them is a gap.
func (a *plantedArchive) record(camera string, segmentDuration time.Duration, sessions ...[]media.Sample) {
	writer, err := a.store.NewWriter(storage.WriterOptions{Camera: camera, SegmentDuration: segmentDuration})
	check(a.t, err)
	for _, samples := range sessions {
		writer.Begin(true)
		for _, sample := range samples {
			// The writer drops what finds its queue full.
			for writer.Write(sample); writer.Stats().QueuedBytes > 1<<20; {
				time.Sleep(time.Millisecond)
			}
		}
		writer.End("stopped")
	}
	check(a.t, writer.Close(context.Background()))
	for reason, count := range writer.Stats().Dropped {
		if count > 0 {
			a.t.Fatalf("%d samples of %s were dropped: %s", count, camera, reason)
		}
	}
}

// serve hands the folder to a recorder, which also records these cameras, given by name and URL.
func (a *plantedArchive) serve(cameras map[string]string) *recorder {
	check(a.t, a.store.Close(context.Background()))
	config := fmt.Sprintf("[storage]\npath = %q\nmin_free = \"1MB\"\n[http]\nlisten = \"127.0.0.1:0\"\n", a.folder)
	for name, url := range cameras {
		config += fmt.Sprintf("[[camera]]\nname = %q\nurl = %q\nstall_timeout = \"2m\"\n", name, url)
	}
	path := filepath.Join(a.t.TempDir(), "config.toml")
	check(a.t, os.WriteFile(path, []byte(config), 0o600))
	server := startRecorder(a.t, buildRecorder(a.t), "run", "--config", path)
	server.awaitAddress(a.t)
	return server
}
