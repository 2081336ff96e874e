package browser

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/browser"
	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
)

// pageZone has summer time, and is probably not the zone of the recorder.
const pageZone = "Europe/Berlin"

func findChromium(t testing.TB) string {
	return need(t, "chromium", "chromium-browser", "google-chrome")
}

// startBrowser relies on chromedp to switch off background networking, and the sandbox only for root.
func startBrowser(t testing.TB, program string) context.Context {
	allocator, stopAllocator := chromedp.NewExecAllocator(context.Background(), append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(program), chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
		chromedp.Flag("disable-features", "Translate,PlatformHEVCDecoderSupport"),
	)...)
	t.Cleanup(stopAllocator)
	ctx, stop := chromedp.NewContext(allocator)
	t.Cleanup(stop)
	check(t, chromedp.Do(ctx))
	return ctx
}

// tab is a browser tab. An exception or a breach of the content security policy in it fails the test.
type tab struct {
	t   *testing.T
	ctx context.Context
}

func openTab(t *testing.T, browserContext context.Context, url string, setUp ...chromedp.Action[chromedp.Void]) *tab {
	ctx, closeTab := chromedp.NewContext(browserContext)
	opened := &tab{t, ctx}
	check(t, chromedp.Do(ctx, chromedp.EmulateViewport(1280, 860)))
	_, err := chromedp.Call(ctx, emulation.SetTimezoneOverride, emulation.SetTimezoneOverrideParams{TimezoneID: pageZone})
	check(t, err)

	var watching sync.WaitGroup
	console := chromedp.Console(ctx)
	watching.Go(func() {
		for message, err := range console {
			if err != nil {
				return
			}
			// The browser logs every 401 and 404, which the page expects.
			if message.Type == chromedp.ConsoleException || (message.Type == "error" && !strings.HasPrefix(message.Text, "Failed to load resource")) {
				t.Errorf("console: %s", message.Text)
			}
		}
	})
	t.Cleanup(func() {
		if t.Failed() {
			text, _ := chromedp.Run(ctx, chromedp.Evaluate[string](`location.hash + "\n" + document.body.innerText`))
			t.Logf("the page shows:\n%s", text)
		}
		closeTab()
		watching.Wait()
	})
	opened.do(append(setUp, chromedp.Navigate(url))...)
	return opened
}

func (p *tab) do(steps ...chromedp.Action[chromedp.Void]) {
	p.t.Helper()
	ctx, cancel := context.WithTimeout(p.ctx, patience)
	defer cancel()
	check(p.t, chromedp.Do(ctx, steps...))
}

func evaluate[T any](p *tab, expression string) T {
	p.t.Helper()
	value, err := chromedp.Run(p.ctx, chromedp.Evaluate[T](expression, chromedp.EvalAwaitPromise))
	check(p.t, err)
	return value
}

// await polls an expression, across reloads too.
func (p *tab) await(format string, arguments ...any) {
	p.t.Helper()
	expression := fmt.Sprintf(format, arguments...)
	eventually(p.t, expression, func() bool {
		holds, _ := chromedp.Run(p.ctx, chromedp.Evaluate[bool]("Boolean("+expression+")"))
		return holds
	})
}

func (p *tab) awaitText(selector, text string) {
	p.t.Helper()
	p.await(`[...document.querySelectorAll(%q)].some((e) => e.checkVisibility() && e.textContent.includes(%q))`, selector, text)
}

func (p *tab) click(selector string) {
	p.t.Helper()
	p.await(`document.querySelector(%q).checkVisibility()`, selector)
	p.do(chromedp.Click(chromedp.CSS(selector)))
}

// logIn types blindly, since an element that is looked up while the form loads may belong to the page before it.
func (p *tab) logIn(name, password string) {
	p.t.Helper()
	p.await(`document.readyState === "complete" && (document.getElementById("login-name").focus(), true)`)
	p.press(name + "\t" + password + kb.Enter)
}

