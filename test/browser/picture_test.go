package browser

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/test/testmedia"
)

const (

	// The camera "door" has a keyframe every 8 s, which is also the length of its segments, and lacks this stretch.
	doorGapFrom, doorGapTo = 16 * time.Second, 24 * time.Second

	// whilePlaying is how far a clock may be from a moving picture, and two cameras from each other.
	whilePlaying = 100 * time.Millisecond

	// retryPatience allows for many tries at playing a stretch smoothly.
	retryPatience = 4 * patience
)

// numberedScene is footage whose pictures tell their own time. The tests hold the page's clock against them.
type numberedScene struct {
	server *recorder
	start  time.Time
	clips  map[string]numberedClip
	live   *numberedCamera
}

func plantNumberedScene(t *testing.T) *numberedScene {
	s := &numberedScene{start: time.Now().Add(-time.Hour).Truncate(time.Minute)}
	s.clips = map[string]numberedClip{}
	for name, spec := range map[string]testmedia.Spec{
		"door": {Video: media.H264, Audio: media.AAC, KeyframeInterval: 200, Duration: 40 * time.Second, Start: s.start},
		// Its pictures are reordered, and fall between those of the others.
		"yard":  {Video: media.H264, BFrames: true, KeyframeInterval: 76, Duration: 40 * time.Second, Start: s.start.Add(-1013 * time.Millisecond)},
		"shed":  {Video: media.MJPEG, Duration: 40 * time.Second, Start: s.start.Add(7 * time.Millisecond)},
		"large": {Video: media.H264, Width: 1920, Height: 1080, BitRate: 4_000_000, KeyframeInterval: 50, Duration: 4 * time.Second, Start: s.start},
	} {
		s.clips[name] = makeNumberedClip(t, spec)
	}
	archive := newPlantedArchive(t)
	archive.record("door", 8*time.Second, s.clips["door"].between(0, doorGapFrom), s.clips["door"].between(doorGapTo, time.Hour))
	for _, name := range []string{"yard", "shed", "large"} {
		archive.record(name, 10*time.Second, s.clips[name].samples)
	}
	s.live = startNumberedCamera(t, makeNumberedClip(t, testmedia.Spec{Video: media.H264, Duration: 60 * time.Second}))
	s.server = archive.serve(map[string]string{"live": s.live.url})
	return s
}

func TestTheClockIsThatOfThePicture(t *testing.T) {
	s := plantNumberedScene(t)
	inEachEngine(t, func(t *testing.T, browser driver) {
		run := func(name string, test func(*testing.T, driver)) { t.Run(name, func(t *testing.T) { test(t, browser) }) }
		run("after seeks", s.seeks)
		run("after a seek that never ends", s.hungSeek)
		run("after frame steps", s.frameSteps)
		run("across segments and gaps", s.playsAcross)
		run("at 1080p", s.large)
		run("side by side", s.sideBySide)
		run("live", s.liveView)
	})
}

// link opens cameras paused, at a time after the scene's start.
func (s *numberedScene) link(offset time.Duration, camera string, beside ...string) string {
	address := link(s.server, camera, s.start.Add(offset)) + "&paused"
	for _, name := range beside {
		address += "&with=" + name
	}
	return address
}

// goTo changes the address of the open page, so the player seeks with whatever it has loaded.
func (w *window) goTo(address string) { read[any](w, "void (location.href = %q)", address) }

// numberAt returns the picture that a camera shows at a time after the scene's start.
func (s *numberedScene) numberAt(camera string, offset time.Duration) int {
	return slices.IndexFunc(s.clips[camera].times, s.start.Add(offset).Before) - 1
}

// taken returns the time that is in the pixels.
func (s *numberedScene) taken(camera string, seen sighting) time.Time {
	return s.clips[camera].times[seen.Number]
}

// comesTrue repeats a check until it has no complaint. A busy machine can spoil one try, but only a fault spoils them all.
func comesTrue(t testing.TB, within time.Duration, complaint func() string) {
	t.Helper()
	for deadline := time.Now().Add(within); ; time.Sleep(frameInterval) {
		if text := complaint(); text == "" {
			return
		} else if time.Now().After(deadline) {
			t.Fatal(text)
		}
	}
}

