package mux

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/test/testmedia"
	"github.com/recorder/recorder/test/testtool"
)

func expectSamples(t *testing.T, d disk, want []media.Sample) {
	t.Helper()
	video, audio := d.samples(t)
	near := func(got int64, want time.Time, track *media.Track) bool {
		return time.Unix(0, got).Sub(want).Abs() <= time.Second/time.Duration(track.ClockRate)
	}
	same := func(got storedSample, want media.Sample) bool {
		return bytes.Equal(got.data, want.Data) && got.Keyframe == want.Keyframe &&
			near(got.DTS, want.Wall, want.Track) && near(got.PTS, want.Wall.Add(want.PTS-want.DTS), want.Track)
	}
	if !slices.EqualFunc(video, only(want, true), same) || !slices.EqualFunc(audio, only(want, false), same) {
		t.Errorf("the %d pictures and %d audio frames read back are not those written", len(video), len(audio))
	}
}

func TestSamplesReadBackWithTheirTimes(t *testing.T) {
	for name, samples := range map[string][]media.Sample{
		"B-frames, after years of running": testmedia.Samples(t, testmedia.Spec{Video: media.H264, BFrames: true, Audio: media.AAC, StartDTS: 1e17}),
		"pictures that span chunks":        tinySamples(5, 150_000, 300*time.Millisecond),
		"a segment beyond 2^32 ticks":      tinySamples(40, 20, time.Hour),
		"audio ahead of the first picture": slices.Delete(tinySamples(9, 20, 100*time.Millisecond), 0, 1),
	} {
		t.Run(name, func(t *testing.T) {
			eachFormat(t, func(t *testing.T, format Format) {
				open, closed := record700(t, format, samples)
				expectSamples(t, open, samples)
				expectSamples(t, closed, samples)
				pictures := only(samples, true)
				last := pictures[len(pictures)-1]
				header, err := ReadHeader(bytes.NewReader(closed[Main]))
				if err != nil || !header.Start.Equal(pictures[0].Wall) || !header.End.Equal(last.Wall.Add(last.Duration)) || header.Broken ||
					header.Version != 1 || header.Camera != "door" || header.EndReason != "cut" || !header.Video.Equal(last.Track) {
					t.Errorf("%+v, %v", header, err)
				}
				if header, err = ReadHeader(bytes.NewReader(open[Main])); err != nil || header.Closed || !header.End.IsZero() {
					t.Errorf("open: %+v, %v", header, err)
				}
			})
		})
	}
}

func TestFragmentCanBeWrittenAgainOrIntoANewSegment(t *testing.T) {
	eachFormat(t, func(t *testing.T, format Format) {
		samples := testmedia.Samples(t, testmedia.Spec{Video: media.H264, Audio: media.ULaw})
		fragments := build(t, format, samples, time.Second)
		want, _ := encode(t, fragments[:3])
		d, encoder := encode(t, fragments[:2])
		ops, err := encoder.Encode(fragments[2])
		must(t, err)
		d.applyUpTo(ops, 500)

		abandoned := d.clone()
		abandoned.apply(encoder.Close("write_error"))
		half := slices.IndexFunc(samples, func(s media.Sample) bool { return s.DTS >= 2*time.Second })
		successor, _ := encode(t, fragments[2:])
		expectPlayback(t, samples[:half], abandoned)
		expectPlayback(t, samples[half:], successor)

		ops, err = encoder.Encode(fragments[2])
		must(t, err)
		if d.apply(ops); !d.equal(want) {
			t.Error("the second attempt gives other bytes")
		}
	})
}

func TestHoleMarksTheSegmentBroken(t *testing.T) {
	samples := tinySamples(8, 20, 250*time.Millisecond)
	d, encoder := encode(t, append(build(t, FMP4, samples[:4], time.Second), build(t, FMP4, samples[8:], time.Second)...))
	d.apply(encoder.Close(strings.Repeat("é", 40)))
	if report := d.check(t); !report.Broken || report.Fragments[1].AfterLoss || len(report.Problems) > 0 || report.EndReason != strings.Repeat("é", 32) {
		t.Errorf("%+v", report)
	}
}

func TestWhatCannotBeStoredIsRefusedAndCostsNothingElse(t *testing.T) {
	good := tinySamples(1, 20, time.Second)
	builder := NewBuilder(Raw)
	must(t, builder.Add(good[0]))
	wider := *tinyVideo
	wider.Width *= 2
	for name, test := range map[string]struct {
		track *media.Track
		data  []byte
		want  error
	}{
		"another resolution":  {&wider, good[0].Data, ErrTrackChanged},
		"a wrong NAL length":  {tinyVideo, good[0].Data[:10], ErrUnsupported},
		"no data":             {tinyAudio, nil, ErrUnsupported},
		"too large for ADTS":  {tinyAudio, make([]byte, 8185), ErrUnsupported},
		"AAC-LD as ADTS":      {&media.Track{Codec: media.AAC, ClockRate: 48000, AudioConfig: []byte{0xB9, 0x88}}, []byte{1}, ErrUnsupported},
		"half a G.711 pair":   {&media.Track{Codec: media.ULaw, ClockRate: 8000, Channels: 2}, []byte{1}, ErrUnsupported},
		"a clock that stands": {&media.Track{Codec: media.ULaw, Channels: 1}, []byte{1}, ErrUnsupported},
	} {
		if err := builder.Add(media.Sample{Track: test.track, Data: test.data}); !errors.Is(err, test.want) {
			t.Errorf("%s: %v", name, err)
		}
	}
	d, encoder := encode(t, []*Fragment{builder.Flush(nil)})
	expectSamples(t, d, good[:1])
	if _, err := encoder.Encode(build(t, Raw, good, time.Second)[0]); !errors.Is(err, ErrTrackChanged) {
		t.Errorf("audio in a segment without: %v", err)
	}
}

