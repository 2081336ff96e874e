package export

import (
	"bytes"
	"context"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/pkg/mux"
	"github.com/recorder/recorder/pkg/storage"
	"github.com/recorder/recorder/test/testmedia"
)

// memorySource holds one camera's footage and cannot pin. Like a source on the network, it heeds its context.
type memorySource struct {
	listing storage.Listing
	files   map[string]mux.Files // by the segment's path
	open    int
}

func copyToMemory(t *testing.T, archive *storage.Archive) *memorySource {
	t.Helper()
	listing, err := archive.List(t.Context(), camera, time.Time{}, time.Time{})
	must(t, err)
	source := &memorySource{listing: listing, files: map[string]mux.Files{}}
	for _, segment := range listing.Segments {
		stored, err := archive.Open(t.Context(), segment)
		must(t, err)
		files := stored.Files()
		for part, file := range files {
			if file != nil {
				data, err := io.ReadAll(file)
				must(t, err)
				files[part] = io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data)))
			}
		}
		source.files[segment.Path] = files
		must(t, stored.Close())
	}
	return source
}

func (s *memorySource) List(ctx context.Context, _ string, from, to time.Time) (storage.Listing, error) {
	segments := slices.DeleteFunc(slices.Clone(s.listing.Segments), func(segment storage.Segment) bool {
		return !segment.End.After(from) || !to.IsZero() && !segment.Start.Before(to)
	})
	return storage.Listing{Segments: segments, Gaps: gapsWithin(s.listing.Gaps, from, to)}, ctx.Err()
}

func (s *memorySource) Open(ctx context.Context, segment storage.Segment) (storage.SegmentFiles, error) {
	files, found := s.files[segment.Path]
	if !found {
		return nil, fs.ErrNotExist
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	s.open++
	return memorySegment{s, files}, nil
}

type memorySegment struct {
	source *memorySource
	files  mux.Files
}

func (s memorySegment) Files() mux.Files { return s.files }

func (s memorySegment) Close() error {
	s.source.open--
	return nil
}

func TestAnySourceOfTheSameFootageGivesTheSameClip(t *testing.T) {
	eachFormat(t, func(t *testing.T, format storage.Format) {
		// There are more segments than a clip holds open, so some are opened after planning has ended.
		var sessions [][]media.Sample
		for i := range maxOpenSegments/2 + 1 {
			sessions = append(sessions, session(t, i*10000, testmedia.Spec{Video: media.H264, Audio: media.ULaw}))
		}
		archive := record(t, format, sessions...)
		source, fromArchive := copyToMemory(t, archive), plan(t, archive, 500, 83000)
		want := content(t, fromArchive)
		must(t, os.RemoveAll(filepath.Dir(source.listing.Segments[0].Path)))

		ctx, cancel := context.WithCancel(t.Context())
		clip, err := Plan(ctx, source, camera, at(500), at(83000))
		cancel()
		must(t, err)
		if !bytes.Equal(content(t, clip), want) || clip.ETag() != fromArchive.ETag() {
			t.Error("the clips differ")
		}
		if info := clip.Info(); !reflect.DeepEqual(info, fromArchive.Info()) || len(info.Gaps) != len(sessions)-1 {
			t.Errorf("got %+v, want %+v", info, fromArchive.Info())
		}
		must(t, clip.Close())
		if source.open != 0 {
			t.Errorf("%d segments are still open", source.open)
		}
	})
}

func TestAClipHasTheGapsThatTheTimelineShows(t *testing.T) {
	spec := testmedia.Spec{Video: media.H264}
	archive := record(t, storage.FMP4, session(t, 0, spec), session(t, 10000, spec), session(t, 15000, spec))
	for _, bounds := range [][2]int{{0, 19000}, {3000, 4000}, {3000, 7000}, {5000, 14500}, {10000, 14000}, {14500, 30000}} {
		_, want, err := archive.Timeline(camera, at(bounds[0]), at(bounds[1]))
		must(t, err)
		if got := plan(t, archive, bounds[0], bounds[1]).Info().Gaps; !slices.Equal(got, want) {
			t.Errorf("%v ms: got %v, want %v", bounds, got, want)
		}
	}
}

func TestOriginsNameWhatComesFromElsewhere(t *testing.T) {
	source := copyToMemory(t, record(t, storage.FMP4, session(t, 0, testmedia.Spec{Video: media.H264, Duration: 8 * time.Second})))
	source.listing.Segments[1].Origin, source.listing.Segments[2].Origin = "the backup", "the backup"
	if got := plan(t, source, 1000, 7000).Origins(); len(got) != 1 || got[0] != (Origin{"the backup", at(2000), at(6000)}) {
		t.Errorf("got %v", got)
	}
}
