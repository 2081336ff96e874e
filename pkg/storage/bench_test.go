package storage

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/recorder/recorder/pkg/mux"
	. "github.com/recorder/recorder/pkg/storage/internal/storagetest"
)

func inBothFormats(t *testing.T, test func(*testing.T, Format)) {
	InBothFormats(t, func(t *testing.T, format mux.Format) {
		test(t, map[mux.Format]Format{mux.FMP4: FMP4, mux.Raw: Raw}[format])
	})
}

// bench is a whole store on a disk that can be broken.
type bench struct {
	*Bench
	*Store
}

// simulate runs a test in simulated time, with a store that is yet to be started.
func simulate(t *testing.T, test func(*bench)) {
	t.Helper()
	Simulate(t, func(base *Bench) {
		b := &bench{Bench: base}
		defer b.stop()
		test(b)
	})
}

func (b *bench) start(options Options) {
	b.Helper()
	b.stop()
	options.Path = b.Root
	store, err := open(options, b.FS, b.Now)
	Must(b, err)
	b.Store = store
	synctest.Wait()
}

func (b *bench) stop() {
	if b.Store != nil {
		Must(b, b.Close(context.Background()))
	}
}

// archive reads the folder as another process would.
func (b *bench) archive() *Archive { return openArchive(b, b.Root) }

func openArchive(t testing.TB, root string) *Archive {
	t.Helper()
	archive, err := OpenArchive(root)
	Must(t, err)
	return archive
}

func listSegments(t testing.TB, archive *Archive, camera string) []Segment {
	t.Helper()
	segments, err := archive.Segments(camera, time.Time{}, time.Time{})
	Must(t, err)
	return segments
}

// RequireTimeline asks an Archive, which also knows of holds.
func (b *bench) RequireTimeline(camera, want string) {
	b.Helper()
	spans, gaps, err := b.archive().Timeline(camera, time.Time{}, time.Time{})
	Must(b, err)
	Equal(b, "timeline of "+camera, FormatTimeline(spans, gaps), want)
}

type camera struct {
	*Camera
	*Writer
	t testing.TB
}

func (b *bench) camera(name string, format Format, segment time.Duration) *camera {
	b.Helper()
	w, err := b.NewWriter(WriterOptions{Camera: name, Format: format, SegmentDuration: segment})
	Must(b, err)
	w.Begin(true)
	return &camera{b.NewCamera(name, w.Write), w, b}
}

func (c *camera) finish()      { Must(c.t, c.Close(context.Background())) }
func (c *camera) dropped() int { return Total(c.Stats().Dropped) }

func maxAge(age time.Duration) Retention { return Retention{Limits: Limits{MaxAge: age}} }
func minFree(bytes int64) Retention      { return Retention{MinFreeBytes: bytes, MinFreeSet: true} }
