package browser

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/test/testmedia"
)

const (
	firstScreen = `document.querySelector("#screens [data-camera]")`
	shownWidth  = `((picture) => picture.videoWidth ?? picture.width)(document.querySelector("#screens .shown"))`
)

// playerScene has these cameras:
//   - "porch" has 4 minutes, and its sub-stream the first 20 s of them.
//   - "mixed" changes its size after 2 s and its codec after 4 s.
//   - "mute" has sound for its first second only.
type playerScene struct {
	server *recorder
	start  time.Time
}

func plantPlayerScene(t *testing.T) *playerScene {
	s := &playerScene{start: time.Now().Add(-time.Hour).Truncate(time.Minute)}
	clip := func(spec testmedia.Spec, offset time.Duration) numberedClip {
		spec.Start = s.start.Add(offset)
		return makeNumberedClip(t, spec)
	}
	archive := newPlantedArchive(t)
	archive.record("porch", time.Minute, clip(testmedia.Spec{Video: media.H264, Width: 640, Height: 384, BitRate: 1_000_000}, 0).looped(60))
	archive.record("porch-sub", time.Minute, clip(testmedia.Spec{Video: media.H264, Width: 320, Height: 192, BitRate: 50_000}, 0).looped(5))
	archive.record("mixed", time.Minute,
		clip(testmedia.Spec{Video: media.H264}, 0).between(0, 2*time.Second),
		clip(testmedia.Spec{Video: media.H264, Width: 320, Height: 192}, 2*time.Second).between(0, 2*time.Second),
		clip(testmedia.Spec{Video: media.MJPEG, Width: 480, Height: 288}, 4*time.Second).between(0, 2*time.Second))
	archive.record("mute", time.Minute, slices.DeleteFunc(clip(testmedia.Spec{Video: media.H264, Audio: media.AAC}, 0).samples,
		func(sample media.Sample) bool { return !sample.Track.Codec.IsVideo() && sample.DTS > time.Second }))
	check(t, archive.store.Close(t.Context()))

	notACamera := httptest.NewServer(http.NotFoundHandler())
	t.Cleanup(notACamera.Close)
	config := filepath.Join(t.TempDir(), "config.toml")
	check(t, os.WriteFile(config, fmt.Appendf(nil, `
[storage]
path = %q
min_free = "1MB"
[http]
listen = "127.0.0.1:0"
[[camera]]
name = "porch"
url = "rtsp://%[2]s/main"
[[camera]]
name = "porch-sub"
url = "rtsp://%[2]s/sub"
substream_of = "porch"
[[camera]]
name = "gate"
url = %[3]q
stall_timeout = "2m"
`, archive.folder, notACamera.Listener.Addr(), startNumberedCamera(t, clip(testmedia.Spec{Video: media.H264}, 0)).url), 0o600))
	s.server = startRecorder(t, buildRecorder(t), "run", "--config", config)
	s.server.awaitAddress(t)
	return s
}

func TestPlayer(t *testing.T) {
	s := plantPlayerScene(t)
	inEachEngine(t, func(t *testing.T, browser driver) {
		run := func(name string, test func(*testing.T, driver)) { t.Run(name, func(t *testing.T) { test(t, browser) }) }
		run("switching and adding cameras keeps the moment and the pause", s.switching)
		run("a jump shows the keyframe first", s.keyframeFirst)
		run("playback goes on when the recorder answers again", s.outage)
		run("size and codec change", s.formatChanges)
		run("sound that stops does not stop the picture", s.soundStops)
		run("time-lapse by keys in the menu", s.timeLapse)
		run("played footage is forgotten", s.boundedBuffer)
		run("a slow link gets the sub-stream", s.slowLink)
		run("live is marked and linked", s.live)
		run("a picture is zoomed and saved", s.zoomAndSave)
	})
}

func (s *playerScene) link(camera string, offset time.Duration) string {
	return link(s.server, camera, s.start.Add(offset))
}

func (s *playerScene) ms(offset time.Duration) int64 { return s.start.Add(offset).UnixMilli() }

// awaitStill waits until a camera is paused at a picture of some width.
func (s *playerScene) awaitStill(page *window, camera string, offset time.Duration, width int) {
	page.t.Helper()
	page.await(`((tile, picture = tile.querySelector(".shown")) => tile.dataset.time === "%d" && (picture.videoWidth ?? picture.width) === %d)
		(document.querySelector("#screens [data-camera=%s]")) && play.ariaLabel === "Play"`, s.ms(offset), width, camera)
}

