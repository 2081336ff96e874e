package browser

import (
	"fmt"
	"os"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/recorder/recorder/test/testtool"
)

// streaming names the tiles that have a stream.
const streaming = `[...document.querySelectorAll("#camera-cards [data-camera]:has(video)")].map((tile) => tile.dataset.camera)`

func (v *views) wall(t *testing.T) {
	page := openTab(t, v.browser, v.server.url+"/#events", asPhone)
	evaluate[bool](page, `window.asked = [], window.fetch = ((fetch) => (url, options) => (asked.push(String(url)), fetch(url, options)))(fetch), true`)
	page.click("#to-cameras")
	page.awaitText("#summary", "10 of 10 recording")
	page.awaitText("#camera-cards li:first-child .last-event", "Doorbell")
	page.awaitText("#camera-cards li:first-child .age", "Live")
	page.await(`%s("live-0").Number >= 0`, look)
	page.await(`asked.some((url) => url.includes("live-small/live.mp4")) && !asked.some((url) => url.includes("live-0/live.mp4"))`)
	if evaluate[bool](page, `asked.some((url) => /live-[5-9]|porch/.test(url)) || document.body.textContent.includes("live-small")`) {
		t.Errorf("a tile out of view was loaded, or a sub-stream is listed: %q", evaluate[[]string](page, "asked"))
	}

	evaluate[bool](page, `document.querySelector("#camera-cards [data-camera=live-9]").scrollIntoView(), true`)
	page.await(`%s.includes("live-9") && !%[1]s.includes("live-0")`, streaming)
	v.expectPorch(page, "#camera-cards li:nth-child(11)", v.yesterday.AddDate(0, 0, 1), lapseInterval)
	page.awaitText("#camera-cards li:nth-child(11) .last-event", "Person")

	// With more tiles in view than there are connections, the others renew their stills.
	page.do(chromedp.EmulateViewport(1440, 1000))
	evaluate[bool](page, `scrollTo(0, 0), true`)
	page.await(`%s.length === 3 && [...document.querySelectorAll("#camera-cards li")].slice(0, 10).every((tile) =>
		Math.max(tile.querySelector(".thumbnail").dataset.shown || 0, tile.querySelector("[data-camera]").dataset.time || 0) > %d)`, streaming, time.Now().UnixMilli())
	page.screenshot("wall")
	page.click("#to-events")
	page.await(`%s.length === 0`, streaming)
}

func (v *views) pausing(t *testing.T) {
	page := openTab(t, v.browser, liveLink(v.server, "live-1"))
	page.click("#pause-recording")
	page.enter("#pause-until", "yesterday")
	page.awaitText("#pause-error", "not in the future")
	page.enter("#pause-until", "in 2 hours")
	page.awaitText("#camera-state", "Paused")
	var paused struct {
		Until time.Time `json:"idle_until"`
	}
	if v.server.get(t, "/cameras/live-1", &paused); (time.Until(paused.Until) - 2*time.Hour).Abs() > 2*patience {
		t.Errorf("the pause ends at %v", paused.Until)
	}
	inPagesZone := "Paused until " + paused.Until.In(v.yesterday.Location()).Format(time.DateTime)
	page.awaitText("#camera-problem", inPagesZone)
	page.awaitText("#notice", inPagesZone)
	page.await(`document.getElementById("live-mark").hidden`)
	page.click("#resume-recording")
	page.awaitText("#camera-state", "Recording")
	page.await(`notice.hidden && !document.getElementById("live-mark").hidden`)

	for _, name := range []string{"live-small", "porch"} {
		evaluate[string](page, fmt.Sprintf(`location.hash = "camera=%s"`, name))
		page.awaitText("#camera-name", name)
		page.await(`document.getElementById("pause-recording").hidden`)
	}
}

func (v *views) severalDisks(t *testing.T) {
	page := openTab(t, v.browser, v.server.url)
	page.awaitText("#storage", "free of")
	shown := evaluate[struct {
		Free         string
		Above, Below float64
	}](page, `import("./assets/overview.js").then(async ({ showStorage }) => {
		const storage = await (await fetch("api/v1/storage")).json();
		showStorage({ ...storage, free_bytes: 903e9, disks: [900e9, 3e9].map((free_bytes) => ({ ...storage.disks[0], total_bytes: 1e12, free_bytes })) });
		const [firstBar, secondBar] = [...document.querySelectorAll("#storage .disk")].map((bar) => bar.getBoundingClientRect());
		const caption = document.querySelectorAll("#storage figcaption")[1].getBoundingClientRect();
		return { Free: document.querySelectorAll("#storage dd")[1].textContent, Above: caption.top - firstBar.bottom, Below: secondBar.top - caption.bottom };
	})`)
	if shown.Free != "3 GB" || shown.Above < 2*shown.Below {
		t.Errorf("%+v; want the fuller disk's 3 GB, and each caption nearer to its own bar", shown)
	}
}

func (v *views) accessibility(t *testing.T) {
	testtool.Need(t, "npm")
	axe, err := os.ReadFile("../../node_modules/axe-core/axe.min.js")
	if err != nil {
		t.Fatalf("%v; run npm ci", err)
	}
	for device, setUp := range map[string][]chromedp.Action[chromedp.Void]{"desk": nil, "phone": {asPhone}} {
		page := v.openDay(t, "yard", setUp...)
		evaluate[bool](page, string(axe)+";true")
		audit := func(view string) {
			t.Helper()
			for _, scheme := range []string{"dark", "light"} {
				_, err := chromedp.Call(page.ctx, emulation.SetEmulatedMedia,
					emulation.SetEmulatedMediaParams{Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}}})
				check(t, err)
				// Preloading would fetch the style sheets, which is not what the page's policy is for.
				for _, finding := range evaluate[[]string](page, `axe.run({ preload: false }).then(({ violations }) =>
					violations.flatMap(({ id, nodes }) => nodes.map(({ target, failureSummary }) => id + " " + target + " " + failureSummary)))`) {
					t.Errorf("%s on a %s, %s: %s", view, device, scheme, finding)
				}
			}
			if evaluate[bool](page, `[document.documentElement, ...document.querySelectorAll("dialog[open]")].some((box) => box.scrollWidth > box.clientWidth)`) {
				t.Errorf("%s is too wide for a %s", view, device)
			}
			page.screenshot(device + "-" + view)
		}
		audit("camera")
		page.press("p")
		page.await(`document.querySelector("#grid [data-shown]")`)
		audit("grid")
		page.press(kb.Escape)
		page.click("#open-calendar")
		page.await(`document.querySelector("#calendar-days [aria-disabled=false]")`)
		audit("calendar")
		page.press(kb.Escape)
		page.click("#to-events")
		page.await(`document.querySelector("#event-list [data-shown]")`)
		audit("events")
		page.click("#to-cameras")
		page.awaitText("#camera-cards .age", "Live")
		audit("wall")
		page.click("#camera-cards a")
		page.click("#pause-recording")
		audit("pause")
	}
}
