package storage

import (
	"context"
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/pkg/mux"
	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
	"github.com/recorder/recorder/test/testmedia"
)

const (
	frameInterval = 40 * time.Millisecond
	batchInterval = 200 * time.Millisecond
	oneDay        = 24 * time.Hour
)

// epoch is when simulated time begins.
var epoch = time.Date(2000, time.January, 1, 0, 0, 0, 0, time.UTC)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s = %v, want %v", what, got, want)
	}
}

func inBothFormats(t *testing.T, test func(*testing.T, Format)) {
	for _, format := range []Format{FMP4, Raw} {
		t.Run(string(format), func(t *testing.T) { test(t, format) })
	}
}

// bench is a store on a testFS, with a wall clock that can be stepped.
type bench struct {
	*testing.T
	*Store
	fs        *testFS
	root      string
	clockStep atomic.Int64
	tracks    tracks
}

type tracks struct{ video, audio *media.Track }

func realTracks(t testing.TB) (found tracks) {
	for _, sample := range testmedia.Samples(t, testmedia.Spec{Video: media.H264, Audio: media.AAC, Duration: time.Second}) {
		if sample.Track.Codec.IsVideo() {
			found.video = sample.Track
		} else {
			found.audio = sample.Track
		}
	}
	return found
}

// simulate runs a test in simulated time, with a store that is yet to be started.
func simulate(t *testing.T, test func(*bench)) {
	t.Helper()
	found := realTracks(t)
	synctest.Test(t, func(t *testing.T) {
		b := &bench{T: t, tracks: found}
		b.moveTo(t.TempDir())
		defer b.stop()
		test(b)
	})
}

func (b *bench) moveTo(root string) { b.root, b.fs = root, newTestFS(root) }

func (b *bench) now() time.Time { return time.Now().Add(time.Duration(b.clockStep.Load())) }

func (b *bench) start(options Options) {
	b.Helper()
	b.stop()
	options.Path = b.root
	store, err := open(options, b.fs, b.now)
	must(b, err)
	b.Store = store
	synctest.Wait()
}

func (b *bench) stop() {
	if b.Store != nil {
		must(b, b.Close(context.Background()))
	}
}

// settle gives the keeper time to catch up.
func settle() {
	time.Sleep(3 * keeperTick)
	synctest.Wait()
}

// archive reads the folder as another process would.
func (b *bench) archive() *Archive { return openArchive(b, b.root) }

func openArchive(t testing.TB, root string) *Archive {
	t.Helper()
	archive, err := OpenArchive(root)
	must(t, err)
	return archive
}

// camera sends made-up pictures at 25 a second, each with an audio frame, and remembers what it sent.
type camera struct {
	*Writer
	tracks
	bench        *bench
	frames       int
	keyframeStep int
	pictureBytes int
	audioDelay   int // in frames
	waiting      []media.Sample
	sent         contents
}

func (b *bench) camera(name string, format Format, segment time.Duration) *camera {
	b.Helper()
	w, err := b.NewWriter(WriterOptions{Camera: name, Format: format, SegmentDuration: segment})
	must(b, err)
	w.Begin(true)
	return &camera{Writer: w, tracks: b.tracks, bench: b, keyframeStep: 25, pictureBytes: 200}
}

// picture is one NAL unit without a zero byte in it.
func picture(number, size int) []byte {
	data := append([]byte{byte(size >> 24), byte(size >> 16), byte(size >> 8), byte(size)}, fmt.Sprintf("A%d", number)...)
	return append(data, strings.Repeat("x", size+4-len(data))...)
}

// sendFrame sends what was captured at the given moment of simulated time.
func (c *camera) sendFrame(at time.Time) {
	dts := at.Sub(epoch)
	sample := media.Sample{DTS: dts, PTS: dts, Duration: frameInterval, Wall: at.Add(time.Duration(c.bench.clockStep.Load()))}
	if c.video != nil {
		sample.Track, sample.Data, sample.Keyframe = c.video, picture(c.frames, c.pictureBytes), c.frames%c.keyframeStep == 0
		c.Write(sample)
		c.sent.add(true, sample.Wall.UnixNano(), sample.Data)
	}
	if c.audio != nil {
		sample.Track, sample.Data, sample.Keyframe = c.audio, fmt.Appendf(nil, "sound %d", c.frames), true
		c.waiting = append(c.waiting, sample)
	}
	for len(c.waiting) > c.audioDelay {
		c.Write(c.waiting[0])
		c.sent.add(false, c.waiting[0].Wall.UnixNano(), c.waiting[0].Data)
		c.waiting = c.waiting[1:]
	}
	c.frames++
}

// record lets the cameras send for a while, in batches as a real source does.
func record(length time.Duration, cameras ...*camera) {
	for range length / batchInterval {
		began := time.Now()
		time.Sleep(batchInterval)
		for _, c := range cameras {
			for offset := time.Duration(0); offset < batchInterval; offset += frameInterval {
				c.sendFrame(began.Add(offset))
			}
		}
		synctest.Wait()
	}
}

