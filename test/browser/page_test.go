package browser

import (
	"archive/zip"
	"bytes"
	"context"
	"crypto/sha256"
	"fmt"
	"io/fs"
	"math"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
)

const hostileNote = `<img src=x onerror="document.title='run'"><script>document.title='run'</script>&amp;`

// scene is one browser and the footage of one demo, which the tests share because footage takes real time to make.
type scene struct {
	browser            context.Context
	binary, folder     string
	ffprobe            string
	demo               *recorder
	camera, hevcCamera camera
}

func TestPage(t *testing.T) {
	chromium := findChromium(t)
	s := &scene{ffprobe: need(t, "ffprobe"), folder: t.TempDir()}
	s.binary = buildRecorder(t)
	s.demo = startDemo(t, s.binary, s.folder)
	s.browser = startBrowser(t, chromium)

	t.Run("what is left out is named", s.leftOut)
	s.hevcCamera = s.demo.awaitFootage(t, "H.265", 2*time.Second)
	t.Run("H.265 notice offers the download", s.undecodable)
	s.camera = s.demo.awaitFootage(t, "H.264", 7*time.Second)
	t.Run("a dragged range is downloaded", s.dragAndDownload)
	t.Run("a hostile note stays text", s.holdWithHostileNote)
	t.Run("a click plays across segments", s.clickAndPlay)
	t.Run("keyboard", s.keyboard)
	t.Run("phone", s.phone)
	t.Run("live view follows the camera", s.followLive)
	t.Run("after a restart with a login", s.afterRestart)
	t.Run("rarer codecs play or are named", s.rarerCodecs)
}

func (s *scene) at(offset time.Duration) time.Time {
	return s.camera.Oldest.Truncate(time.Second).Add(time.Second + offset)
}

func link(server *recorder, name string, instant time.Time) string {
	return fmt.Sprintf("%s/#camera=%s&t=%s", server.url, name, instant.UTC().Format(time.RFC3339Nano))
}

func (s *scene) openPaused(t *testing.T, setUp ...chromedp.Action[chromedp.Void]) *tab {
	page := openTab(t, s.browser, link(s.demo, s.camera.Name, s.at(0)), setUp...)
	page.awaitPlaying()
	page.press("k")
	page.await("%s.paused", shownVideo)
	return page
}

// probe decodes a file and returns its video codec and its length.
func (s *scene) probe(t *testing.T, path string) (string, time.Duration) {
	fields := strings.Fields(output(t, exec.Command(s.ffprobe, "-v", "error", "-select_streams", "v", "-count_frames",
		"-show_entries", "stream=codec_name,nb_read_frames:format=duration", "-of", "default=nw=1:nk=1", path)))
	if frames, _ := strconv.Atoi(fields[1]); frames < 10 {
		t.Errorf("%s has %s pictures", path, fields[1])
	}
	length, err := time.ParseDuration(fields[2] + "s")
	check(t, err)
	return fields[0], length
}

func (s *scene) clickAndPlay(t *testing.T) {
	page := openTab(t, s.browser, s.demo.url)
	page.awaitText("#camera-cards .state", "Recording")
	page.awaitText("#camera-cards .facts", "bit/s")
	page.screenshot("overview")
	page.click(fmt.Sprintf(`#camera-cards a[href$="=%s"]`, s.camera.Name))
	page.awaitPlaying()
	page.press("k")
	page.await(`document.querySelector("#timeline-track .footage")`)

	start := s.at(0)
	page.do(chromedp.MouseClickXY(page.pointAt(start)))
	page.awaitClock(start.Add(-200*time.Millisecond), 2*time.Second)
	page.awaitPlaying()

	// Every picture that reaches the screen is noted with the time that the page gives it.
	shown := evaluate[[]int64](page, fmt.Sprintf(`new Promise((resolve) => {
		const times = [], video = %s;
		video.requestVideoFrameCallback(function note() {
			video.requestVideoFrameCallback(note);
			times.push(%s);
			if (times.at(-1) > times[0] + 5000) resolve(times);
		});
		setTimeout(() => resolve([]), %d);
	})`, shownVideo, wallClock, patience.Milliseconds()))
	if len(shown) < 15 {
		t.Fatalf("one video element showed %d pictures", len(shown))
	}
	for i := 1; i < len(shown); i++ {
		if step := shown[i] - shown[i-1]; step < -100 {
			t.Errorf("the clock went back %d ms at picture %d", -step, i)
		}
	}
	first, last := time.UnixMilli(shown[0]), time.UnixMilli(shown[len(shown)-1])
	if !slices.ContainsFunc(s.segments(t), func(file segment) bool { return file.start.After(first) && file.start.Before(last) }) {
		t.Error("playback crossed no border between segments")
	}
}

func (s *scene) dragAndDownload(t *testing.T) {
	page := s.openPaused(t)
	fromX, y := page.pointAt(s.at(1500 * time.Millisecond))
	toX, _ := page.pointAt(s.at(4500 * time.Millisecond))
	page.do(chromedp.DragAndDropXY(fromX, y, toX, y))
	page.awaitText("#range-facts", "B")

	length := evaluate[float64](page, viewLength)
	_, err := chromedp.Call(page.ctx, input.DispatchMouseEvent,
		input.DispatchMouseEventParams{Type: input.DispatchMouseEventTypeMouseWheel, X: toX, Y: y, DeltaX: 1, DeltaY: -250})
	check(t, err)
	page.await("Math.abs(%s - %f) < 5", viewLength, length/2)

	saved := page.download(func() { page.click("#download") })
	if codec, length := s.probe(t, saved); codec != "h264" || (length-4*time.Second).Abs() > 200*time.Millisecond {
		t.Errorf("the clip is %v of %s, want 4 s of h264", length, codec)
	}

	page.click("#with-manifest")
	page.click("#with-subtitles")
	page.screenshot("evidence")
	archive, err := zip.OpenReader(page.download(func() { page.click("#download") }))
	check(t, err)
	defer archive.Close()
	clip, err := fs.ReadFile(archive, archive.File[0].Name)
	check(t, err)
	manifest, err := fs.ReadFile(archive, archive.File[0].Name+".json")
	check(t, err)
	if !bytes.Contains(manifest, fmt.Appendf(nil, "%x", sha256.Sum256(clip))) || !bytes.Contains(clip, []byte("tx3g")) {
		t.Errorf("the clip lacks subtitles, or is not the one in %s", manifest)
	}
}

