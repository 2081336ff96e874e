package mux

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/recorder/recorder/pkg/internal/codec"
	"github.com/recorder/recorder/pkg/media"
)

var formatNames = map[Format]string{FMP4: "fmp4", Raw: "raw"}

func eachFormat(t *testing.T, test func(*testing.T, Format)) {
	t.Helper()
	for format, name := range formatNames {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, format)
		})
	}
}

// disk holds the parts of a segment in memory. An absent part is nil.
type disk [NumParts][]byte

func (d disk) clone() disk {
	for part := range d {
		d[part] = bytes.Clone(d[part])
	}
	return d
}

func (d disk) equal(other disk) bool { return slices.EqualFunc(d[:], other[:], bytes.Equal) }

func (d disk) files() (files Files) {
	for part, data := range d {
		if data != nil {
			files[part] = io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data)))
		}
	}
	return files
}

func (d *disk) apply(ops []Op) { d.applyUpTo(ops, 1<<30) }

// applyUpTo applies ops until budget bytes are written, a truncation counting as one, and reports whether it got through.
func (d *disk) applyUpTo(ops []Op, budget int) bool {
	for _, op := range ops {
		file, data := &d[op.Part], bytes.Join(op.Data, nil)
		grow := func(size int) { *file = append(*file, make([]byte, max(0, size-len(*file)))...) }
		if budget == 0 {
			return false
		}
		switch op.Kind {
		case OpTruncate:
			grow(int(op.Offset))
			*file, budget = (*file)[:op.Offset], budget-1
		case OpWrite:
			n := min(len(data), budget)
			grow(int(op.Offset) + n)
			copy((*file)[op.Offset:], data[:n])
			if budget -= n; n < len(data) {
				return false
			}
		case OpSync:
		}
	}
	return true
}

// save writes the parts to files, and returns the paths of those that hold the video and the audio.
func (d disk) save(t testing.TB) (video, audio string) {
	t.Helper()
	header, err := ReadHeader(bytes.NewReader(d[Main]))
	must(t, err)
	base := filepath.Join(t.TempDir(), "segment")
	for part := range Part(NumParts) {
		if extension := header.Extension(part); extension != "" {
			must(t, os.WriteFile(base+extension, d[part], 0o600))
		}
	}
	if header.Format == FMP4 {
		return base + ".mp4", base + ".mp4"
	}
	return base + header.Extension(Video), base + header.Extension(Audio)
}

func (d disk) check(t testing.TB) *Report {
	t.Helper()
	report, err := Check(d.files())
	must(t, err)
	return report
}

// samples reads back every sample that ReadIndex lists.
func (d disk) samples(t testing.TB) (video, audio []storedSample) {
	t.Helper()
	index, err := ReadIndex(d.files())
	must(t, err)
	read := func(list []storedSample, run Run) []storedSample {
		data, err := run.Read(d.files(), nil)
		must(t, err)
		for _, sample := range run.AppendSamples(nil) {
			marked := slices.ContainsFunc(run.Damage(), func(d Damage) bool { return d.From.UnixNano() <= sample.DTS && sample.DTS < d.To.UnixNano() })
			list = append(list, storedSample{sample, data[sample.Offset:][:sample.Size], marked})
		}
		return list
	}
	for _, entry := range index.Fragments {
		video, audio = read(video, entry.Video), read(audio, entry.Audio)
	}
	return video, audio
}

type storedSample struct {
	Sample
	data   []byte
	marked bool
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// build cuts samples into a fragment for each interval.
func build(t testing.TB, format Format, samples []media.Sample, interval time.Duration) []*Fragment {
	t.Helper()
	var fragments []*Fragment
	builder, due := NewBuilder(format), samples[0].DTS+interval
	for _, sample := range samples {
		if sample.DTS >= due {
			fragments, due = append(fragments, builder.Flush(&sample)), sample.DTS+interval
		}
		must(t, builder.Add(sample))
	}
	return append(fragments, builder.Flush(nil))
}

// encode returns a segment that is not closed yet.
func encode(t testing.TB, fragments []*Fragment) (disk, *Encoder) {
	t.Helper()
	encoder, err := NewEncoder(Options{Camera: "door", SegmentDuration: 4 * time.Second}, fragments[0])
	must(t, err)
	var d disk
	for _, fragment := range fragments {
		ops, err := encoder.Encode(fragment)
		must(t, err)
		d.apply(ops)
		encoder.Commit()
	}
	return d, encoder
}

// record700 returns a segment before and after closing. Its writes of 700 ms do not line up with the keyframes.
func record700(t testing.TB, format Format, samples []media.Sample) (open, closed disk) {
	t.Helper()
	open, encoder := encode(t, build(t, format, samples, 700*time.Millisecond))
	closed = open.clone()
	closed.apply(encoder.Close("cut"))
	return open, closed
}

func only(samples []media.Sample, video bool) []media.Sample {
	return slices.DeleteFunc(slices.Clone(samples), func(s media.Sample) bool { return s.Track.Codec.IsVideo() != video })
}

// lengthSize and startCode precede a NAL unit in MP4 and in a raw stream.
const lengthSize = 4

var startCode = []byte{0, 0, 0, 1}

func isG711(track *media.Track) bool { return track.Codec == media.ULaw || track.Codec == media.ALaw }

// lastUnitOffset returns where the length of a picture's last NAL unit stands, or -1 if the lengths do not add up.
func lastUnitOffset(picture []byte) int {
	layout, _ := codec.NewLayout(&media.Track{Codec: media.H264}, false)
	return layout.RecoverExtra(picture)
}
