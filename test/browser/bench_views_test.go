package browser

import (
	"flag"
	"fmt"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/pkg/storage"
	"github.com/recorder/recorder/test/testmedia"
)

var segmentLength = flag.Duration("segment", 5*time.Minute, "the length of the segments in BenchmarkOpenViews")

const (
	manyCameras, manyEvents = 64, 100_000
	history                 = 30 * 24 * time.Hour
)

func nthCamera(n int) string { return fmt.Sprintf("camera-%02d", n) }

// oneFrameSegments fills a stretch of time with segments that each hold one keyframe.
func oneFrameSegments(keyframe media.Sample, from, to time.Time) (samples []media.Sample) {
	for offset := time.Duration(0); offset < to.Sub(from); offset += *segmentLength {
		keyframe.DTS, keyframe.PTS, keyframe.Wall = offset, offset, from.Add(offset)
		keyframe.Duration = min(*segmentLength, to.Sub(keyframe.Wall))
		samples = append(samples, keyframe)
	}
	return samples
}

// serveLargeSite records many cameras, which have a month behind them. In its middle each has a stretch of real video.
func serveLargeSite(b *testing.B) (server *recorder, middle time.Time) {
	end := time.Now().Truncate(time.Minute)
	start, middle := end.Add(-history), end.Add(-history/2)
	clip := makeNumberedClip(b, testmedia.Spec{Video: media.H264, Width: 640, Height: 360, BitRate: 300_000, KeyframeInterval: 50, Duration: 20 * time.Second, Start: middle})
	before, after := oneFrameSegments(clip.samples[0], start, middle), oneFrameSegments(clip.samples[0], middle.Add(20*time.Second), end)

	archive, kinds := newPlantedArchive(b), storage.EventKinds()
	var events errgroup.Group
	for n := range manyCameras {
		archive.record(nthCamera(n), *segmentLength, before, clip.samples, after)
		events.Go(func() error {
			for i := n; i < manyEvents; i += manyCameras {
				from := start.Add(history / manyEvents * time.Duration(i))
				event := storage.Event{Kind: kinds[i%len(kinds)], From: from, To: from.Add(10 * time.Second)}
				if err := archive.store.AddEvent(b.Context(), nthCamera(n), event); err != nil {
					return err
				}
			}
			return nil
		})
	}
	check(b, events.Wait())

	cameras, url := map[string]string{}, startNumberedCamera(b, clip).url
	for n := range manyCameras {
		cameras[nthCamera(n)] = fmt.Sprint(url, n)
	}
	server = archive.serve(cameras)
	// Counting the segments can take longer than anything that a test waits for.
	for waited := time.Now(); !server.hasFootageFrom(b, start, time.Now().Add(-10*time.Second)); time.Sleep(time.Second) {
		if time.Since(waited) > 20*patience {
			b.Fatal("the recorder has not counted the planted footage")
		}
	}
	return server, middle
}

// hasFootageFrom says whether every camera's footage reaches from one time to another.
func (r *recorder) hasFootageFrom(t testing.TB, from, to time.Time) bool {
	var list struct{ Cameras []camera }
	r.get(t, "/cameras", &list)
	for _, c := range list.Cameras {
		if c.Oldest.IsZero() || c.Oldest.After(from) || c.Newest.Before(to) {
			return false
		}
	}
	return len(list.Cameras) > 0
}

// BenchmarkOpenViews times each view from a fresh load of the page, or from the key that opens it.
// A view is "open" once its content is laid out, and has its "pictures" once all of those in the window are drawn.
func BenchmarkOpenViews(b *testing.B) {
	server, middle := serveLargeSite(b)
	moment := link(server, nthCamera(0), middle.Add(3*time.Second))
	beside := moment + "&with=" + nthCamera(1) + "&with=" + nthCamera(2) + "&with=" + nthCamera(3)
	const (
		timelineDrawn = `count("#timeline-track .footage")`
		onePlays      = `count("#stage [data-time]") === 1`
	)
	views := []struct{ name, address, key, open, pictures string }{
		{"wall", server.url, "", `count("#camera-cards > li") === 64 && count("#camera-cards .last-event .kind")`, `drawn("#camera-cards > li")`},
		{"live", liveLink(server, nthCamera(0)), "", timelineDrawn, onePlays},
		{"moment", moment, "", timelineDrawn, onePlays},
		{"side-by-side", beside, "", timelineDrawn, `count("#stage [data-time]") === 4`},
		{"month", moment + "&paused", "0", `all("#timeline-events path").some((lane) => lane.getAttribute("d").split("M").length > 100)`, ""},
		{"calendar", moment + "&paused", "c", `count("#calendar-days [aria-disabled=false]")`, ""},
		{"grid", moment + "&paused", "p", `count("#grid li") === 12`, `drawn("#grid li")`},
		{"events", server.url + "/#events", "", `count("#event-list a")`, `drawn("#event-list > li")`},
	}
	inEachEngine(b, func(b *testing.B, browser driver) {
		for _, view := range views {
			b.Run(view.name, func(b *testing.B) {
				page := openWindow(b, browser, "about:blank")
				var open, pictures []time.Duration
				for b.Loop() {
					page.load(view.address)
					var began time.Duration
					if view.key != "" {
						began = page.ageWhen(timelineDrawn + " && " + onePlays)
						page.press(view.key)
					}
					open = append(open, page.ageWhen(view.open)-began)
					if view.pictures != "" {
						pictures = append(pictures, page.ageWhen(view.pictures)-began)
					}
				}
				report(b, "open", open)
				if view.pictures != "" {
					report(b, "pictures", pictures)
				}
			})
		}
	})
}

// ageWhen waits for a condition to hold at a drawing, and returns the time since the page began to load.
func (w *window) ageWhen(condition string) time.Duration {
	w.t.Helper()
	return milliseconds(read[float64](w, `(async () => {
		const all = (selector) => [...document.querySelectorAll(selector)], count = (selector) => all(selector).length;
		const inWindow = (element) => ((box) => box.bottom > 0 && box.top + box.height / 2 < innerHeight)(element.getBoundingClientRect());
		// The planted keyframes are minutes apart. The page fetches and decodes one, and may then find it too old to show.
		const isDrawn = (element) => element.querySelector("[data-shown], [data-time]") || element.textContent.includes("No picture");
		const drawn = (selector) => all(selector).filter(inWindow).every(isDrawn);
		do await new Promise(requestAnimationFrame); while (!(%s));
		return performance.now();
	})()`, condition))
}