func (w *window) choose(menu, value string) {
	read[any](w, `((menu) => { menu.focus(); menu.value = %q; menu.dispatchEvent(new Event("change")); })(document.getElementById(%q))`, value, menu)
}

func (s *playerScene) switching(t *testing.T, browser driver) {
	const moment = 1400 * time.Millisecond
	page := openWindow(t, browser, s.link("mute", moment)+"&paused")
	s.awaitStill(page, "mute", moment, 160)
	page.click(`#camera-links a[data-camera=porch]`)
	s.awaitStill(page, "porch", moment, 640)

	// This camera's footage begins an hour later.
	page.click(`#camera-links a[data-camera=gate]`)
	page.await(`notice.innerText.includes("No footage at this time") && %s === %d`, wallClock, s.ms(moment))

	for i, camera := range []string{"porch", "mixed", "mute"} {
		page.choose("add-camera", camera)
		page.await(`screens.children.length === %d`, i+2)
	}
	s.awaitStill(page, "porch", moment, 320) // small, so from the sub-stream
	s.awaitStill(page, "mixed", moment, 160)
	page.await(`%s.innerText.includes("No footage at this time") && document.getElementById("add-camera").hidden`, firstScreen)
	page.screenshot("four")

	// The sub-stream has ended by then.
	read[any](page, "void (location.href = %q)", s.link("porch", time.Minute)+"&paused&with=gate")
	s.awaitStill(page, "porch", time.Minute, 640)
	page.click(`[data-close=gate]`)
	page.await(`screens.children.length === 1 && !location.hash.includes("gate")`)
	s.awaitStill(page, "porch", time.Minute, 640)
}

func (s *playerScene) outage(t *testing.T, browser driver) {
	page := openWindow(t, browser, s.link("porch", 0)+"&paused")
	s.awaitStill(page, "porch", 0, 640)
	read[any](page, `void (globalThis.realFetch = fetch, globalThis.fetch = () => Promise.reject(new TypeError()))`)
	read[any](page, "void (location.href = %q)", s.link("porch", time.Minute)+"&paused")
	page.await(`notice.innerText.includes("The recorder does not answer")`)
	read[any](page, `void (globalThis.fetch = realFetch)`)
	s.awaitStill(page, "porch", time.Minute, 640)
}

// keyframeFirst jumps again if the machine was too busy, since the player then goes straight to the very picture.
func (s *playerScene) keyframeFirst(t *testing.T, browser driver) {
	page := openWindow(t, browser, s.link("porch", 0)+"&paused")
	s.awaitStill(page, "porch", 0, 640)
	read[any](page, `new MutationObserver(([{ target }]) => window.shown?.add(Number(target.dataset.time))).observe(%s, { attributeFilter: ["data-time"] })`, firstScreen)
	keyframe := time.Duration(0)
	eventually(t, "a jump that shows its keyframe", func() bool {
		keyframe = (keyframe + 50*time.Second) % (4 * time.Minute)
		wanted := keyframe + 20*frameInterval
		read[any](page, "void (window.shown = new Set(), location.href = %q)", s.link("porch", wanted)+"&paused")
		s.awaitStill(page, "porch", wanted, 640)
		shown := read[[]int64](page, "[...shown]")
		return slices.Equal(shown[max(0, len(shown)-2):], []int64{s.ms(keyframe), s.ms(wanted)})
	})
}

func (s *playerScene) formatChanges(t *testing.T, browser driver) {
	page := openWindow(t, browser, s.link("mixed", 0)+"&paused")
	s.awaitStill(page, "mixed", 0, 160)
	// Firefox can report a width of 0 for some milliseconds when a video that has a picture begins to play.
	read[any](page, `void (window.widths = new Set(), setInterval(() => {
		const width = %s, hasPicture = document.querySelector("#screens .shown").readyState >= HTMLMediaElement.HAVE_CURRENT_DATA;
		if (width || !hasPicture) widths.add(width);
	}, 20))`, shownWidth)
	page.press("k")
	page.await(`notice.innerText.includes("End of the footage") && %s === %d`, wallClock, s.ms(6*time.Second-frameInterval))
	if widths := read[[]int](page, "[...widths]"); !slices.Equal(widths, []int{160, 320, 480}) {
		t.Errorf("the pictures were %v pixels wide", widths)
	}
}

