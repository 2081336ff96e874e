package browser

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/test/testmedia"
)

var asPhone = chromedp.EmulateViewport(375, 800, chromedp.EmulateMobile, chromedp.EmulateTouch)

func (p *tab) hover(x, y float64) {
	p.t.Helper()
	_, err := chromedp.Call(p.ctx, input.DispatchMouseEvent, input.DispatchMouseEventParams{Type: input.DispatchMouseEventTypeMouseMoved, X: x, Y: y})
	check(p.t, err)
}

func (p *tab) enter(selector, text string) {
	p.t.Helper()
	p.await(`document.querySelector(%q).checkVisibility()`, selector)
	evaluate[bool](p, fmt.Sprintf(`((field) => (field.focus(), field.select(), true))(document.querySelector(%q))`, selector))
	p.press(text + kb.Enter)
}

func TestStillsShowTheirKeyframeInEveryEngine(t *testing.T) {
	archive, start := newPlantedArchive(t), time.Now().Add(-time.Hour).Truncate(time.Second)
	clips := map[string]numberedClip{}
	for name, spec := range map[string]testmedia.Spec{
		"plain": {Video: media.H264, Audio: media.AAC}, "reordered": {Video: media.H264, BFrames: true},
		"gradual": {Video: media.H264, Refresh: true}, "jpeg": {Video: media.MJPEG},
	} {
		spec.Start = start
		clips[name] = makeNumberedClip(t, spec)
		archive.record(name, 2*time.Second, clips[name].samples)
	}
	server := archive.serve(nil)
	inEachEngine(t, func(t *testing.T, browser driver) {
		w := openWindow(t, browser, server.url+"/#events")
		for name, clip := range clips {
			if name == "gradual" && strings.HasSuffix(t.Name(), "/webkit") {
				continue // WebKitGTK plays such a file to its end without a picture
			}
			seen := read[sighting](w, `import("./assets/still.js").then(async ({ drawStill }) => {
				const box = document.createElement("div"), canvas = box.appendChild(document.createElement("canvas"));
				box.dataset.camera = "still";
				box.dataset.time = await drawStill(canvas, %q, %d, new AbortController().signal);
				document.body.append(box);
				const seen = %s("still");
				box.remove();
				return { Number: seen.Number, Claimed: seen.Claimed };
			})`, name, start.Add(3500*time.Millisecond).UnixMilli(), look)
			if seen.Number < 60 || seen.Number > 87 || !clip.times[seen.Number].Equal(fromMilliseconds(seen.Claimed)) {
				t.Errorf("%s: picture %d is given as that of %v", name, seen.Number, fromMilliseconds(seen.Claimed).Sub(start))
			}
		}
	})
}

func (v *views) typedTimes(t *testing.T) {
	page := openTab(t, v.browser, link(v.server, "porch", v.at(time.Hour)))
	page.enter("#jump-time", "yesterday 9am")
	page.awaitClock(time.Date(v.yesterday.Year(), v.yesterday.Month(), v.yesterday.Day(), 9, 0, 0, 0, v.yesterday.Location()), time.Minute)
	page.enter("#jump-time", "01/02/2026")
	page.awaitText("#toast", "is ambiguous")
	page.enter("#jump-time", "2020-03-04 05:06")
	page.awaitText("#toast", "There is no footage at 2020-03-04 05:06:00. The next is from "+v.yesterday.Format(time.DateTime))
	page.await(`+timeline.ariaValueMin < %[1]d && +timeline.ariaValueMax > %[1]d`, v.yesterday.UnixMilli())

	page.click("#select")
	before := time.Now()
	page.enter("#range-from", "2 days ago")
	page.await(`Math.abs(Date.parse(new URLSearchParams(location.hash).get("from")) - %d) < %d`, before.Add(-48*time.Hour).UnixMilli(), patience.Milliseconds())
}

func (v *views) previews(t *testing.T) {
	const aFewPixels = 5 * time.Minute
	page := v.openDay(t, "porch")
	for _, hour := range []int{13, 9} {
		page.hover(page.pointAt(v.at(time.Duration(hour) * time.Hour)))
		v.expectPorch(page, "#timeline-preview", v.at(time.Duration(hour)*time.Hour), aFewPixels)
	}
	page.awaitText("#timeline-preview", "Person")
	page.screenshot("preview")
	page.hover(5, 5)
	page.await(`document.getElementById("timeline-preview").hidden`)

	// A finger has no hover, and drags the playhead instead.
	phone := v.openDay(t, "porch", asPhone)
	phone.enter("#jump-time", v.at(6*time.Hour).Format(time.RFC3339))
	phone.awaitClock(v.at(6*time.Hour), time.Minute)
	fromX, y := phone.pointAt(v.at(6 * time.Hour))
	toX, _ := phone.pointAt(v.at(18 * time.Hour))
	touch := func(kind input.DispatchTouchEventType, points ...*input.TouchPoint) {
		_, err := chromedp.Call(phone.ctx, input.DispatchTouchEvent, input.DispatchTouchEventParams{Type: kind, TouchPoints: append([]*input.TouchPoint{}, points...)})
		check(t, err)
	}
	touch(input.DispatchTouchEventTypeTouchStart, &input.TouchPoint{X: fromX, Y: y - 36})
	touch(input.DispatchTouchEventTypeTouchMove, &input.TouchPoint{X: toX, Y: y - 36})
	v.expectPorch(phone, "#timeline-preview", v.at(18*time.Hour), 2*aFewPixels)
	touch(input.DispatchTouchEventTypeTouchEnd)
	phone.awaitClock(v.at(18*time.Hour-2*aFewPixels), 4*aFewPixels)
}

