package stream

import (
	"context"
	"errors"
	"runtime"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/pkg/storage"
	"github.com/recorder/recorder/test/testmedia"
)

const ms = time.Millisecond

func cameraSamples(t *testing.T) []media.Sample {
	return testmedia.Samples(t, testmedia.Spec{Video: media.H264, Audio: media.ULaw, KeyframeInterval: 50, Duration: 8 * time.Second, Start: start})
}

// hungDisk answers when the test is over.
type hungDisk struct {
	storage.Source
	over <-chan struct{}
}

func (d hungDisk) List(context.Context, string, time.Time, time.Time) (storage.Listing, error) {
	<-d.over
	return storage.Listing{}, context.Canceled
}

// watch joins a feed, sends it samples, and returns once the stream has begun. It needs a synctest bubble.
func watch(t *testing.T, feed *Feed, source storage.Source, samples []media.Sample) *Stream {
	if source == nil {
		source = hungDisk{over: t.Context().Done()}
	}
	go func() {
		synctest.Wait()
		send(feed, samples)
	}()
	s, err := feed.Watch(t.Context(), source, "door")
	check(t, err)
	time.Sleep(time.Second)
	return s
}

func TestWithoutViewersAFeedKeepsNothing(t *testing.T) {
	samples, feed := cameraSamples(t), &Feed{}
	if _, err := feed.Watch(t.Context(), nil, "door"); !errors.Is(err, ErrNoFootage) {
		t.Errorf("before the camera has connected: %v", err)
	}
	feed.Begin(true)
	if allocations := testing.AllocsPerRun(1, func() { send(feed, samples) }); allocations != 0 || feed.Stats() != (FeedStats{}) {
		t.Errorf("%v allocations, and %+v", allocations, feed.Stats())
	}
}

func TestTheFirstViewerBeginsAtTheLatestKeyframeUnlessTheDiskHangs(t *testing.T) {
	samples := cameraSamples(t)
	archive := record(t, storage.FMP4, between(samples, 0, 3400*ms))
	for source, from := range map[storage.Source]time.Duration{archive: 2 * time.Second, nil: 4 * time.Second} {
		synctest.Test(t, func(t *testing.T) {
			feed := &Feed{}
			feed.Begin(true)
			send(feed, between(samples, 0, 3*time.Second))
			s := watch(t, feed, source, between(samples, 3*time.Second, from+1900*ms))
			feed.Close()
			got, wanted := receive(t, s), between(samples, from, from+1900*ms)
			expectShown(t, got.pictures(t, 1), wanted)
			if !slices.Equal(testmedia.Pictures(t, got.file(t)), testmedia.SourcePictures(t, wanted)) ||
				!slices.Equal(testmedia.Sound(t, got.file(t)), testmedia.SourceSound(t, wanted)) {
				t.Error("the pictures or the sound are not the camera's")
			}
			if stats := feed.Stats(); stats != (FeedStats{}) {
				t.Errorf("after the viewer has left: %+v", stats)
			}
		})
	}
}

func TestASlowViewerSkipsToWhereANewOneBegins(t *testing.T) {
	samples := cameraSamples(t)
	synctest.Test(t, func(t *testing.T) {
		feed := &Feed{}
		feed.Begin(true)
		slow := watch(t, feed, nil, samples[:1])
		send(feed, between(samples[1:], 0, 7*time.Second))
		late := watch(t, feed, nil, nil)
		feed.Close()
		latest := between(samples, 6*time.Second, 7*time.Second)
		expectShown(t, receive(t, slow).pictures(t, 1), append(samples[:1:1], latest...))
		expectShown(t, receive(t, late).pictures(t, 1), latest)
		if skips := feed.Stats().Skips; skips != 1 {
			t.Errorf("%d skips", skips)
		}
	})
}

