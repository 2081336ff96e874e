package browser

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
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

// sighting is what a camera's tile showed at one moment. Times are in milliseconds since 1970.
type sighting struct {
	// Number is read from the pixels. It is -1 while there is no picture.
	Number int

	// Claimed is the time that the tile gives its picture, and Clock that of the page's clock.
	Claimed, Clock float64

	// At is when it was seen.
	At float64
}

func milliseconds(ms float64) time.Duration { return time.Duration(ms * float64(time.Millisecond)) }

func fromMilliseconds(ms float64) time.Time { return time.UnixMicro(int64(ms * 1000)) }

// look is a function, for the page, from a camera's name to its sighting. It reads what testmedia.Spec.Numbered draws.
const look = `((camera) => {
	const isShown = (element) => element.checkVisibility({ visibilityProperty: true, opacityProperty: true });
	const tile = [...document.querySelectorAll("[data-camera='" + camera + "'][data-time]")].find(isShown);
	const picture = [...tile?.querySelectorAll("video, canvas") ?? []].findLast(isShown);
	const seen = { Number: -1, Claimed: Number(tile?.dataset.time), Clock: Date.parse(document.getElementById("wall-clock").dateTime), At: Date.now() };
	if (!picture || !(picture.videoWidth ?? picture.width)) return seen;

	const cell = 4, columns = 16, rows = 8;
	window.numberReader ??= Object.assign(document.createElement("canvas"), { width: columns * cell, height: rows * cell })
		.getContext("2d", { willReadFrequently: true });
	numberReader.clearRect(0, 0, columns * cell, rows * cell);
	numberReader.drawImage(picture, 0, 0, columns * cell, rows * cell);
	const { data } = numberReader.getImageData(0, 0, columns * cell, 2 * cell);
	const green = (column, row) => data[4 * ((row + 0.5) * cell * columns * cell + (column + 0.5) * cell) + 1];
	const contrasts = Array.from({ length: columns }, (_, column) => green(column, 0) - green(column, 1));
	if (contrasts.every((contrast) => Math.abs(contrast) > 128)) seen.Number = contrasts.reduce((sum, contrast, bit) => sum + (contrast > 0) * 2 ** bit, 0);
	return seen;
})`

func (w *window) look(camera string) sighting {
	w.t.Helper()
	return read[sighting](w, "%s(%q)", look, camera)
}

// watch looks at some cameras together, for a while. The result is by moment, then by camera.
func (w *window) watch(length time.Duration, cameras ...string) [][]sighting {
	w.t.Helper()
	return read[[][]sighting](w, `(async () => {
		const look = %s, cameras = %q.split(","), sightings = [];
		for (const end = performance.now() + %d; performance.now() < end;) {
			// Reading pixels takes time from the decoder.
			await new Promise((resolve) => setTimeout(resolve, 50));
			await new Promise(requestAnimationFrame);
			// A task runs after the page's own callbacks for this drawing.
			await new Promise((resolve) => setTimeout(resolve));
			sightings.push(cameras.map(look));
		}
		return sightings;
	})()`, look, strings.Join(cameras, ","), length.Milliseconds())
}

// awaitMotion waits until a camera has shown three pictures, since a seek alone can show two.
func (w *window) awaitMotion(camera string) {
	w.t.Helper()
	shown := map[int]bool{-1: true}
	eventually(w.t, camera+" to play", func() bool {
		shown[w.look(camera).Number] = true
		return len(shown) > 3
	})
}

func (w *window) clickTimeline(instant time.Time) {
	w.t.Helper()
	point := read[[2]float64](w, `((track) => {
		track.scrollIntoView({ block: "nearest" });
		const box = track.getBoundingClientRect();
		return [box.left + box.width * (%d - timeline.ariaValueMin) / %s, box.top + box.height / 2];
	})(document.getElementById("timeline-track"))`, instant.UnixMilli(), viewLength)
	w.clickAt(point[0], point[1])
}

func liveLink(server *recorder, camera string) string { return server.url + "/#camera=" + camera }
