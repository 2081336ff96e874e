package storage

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"

	"github.com/recorder/recorder/pkg/mux"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
)

func atSecond(second float64) time.Time {
	return epoch.Add(time.Duration(second * float64(time.Second)))
}

func TestReasonsOfGapsSurviveRestartsAndTheLossOfTheIndex(t *testing.T) {
	inBothFormats(t, func(t *testing.T, format Format) {
		simulate(t, func(b *bench) {
			b.start(Options{})
			c := b.camera("door", format, time.Hour)
			record(2*time.Second, c)
			c.End("stalled")
			time.Sleep(3 * time.Second)
			c.Begin(true)
			record(1400*time.Millisecond, c)
			time.Sleep(time.Second)
			record(1600*time.Millisecond, c)
			time.Sleep(2 * time.Second)
			equal(b, "gaps counted", c.Stats().Gaps, 2)
			b.moveTo(b.kill())
			b.start(Options{})
			c = b.camera("door", format, time.Hour)
			record(time.Second, c)
			b.start(Options{})
			time.Sleep(time.Second)
			record(time.Second, b.camera("door", format, time.Hour))
			b.stop()

			const want = "0-2 (stalled) 5-6.4 (no_frames) 7.4-9 (crash) 11-12 (stopped) 13-14"
			b.requireTimeline("door", want)
			must(b, os.WriteFile(b.folder.IndexPath("door", "2000-01-01"), []byte("recorder index 1\nrubbish"), 0o600))
			b.requireTimeline("door", want)
			must(b, os.RemoveAll(b.folder.StatePath()))
			b.requireTimeline("door", want)
			equal(b, "clipped", timeline(b, b.archive(), "door", atSecond(1), atSecond(6)), "1-2 (stalled) 5-6")
			equal(b, "within a gap", timeline(b, b.archive(), "door", atSecond(9.5), atSecond(10)), "(crash)")
			equal(b, "after the end", timeline(b, b.archive(), "door", atSecond(20), time.Time{}), "")
		})
	})
}

func TestAHoleInAClosedSegmentIsAGap(t *testing.T) {
	simulate(t, func(b *bench) {
		b.start(Options{})
		c := b.camera("door", FMP4, time.Hour)
		record(1400*time.Millisecond, c)
		video := c.video
		c.video = nil
		record(2*time.Second, c)
		c.video = video
		record(1600*time.Millisecond, c)
		b.stop()
		b.requireTimeline("door", "0-1.4 (no_frames) 3.4-5")
		c.requireAll()
	})
}

func TestListingReachesAcrossDays(t *testing.T) {
	simulate(t, func(b *bench) {
		b.start(Options{})
		c := b.camera("door", FMP4, 7*oneDay)
		for i := range 50 {
			c.sendFrame(atSecond(-1).Add(time.Duration(i) * frameInterval))
		}
		c.End("closed")
		b.backfill("door", epoch.Add(5*oneDay), 1)
		b.stop()
		equal(b, "after midnight", timeline(b, b.archive(), "door", epoch, atSecond(60)), "0-1 (closed)")
		equal(b, "a day without footage", timeline(b, b.archive(), "door", epoch.Add(2*oneDay), epoch.Add(3*oneDay)), "(closed)")
		far := time.Date(9999, time.January, 1, 0, 0, 0, 0, time.UTC)
		equal(b, "far bounds", timeline(b, b.archive(), "door", time.Time{}.Add(1), far), "-1-1 (closed) 432000-432001")
		equal(b, "unknown camera", timeline(b, b.archive(), "yard", time.Time{}, far), "")
		if _, err := b.archive().Segments("../door", epoch, far); err == nil {
			b.Error("a path was taken for a camera")
		}
	})
}

func TestAGapBehindAHoldIsPutDownToRetention(t *testing.T) {
	simulate(t, func(b *bench) {
		_, err := b.archive().AddHold(Hold{Camera: "door", From: epoch, To: atSecond(1)})
		must(b, err)
		b.start(Options{Retention: maxAge(5 * time.Second)})
		record(12400*time.Millisecond, b.camera("door", FMP4, 2*time.Second))
		b.stop()
		b.requireTimeline("door", "0-2 (retention) 6-12.4")
	})
}

func TestFootageMovedByHandIsNoticed(t *testing.T) {
	simulate(t, func(b *bench) {
		b.withHours(3, "door")
		b.start(Options{})
		path, elsewhere := b.segments("door")[0].Path, filepath.Join(b.TempDir(), "kept")
		for i, move := range [][2]string{{path, elsewhere}, {elsewhere, path}} {
			must(b, os.Rename(move[0], move[1]))
			equal(b, "listed at once", len(b.segments("door")), 2+i)
			time.Sleep(scanInterval + 2*keeperTick)
			equal(b, "counted", b.Stats().Cameras["door"].Segments, 2+i)
		}
		size := b.segments("door")[0].Bytes
		must(b, os.Remove(path))
		b.SetRetention(Retention{Limits: Limits{MaxSize: 2 * size}})
		b.requireHours("door", 2, 1)
	})
}

