package browser

import (
	"slices"
	"strings"
	"time"
)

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

// watchLong returns the sightings that have a picture, over a longer time than one command to the browser may take.
func (w *window) watchLong(camera string, length time.Duration) (sightings []sighting) {
	for end := time.Now().Add(length); time.Now().Before(end); {
		sightings = append(sightings, slices.Concat(w.watch(min(time.Until(end), 10*time.Second), camera)...)...)
	}
	if sightings = slices.DeleteFunc(sightings, func(seen sighting) bool { return seen.Number < 0 }); len(sightings) == 0 {
		w.t.Fatalf("%s showed no picture", camera)
	}
	return sightings
}
