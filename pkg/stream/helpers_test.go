package stream

import (
	"bytes"
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/abema/go-mp4"

	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/pkg/storage"
)

var start = time.Date(2026, 1, 2, 3, 4, 0, 0, time.UTC)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// record stores sessions of the camera "door" in segments of 2 s.
func record(t *testing.T, format storage.Format, sessions ...[]media.Sample) *storage.Archive {
	folder := t.TempDir()
	store, err := storage.Open(storage.Options{Path: folder, Retention: storage.Retention{MinFreeSet: true}})
	check(t, err)
	writer, err := store.NewWriter(storage.WriterOptions{Camera: "door", Format: format, SegmentDuration: 2 * time.Second})
	check(t, err)
	for _, samples := range sessions {
		writer.Begin(true)
		send(writer, samples)
		writer.End("stalled")
	}
	check(t, errors.Join(writer.Close(t.Context()), store.Close(context.Background())))
	archive, err := storage.OpenArchive(folder)
	check(t, err)
	return archive
}

func send(sink media.Sink, samples []media.Sample) {
	for _, sample := range samples {
		sink.Write(sample)
	}
}

func between(samples []media.Sample, from, to time.Duration) []media.Sample {
	return slices.DeleteFunc(slices.Clone(samples), func(s media.Sample) bool { return s.DTS < from || s.DTS >= to })
}

// received is a whole stream.
type received struct {
	origin time.Time
	data   []byte
}

func receive(t *testing.T, s *Stream) received {
	t.Helper()
	defer s.Close()
	all := received{origin: s.Origin}
	for {
		data, _, err := s.Next(t.Context())
		if errors.Is(err, io.EOF) {
			return all
		}
		check(t, err)
		all.data = append(all.data, data...)
	}
}

func play(t *testing.T, source storage.Source, options Options) received {
	t.Helper()
	s, err := Recorded(t.Context(), source, "door", options)
	check(t, err)
	return receive(t, s)
}

func (r received) file(t *testing.T) string {
	path := filepath.Join(t.TempDir(), "stream.mp4")
	check(t, os.WriteFile(path, r.data, 0o600))
	return path
}

// picture has its times since start, to the millisecond.
type picture struct{ decoded, shown, end time.Duration }

// pictures lets go-mp4 read the fragments of track 1.
func (r received) pictures(t *testing.T, speed int) (all []picture) {
	var id uint32
	var ticks int64
	at := func(ticks int64) time.Duration {
		return (r.origin.Sub(start) + time.Duration(ticks)*100*time.Microsecond/9*time.Duration(speed)).Round(time.Millisecond)
	}
	boxes, err := mp4.ExtractBoxWithPayload(bytes.NewReader(r.data), nil, mp4.BoxPath{mp4.BoxTypeMoof(), mp4.BoxTypeTraf(), mp4.BoxTypeAny()})
	check(t, err)
	for _, box := range boxes {
		switch box := box.Payload.(type) {
		case *mp4.Tfhd:
			id = box.TrackID
		case *mp4.Tfdt:
			ticks = int64(box.GetBaseMediaDecodeTime())
		case *mp4.Trun:
			for i := 0; id == 1 && i < len(box.Entries); i++ {
				end := ticks + int64(box.Entries[i].SampleDuration)
				all, ticks = append(all, picture{at(ticks), at(ticks + box.GetSampleCompositionTimeOffset(i)), at(end)}), end
			}
		}
	}
	return all
}

// expectShown compares the times at which pictures are shown with those that the camera gave them.
func expectShown(t *testing.T, got []picture, sent []media.Sample) {
	t.Helper()
	var shown, want []time.Duration
	for _, p := range got {
		shown = append(shown, p.shown)
	}
	for _, s := range sent {
		if s.Track.Codec.IsVideo() {
			want = append(want, s.Wall.Sub(start)+s.PTS-s.DTS)
		}
	}
	if !slices.Equal(shown, want) || len(want) == 0 {
		t.Errorf("pictures are shown at\n%v, want\n%v", shown, want)
	}
}
