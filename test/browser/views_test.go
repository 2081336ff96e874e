package browser

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/pkg/storage"
	"github.com/recorder/recorder/test/testmedia"
)

// lapseInterval is the time between the pictures of the porch, which has footage of the whole of yesterday.
const lapseInterval = 20 * time.Second

// views is a recorder with a day behind it, and a browser.
//
// The yard has ten minutes of footage in each of yesterday's first six hours, of which those of hour 0 are only in the backup.
// The cameras live-0 to live-9 are recording, and live-0 has the sub-stream live-small.
type views struct {
	browser   context.Context
	server    *recorder
	yesterday time.Time // its midnight, in the page's zone
	pictures  int       // in the clip that the porch repeats
}

func TestViews(t *testing.T) {
	chromium := findChromium(t)
	v := plantViews(t)
	v.browser = startBrowser(t, chromium)

	t.Run("typed times", v.typedTimes)
	t.Run("hovering and dragging show the picture", v.previews)
	t.Run("three clicks take a day to a minute", v.grid)
	t.Run("the calendar opens a day", v.calendar)
	t.Run("gaps, the backup and events have their looks", v.looks)
	t.Run("the list of events", v.eventList)
	t.Run("the wall", v.wall)
	t.Run("pausing", v.pausing)
	t.Run("several disks", v.severalDisks)
	t.Run("axe-core finds nothing", v.accessibility)
}

// timeLapse spreads the pictures of a clip, which must all be keyframes, over a stretch of time.
func timeLapse(clip numberedClip, from time.Time, length time.Duration) (samples []media.Sample) {
	for offset := time.Duration(0); offset < length; offset += lapseInterval {
		sample := clip.samples[len(samples)%len(clip.samples)]
		sample.DTS, sample.PTS, sample.Duration, sample.Wall = offset, offset, lapseInterval, from.Add(offset)
		samples = append(samples, sample)
	}
	return samples
}

func plantViews(t *testing.T) *views {
	zone, err := time.LoadLocation(pageZone)
	check(t, err)
	year, month, day := time.Now().In(zone).Date()
	clip := makeNumberedClip(t, testmedia.Spec{Video: media.H264, KeyframeInterval: 1})
	v := &views{yesterday: time.Date(year, month, day-1, 0, 0, 0, 0, zone), pictures: len(clip.samples)}

	local, backup := newPlantedArchive(t), newPlantedArchive(t)
	local.record("porch", time.Hour, timeLapse(clip, v.yesterday, v.yesterday.AddDate(0, 0, 1).Sub(v.yesterday)))
	backup.record("yard", time.Hour, timeLapse(clip, v.yesterday, 10*time.Minute))
	writer, err := local.store.NewWriter(storage.WriterOptions{Camera: "yard", SegmentDuration: time.Hour})
	check(t, err)
	for i, reason := range []string{"quiet", storage.ReasonPaused, storage.ReasonSchedule, "stalled", "stopped"} {
		writer.Begin(true)
		for _, sample := range timeLapse(clip, v.at(time.Duration(i+1)*time.Hour), 10*time.Minute) {
			writer.Write(sample)
		}
		writer.End(reason)
	}
	check(t, writer.Close(t.Context()))
	for _, event := range []struct {
		camera, kind, note string
		at                 time.Duration
	}{
		{"porch", "animal", "", -5 * time.Hour},
		{"yard", "person", "", 65 * time.Minute},
		{"yard", "vehicle", "", 125 * time.Minute},
		{"porch", "person", hostileNote, 9 * time.Hour},
		{"porch", "motion", "", 10 * time.Hour},
		{"porch", "person", "", 15 * time.Hour},
		{"live-0", "doorbell", "", 16 * time.Hour},
	} {
		check(t, local.store.AddEvent(t.Context(), event.camera, storage.Event{Kind: event.kind, Note: event.note, From: v.at(event.at), To: v.at(event.at + time.Minute)}))
	}
	check(t, backup.store.Close(t.Context()))
	check(t, local.store.Close(t.Context()))

	url := startNumberedCamera(t, makeNumberedClip(t, testmedia.Spec{Video: media.H264})).url
	config := fmt.Sprintf("[storage]\npath = %q\nmin_free = \"1MB\"\n[http]\nlisten = \"127.0.0.1:0\"\n[backup]\nurl = %q\n", local.folder, backup.folder)
	for i := range 10 {
		config += fmt.Sprintf("[[camera]]\nname = \"live-%d\"\nurl = \"%s%[1]d\"\nstall_timeout = \"2m\"\n", i, url)
	}
	config += fmt.Sprintf("[[camera]]\nname = \"live-small\"\nsubstream_of = \"live-0\"\nurl = %q\nstall_timeout = \"2m\"\n", url)
	path := filepath.Join(t.TempDir(), "config.toml")
	check(t, os.WriteFile(path, []byte(config), 0o600))
	v.server = startRecorder(t, buildRecorder(t), "run", "--config", path)
	v.server.awaitAddress(t)
	eventually(t, "the planted footage to be counted", func() bool {
		var list struct{ Cameras []camera }
		v.server.get(t, "/cameras", &list)
		return len(list.Cameras) == 13 && list.Cameras[12].Oldest.Equal(v.yesterday)
	})
	return v
}

func (v *views) at(sinceMidnight time.Duration) time.Time { return v.yesterday.Add(sinceMidnight) }

// openDay shows the whole of yesterday on a camera's timeline, by way of the calendar.
func (v *views) openDay(t *testing.T, name string, setUp ...chromedp.Action[chromedp.Void]) *tab {
	page := openTab(t, v.browser, link(v.server, name, v.at(time.Hour)), setUp...)
	page.click("#open-calendar")
	page.click(fmt.Sprintf(`[data-day="%s"][aria-disabled=false]`, v.yesterday.Format(time.DateOnly)))
	page.await(`+timeline.ariaValueMin === %d && document.querySelector("#timeline-track .footage")`, v.yesterday.UnixMilli())
	return page
}

// expectPorch waits for a thumbnail to show the porch at a time, and reads from its pixels that it does.
func (v *views) expectPorch(page *tab, selector string, instant time.Time, within time.Duration) {
	page.t.Helper()
	box := fmt.Sprintf("document.querySelector(%q)", selector+" .thumbnail")
	page.await("Math.abs(%s.dataset.shown - %d) <= %d", box, instant.UnixMilli(), within.Milliseconds())
	seen := evaluate[sighting](page, fmt.Sprintf(`((box) => {
		Object.assign(box.dataset, { camera: "thumbnail", time: box.dataset.shown });
		const seen = %s("thumbnail");
		delete box.dataset.camera;
		return { Number: seen.Number, Claimed: seen.Claimed };
	})(%s)`, look, box))
	if want := int(fromMilliseconds(seen.Claimed).Sub(v.yesterday)/lapseInterval) % v.pictures; seen.Number != want {
		page.t.Errorf("%s shows picture %d, want %d", selector, seen.Number, want)
	}
}
