package mux

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/test/testmedia"
)

var (
	tinyVideo = &media.Track{Codec: media.H264, ClockRate: 90000, Width: 16, Height: 16, ParameterSets: [][]byte{{0x67, 66, 0, 10}, {0x68, 1}}}
	tinyAudio = &media.Track{Codec: media.AAC, ClockRate: 8000, Channels: 1, AudioConfig: []byte{0x15, 0x88}}
	tinyStart = time.Date(2026, 1, 2, 3, 4, 5, 0, time.UTC)
)

// tinySamples makes pictures of the given size and audio frames, one of each for every interval.
// They do not decode. Their payload holds no zero, so zeroing always changes it.
func tinySamples(count, size int, interval time.Duration) []media.Sample {
	random := rand.New(rand.NewPCG(1, 2))
	payload := func(data []byte, size int) []byte {
		for range size {
			data = append(data, byte(1+random.IntN(255)))
		}
		return data
	}
	var samples []media.Sample
	for i := range count {
		dts := time.Duration(i) * interval
		sample := media.Sample{Track: tinyVideo, DTS: dts, PTS: dts, Duration: interval, Wall: tinyStart.Add(dts), Keyframe: i%4 == 0}
		sample.Data = payload(append(binary.BigEndian.AppendUint32(nil, uint32(size)), 0x41, 0x80), size-2)
		samples = append(samples, sample)
		sample.Track, sample.Keyframe, sample.Data = tinyAudio, true, payload(nil, 8)
		samples = append(samples, sample)
	}
	return samples
}

// tinySegment has three fragments, and is small enough to be damaged at every byte.
func tinySegment(t testing.TB, format Format) (open, closed disk) {
	t.Helper()
	return record700(t, format, tinySamples(6, 20, 350*time.Millisecond))
}

// extent is where a sample and the record that lists it are.
type extent struct {
	part                  Part
	start, end            int64
	recordStart, recordTo int64
	data                  []byte
}

func extents(t testing.TB, d disk) (all []extent) {
	t.Helper()
	for _, entry := range d.check(t).Fragments {
		for _, run := range []Run{entry.Video, entry.Audio} {
			data, err := run.Read(d.files(), nil)
			must(t, err)
			r := run.record
			start, recordStart := r.runs[run.kind].offset, r.at+r.format.recordOffset()
			samples := run.AppendSamples(nil)
			for row := range r.rows(run.kind) {
				if row.state != lost {
					all = append(all, extent{r.part(run.kind), start + row.at, start + row.end(), recordStart, recordStart + r.size(), data[samples[0].Offset:][:samples[0].Size]})
					samples = samples[1:]
				}
			}
		}
	}
	return all
}

// expectRecovery repairs a damaged copy of a segment. The result must be clean, hold every sample whose
// own bytes and record were intact, and mark whatever is not as it was recorded.
func expectRecovery(t *testing.T, name string, original, damaged disk, all []extent) (before *Report, kept int) {
	t.Helper()
	same := func(part Part, from, to int64) bool {
		return int64(len(damaged[part])) >= to && bytes.Equal(original[part][from:to], damaged[part][from:to])
	}
	var wanted [][]byte
	for _, e := range all {
		if same(e.part, e.start, e.end) && same(Main, e.recordStart, e.recordTo) {
			wanted = append(wanted, e.data)
		}
	}
	before, err := Check(damaged.files())
	if len(wanted) == 0 && (errors.Is(err, ErrNoHeader) || err == nil && before.Empty) {
		return nil, 0
	}
	if err != nil {
		t.Fatalf("%s: %v", name, err)
	}
	repaired := damaged.clone()
	repaired.apply(before.Repair("crash"))
	after := repaired.check(t)
	header, err := ReadHeader(bytes.NewReader(repaired[Main]))
	if err != nil || !header.Closed || !header.End.Equal(before.End) || len(after.Problems) > 0 || after.Repair("again") != nil {
		t.Fatalf("%s: after the repair: %v, %+v, %+v", name, err, header, after.Problems)
	}
	video, audio := repaired.samples(t)
	got := slices.Concat(video, audio)
	for _, data := range wanted {
		if !slices.ContainsFunc(got, func(s storedSample) bool { return bytes.Equal(s.data, data) }) {
			t.Fatalf("%s: an intact sample is lost; problems: %+v", name, before.Problems)
		}
	}
	for _, sample := range got {
		if !sample.marked && !slices.ContainsFunc(all, func(e extent) bool { return bytes.Equal(sample.data, e.data) }) {
			t.Fatalf("%s: a damaged sample is kept without a mark", name)
		}
	}
	if header.Format == FMP4 {
		expectBoxesToTile(t, name, repaired[Main])
	}
	return before, len(got)
}

