package mux

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/test/testmedia"
)

// groupLength is the keyframe interval of the footage that rots.
const groupLength = 10

// rot is one piece of damage to a track: a flipped byte of a sample, or with a mask of 0 the whole sample zeroed.
type rot struct {
	sample int
	at     int64
	mask   byte
}

// rots hits the framing and the payload of samples at the start, in the middle and at the end of runs.
func rots(samples []extent) []rot {
	random, count := rand.New(rand.NewPCG(3, 4)), len(samples)
	list := []rot{{sample: count/2 - 2}, {sample: count/2 + 1}}
	for at := range int64(8) {
		list = append(list, rot{count / 3, at, 1 << at}, rot{count/3 + 1 + int(at), at, 0xFF})
	}
	for i := range 14 {
		sample := i * (count - 1) / 13
		list = append(list, rot{sample, random.Int64N(samples[sample].end - samples[sample].start), byte(1 + random.IntN(255))})
	}
	return list
}

// decodeAll returns the hashes of the pictures or audio frames that ffmpeg gets out of each file, and all that it
// complained of. One process decodes all, since starting it takes longer than that.
func decodeAll(t *testing.T, track *media.Track, files [][]byte, format Format) (frames [][]string, warnings []string) {
	t.Helper()
	folder, name, stream := t.TempDir(), "mp4", "a"
	if format == Raw {
		name = map[media.Codec]string{media.H264: "h264", media.H265: "hevc", media.AAC: "aac", media.ULaw: "mulaw"}[track.Codec]
	}
	if track.Codec.IsVideo() {
		stream = "v"
	}
	var inputs, outputs []string
	firstLike := func(data []byte) int {
		return slices.IndexFunc(files, func(other []byte) bool { return bytes.Equal(data, other) })
	}
	input := 0
	for i, data := range files {
		if firstLike(data) < i {
			continue
		}
		path := filepath.Join(folder, fmt.Sprint(i))
		must(t, os.WriteFile(path, data, 0o600))
		inputs = append(inputs, "-threads", "1", "-probesize", "4096", "-f", name, "-i", path)
		outputs = append(outputs, "-map", fmt.Sprintf("%d:%s", input, stream), "-threads", "1", "-fps_mode", "passthrough", "-f", "framemd5", path+".md5")
		input++
	}
	_, warnings = testmedia.TryFFmpeg(t, nil, slices.Concat([]string{"-filter_threads", "1", "-v", "error"}, inputs, outputs)...)
	for _, data := range files {
		output, err := os.ReadFile(filepath.Join(folder, fmt.Sprint(firstLike(data), ".md5")))
		if err != nil {
			t.Fatal(err, warnings)
		}
		frames = append(frames, testmedia.Hashes(output))
	}
	return frames, warnings
}

// rotting is a closed segment of real footage, and where the samples of one of its tracks are.
type rotting struct {
	closed  disk
	track   *media.Track
	part    Part
	samples []extent
}

func eachTrack(t *testing.T, test func(*testing.T, Format, rotting)) {
	t.Helper()
	t.Parallel()
	for _, spec := range []testmedia.Spec{{Video: media.H264, BFrames: true}, {Video: media.H265, BFrames: true}, {Audio: media.AAC}, {Audio: media.ULaw}} {
		spec.Duration, spec.KeyframeInterval, spec.Width, spec.Height = 1200*time.Millisecond, groupLength, 96, 64
		t.Run((spec.Video + spec.Audio).String(), func(t *testing.T) {
			eachFormat(t, func(t *testing.T, format Format) {
				samples := testmedia.Samples(t, spec)
				_, closed := record700(t, format, samples)
				all := extents(t, closed)
				test(t, format, rotting{closed, samples[0].Track, all[0].part, all})
			})
		})
	}
}

// apply returns the segment with the damage, before and after a repair.
func (r rotting) apply(t *testing.T, list ...rot) (before, after disk) {
	t.Helper()
	before = r.closed.clone()
	for _, hit := range list {
		data := before[r.part][r.samples[hit.sample].start:r.samples[hit.sample].end]
		if data[hit.at] ^= hit.mask; hit.mask == 0 {
			clear(data)
		}
	}
	after = before.clone()
	after.apply(after.check(t).Repair("crash"))
	if report := after.check(t); len(report.Problems) > 0 || report.Repair("again") != nil {
		t.Fatalf("%+v leaves %+v", list, report.Problems)
	}
	return before, after
}