// backfill records footage of the past at once.
func (b *bench) backfill(name string, start time.Time, segments int) {
	c := b.camera(name, FMP4, time.Second)
	for i := range segments * 25 {
		c.sendFrame(start.Add(time.Duration(i) * frameInterval))
	}
	c.finish()
}

func (c *camera) finish() { must(c.bench, c.Close(context.Background())) }

func (c *camera) dropped() (total uint64) {
	for _, count := range c.Stats().Dropped {
		total += count
	}
	return total
}

// frame identifies a sample by its time and its data.
type frame struct {
	unixMilli int64
	checksum  uint32
}

type contents struct{ video, audio []frame }

func (c *contents) add(isVideo bool, unixNanos int64, data []byte) {
	f := frame{catalog.WallTime(unixNanos).Round(time.Millisecond).UnixMilli(), crc32.ChecksumIEEE(data)}
	if isVideo {
		c.video = append(c.video, f)
	} else {
		c.audio = append(c.audio, f)
	}
}

func (c contents) count() int { return len(c.video) + len(c.audio) }

func listSegments(t testing.TB, archive *Archive, camera string) []Segment {
	t.Helper()
	segments, err := archive.Segments(camera, time.Time{}, time.Time{})
	must(t, err)
	return segments
}

func (b *bench) segments(camera string) []Segment { return listSegments(b, b.archive(), camera) }

func stored(t testing.TB, archive *Archive, camera string) contents {
	t.Helper()
	return readSamples(t, archive, listSegments(t, archive, camera)...)
}

func readSamples(t testing.TB, archive *Archive, segments ...Segment) (found contents) {
	t.Helper()
	for _, segment := range segments {
		r, err := archive.OpenSegment(segment)
		must(t, err)
		index, err := mux.ReadIndex(r.Files())
		must(t, err)
		for _, fragment := range index.Fragments {
			for i, run := range []mux.Run{fragment.Video, fragment.Audio} {
				if run.Len() == 0 {
					continue
				}
				data, err := run.Read(r.Files(), nil)
				must(t, err)
				for _, sample := range run.AppendSamples(nil) {
					if slices.ContainsFunc(run.Damage(), func(d mux.Damage) bool { return d.From.UnixNano() <= sample.DTS && sample.DTS < d.To.UnixNano() }) {
						continue // only samples without a mark claim to be as recorded
					}
					found.add(i == 0, sample.DTS, data[sample.Offset:][:sample.Size])
				}
			}
		}
		must(t, r.Close())
	}
	return found
}

// requireAll checks that every sample is stored once, in order and with its time.
func (c *camera) requireAll() {
	c.bench.Helper()
	got := stored(c.bench, c.bench.archive(), c.options.Camera)
	if !slices.Equal(got.video, c.sent.video) || !slices.Equal(got.audio, c.sent.audio) {
		c.bench.Errorf("stored %d pictures and %d audio frames, which are not the %d and %d sent; dropped: %v",
			len(got.video), len(got.audio), len(c.sent.video), len(c.sent.audio), c.Stats().Dropped)
	}
}

// requireAccounted checks that every sample is either stored or counted as dropped.
func (c *camera) requireAccounted() {
	c.bench.Helper()
	equal(c.bench, "samples stored or dropped", stored(c.bench, c.bench.archive(), c.options.Camera).count()+int(c.dropped()), c.sent.count())
}

func verify(t testing.TB, archive *Archive, repair bool) (problems []Problem) {
	t.Helper()
	result, err := archive.Verify(context.Background(), VerifyOptions{Repair: repair, Problem: func(p Problem) { problems = append(problems, p) }})
	must(t, err)
	equal(t, "problems counted", result.Problems, len(problems))
	return problems
}

func (b *bench) requireSound() {
	b.Helper()
	if problems := verify(b, b.archive(), false); len(problems) > 0 {
		b.Errorf("verify found %+v", problems)
	}
}

// timeline writes spans and gaps in seconds since the epoch, such as "0-4 stalled 6-8".
func timeline(t testing.TB, archive *Archive, camera string, from, to time.Time) string {
	t.Helper()
	spans, gaps, err := archive.Timeline(camera, from, to)
	must(t, err)
	words := map[int64]string{}
	var starts []int64
	for _, s := range spans {
		words[s.Start.UnixNano()] = fmt.Sprintf("%g-%g", s.Start.Sub(epoch).Seconds(), s.End.Sub(epoch).Seconds())
		starts = append(starts, s.Start.UnixNano())
	}
	for _, g := range gaps {
		words[g.Start.UnixNano()] = "(" + g.Reason + ")"
		starts = append(starts, g.Start.UnixNano())
	}
	slices.Sort(starts)
	var text []string
	for _, start := range starts {
		text = append(text, words[start])
	}
	return strings.Join(text, " ")
}

func (b *bench) requireTimeline(camera, want string) {
	b.Helper()
	equal(b, "timeline of "+camera, timeline(b, b.archive(), camera, time.Time{}, time.Time{}), want)
}

// kill returns a copy of the folder as it would be if the process died now.
func (b *bench) kill() string {
	survivor := b.TempDir()
	must(b, os.CopyFS(survivor, os.DirFS(b.root)))
	return survivor
}

func isFootage(path string) bool { return layout.FileOf(filepath.Ext(path)) != 0 }

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