func (p *tab) press(keys string) {
	p.t.Helper()
	p.do(chromedp.KeyEvent(keys))
}

const (
	wallClock  = `Date.parse(document.getElementById("wall-clock").dateTime)`
	shownVideo = `document.querySelector("video.shown")`
	viewLength = `(timeline.ariaValueMax - timeline.ariaValueMin)`
)

func (p *tab) time() time.Time { return time.UnixMilli(evaluate[int64](p, wallClock)) }

func (p *tab) awaitPlaying() {
	p.t.Helper()
	p.await(`notice.hidden && !%[1]s.paused && %[1]s.getVideoPlaybackQuality().totalVideoFrames > 0`, shownVideo)
}

// awaitClock waits for the page to show a time in a range.
func (p *tab) awaitClock(from time.Time, within time.Duration) {
	p.t.Helper()
	p.await(`%[1]s >= %d && %[1]s <= %[3]d`, wallClock, from.UnixMilli(), from.Add(within).UnixMilli())
}

// pointAt finds a time on the timeline's track.
func (p *tab) pointAt(instant time.Time) (x, y float64) {
	p.t.Helper()
	point := evaluate[[2]float64](p, fmt.Sprintf(`{
		const box = document.getElementById("timeline-track").getBoundingClientRect();
		[box.left + box.width * (%d - timeline.ariaValueMin) / %s, box.top + box.height / 2]
	}`, instant.UnixMilli(), viewLength))
	return point[0], point[1]
}

// swipe moves fingers along a line. Each is given by where it starts and ends.
func (p *tab) swipe(y float64, fingers ...[2]float64) {
	p.t.Helper()
	const steps = 6
	for step := range steps + 2 {
		touch := input.DispatchTouchEventParams{Type: input.DispatchTouchEventTypeTouchMove, TouchPoints: []*input.TouchPoint{}}
		for id, x := range fingers {
			touch.TouchPoints = append(touch.TouchPoints, &input.TouchPoint{ID: new(float64(id)), X: x[0] + (x[1]-x[0])*float64(step)/steps, Y: y})
		}
		if step == 0 {
			touch.Type = input.DispatchTouchEventTypeTouchStart
		} else if step > steps {
			touch.Type, touch.TouchPoints = input.DispatchTouchEventTypeTouchEnd, touch.TouchPoints[:0]
		}
		_, err := chromedp.Call(p.ctx, input.DispatchTouchEvent, touch)
		check(p.t, err)
	}
}

// download returns the path of the file that an action makes the browser save.
func (p *tab) download(action func()) string {
	p.t.Helper()
	folder := p.t.TempDir()
	_, err := chromedp.CallBrowser(p.ctx, browser.SetDownloadBehavior,
		browser.SetDownloadBehaviorParams{Behavior: browser.SetDownloadBehaviorBehaviorAllow, DownloadPath: folder})
	check(p.t, err)
	action()
	var saved []string
	eventually(p.t, "the download", func() bool {
		saved, _ = filepath.Glob(filepath.Join(folder, "*.???")) // an unfinished one has a longer extension
		if len(saved) == 0 {
			return false
		}
		file, err := os.Stat(saved[0])
		return err == nil && file.Size() > 0
	})
	return saved[0]
}

// screenshot saves the tab in light and in dark, if SCREENSHOTS names a folder.
func (p *tab) screenshot(name string) {
	folder := os.Getenv("SCREENSHOTS")
	if folder == "" {
		return
	}
	for _, scheme := range []string{"dark", "light"} {
		_, err := chromedp.Call(p.ctx, emulation.SetEmulatedMedia,
			emulation.SetEmulatedMediaParams{Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}}})
		check(p.t, err)
		picture, err := chromedp.Run(p.ctx, chromedp.CaptureScreenshot())
		check(p.t, err)
		check(p.t, os.WriteFile(filepath.Join(folder, name+"-"+scheme+".png"), picture, 0o644))
	}
}