// expectBoxesToTile walks the file as a player does.
func expectBoxesToTile(t *testing.T, name string, file []byte) {
	t.Helper()
	for len(file) > 0 {
		if len(file) < 8 || !slices.Contains([]string{"ftyp", "free", "moov", "sidx", "moof", "mdat"}, string(file[4:8])) {
			t.Fatalf("%s: a player meets %q", name, file[:min(8, len(file))])
		}
		size := int64(binary.BigEndian.Uint32(file))
		if size < 8 || size > int64(len(file)) {
			t.Fatalf("%s: %s claims %d of %d bytes", name, file[4:8], size, len(file))
		}
		file = file[size:]
	}
}

func TestCutAtEveryByteKeepsEveryIntactSample(t *testing.T) {
	t.Parallel()
	eachFormat(t, func(t *testing.T, format Format) {
		open, closed := tinySegment(t, format)
		all := extents(t, open)
		for part, data := range open {
			for size := range data {
				damaged := open.clone()
				damaged[part] = damaged[part][:size]
				name := fmt.Sprintf("part %d cut to %d", part, size)
				if report, _ := expectRecovery(t, name, open, damaged, all); report == nil && format == FMP4 && !damaged.check(t).Empty {
					t.Fatalf("%s is not empty", name)
				}
			}
			for size := 0; size < len(closed[part]); size += 13 {
				damaged := closed.clone()
				damaged[part] = damaged[part][:size]
				name := fmt.Sprintf("closed part %d cut to %d", part, size)
				if report, _ := expectRecovery(t, name, closed, damaged, all); report != nil && len(report.Problems) == 0 {
					t.Fatalf("%s goes unnoticed", name)
				}
			}
		}
	})
}

func TestFlippingAnyByteIsNoticedAndCostsNoSample(t *testing.T) {
	t.Parallel()
	eachFormat(t, func(t *testing.T, format Format) {
		_, closed := tinySegment(t, format)
		all := extents(t, closed)
		for part, data := range closed {
			for at := range data {
				damaged := closed.clone()
				damaged[part][at] ^= 1 << (at % 8)
				name := fmt.Sprintf("part %d flipped at %d", part, at)
				report, kept := expectRecovery(t, name, closed, damaged, all)
				if report.Closed && len(report.Problems) == 0 {
					t.Fatalf("%s goes unnoticed", name)
				}
				if (format == FMP4 || Part(part) != Main) && kept < len(all) {
					t.Fatalf("%s leaves %d samples", name, kept)
				}
			}
		}
	})
}

func TestZeroedRangesAndTailsKeepEveryIntactSample(t *testing.T) {
	t.Parallel()
	eachFormat(t, func(t *testing.T, format Format) {
		open, closed := tinySegment(t, format)
		all := extents(t, open)
		for _, original := range []disk{open, closed} {
			for part, data := range original {
				for at := 0; at < len(data); at += 31 {
					for _, size := range []int{40, 512, len(data)} {
						damaged := original.clone()
						clear(damaged[part][at:min(at+size, len(data))])
						name := fmt.Sprintf("part %d with %d zeros at %d", part, size, at)
						report, _ := expectRecovery(t, name, original, damaged, all)
						if report != nil && original.equal(open) && size == len(data) && slices.ContainsFunc(report.Fragments, keepsDamage) {
							t.Fatalf("%s: a torn sample is kept", name)
						}
					}
				}
			}
		}
	})
}

