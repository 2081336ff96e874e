package browser

import (
	"flag"
	"slices"
	"testing"
	"time"

	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/test/testmedia"
)

var watchFor = flag.Duration("watch", 45*time.Second, "how long a benchmark watches the picture")

const slowBitRate = 5_000_000

// cameraLikeClip is what a common camera sends: 1080p25 at 4 Mbit/s, with a keyframe every two seconds.
func cameraLikeClip(t testing.TB) numberedClip {
	return makeNumberedClip(t, testmedia.Spec{
		Video: media.H264, Width: 1920, Height: 1080, BitRate: 4_000_000, KeyframeInterval: 50,
		Duration: 20 * time.Second, Start: time.Now().Add(-time.Hour).Truncate(time.Second),
	})
}

// report gives the median and the worst of some times, in place of the time for each round.
func report(b *testing.B, name string, times []time.Duration) {
	if len(times) == 0 {
		b.Fatalf("nothing was measured for %s", name)
	}
	slices.Sort(times)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(times[len(times)/2].Milliseconds()), name+"-median-ms")
	b.ReportMetric(float64(times[len(times)-1].Milliseconds()), name+"-worst-ms")
}

// serveTenMinutes serves the camera "door", which shows the clip over and over.
func serveTenMinutes(b *testing.B, clip numberedClip) *recorder {
	archive := newPlantedArchive(b)
	archive.record("door", 5*time.Minute, clip.looped(30))
	return archive.serve(nil)
}

// BenchmarkClickToPicture clicks on the timeline during playback, each time far from what has been loaded.
func BenchmarkClickToPicture(b *testing.B) {
	clip := cameraLikeClip(b)
	server := serveTenMinutes(b, clip)
	inEachEngine(b, func(b *testing.B, browser driver) {
		b.Run("local", func(b *testing.B) { benchmarkClicks(b, browser, server, clip) })
		b.Run("5Mbit", func(b *testing.B) { benchmarkClicks(b, browser, throttled(b, server, slowBitRate), clip) })
	})
}

// timeClick waits for a click on the timeline. It gives the time until a picture from near that place is shown, which
// may be the keyframe before it, and the time until the very picture or a later one is.
const timeClick = `void (window.timed = new Promise((resolve) => addEventListener("pointerup", async (click) => {
	const look = %s, start = %d, interval = %d, pictures = %d, box = document.getElementById("timeline-track").getBoundingClientRect();
	const wanted = Number(timeline.ariaValueMin) + (click.clientX - box.left) / box.width * (timeline.ariaValueMax - timeline.ariaValueMin);
	const round = pictures * interval, took = {};
	while (!took.Exact) {
		await new Promise(requestAnimationFrame);
		// Reading the pixels takes much time from the decoder, so it waits until the tile claims to have such a picture.
		const claimed = Number(document.querySelector("#screens [data-camera]").dataset.time);
		if (Math.abs(claimed - wanted) > 3000 || took.Near && claimed < wanted - 2 * interval) continue;
		const now = performance.now(), seen = look("door");
		const ahead = (start + seen.Number * interval - wanted + 100.5 * round) %% round - round / 2;
		if (seen.Number < 0 || Math.abs(seen.Claimed - wanted) > 3000 || Math.abs(ahead) > 3000) continue;
		took.Near ??= now - click.timeStamp;
		if (ahead >= -2 * interval) took.Exact = now - click.timeStamp;
	}
	resolve(took);
}, { once: true, capture: true })))`

func benchmarkClicks(b *testing.B, browser driver, server *recorder, clip numberedClip) {
	start := clip.times[0]
	page := openWindow(b, browser, link(server, "door", start))
	page.awaitMotion("door")
	page.click("#zoom-all")
	var near, exact []time.Duration
	// The stride spreads the clicks over the footage, and over the places between two keyframes.
	const stride, length = 227*time.Second + 700*time.Millisecond, 570 * time.Second
	for offset := stride; b.Loop(); offset = (offset + stride) % length {
		read[any](page, timeClick, look, start.UnixMilli(), frameInterval.Milliseconds(), len(clip.times))
		page.clickTimeline(start.Add(offset))
		took := read[struct{ Near, Exact float64 }](page, "timed")
		near, exact = append(near, milliseconds(took.Near)), append(exact, milliseconds(took.Exact))
		page.awaitMotion("door")
	}
	report(b, "first", near)
	report(b, "exact", exact)
}

// BenchmarkStalls plays 4 Mbit/s over 5 Mbit/s. A stall is a picture that stands for more than a quarter of a second.
func BenchmarkStalls(b *testing.B) {
	clip := cameraLikeClip(b)
	server := throttled(b, serveTenMinutes(b, clip), slowBitRate)
	inEachEngine(b, func(b *testing.B, browser driver) {
		var stalls int
		var stalled, watched, played time.Duration
		for b.Loop() {
			// Playback starts between two keyframes, and soon crosses from one segment to the next.
			page := openWindow(b, browser, link(server, "door", clip.times[0].Add(281*time.Second)))
			page.awaitMotion("door")
			sightings := page.watchLong("door", *watchFor)
			changed := sightings[0]
			for i, seen := range sightings {
				if seen.Number == changed.Number && i < len(sightings)-1 {
					continue
				}
				if stood := milliseconds(seen.At - changed.At); stood > 250*time.Millisecond {
					stalls, stalled = stalls+1, stalled+stood
				}
				played += time.Duration((seen.Number-changed.Number+len(clip.times))%len(clip.times)) * frameInterval
				changed = seen
			}
			watched += milliseconds(changed.At - sightings[0].At)
		}
		b.ReportMetric(0, "ns/op")
		b.ReportMetric(float64(stalls), "stalls")
		b.ReportMetric(stalled.Seconds(), "stalled-s")
		b.ReportMetric(played.Seconds(), "played-s")
		b.ReportMetric(watched.Seconds(), "watched-s")
	})
}
