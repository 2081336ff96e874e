package export

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/pkg/storage"
	"github.com/recorder/recorder/test/testmedia"
)

const camera = "door"

var epoch = time.Date(2026, 1, 2, 3, 4, 0, 0, time.UTC)

func at(milliseconds int) time.Time { return epoch.Add(time.Duration(milliseconds) * time.Millisecond) }

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func eachFormat(t *testing.T, test func(*testing.T, storage.Format)) {
	t.Helper()
	for _, format := range []storage.Format{storage.FMP4, storage.Raw} {
		t.Run(string(format), func(t *testing.T) {
			t.Parallel()
			test(t, format)
		})
	}
}

// session returns the samples of a stream that starts the given milliseconds after the epoch.
func session(t testing.TB, start int, spec testmedia.Spec) []media.Sample {
	t.Helper()
	spec.Start = at(start)
	return testmedia.Samples(t, spec)
}

func openStore(t testing.TB, path string) *storage.Store {
	t.Helper()
	store, err := storage.Open(storage.Options{Path: path, Retention: storage.Retention{MinFreeSet: true}})
	must(t, err)
	return store
}

// record stores each list of samples as a session, in segments of 2 s.
func record(t testing.TB, format storage.Format, sessions ...[]media.Sample) *storage.Archive {
	t.Helper()
	path := t.TempDir()
	store := openStore(t, path)
	writer, err := store.NewWriter(storage.WriterOptions{Camera: camera, Format: format, SegmentDuration: 2 * time.Second})
	must(t, err)
	for _, samples := range sessions {
		writer.Begin(slices.ContainsFunc(samples, func(s media.Sample) bool { return s.Track.Codec.IsVideo() }))
		for _, sample := range samples {
			writer.Write(sample)
		}
		writer.End("stalled")
	}
	must(t, writer.Close(t.Context()))
	must(t, store.Close(t.Context()))
	archive, err := storage.OpenArchive(path)
	must(t, err)
	return archive
}

func plan(t testing.TB, source storage.Source, from, to int) *Clip {
	t.Helper()
	clip, err := Plan(t.Context(), source, camera, at(from), at(to))
	must(t, err)
	t.Cleanup(func() { must(t, clip.Close()) })
	return clip
}

// placements returns where the stretches of a range lie in its clip.
func placements(t *testing.T, source storage.Source, from, to int) []placement {
	t.Helper()
	p := &planner{footage: &footage{source: source, camera: camera}}
	defer p.close()
	_, err := p.plan(t.Context(), at(from), at(to))
	must(t, err)
	return p.placements
}

// wallTimeAt returns the time of day at a playing position.
func wallTimeAt(placed []placement, position time.Duration) (wall time.Time) {
	for _, p := range placed {
		if p.position <= position {
			wall = wallTime(p.start).Add(position - p.position)
		}
	}
	return wall
}

func content(t testing.TB, clip *Clip) []byte {
	t.Helper()
	var buffer bytes.Buffer
	_, err := clip.Seek(0, io.SeekStart)
	must(t, err)
	_, err = io.Copy(&buffer, clip)
	must(t, err)
	if int64(buffer.Len()) != clip.Size() {
		t.Fatalf("the clip has %d bytes and promised %d", buffer.Len(), clip.Size())
	}
	return buffer.Bytes()
}

func save(t testing.TB, clip *Clip) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "clip.mp4")
	must(t, os.WriteFile(path, content(t, clip), 0o600))
	return path
}

func expectPictures(t *testing.T, path string, want []string) {
	t.Helper()
	if got := testmedia.Pictures(t, path); !slices.Equal(got, want) {
		t.Errorf("the clip has %d pictures, want %d; its first is number %d of those", len(got), len(want), slices.Index(want, got[0]))
	}
}

func expectRange(t *testing.T, clip *Clip, from, to int) {
	t.Helper()
	if info := clip.Info(); !info.From.Equal(at(from)) || !info.To.Equal(at(to)) {
		t.Errorf("the clip covers %v to %v, want %d to %d ms", info.From.Sub(epoch), info.To.Sub(epoch), from, to)
	}
}

// expectChanges takes a part of the text of each change.
func expectChanges(t *testing.T, changes []Change, want ...string) {
	t.Helper()
	if !slices.EqualFunc(changes, want, func(c Change, text string) bool { return strings.Contains(c.Text, text) }) {
		t.Errorf("the changes are %v, want %q", changes, want)
	}
}

func segmentAt(t *testing.T, archive *storage.Archive, milliseconds int) storage.Segment {
	t.Helper()
	segments, err := archive.Segments(camera, at(milliseconds), at(milliseconds+1))
	must(t, err)
	return segments[0]
}