func keepsDamage(entry Entry) bool {
	return slices.ContainsFunc(append(entry.Video.Damage(), entry.Audio.Damage()...), func(d Damage) bool { return !d.Lost })
}

func TestOpenFragmentWithDamagedRecordIsSalvagedFromItsBoxes(t *testing.T) {
	for _, audio := range []media.Codec{media.AAC, media.ALaw} {
		open, _ := record700(t, FMP4, testmedia.Samples(t, testmedia.Spec{Video: media.H264, BFrames: true, Audio: audio}))
		want, damaged := open.clone(), open.clone()
		at := open.check(t).Fragments[2].Video.record.at
		clear(damaged[Main][at+recordOffset:][:100])
		want.apply(want.check(t).Repair("crash"))
		damaged.apply(damaged.check(t).Repair("crash"))
		if !damaged.equal(want) {
			t.Errorf("with %s the file is not restored", audio)
		}
	}
}

func TestCloseIsSafeAgainstACrashAtAnyByte(t *testing.T) {
	t.Parallel()
	eachFormat(t, func(t *testing.T, format Format) {
		open, encoder := encode(t, build(t, format, tinySamples(2, 20, time.Second), time.Second))
		ops, want := encoder.Close("cut"), open.clone()
		want.apply(ops)
		for budget, done := 0, false; !done; budget++ {
			d := open.clone()
			done = d.applyUpTo(ops, budget)
			if format == FMP4 { // the front, which a player reads first, is well formed throughout
				expectBoxesToTile(t, fmt.Sprint("after ", budget), d[Main][:encoder.dataStart])
			}
			if d.apply(d.check(t).Repair("cut")); !d.equal(want) {
				t.Fatalf("a crash after %d bytes leads to another file", budget)
			}
		}
	})
}

func TestInterruptedRepairKeepsEveryIntactFragment(t *testing.T) {
	t.Parallel()
	eachFormat(t, func(t *testing.T, format Format) {
		open, closed := tinySegment(t, format)
		all := extents(t, open)
		for _, original := range []disk{open, closed} {
			damaged := original.clone()
			damaged[Main][format.sealOffset()+sealSize+20] ^= 1  // the header
			damaged[all[5].part][all[5].end-1] ^= 1              // the last picture of the second fragment
			damaged[all[0].part][all[0].start+3] ^= 1            // the framing of the first
			clear(damaged[all[6].part][all[6].start:all[6].end]) // a whole audio frame
			damaged[Main] = append(damaged[Main], "torn"...)     // and the tail
			ops := damaged.check(t).Repair("crash")
			intact := slices.Concat(all[:5], all[7:])
			if format == Raw { // nothing can restore a record that is torn while it gets its marks
				intact = slices.Concat(all[:4], all[8:])
			}

			for budget, done := 0, false; !done; budget += 7 {
				d := damaged.clone()
				done = d.applyUpTo(ops, budget)
				expectRecovery(t, fmt.Sprint("interrupted after ", budget), original, d, all)
				d.apply(d.check(t).Repair("crash"))
				if header, _ := ReadHeader(bytes.NewReader(d[Main])); !header.Broken {
					t.Fatalf("the damage is forgotten after %d bytes", budget)
				}
				got := extents(t, d)
				for _, e := range intact {
					if !slices.ContainsFunc(got, func(g extent) bool { return bytes.Equal(g.data, e.data) }) {
						t.Fatalf("a sample is lost after %d bytes", budget)
					}
				}
			}
		}
	})
}