// The slow viewer has taken its first picture and not yet written it, while the feed goes through its memory many times.
func TestAFeedUsesItsMemoryAgainButNotUnderAViewer(t *testing.T) {
	samples := testmedia.Samples(t, testmedia.Spec{Video: media.H264, Start: start})
	synctest.Test(t, func(t *testing.T) {
		feed := &Feed{}
		feed.Begin(true)
		slow := watch(t, feed, nil, samples[:1])
		const pictures, pictureBytes = 4000, 20_000
		other := testmedia.Samples(t, testmedia.Spec{Video: media.MJPEG, Start: start})[0]
		other.Data = append(slices.Clone(other.Data), make([]byte, pictureBytes)...)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		for range pictures {
			other.Wall = other.Wall.Add(40 * ms)
			feed.Write(other)
		}
		runtime.ReadMemStats(&after)
		// Under the race detector, a pool forgets a quarter of what it is given.
		if allocated := after.TotalAlloc - before.TotalAlloc; allocated > pictures*pictureBytes/2 || feed.Stats().HeldBytes < pictureBytes {
			t.Errorf("%d bytes were allocated, and %+v", allocated, feed.Stats())
		}
		if !slices.Equal(testmedia.Pictures(t, receive(t, slow).file(t)), testmedia.SourcePictures(t, samples[:1])) {
			t.Error("the picture was overwritten")
		}
	})
}

func TestAFeedIsBoundedWhenNoKeyframeComes(t *testing.T) {
	samples := testmedia.Samples(t, testmedia.Spec{Video: media.H264, Start: start})
	synctest.Test(t, func(t *testing.T) {
		feed := &Feed{}
		feed.Begin(true)
		defer watch(t, feed, nil, samples[:1]).Close()
		next := samples[1]
		next.Data = slices.Repeat(next.Data, 1<<20/len(next.Data))
		for range 40 {
			next.Wall = next.Wall.Add(40 * ms)
			feed.Write(next)
		}
		if held := feed.Stats().HeldBytes; held > maxFeedBytes || held < maxFeedBytes/2 {
			t.Errorf("the feed holds %d bytes", held)
		}
	})
}

func TestLostPicturesLeaveNoHoleInTheDecodeTimes(t *testing.T) {
	samples := testmedia.Samples(t, testmedia.Spec{Video: media.H264, Start: start})
	synctest.Test(t, func(t *testing.T) {
		feed := &Feed{}
		feed.Begin(true)
		s := watch(t, feed, nil, samples[:1])
		rest := slices.Concat(samples[5:10], samples[20:25])
		send(feed, rest)
		feed.Close()
		pictures := receive(t, s).pictures(t, 1)
		expectShown(t, pictures, append(samples[:1:1], rest...))
		for i, p := range pictures[1:] {
			if p.decoded != pictures[i].end {
				t.Errorf("%v is followed by %v", pictures[i], p)
			}
		}
	})
}

func TestALiveStreamOutlastsASessionButNotItsFormatOrClock(t *testing.T) {
	first := testmedia.Samples(t, testmedia.Spec{Video: media.H264, Start: start.Add(time.Minute)})[:1]
	for _, c := range []struct {
		next   testmedia.Spec
		goesOn bool
	}{
		{testmedia.Spec{Video: media.H264, Start: start.Add(time.Hour)}, true},
		{testmedia.Spec{Video: media.MJPEG, Start: start.Add(time.Hour)}, false},
		{testmedia.Spec{Video: media.H264, Start: start}, false},
	} {
		second := testmedia.Samples(t, c.next)[:10]
		synctest.Test(t, func(t *testing.T) {
			feed, wanted := &Feed{}, slices.Clone(first)
			feed.Begin(true)
			s := watch(t, feed, nil, first)
			feed.End("stalled")
			feed.Begin(true)
			if send(feed, second); c.goesOn {
				wanted = append(wanted, second...)
				feed.Close()
			}
			expectShown(t, receive(t, s).pictures(t, 1), wanted)
		})
	}
}