func TestFormatIsCheckedAgainInEachFragment(t *testing.T) {
	builder, audio := NewBuilder(Raw), tinySamples(1, 20, time.Second)[1]
	must(t, builder.Add(audio))
	other := audio
	other.Track = &media.Track{Codec: media.AAC, ClockRate: 48000, Channels: 1, AudioConfig: []byte{0x11, 0x88}}
	for range 2 {
		if err := builder.Add(other); !errors.Is(err, ErrTrackChanged) {
			t.Fatal(err)
		}
	}
	builder.Flush(nil).Release()
	must(t, builder.Add(other))
	if err := builder.Add(audio); !errors.Is(err, ErrTrackChanged) {
		t.Fatal(err)
	}
}

type countingReader struct {
	io.ReaderAt
	reads int
}

func (c *countingReader) ReadAt(buffer []byte, offset int64) (int, error) {
	c.reads++
	return c.ReaderAt.ReadAt(buffer, offset)
}

func TestClosedFileIsListedInAFewReads(t *testing.T) {
	samples := tinySamples(600, 20, time.Second)
	_, closed := record700(t, FMP4, samples)
	counter := &countingReader{ReaderAt: bytes.NewReader(closed[Main])}
	index, err := ReadIndex(Files{io.NewSectionReader(counter, 0, int64(len(closed[Main])))})
	if err != nil || len(index.Fragments) != 600 || counter.reads > 12 {
		t.Fatalf("%d reads: %v", counter.reads, err)
	}
	expectSamples(t, closed, samples)
	if problems := closed.check(t).Problems; len(problems) > 0 {
		t.Error(problems)
	}
}

// oneSecond returns a function that takes a second of 4 Mbit/s video and its audio from samples to writes.
func oneSecond(t testing.TB, format Format, audio *media.Track) func() {
	t.Helper()
	samples := tinySamples(25, 20_000, testmedia.FrameInterval)
	for i := 1; i < len(samples); i += 2 {
		samples[i-1].Keyframe, samples[i].Track, samples[i].Data = i == 1, audio, make([]byte, 320)
	}
	builder := NewBuilder(format)
	var encoder *Encoder
	return func() {
		for i := range samples {
			must(t, builder.Add(samples[i]))
			samples[i].DTS, samples[i].PTS = samples[i].DTS+time.Second, samples[i].PTS+time.Second
		}
		fragment := builder.Flush(&samples[0])
		var err error
		if encoder == nil {
			encoder, err = NewEncoder(Options{Camera: "door", SegmentDuration: 5 * time.Minute}, fragment)
			must(t, err)
		}
		_, err = encoder.Encode(fragment)
		must(t, err)
		encoder.Commit()
		fragment.Release()
	}
}

var tinyULaw = &media.Track{Codec: media.ULaw, ClockRate: 8000, Channels: 1}

func TestSteadyRecordingAllocatesNothing(t *testing.T) {
	limit := 0.0
	if testtool.HasRaceDetector() {
		limit = 20 // sync.Pool then drops a quarter of what it is given; this is still fewer than the 50 samples
	}
	for format, name := range formatNames {
		for _, audio := range []*media.Track{tinyAudio, tinyULaw} {
			if allocations := testing.AllocsPerRun(300, oneSecond(t, format, audio)); allocations > limit {
				t.Errorf("%s with %s: %v allocations a second", name, audio.Codec, allocations)
			}
		}
	}
}

func BenchmarkOneSecondAt4Mbit(b *testing.B) {
	for _, format := range []Format{FMP4, Raw} {
		for name, audio := range map[string]*media.Track{"aac": tinyAudio, "g711": tinyULaw} {
			b.Run(formatNames[format]+"-"+name, func(b *testing.B) {
				second := oneSecond(b, format, audio)
				b.SetBytes(25 * 20_000)
				b.ReportAllocs()
				for b.Loop() {
					second()
				}
			})
		}
	}
}

func BenchmarkCheck(b *testing.B) {
	_, closed := record700(b, FMP4, tinySamples(1500, 20_000, testmedia.FrameInterval))
	b.SetBytes(int64(len(closed[Main])))
	for b.Loop() {
		closed.check(b)
	}
}