func (s *scene) holdWithHostileNote(t *testing.T) {
	page := s.openPaused(t)
	page.click("#select")
	page.click("#hold")
	page.do(chromedp.SendKeys(chromedp.CSS("#hold-note"), hostileNote+kb.Enter))
	page.awaitText("#holds .note", hostileNote)
	page.await(`document.querySelector("#timeline-track .hold")`)

	page.click("#holds button")
	page.awaitText("#remove-range", hostileNote)
	if evaluate[bool](page, `document.title === "run" || Boolean(document.querySelector("main img, dialog img, body script"))`) {
		t.Error("the note became markup")
	}
	page.click("#remove-confirm")
	page.awaitText("#holds", "None")
	var list struct{ Holds []any }
	if s.demo.get(t, "/holds", &list); len(list.Holds) != 0 {
		t.Errorf("holds are left: %v", list.Holds)
	}
}

func (s *scene) undecodable(t *testing.T) {
	page := openTab(t, s.browser, link(s.demo, s.hevcCamera.Name, s.hevcCamera.Oldest))
	page.awaitText("#notice", "cannot decode H.265")
	page.screenshot("h265")
	if codec, _ := s.probe(t, page.download(func() { page.click("#notice-download") })); codec != "hevc" {
		t.Errorf("the download is %s", codec)
	}

	moment := page.time()
	page.click("#camera-links a:not([aria-current])")
	page.awaitPlaying()
	if shown := page.time(); shown.Sub(moment).Abs() > 3*time.Second {
		t.Errorf("another camera opened at %v, want %v", shown, moment)
	}
}

func (s *scene) keyboard(t *testing.T) {
	s.demo.awaitFootage(t, "H.264", 17*time.Second)
	page := s.openPaused(t)
	zone, err := time.LoadLocation(pageZone)
	check(t, err)
	local := s.at(time.Second).In(zone)
	// chromedp types the "g" even though the page has taken the key.
	page.press("g" + kb.Backspace + local.Format(time.DateTime) + kb.Enter)
	page.await("document.activeElement === timeline")
	page.press(" ")
	page.await("notice.hidden && %s.paused", shownVideo)
	page.awaitClock(local.Add(-100*time.Millisecond), 2*time.Second)
	start := page.time()
	page.await(`document.getElementById("wall-clock").textContent === new Date(%s).toLocaleString("sv")`, wallClock)

	page.press("i" + kb.ArrowRight)
	page.awaitClock(start.Add(9800*time.Millisecond), 400*time.Millisecond)
	page.press("o" + kb.ArrowLeft)
	page.awaitClock(start.Add(-200*time.Millisecond), 400*time.Millisecond)
	// The range is widened to whole seconds.
	for edge, want := range map[string]time.Time{"from": start, "to": start.Add(10 * time.Second)} {
		page.await(`Math.abs(Date.parse(new URLSearchParams(location.hash).get(%q)) - %d) < 1200`, edge, want.UnixMilli())
	}
	page.press(kb.Escape)
	page.await("range.hidden")

	length := evaluate[float64](page, viewLength)
	page.press("+")
	page.await("Math.abs(%s - %f) < 5", viewLength, length/2)
	page.press(">>k")
	page.await("%s.playbackRate === 4", shownVideo)
	page.press("?")
	page.awaitText("#shortcuts", "Play or pause")
	page.screenshot("help")
}

func (s *scene) phone(t *testing.T) {
	page := s.openPaused(t, chromedp.EmulateViewport(375, 800, chromedp.EmulateMobile, chromedp.EmulateTouch))
	x, y := page.pointAt(s.at(3 * time.Second))
	page.swipe(y, [2]float64{x, x - 60})
	if movedX, _ := page.pointAt(s.at(3 * time.Second)); math.Abs(movedX-(x-60)) > 2 {
		t.Errorf("a drag of 60 pixels moved the timeline by %.0f", x-movedX)
	}
	length := evaluate[float64](page, viewLength)
	page.swipe(y, [2]float64{x - 90, x - 120}, [2]float64{x - 30, x})
	page.await("Math.abs(%s - %f) < 500", viewLength, length/2)

	page.do(chromedp.TapXY(page.pointAt(s.at(3 * time.Second))))
	page.awaitClock(s.at(2500*time.Millisecond), 3*time.Second)
	page.click("#select")
	page.awaitText("#range-facts", "B")
	page.screenshot("phone")
	if width := evaluate[int](page, "document.documentElement.scrollWidth"); width > 375 {
		t.Errorf("the page is %d pixels wide", width)
	}
}

func (s *scene) followLive(t *testing.T) {
	page := s.openPaused(t)
	pressed := time.Now()
	page.click("#now")
	page.awaitText("#live-mark", "Live")
	// What was not yet recorded at the click can only be reached by following the camera.
	page.awaitClock(pressed, time.Hour)
	page.awaitPlaying()
}
