package export

import (
	"bytes"
	"context"
	"io"
	"slices"
	"testing"
	"time"

	"github.com/abema/go-mp4"

	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/pkg/mux"
	"github.com/recorder/recorder/pkg/storage"
	"github.com/recorder/recorder/test/testmedia"
)

// alteredAtEachKeyframe returns H.264 with a keyframe every 400 ms, and a PPS that follows the quantizer.
func alteredAtEachKeyframe(t *testing.T, quantizers ...int) (samples []media.Sample) {
	t.Helper()
	for i, quantizer := range quantizers {
		samples = append(samples, session(t, 400*i, testmedia.Spec{
			Video: media.H264, Quantizer: quantizer, Duration: 400 * time.Millisecond, StartDTS: time.Duration(i) * 400 * time.Millisecond,
		})...)
	}
	return samples
}

func countEntries(t *testing.T, clip *Clip) int {
	t.Helper()
	path := mp4.BoxPath{mp4.BoxTypeMoov(), mp4.BoxTypeTrak(), mp4.BoxTypeMdia(), mp4.BoxTypeMinf(), mp4.BoxTypeStbl(), mp4.BoxTypeStsd()}
	boxes, err := mp4.ExtractBoxWithPayload(bytes.NewReader(content(t, clip)), nil, path)
	must(t, err)
	return int(boxes[0].Payload.(*mp4.Stsd).EntryCount)
}

func TestClipPlaysFromItsSampleEntriesAlone(t *testing.T) {
	eachFormat(t, func(t *testing.T, format storage.Format) {
		samples := alteredAtEachKeyframe(t, 30, 22, 36, 22, 30, 36, 22)
		clip := plan(t, record(t, format, samples), 520, 2800)
		if count := countEntries(t, clip); count != 3 {
			t.Errorf("%d sample entries", count)
		}
		// Turn the parameter sets in the samples into units of a type that decoders ignore.
		data := content(t, clip)
		for _, sample := range samples {
			for _, set := range sample.Track.ParameterSets {
				copy(data[len(clip.head):], bytes.ReplaceAll(data[len(clip.head):], set, append([]byte{12}, set[1:]...)))
			}
		}
		got := testmedia.Hashes(testmedia.FFmpeg(t, data, append([]string{"-i", "-"}, testmedia.PictureArguments...)...))
		if !slices.Equal(got, testmedia.SourcePictures(t, samples)[13:]) {
			t.Errorf("got %d pictures, or wrong ones", len(got))
		}
	})
}

func TestDamagedParameterSetsStayOutOfTheSampleEntries(t *testing.T) {
	eachFormat(t, func(t *testing.T, format storage.Format) {
		samples := alteredAtEachKeyframe(t, 30, 22, 30)
		archive := record(t, format, samples)
		pps := samples[10]
		pps.Data = append(make([]byte, 4), pps.Track.ParameterSets[1]...)
		damagePicture(t, archive, pps, func(data []byte) { data[6] ^= 1 })
		for range 2 {
			if count := countEntries(t, plan(t, archive, 0, 1200)); count != 1 {
				t.Errorf("%d sample entries", count)
			}
			repair(t, archive)
		}
	})
}

// countingSource counts the reads of the video streams of raw segments.
type countingSource struct {
	storage.Source
	reads int
}

type countingSegment struct {
	storage.SegmentFiles
	source *countingSource
}

func (s *countingSource) Open(ctx context.Context, segment storage.Segment) (storage.SegmentFiles, error) {
	files, err := s.Source.Open(ctx, segment)
	return countingSegment{files, s}, err
}

func (s countingSegment) Files() mux.Files {
	files := s.SegmentFiles.Files()
	files[mux.Video] = io.NewSectionReader(s, 0, files[mux.Video].Size())
	return files
}

func (s countingSegment) ReadAt(buffer []byte, offset int64) (int, error) {
	s.source.reads++
	return s.SegmentFiles.Files()[mux.Video].ReadAt(buffer, offset)
}

func TestPlanningReadsOneKeyframeOfFootageWithSteadySets(t *testing.T) {
	source := &countingSource{Source: record(t, storage.Raw, session(t, 0, testmedia.Spec{Video: media.H264, KeyframeInterval: 5}))}
	if plan(t, source, 500, 4000); source.reads != 1 {
		t.Errorf("%d reads", source.reads)
	}
}