// expectStill waits for a camera to stand at one picture, and to give that picture's time to the millisecond.
func (s *numberedScene) expectStill(page *window, camera string, number int, hasClock bool) {
	page.t.Helper()
	want := s.clips[camera].times[number]
	comesTrue(page.t, patience, func() string {
		for _, seen := range slices.Concat(page.watch(2*frameInterval, camera)...) {
			claimed, clock := fromMilliseconds(seen.Claimed).Sub(want), fromMilliseconds(seen.Clock).Sub(want)
			if seen.Number != number || claimed.Abs() > time.Millisecond || hasClock && clock.Abs() > time.Millisecond {
				return fmt.Sprintf("%s shows picture %d, want %d; its time is off by %v and the clock by %v", camera, seen.Number, number, claimed, clock)
			}
		}
		return ""
	})
}

func (s *numberedScene) seeks(t *testing.T, browser driver) {
	const first = 5300 * time.Millisecond
	for _, camera := range []string{"door", "yard", "shed"} {
		page := openWindow(t, browser, s.link(first, camera))
		s.expectStill(page, camera, s.numberAt(camera, first), true)
		// Back in one GOP, over the gap, to a segment's last picture, to the next one's first, and to the last before the gap.
		for _, ms := range []float64{2050, 29_500, 7990, 8000, 15_990} {
			page.goTo(s.link(milliseconds(ms), camera))
			s.expectStill(page, camera, s.numberAt(camera, milliseconds(ms)), true)
		}
	}
}

// WebKit does this rarely and not on demand, so the element is made to claim that it is still seeking.
func (s *numberedScene) hungSeek(t *testing.T, browser driver) {
	page := openWindow(t, browser, s.link(time.Second, "door"))
	s.expectStill(page, "door", s.numberAt("door", time.Second), true)
	read[any](page, `void Object.defineProperty(%s, "seeking", { value: true })`, shownVideo)
	page.goTo(s.link(3*time.Second, "door"))
	s.expectStill(page, "door", s.numberAt("door", 3*time.Second), true)
}

func (s *numberedScene) frameSteps(t *testing.T, browser driver) {
	// Each walk crosses a keyframe. The first also crosses from one segment to the next.
	for camera, number := range map[string]int{"door": 198, "yard": 74} {
		page := openWindow(t, browser, s.link(s.clips[camera].times[number].Sub(s.start), camera))
		s.expectStill(page, camera, number, true)
		for _, key := range "...,,,," {
			page.press(string(key))
			number += map[rune]int{'.': 1, ',': -1}[key]
			s.expectStill(page, camera, number, true)
		}
	}
}

// play goes to a time, plays until the first camera has reached another, and returns what was seen meanwhile.
func (s *numberedScene) play(page *window, from, to time.Duration, cameras ...string) (moments [][]sighting) {
	page.t.Helper()
	page.goTo(s.link(from, cameras[0], cameras[1:]...))
	s.expectStill(page, cameras[0], s.numberAt(cameras[0], from), true)
	page.press("k")
	eventually(page.t, fmt.Sprint("playback to reach ", to), func() bool {
		moments = append(moments, page.watch(time.Second/2, cameras...)...)
		return moments[len(moments)-1][0].Number >= s.numberAt(cameras[0], to)
	})
	return moments
}

// judge complains unless a stretch of the first camera was seen in several pictures, with an error that was mostly small.
func (s *numberedScene) judge(moments [][]sighting, camera string, from, to time.Duration, errorOf func([]sighting) time.Duration) string {
	var errors []time.Duration
	pictures := map[int]bool{}
	for _, moment := range moments {
		if number := moment[0].Number; number >= s.numberAt(camera, from) && number < s.numberAt(camera, to) {
			errors, pictures[number] = append(errors, errorOf(moment).Abs()), true
		}
	}
	if slices.Sort(errors); len(pictures) < 3 || errors[len(errors)*3/4] > whilePlaying {
		return fmt.Sprintf("from %v to %v, %s showed %d pictures, with errors of %v. ", from, to, camera, len(pictures), errors)
	}
	return ""
}

