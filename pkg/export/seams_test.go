package export

import (
	"context"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/pkg/storage"
	"github.com/recorder/recorder/test/testmedia"
)

// otherCopy is a second recorder's folder.
type otherCopy struct{ *storage.Archive }

func (otherCopy) Name() string                              { return "the other" }
func (otherCopy) LastAnswer() time.Time                     { return time.Now() }
func (otherCopy) Cameras(context.Context) ([]string, error) { return nil, nil }

func (otherCopy) Events(context.Context, string, time.Time, time.Time) ([]storage.Event, error) {
	return nil, nil
}

func (c otherCopy) List(ctx context.Context, camera string, from, to time.Time) (storage.Listing, error) {
	listing, err := c.Archive.List(ctx, camera, from, to)
	for i := range listing.Segments {
		listing.Segments[i].Origin = c.Name()
	}
	return listing, err
}

// heardBetween returns what a recorder gets that is connected between two times, and whose clock is ahead by skew.
func heardBetween(samples []media.Sample, from, to int, skew time.Duration) (heard []media.Sample) {
	for _, sample := range samples {
		if !sample.Wall.Before(at(from)) && sample.Wall.Before(at(to)) {
			sample.Wall = sample.Wall.Add(skew)
			heard = append(heard, sample)
		}
	}
	return heard
}

func TestAClipOverTwoCopiesHasEachPictureOnce(t *testing.T) {
	for _, spec := range []testmedia.Spec{{Video: media.H264, Audio: media.AAC, AudioRate: 48000}, {Video: media.H265, BFrames: true, Audio: media.ULaw}} {
		spec.Duration = 10 * time.Second
		samples := session(t, 0, spec)
		pictures, sound := testmedia.SourcePictures(t, samples), len(testmedia.SourceSound(t, samples))
		// The first copy fails in mid-group, or one picture before a segment ends.
		for stop, skews := range map[int][]int{3500: {0, 13, -300, 300}, 3950: {-30, 30}} {
			for _, skew := range skews {
				t.Run(fmt.Sprint(spec.Video, "/", stop, "/", skew), func(t *testing.T) {
					t.Parallel()
					own := record(t, storage.FMP4, heardBetween(samples, 0, stop, 0), heardBetween(samples, 7000, 10_000, 0))
					other := record(t, storage.FMP4, heardBetween(samples, 1000, 8300, time.Duration(skew)*time.Millisecond))
					clip := plan(t, storage.Merge(own, otherCopy{other}), 0, 11_000)
					path := save(t, clip)
					expectPictures(t, path, pictures)
					if gaps := clip.Info().Gaps; len(gaps) > 0 {
						t.Errorf("gaps: %v", gaps)
					}
					// A clock that is ahead leaves a hole, which is filled with silence.
					if got, slack := len(testmedia.Sound(t, path)), sound/25; got < sound-slack || got > sound+slack {
						t.Errorf("%d bytes of sound, want about %d", got, sound)
					}
				})
			}
		}
	}
}

func TestCopiesThatWereEncodedApartAreJoinedAtAKeyframeByTime(t *testing.T) {
	ours, theirs := session(t, 0, testmedia.Spec{Video: media.H264, Duration: 6 * time.Second}), session(t, 0, testmedia.Spec{Video: media.H264, Duration: 6 * time.Second})
	for i := range theirs {
		theirs[i].Data = append(slices.Clone(theirs[i].Data), 0, 0, 0, 2, 12, 0x80) // a unit of filler
	}
	own, other := record(t, storage.FMP4, heardBetween(ours, 0, 3500, 0)), record(t, storage.FMP4, heardBetween(theirs, 1000, 6000, 0))
	expectPictures(t, save(t, plan(t, storage.Merge(own, otherCopy{other}), 0, 6000)), testmedia.SourcePictures(t, ours))
}