func TestStartAndListingReadNoClosedFootage(t *testing.T) {
	simulate(t, func(b *bench) {
		b.withHours(30, "door")
		for _, day := range []string{"1999-12-30", "1999-12-31"} {
			must(b, os.Chtimes(b.folder.DayPath("door", day), time.Time{}, epoch.Add(-time.Hour)))
		}
		touched := func() int64 {
			var calls atomic.Int64
			b.fs.setHook(func(_, path string) error {
				if isFootage(path) {
					calls.Add(1)
				}
				return nil
			})
			b.start(Options{})
			equal(b, "counted", b.Stats().Cameras["door"].Segments, 30)
			equal(b, "listed", len(listSegments(b, b.Archive(), "door")), 30)
			b.stop()
			return calls.Load()
		}
		equal(b, "calls once the folders have changed", touched(), 30)
		equal(b, "calls while they stay the same", touched(), 0)
		must(b, os.RemoveAll(b.folder.StatePath("index")))
		equal(b, "the index is rebuilt from the files", touched() > 30, true)
		equal(b, "calls after that", touched(), 0)
	})
}

func TestAnOpenedSegmentOutlivesItsDeletion(t *testing.T) {
	simulate(t, func(b *bench) {
		b.withHours(1, "door")
		segment := b.segments("door")[0]
		r, err := b.archive().OpenSegment(segment)
		must(b, err)
		defer r.Close()
		b.start(Options{Retention: maxAge(time.Minute)})
		b.requireHours("door")
		report, err := mux.Check(r.Files())
		must(b, err)
		equal(b, "end", report.End, segment.End)
		_, err = b.archive().OpenSegment(segment)
		equal(b, "opened again", errors.Is(err, fs.ErrNotExist), true)
		segment.Path = filepath.Join(b.TempDir(), "1999-12-31", filepath.Base(segment.Path))
		_, err = b.archive().OpenSegment(segment)
		equal(b, "a path outside the folder is refused", err != nil && !errors.Is(err, fs.ErrNotExist), true)
	})
}

func TestVerifyNamesDamageAndRepairsItBesideARunningStore(t *testing.T) {
	inBothFormats(t, func(t *testing.T, format Format) {
		simulate(t, func(b *bench) {
			b.start(Options{SyncInterval: time.Second})
			c := b.camera("door", format, 5*time.Second)
			record(8*time.Second, c)
			b.requireSound()

			id := layout.ID{Camera: "door", Name: layout.Name{UnixMilli: epoch.UnixMilli(), Raw: format == Raw}}
			path := b.folder.FilePath(id, map[Format]string{FMP4: ".mp4", Raw: ".h264"}[format])
			data, err := os.ReadFile(path)
			must(b, err)
			at := indexOf(b, data, "A60x")
			data[at+9] ^= 1
			must(b, os.WriteFile(path, data, 0o600))
			problems := verify(b, b.archive(), false)
			want := Problem{Path: path, Offset: int64(at - 4), From: atSecond(2.4), To: atSecond(2.44), Text: "video fails its checksum"}
			equal(b, "problems", fmt.Sprint(problems), fmt.Sprint([]Problem{want}))

			var done, total int64
			result, err := b.archive().Verify(context.Background(), VerifyOptions{Camera: "door", Repair: true, Progress: func(d, t int64) { done, total = d, t }})
			must(b, err)
			equal(b, "result", result, VerifyResult{Segments: 2, Bytes: total, Problems: 1, Repaired: 1, Marked: 1})
			equal(b, "progress", done, total)
			b.stop()
			b.requireSound()
			b.requireTimeline("door", "0-8")
			for range 2 { // from the segment, and then from the index
				damage, err := b.archive().Damage("door", atSecond(1), atSecond(2.42))
				must(b, err)
				equal(b, "damage", fmt.Sprint(damage), fmt.Sprint([]Damage{{Start: atSecond(2.4), End: atSecond(2.42)}}))
				b.start(Options{})
				settle()
				b.stop()
			}
		})
	})
}

func indexOf(t testing.TB, data []byte, text string) int {
	at := bytes.Index(data, []byte(text))
	if at < 0 {
		t.Fatalf("%q is not in the file", text)
	}
	return at
}

func TestVerifyReportsWhatACrashOrAHandLeft(t *testing.T) {
	simulate(t, func(b *bench) {
		b.start(Options{})
		record(3*time.Second, b.camera("door", Raw, time.Hour))
		b.moveTo(b.kill())
		texts := func(repair bool) (found []string) {
			for _, problem := range verify(b, b.archive(), repair) {
				found = append(found, fmt.Sprint(problem.Text, " ", problem.Repaired))
			}
			return found
		}
		equal(b, "after a crash", fmt.Sprint(texts(true)), "[the segment was never closed true]")
		b.requireSound()

		ctx, cancel := context.WithCancel(context.Background())
		cancel()
		_, err := b.archive().Verify(ctx, VerifyOptions{})
		equal(b, "canceled", errors.Is(err, context.Canceled), true)

		must(b, os.Remove(b.segments("door")[0].Path))
		equal(b, "without the companion", fmt.Sprint(texts(true)),
			"[the companion is missing: the streams beside it play, but cannot be checked, listed or deleted false]")
	})
}