func TestRepairNeverLeavesLessForFFmpegToDecode(t *testing.T) {
	eachTrack(t, func(t *testing.T, format Format, r rotting) {
		list, files := rots(r.samples), [][]byte{r.closed[r.part]}
		for _, hit := range list {
			before, after := r.apply(t, hit)
			files = append(files, before[r.part], after[r.part])
			video, audio := after.samples(t)
			kept := append(video, audio...)
			switch {
			case hit.mask == 0 && len(kept) != len(r.samples)-1, hit.mask != 0 && len(kept) != len(r.samples):
				t.Errorf("%+v leaves %d of %d samples", hit, len(kept), len(r.samples))
			case hit.mask != 0 && !kept[hit.sample].marked && !after.equal(r.closed):
				t.Errorf("%+v is neither undone nor marked", hit)
			}
		}
		frames, _ := decodeAll(t, r.track, files, format)
		want := frames[0]
		isCodes := format == Raw && isG711(r.track) // ffmpeg cuts these into frames of its own
		if len(want) != len(r.samples) && !isCodes {
			t.Fatalf("%d of %d samples decode without damage", len(want), len(r.samples))
		}
		for i, hit := range list {
			before, after := frames[1+2*i], frames[2+2*i]
			from, to := hit.sample, hit.sample+1
			switch {
			case r.track.Codec.IsVideo():
				from = hit.sample / groupLength * groupLength
				to = from + groupLength
			case r.track.Codec == media.AAC: // a frame overlaps the next
				to = min(to+1, len(want))
			case isCodes:
				size := int64(len(r.closed[r.part]))
				from = max(0, int(r.samples[hit.sample].start*int64(len(want))/size)-1)
				to = min(from+3, len(want))
			}
			rest := len(want) - to
			if len(after) < len(before) || len(after) < from+rest || !slices.Equal(after[:from], want[:from]) || !slices.Equal(after[len(after)-rest:], want[to:]) {
				t.Errorf("%+v: %d frames decode before and %d after, of %d; or some outside %d to %d differ", hit, len(before), len(after), len(want), from, to)
			}
		}
	})
}

func TestLostSamplesInsideARunCauseNoDecodingError(t *testing.T) {
	eachTrack(t, func(t *testing.T, format Format, r rotting) {
		// As pictures these are B-frames, to which no other refers.
		_, after := r.apply(t, rot{sample: 2}, rot{sample: 3}, rot{sample: 12})
		frames, warnings := decodeAll(t, r.track, [][]byte{r.closed[r.part], after[r.part]}, format)
		want := frames[0]
		if r.track.Codec.IsVideo() {
			want = slices.Concat(want[:1], want[3:11], want[12:])
		}
		if len(warnings) > 0 || len(frames[1]) != len(want) || r.track.Codec.IsVideo() && !slices.Equal(frames[1], want) {
			t.Errorf("%d frames of %d: %s", len(frames[1]), len(want), strings.Join(warnings, "\n"))
		}
	})
}

func TestFramingThatTheTableImpliesIsRestoredExactly(t *testing.T) {
	eachTrack(t, func(t *testing.T, format Format, r rotting) {
		var places []int64
		switch picture := r.samples[groupLength].data; {
		case r.track.Codec.IsVideo():
			for at, last := 0, lastUnitOffset(picture); at <= last; at += lengthSize + int(picture[at+2])<<8 + int(picture[at+3]) {
				if format == FMP4 || at == 0 || at == last {
					places = append(places, int64(at), int64(at+1), int64(at+2), int64(at+3))
				}
			}
		case r.track.Codec == media.AAC && format == Raw:
			places = []int64{0, 1, 2, 3, 4, 5, 6}
		case isG711(r.track) && format == FMP4:
			places = []int64{0, 1, 2, 3, 6, 7, 8, 9, int64(len(picture) - 1)}
		default:
			return // the samples have no framing
		}
		for _, at := range places {
			for bit := range 8 {
				before, after := r.apply(t, rot{groupLength, at, 1 << bit})
				// A length that swallows the next unit exactly leaves the framing sound.
				e := r.samples[groupLength]
				addsUp := format == FMP4 && r.track.Codec.IsVideo() && lastUnitOffset(before[Main][e.start:e.end]) == lastUnitOffset(e.data)
				if !addsUp && !after.equal(r.closed) {
					t.Errorf("bit %d of byte %d is not restored", bit, at)
				}
			}
		}
	})
}

func TestAMarkOutlivesFurtherDamageAndRepairs(t *testing.T) {
	eachFormat(t, func(t *testing.T, format Format) {
		_, closed := tinySegment(t, format)
		hit := extents(t, closed)[4]
		closed[hit.part][hit.end-1] ^= 1
		closed.apply(closed.check(t).Repair("crash"))
		for name, damage := range map[string]func(disk){
			"seal":        func(d disk) { d[Main][format.sealOffset()+20] ^= 1 },
			"same sample": func(d disk) { d[hit.part][hit.end-2] ^= 1 },
			"seal and, in MP4, record": func(d disk) {
				if d[Main][format.sealOffset()+20] ^= 1; format == FMP4 {
					d[Main][hit.recordStart+20] ^= 1
				}
			},
		} {
			d := closed.clone()
			damage(d)
			if d.check(t).Repair("crash") == nil {
				t.Errorf("damage to the %s goes unnoticed", name)
			}
			d.apply(d.check(t).Repair("crash"))
			video, _ := d.samples(t)
			if marked := slices.DeleteFunc(video, func(s storedSample) bool { return !s.marked }); len(marked) != 1 || !bytes.HasPrefix(marked[0].data, hit.data[:9]) {
				t.Errorf("after damage to the %s, %d pictures are marked", name, len(marked))
			}
		}
	})
}

func TestOldDataInTheTailOfAnOpenSegmentIsCutOff(t *testing.T) {
	eachFormat(t, func(t *testing.T, format Format) {
		open, _ := tinySegment(t, format)
		last := extents(t, open)[9]
		copy(open[last.part][last.end-10:], "older file")
		open.apply(open.check(t).Repair("crash"))
		if video, audio := open.samples(t); len(video) != 5 || len(audio) != 6 || slices.ContainsFunc(open.check(t).Fragments, keepsDamage) {
			t.Errorf("%d pictures and %d audio frames are kept", len(video), len(audio))
		}
	})
}