func TestPlayersReadThroughRepairedDamage(t *testing.T) {
	t.Parallel()
	eachFormat(t, func(t *testing.T, format Format) {
		samples := testmedia.Samples(t, testmedia.Spec{Video: media.H264, Audio: media.AAC, Channels: 2})
		d, _ := encode(t, build(t, format, samples, time.Second))
		fragments := d.check(t).Fragments
		damage := func(run Run, sample int) []byte {
			return d[run.record.part(run.kind)][run.record.runs[run.kind].offset+int64(run.AppendSamples(nil)[sample].Offset):]
		}
		clear(damage(fragments[1].Video, 10)[:50])
		clear(damage(fragments[1].Audio, 20)[:300])
		clear(damage(fragments[3].Video, 5)[9:]) // as after a power cut
		clear(d[Main][:600])                     // and the header is gone

		report := d.check(t)
		if !slices.ContainsFunc(report.Problems, func(p Problem) bool {
			return !p.Tail && p.From.Equal(samples[0].Wall.Add(1400*time.Millisecond)) && p.To.Equal(samples[0].Wall.Add(1440*time.Millisecond))
		}) || !report.Problems[len(report.Problems)-1].Tail {
			t.Errorf("problems: %+v", report.Problems)
		}
		d.apply(report.Repair("crash"))
		if after := d.check(t); !after.Broken || after.Camera != "door" || after.EndReason != "crash" {
			t.Errorf("header: %+v", after.Header)
		}
		video, audio := d.save(t)
		want := testmedia.SourcePictures(t, samples)
		if got := testmedia.Pictures(t, video); len(got) != 79 || !slices.Equal(got[:35], want[:35]) || !slices.Equal(got[49:], want[50:80]) {
			t.Errorf("%d pictures play, want all 79 that are whole", len(got))
		}
		if sound, want := testmedia.Sound(t, audio), testmedia.SourceSound(t, samples); !bytes.HasSuffix(sound, want[len(want)/4*3:]) {
			t.Error("the sound after the damage differs")
		}
		if format == Raw {
			expectFaad(t, d, len(only(samples, false)), 2)
		}
	})
}

func TestRawDataThatTheCompanionLacksStillPlaysAfterRepair(t *testing.T) {
	for _, codec := range []media.Codec{media.H264, media.H265} {
		samples := testmedia.Samples(t, testmedia.Spec{Video: codec, Audio: media.AAC})
		d, _ := encode(t, build(t, Raw, samples, time.Second))
		d[Main] = d[Main][:d.check(t).Fragments[1].Video.record.at]
		d[Video], d[Audio] = append(d[Video][:len(d[Video])-5], make([]byte, 999)...), d[Audio][:len(d[Audio])-5]
		d.apply(d.check(t).Repair("crash"))
		if report := d.check(t); len(report.Problems) > 0 || len(report.Fragments) != 1 {
			t.Errorf("%d fragments, problems %+v", len(report.Fragments), report.Problems)
		}
		pictures, sound := only(samples, true), only(samples, false)
		expectPlayback(t, slices.Concat(pictures[:len(pictures)-1], sound[:len(sound)-1]), d)
	}
}

func TestUnknownContentAndNewerVersionsAreLeftAlone(t *testing.T) {
	_, newer := tinySegment(t, Raw)
	box := newer[Main][sealSize:][:taggedSize(newer[Main][sealSize:], tagHeader)]
	box[taggedHeaderSize] = newestVersion + 1
	endTagged(box)
	for name, test := range map[string]struct {
		disk disk
		want error
	}{
		"text":                   {disk{Main: []byte("notes")}, ErrNoHeader},
		"another program's MP4":  {disk{Main: append([]byte("\x00\x00\x00\x20ftypiso6"), bytes.Repeat([]byte{1}, 999)...)}, ErrNoHeader},
		"stream, no companion":   {disk{Main: {}, Video: newer[Video]}, ErrNoHeader},
		"written by a later one": {newer, ErrVersion},
	} {
		if _, err := Check(test.disk.files()); !errors.Is(err, test.want) {
			t.Errorf("%s: %v", name, err)
		}
	}
	if !(disk{Main: make([]byte, 1<<17)}).check(t).Empty {
		t.Error("a file of zeros is not empty")
	}
}