func (s *playerScene) soundStops(t *testing.T, browser driver) {
	page := openWindow(t, browser, s.link("mute", 0)+"&paused")
	s.awaitStill(page, "mute", 0, 160)
	page.await(`screens.querySelector("audio").buffered.length`)
	page.press("mk")
	page.await(`notice.innerText.includes("End of the footage") && %s > %d`, wallClock, s.ms(3800*time.Millisecond))
	page.await(`!screens.querySelector("audio").muted`)
}

func (s *playerScene) timeLapse(t *testing.T, browser driver) {
	page := openWindow(t, browser, s.link("porch", 0)+"&paused")
	s.awaitStill(page, "porch", 0, 640)
	page.choose("speed", "16")
	page.press(">k")
	page.await(`speed.value === "32" && document.activeElement === speed && %s > %d`, wallClock, s.ms(10*time.Second))
	for _, seen := range slices.Concat(page.watch(time.Second, "porch")...) {
		if seen.Number > 0 && seen.Number%25 != 0 {
			t.Errorf("picture %d is no keyframe", seen.Number)
		}
	}
	page.await(`notice.innerText.includes("End of the footage") && %s > %d`, wallClock, s.ms(230*time.Second))
}

func (s *playerScene) boundedBuffer(t *testing.T, browser driver) {
	page := openWindow(t, browser, s.link("porch", 0))
	page.awaitMotion("porch")
	page.choose("speed", "4")
	page.await(`%s > %d`, wallClock, s.ms(30*time.Second))
	page.await(`((held) => held.start(0) > 10 && held.end(held.length - 1) - held.start(0) < 30)(%s.buffered)`, shownVideo)
}

func (s *playerScene) slowLink(t *testing.T, browser driver) {
	page := openWindow(t, browser, link(throttled(t, s.server, 400_000), "porch", s.start))
	page.await(`%s === 320 && document.getElementById("substream-mark").checkVisibility()`, shownWidth)
	page.choose("quality", "main")
	page.await(`%s === 640`, shownWidth)
}

func (s *playerScene) live(t *testing.T, browser driver) {
	const isMarked = `document.getElementById("live-mark").checkVisibility()`
	page := openWindow(t, browser, liveLink(s.server, "gate"))
	page.awaitMotion("gate")
	page.await(`%s && location.hash === "#camera=gate"`, isMarked)
	page.screenshot("live")

	page.press("k")
	page.await(`!%s && notice.hidden && location.hash.includes("&paused") && Math.abs(Date.parse(new URLSearchParams(location.hash).get("t")) - %s) <= 1`,
		isMarked, wallClock)
	paused := read[int64](page, wallClock)
	page.press(".")
	page.await(`Math.abs(%s - %d - 40) < 10`, wallClock, paused)
	page.press("k")
	page.await(`%s > %d && !%s`, wallClock, paused+1000, isMarked)

	// Fast playback catches up.
	page.press(">>")
	page.await(`%s && speed.value === "1" && location.hash === "#camera=gate"`, isMarked)
}

func (s *playerScene) zoomAndSave(t *testing.T, browser driver) {
	const moment = 2 * time.Second
	page := openWindow(t, browser, s.link("porch", moment)+"&paused")
	s.awaitStill(page, "porch", moment, 640)
	for _, factor := range []int{2, 4, 8, 1, 2} {
		page.press("z")
		page.await(`Math.round(%s.getBoundingClientRect().width / screens.clientWidth) === %d`, shownVideo, factor)
	}

	// The engines differ in where a download goes, so the file is taken from the link that the page clicks.
	read[any](page, `void (HTMLAnchorElement.prototype.click = function () { window.savedName = this.download; },
		URL.createObjectURL = (file) => (window.savedFile = file, "blob:"))`)
	page.click("#save-picture")
	page.await(`savedName === "porch_%s.png" && savedFile.type === "image/png"`, s.start.Add(moment).UTC().Format("20060102T150405.000Z"))
	read[any](page, `createImageBitmap(savedFile).then((image) => {
		const canvas = Object.assign(document.createElement("canvas"), { width: image.width, height: image.height, className: "shown" });
		canvas.getContext("2d").drawImage(image, 0, 0);
		%s.replaceWith(canvas);
	})`, shownVideo)
	if seen, width := page.look("porch"), read[int](page, shownWidth); seen.Number != 50 || width != 640 {
		t.Errorf("the file is picture %d, %d pixels wide", seen.Number, width)
	}
}
