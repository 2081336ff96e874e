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
	. "github.com/recorder/recorder/pkg/storage/internal/storagetest"
)

func TestReasonsOfGapsSurviveRestartsAndTheLossOfTheIndex(t *testing.T) {
	inBothFormats(t, func(t *testing.T, format Format) {
		simulate(t, func(b *bench) {
			b.start(Options{})
			c := b.camera("door", format, time.Hour)
			Record(2*time.Second, c)
			c.End("stalled")
			time.Sleep(3 * time.Second)
			c.Begin(true)
			Record(1400*time.Millisecond, c)
			time.Sleep(time.Second)
			Record(1600*time.Millisecond, c)
			time.Sleep(2 * time.Second)
			Equal(b, "gaps counted", c.Stats().Gaps, 2)
			b.MoveTo(b.Kill())
			b.start(Options{})
			c = b.camera("door", format, time.Hour)
			Record(time.Second, c)
			b.start(Options{})
			time.Sleep(time.Second)
			Record(time.Second, b.camera("door", format, time.Hour))
			b.stop()

			const want = "0-2 (stalled) 5-6.4 (no_frames) 7.4-9 (crash) 11-12 (stopped) 13-14"
			b.RequireTimeline("door", want)
			Must(b, os.WriteFile(b.Folder().IndexPath("door", "2000-01-01"), []byte("recorder index 1\nrubbish"), 0o600))
			b.RequireTimeline("door", want)
			Must(b, os.RemoveAll(b.Folder().StatePath()))
			b.RequireTimeline("door", want)
			Equal(b, "clipped", b.Timeline("door", AtSecond(1), AtSecond(6)), "1-2 (stalled) 5-6")
			Equal(b, "within a gap", b.Timeline("door", AtSecond(9.5), AtSecond(10)), "(crash)")
			Equal(b, "after the end", b.Timeline("door", AtSecond(20), time.Time{}), "")
		})
	})
}

func TestAGapBehindAHoldIsPutDownToRetention(t *testing.T) {
	simulate(t, func(b *bench) {
		_, err := b.archive().AddHold(Hold{Camera: "door", From: Epoch, To: AtSecond(1)})
		Must(b, err)
		b.start(Options{Retention: maxAge(5 * time.Second)})
		Record(12400*time.Millisecond, b.camera("door", FMP4, 2*time.Second))
		b.stop()
		b.RequireTimeline("door", "0-2 (retention) 6-12.4")
	})
}

func TestFootageMovedByHandIsNoticed(t *testing.T) {
	simulate(t, func(b *bench) {
		b.WithHours(3, "door")
		b.start(Options{})
		path, elsewhere := b.Segments("door")[0].Path, filepath.Join(b.TempDir(), "kept")
		for i, move := range [][2]string{{path, elsewhere}, {elsewhere, path}} {
			Must(b, os.Rename(move[0], move[1]))
			Equal(b, "listed at once", len(b.Segments("door")), 2+i)
			time.Sleep(scanInterval + 2*maintenanceInterval)
			Equal(b, "counted", b.Stats().Cameras["door"].Segments, 2+i)
		}
		size := b.Segments("door")[0].Bytes
		Must(b, os.Remove(path))
		b.SetRetention(Retention{Limits: Limits{MaxSize: 2 * size}})
		b.RequireHours("door", 2, 1)
	})
}

func TestStartAndListingReadNoClosedFootage(t *testing.T) {
	simulate(t, func(b *bench) {
		b.WithHours(30, "door")
		b.start(Options{})
		b.stop()
		for _, day := range []string{"1999-12-30", "1999-12-31"} {
			Must(b, os.Chtimes(b.Folder().DayPath("door", day), time.Time{}, Epoch.Add(-time.Hour)))
		}
		touched := func() int64 {
			var calls atomic.Int64
			b.FS.SetHook(func(_, path string) error {
				if IsFootage(path) {
					calls.Add(1)
				}
				return nil
			})
			b.start(Options{})
			Equal(b, "counted", b.Stats().Cameras["door"].Segments, 30)
			Equal(b, "listed", len(listSegments(b, b.Archive(), "door")), 30)
			b.stop()
			return calls.Load()
		}
		Equal(b, "calls once the folders have changed", touched(), 30)
		Equal(b, "calls while they stay the same", touched(), 0)
		Must(b, os.RemoveAll(b.Folder().StatePath("index")))
		Equal(b, "the index is rebuilt from the files", touched() > 30, true)
		Equal(b, "calls after that", touched(), 0)
	})
}

func TestAnOpenedSegmentOutlivesItsDeletion(t *testing.T) {
	simulate(t, func(b *bench) {
		b.WithHours(1, "door")
		segment := listSegments(b, b.archive(), "door")[0]
		r, err := b.archive().OpenSegment(segment)
		Must(b, err)
		defer r.Close()
		b.start(Options{Retention: maxAge(time.Minute)})
		b.RequireHours("door")
		report, err := mux.Check(r.Files())
		Must(b, err)
		Equal(b, "end", report.End, segment.End)
		_, err = b.archive().OpenSegment(segment)
		Equal(b, "opened again", errors.Is(err, fs.ErrNotExist), true)
		segment.Path = filepath.Join(b.TempDir(), "1999-12-31", filepath.Base(segment.Path))
		_, err = b.archive().OpenSegment(segment)
		Equal(b, "a path outside the folder is refused", err != nil && !errors.Is(err, fs.ErrNotExist), true)
	})
}

func TestVerifyNamesDamageAndRepairsItBesideARunningStore(t *testing.T) {
	inBothFormats(t, func(t *testing.T, format Format) {
		simulate(t, func(b *bench) {
			b.start(Options{SyncInterval: time.Second})
			c := b.camera("door", format, 5*time.Second)
			Record(8*time.Second, c)
			b.RequireSound()

			id := layout.ID{Camera: "door", Name: layout.Name{UnixMilli: Epoch.UnixMilli(), Raw: format == Raw}}
			path := b.Folder().FilePath(id, map[Format]string{FMP4: ".mp4", Raw: ".h264"}[format])
			data, err := os.ReadFile(path)
			Must(b, err)
			at := indexOf(b, data, "A60x")
			data[at+9] ^= 1
			Must(b, os.WriteFile(path, data, 0o600))
			problems := b.Verify(false)
			want := Problem{Path: path, Offset: int64(at - 4), From: AtSecond(2.4), To: AtSecond(2.44), Text: "video fails its checksum"}
			Equal(b, "problems", fmt.Sprint(problems), fmt.Sprint([]Problem{want}))

			var done, total int64
			result, err := b.archive().Verify(context.Background(), VerifyOptions{Camera: "door", Repair: true, Progress: func(d, t int64) { done, total = d, t }})
			Must(b, err)
			Equal(b, "result", result, VerifyResult{Segments: 2, Bytes: total, Problems: 1, Repaired: 1, Marked: 1})
			Equal(b, "progress", done, total)
			b.stop()
			b.RequireSound()
			b.RequireTimeline("door", "0-8")
			for range 2 { // from the segment, and then from the index
				damage, err := b.archive().Damage("door", AtSecond(1), AtSecond(2.42))
				Must(b, err)
				Equal(b, "damage", fmt.Sprint(damage), fmt.Sprint([]Damage{{Start: AtSecond(2.4), End: AtSecond(2.42)}}))
				b.start(Options{})
				Settle()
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
