package mux

import (
	"bytes"
	"encoding/binary"
	"errors"
	"testing"
	"time"

	"github.com/recorder/recorder/pkg/media"
)

func addSegmentSeeds(f *testing.F) {
	for _, format := range []Format{FMP4, Raw} {
		samples := tinySamples(3, 20, 350*time.Millisecond)
		for range 2 {
			open, closed := record700(f, format, samples)
			f.Add(open[Main], open[Video], open[Audio])
			f.Add(closed[Main], closed[Video], closed[Audio])
			for i := 1; i < len(samples); i += 2 {
				samples[i].Track = tinyULaw
			}
		}
	}
}

// readEverything goes through all that a reader can be asked for, and returns the report if the segment was recognized.
func readEverything(t *testing.T, d disk) *Report {
	_, _ = ReadHeader(bytes.NewReader(d[Main]))
	if index, err := ReadIndex(d.files()); err == nil {
		for _, entry := range index.Fragments {
			for _, run := range []Run{entry.Video, entry.Audio} {
				data, err := run.Read(d.files(), nil)
				if err != nil && !errors.Is(err, ErrChecksum) {
					t.Fatal(err)
				}
				for _, sample := range run.AppendSamples(nil) {
					if sample.Size <= 0 || sample.Offset+sample.Size > len(data) {
						t.Fatalf("%+v is outside its %d bytes", sample, len(data))
					}
				}
			}
		}
	}
	report, err := Check(d.files())
	if err != nil && !errors.Is(err, ErrNoHeader) && !errors.Is(err, ErrVersion) {
		t.Fatal(err)
	}
	return report
}

// FuzzDamage checks that one repair is enough, whatever happened to the bytes.
func FuzzDamage(f *testing.F) {
	addSegmentSeeds(f)
	f.Fuzz(func(t *testing.T, main, video, audio []byte) {
		d := disk{main, append([]byte{}, video...), append([]byte{}, audio...)}.clone()
		before := readEverything(t, d)
		if before == nil || before.Empty {
			return
		}
		d.apply(before.Repair("crash"))
		if after := readEverything(t, d); after == nil || !after.Closed || len(after.Problems) > 0 || len(after.Fragments) < len(before.Fragments) {
			t.Fatalf("before: %+v\nafter: %+v", before, after)
		}
		d.samples(t) // every kept sample now fits its checksum
	})
}

// FuzzForgery makes the checksums fit the mutated boxes, so that the parsers behind them are reached.
func FuzzForgery(f *testing.F) {
	addSegmentSeeds(f)
	f.Fuzz(func(t *testing.T, main, video, audio []byte) {
		d := disk{main, video, audio}.clone()
		for at := len(main) - taggedHeaderSize; at >= 0; at-- {
			if box := d[Main][at:]; string(box[4:9]) == "freeR" {
				if size := int64(binary.BigEndian.Uint32(box)); size >= taggedHeaderSize && size <= int64(len(box)) {
					endTagged(box[:size])
				}
			}
		}
		if report := readEverything(t, d); report != nil {
			report.Repair("crash")
		}
	})
}

// FuzzCameraBytes checks that whatever the Builder accepts reads back unchanged.
func FuzzCameraBytes(f *testing.F) {
	f.Add(uint8(media.H264), []byte{0x67, 100, 0, 10, 0xAC}, tinySamples(1, 20, 1)[0].Data, int64(4e7), int64(-4e7))
	f.Add(uint8(media.H265), bytes.Repeat([]byte{0x42, 1}, 12), tinySamples(1, 20, 1)[0].Data, int64(0), int64(1e18))
	f.Add(uint8(media.AAC), []byte{0x2B, 0x11, 0x88}, []byte{1, 2, 3}, int64(-1), int64(0))
	f.Fuzz(func(t *testing.T, codec uint8, config, data []byte, step, offset int64) {
		track := &media.Track{Codec: media.Codec(codec), ClockRate: 90000, Channels: 1, AudioConfig: config, ParameterSets: [][]byte{config}}
		for _, format := range []Format{FMP4, Raw} {
			builder := NewBuilder(format)
			for i := range int64(3) {
				dts := time.Duration(i * (step % 1e15))
				if builder.Add(media.Sample{Track: track, Data: data, DTS: dts, PTS: dts + time.Duration(offset), Wall: tinyStart}) != nil {
					return
				}
			}
			d, encoder := encode(t, []*Fragment{builder.Flush(nil)})
			d.apply(encoder.Close("cut"))
			if report := readEverything(t, d); len(report.Problems) > 0 || len(report.Fragments) != 1 {
				t.Fatalf("%+v", report)
			}
			video, audio := d.samples(t)
			ambiguous := isG711(track) || format == Raw && track.Codec.IsVideo() && bytes.Contains(data[1:], startCode)
			if got := append(video, audio...)[0].data; !ambiguous && !bytes.Equal(got, data) {
				t.Fatalf("read back %x", got)
			}
		}
	})
}