func (s *numberedScene) clockError(camera string) func([]sighting) time.Duration {
	return func(moment []sighting) time.Duration {
		return fromMilliseconds(moment[0].Clock).Sub(s.taken(camera, moment[0]))
	}
}

func (s *numberedScene) playsAcross(t *testing.T, browser driver) {
	page := openWindow(t, browser, s.link(0, "door"))
	for _, border := range [][2]time.Duration{{8 * time.Second, 8 * time.Second}, {doorGapFrom, doorGapTo}} {
		from, to := border[0]-time.Second, border[1]+time.Second
		comesTrue(t, retryPatience, func() string {
			moments := s.play(page, from, to, "door")
			for _, moment := range moments {
				if clock := fromMilliseconds(moment[0].Clock).Sub(s.start); clock > doorGapFrom && clock < doorGapTo {
					t.Fatalf("the clock is %v after the start, inside the gap", clock)
				}
			}
			return s.judge(moments, "door", from, border[0], s.clockError("door")) + s.judge(moments, "door", border[1], to, s.clockError("door"))
		})
	}
}

func (s *numberedScene) large(t *testing.T, browser driver) {
	const from, to = 1300 * time.Millisecond, 3 * time.Second
	page := openWindow(t, browser, s.link(to, "large"))
	s.expectStill(page, "large", s.numberAt("large", to), true)
	page.screenshot("paused")
	// A busy machine may not decode this in real time, so the clock is judged where playback is paused.
	s.play(page, from, from+time.Second/2, "large")
	page.click("#play")
	comesTrue(t, retryPatience, func() string {
		if seen := page.look("large"); seen.Number <= s.numberAt("large", from) || s.clockError("large")([]sighting{seen}).Abs() > time.Millisecond {
			return fmt.Sprintf("paused at picture %d, with the clock %v after the start", seen.Number, fromMilliseconds(seen.Clock).Sub(s.start))
		}
		return ""
	})
}

func (s *numberedScene) sideBySide(t *testing.T, browser driver) {
	cameras := []string{"yard", "door", "shed"}
	page := openWindow(t, browser, s.link(5*time.Second, cameras[0], cameras[1:]...))
	for i, camera := range cameras {
		s.expectStill(page, camera, s.numberAt(camera, 5*time.Second), i == 0)
	}
	page.screenshot("paused")

	// "door" is in its gap at first, and has to join the others when its footage begins.
	spread := func(moment []sighting) time.Duration {
		var times []time.Time
		for i, seen := range moment {
			if seen.Number < 0 {
				return time.Hour
			}
			times = append(times, s.taken(cameras[i], seen))
		}
		return slices.MaxFunc(times, time.Time.Compare).Sub(slices.MinFunc(times, time.Time.Compare))
	}
	page.goTo(s.link(doorGapTo-3*time.Second, cameras[0], cameras[1:]...))
	page.await(`document.querySelector("#stage [data-camera=door]").innerText.includes("No footage")`)
	comesTrue(t, retryPatience, func() string {
		return s.judge(s.play(page, doorGapTo-time.Second, doorGapTo+2*time.Second, cameras...), cameras[0], doorGapTo+time.Second/4, doorGapTo+2*time.Second, spread)
	})
}

func (s *numberedScene) liveView(t *testing.T, browser driver) {
	page := openWindow(t, browser, liveLink(s.server, "live"))
	page.awaitMotion("live")
	// The recorder dates a picture by its arrival, which adds the time that it spent on its way.
	comesTrue(t, retryPatience, func() string {
		var errors []time.Duration
		for _, seen := range page.watchLong("live", time.Second) {
			errors = append(errors, fromMilliseconds(seen.Clock).Sub(s.live.taken(seen.Number, fromMilliseconds(seen.At))).Abs())
		}
		if slices.Sort(errors); errors[len(errors)*3/4] > 2*whilePlaying {
			return fmt.Sprint("the clock is off by ", errors)
		}
		return ""
	})
}