func (v *views) grid(t *testing.T) {
	page := v.openDay(t, "porch")
	page.press("p")
	from, length := v.yesterday, v.yesterday.AddDate(0, 0, 1).Sub(v.yesterday)
	for _, choice := range []int{7, 2, 10} {
		length /= 12
		from = from.Add(time.Duration(choice) * length)
		cell := fmt.Sprintf("#grid li:nth-child(%d)", choice+1)
		page.await(`document.querySelectorAll("#grid [data-shown]").length === 12`)
		v.expectPorch(page, cell, from, lapseInterval)
		page.screenshot("grid")
		page.click(cell + " button")
	}
	page.click("#grid-wider")
	page.click("#grid li:nth-child(11) button")
	page.click("#grid-play")
	page.awaitClock(from.Add(-lapseInterval), time.Minute)
	page.await(`((query) => Math.abs(Date.parse(query.get("from")) - %d) <= 1000 && Date.parse(query.get("to")) - Date.parse(query.get("from")) < 60000)(new URLSearchParams(location.hash))`, from.UnixMilli())

	yard := v.openDay(t, "yard")
	yard.press("p")
	yard.await(`document.querySelectorAll("#grid [data-shown]").length === 8 && grid.innerText.split("No footage").length === 5`)
}

func (v *views) calendar(t *testing.T) {
	page := openTab(t, v.browser, link(v.server, "porch", v.at(12*time.Hour)))
	page.awaitClock(v.at(12*time.Hour), time.Minute)
	page.press("c")
	page.await(`document.querySelectorAll("#calendar-days [aria-disabled=false]").length === 1`)
	page.screenshot("calendar")
	page.press(kb.ArrowUp + kb.Enter)
	page.await(`document.activeElement.dataset.day === %q && document.activeElement.checkVisibility()`, v.yesterday.AddDate(0, 0, -7).Format(time.DateOnly))
	page.press(kb.ArrowDown)
	page.await(`document.activeElement.ariaDisabled === "false"`)
	page.press(kb.Enter)
	page.awaitClock(v.yesterday, time.Minute)
}

func (v *views) looks(t *testing.T) {
	page := v.openDay(t, "yard")
	page.awaitText(".legend", "Only in the backup")
	page.awaitText(".legend", "Vehicle")
	backgrounds := map[string]bool{}
	for minute, want := range map[int]string{5: "backup", 65: "footage", 90: "quiet", 150: "paused", 210: "unscheduled", 270: "gap"} {
		x, _ := page.pointAt(v.at(time.Duration(minute) * time.Minute))
		got := evaluate[[2]string](page, fmt.Sprintf(`((box) => [box.className, getComputedStyle(box).background])(
			[...document.getElementById("timeline-track").children].findLast((box) => box.getBoundingClientRect().left <= %f && box.getBoundingClientRect().right >= %[1]f))`, x))
		if got[0] != want || backgrounds[got[1]] {
			t.Errorf("minute %d is drawn as %q, want %s with a look of its own", minute, got, want)
		}
		backgrounds[got[1]] = true
	}
	for kind, minute := range map[string]int{"person": 65, "vehicle": 125} {
		x, _ := page.pointAt(v.at(time.Duration(minute) * time.Minute))
		page.await(`Math.abs(document.querySelector("#timeline-events [data-kind=%s]").getBoundingClientRect().left - %f) < 2`, kind, x)
	}
	page.hover(page.pointAt(v.at(5 * time.Minute)))
	page.await(`document.querySelector("#timeline-preview [data-shown]")`)
	page.hover(page.pointAt(v.at(270 * time.Minute)))
	page.awaitText("#timeline-preview", "The camera stopped sending")
	page.screenshot("looks")
}

func (v *views) eventList(t *testing.T) {
	page := openTab(t, v.browser, v.server.url)
	awaitKinds := func(kinds ...string) {
		t.Helper()
		page.await(`[...document.querySelectorAll("#event-list .kind")].map((label) => label.dataset.kind).join() === %q`, strings.Join(kinds, ","))
	}
	choose := func(field, value string) {
		evaluate[bool](page, fmt.Sprintf(`Object.assign(document.getElementById(%q), { value: %q }).dispatchEvent(new Event("change", { bubbles: true }))`, field, value))
	}
	page.click("#to-events")
	awaitKinds("doorbell", "person", "motion", "person", "vehicle", "person", "animal")
	page.awaitText("#event-list", hostileNote)
	page.awaitText("#event-list li:last-child", "No picture")
	v.expectPorch(page, "#event-list li:nth-child(2)", v.at(15*time.Hour), 0)
	page.screenshot("events")

	choose("events-camera", "porch")
	awaitKinds("person", "motion", "person", "animal")
	choose("events-day", v.yesterday.Format(time.DateOnly))
	awaitKinds("person", "motion", "person")
	choose("events-camera", "")
	choose("events-kind", "person")
	page.await(`document.querySelectorAll("#event-list a").length === 3`)
	awaitKinds("person", "person", "person")

	// Steps in the player keep to the list's filter, and so change the camera.
	awaitEvent := func(camera string, at time.Duration) {
		t.Helper()
		page.awaitText("#camera-name", camera)
		page.awaitClock(v.at(at-lapseInterval), time.Minute)
	}
	page.press("jjjk" + kb.Enter)
	awaitEvent("porch", 9*time.Hour)
	page.click("#previous-event")
	awaitEvent("yard", 65*time.Minute)
	page.click("#previous-event")
	page.awaitText("#toast", "no earlier event")
	page.press("e")
	awaitEvent("porch", 9*time.Hour)
	page.press("e")
	awaitEvent("porch", 15*time.Hour)
	evaluate[bool](page, "history.back(), true")
	page.await(`document.activeElement === document.querySelectorAll("#event-list a")[1]`)
}
