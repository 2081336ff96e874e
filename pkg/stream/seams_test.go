package stream

import (
	"context"
	"slices"
	"testing"
	"time"

	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/pkg/storage"
	"github.com/recorder/recorder/test/testmedia"
)

// peer is another recorder's folder, of which only the footage is asked for.
type peer struct {
	storage.Remote
	folder *storage.Archive
}

func (peer) Name() string          { return "the peer" }
func (peer) LastAnswer() time.Time { return time.Now() }

func (p peer) Open(ctx context.Context, segment storage.Segment) (storage.SegmentFiles, error) {
	return p.folder.Open(ctx, segment)
}

func (p peer) List(ctx context.Context, camera string, from, to time.Time) (storage.Listing, error) {
	listing, err := p.folder.List(ctx, camera, from, to)
	for i := range listing.Segments {
		listing.Segments[i].Origin = p.Name()
	}
	return listing, err
}

func TestPlaybackOverTwoCopiesHasEachPictureOnce(t *testing.T) {
	samples := testmedia.Samples(t, testmedia.Spec{Video: media.H264, Duration: 10 * time.Second, Start: start})
	own := record(t, storage.FMP4, between(samples, 0, 3500*time.Millisecond), between(samples, 7*time.Second, time.Hour))
	for _, skew := range []time.Duration{0, 30 * time.Millisecond, -30 * time.Millisecond, 300 * time.Millisecond, -300 * time.Millisecond} {
		theirs := between(samples, time.Second, 8300*time.Millisecond)
		for i := range theirs {
			theirs[i].Wall = theirs[i].Wall.Add(skew)
		}
		got := play(t, storage.Merge(own, peer{folder: record(t, storage.FMP4, theirs)}), Options{From: start, Length: time.Minute})
		pictures, want := testmedia.Pictures(t, got.file(t)), testmedia.SourcePictures(t, samples)
		if skew.Abs() > 40*time.Millisecond { // the rest of one group may then be left out
			want = slices.DeleteFunc(want, func(picture string) bool { return !slices.Contains(pictures, picture) })
		}
		if !slices.Equal(pictures, want) || len(pictures) < len(samples)-25 {
			t.Errorf("with a clock that is %v ahead, %d pictures are not the camera's %d", skew, len(pictures), len(samples))
		}
	}
}
