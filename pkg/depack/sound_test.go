package depack

import (
	"slices"
	"testing"
	"time"

	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/test/testmedia"
)

func TestLinearPCMAndOpusArePassedOn(t *testing.T) {
	for _, c := range []struct {
		format        Format
		payload, want string
		track         media.Track
		instants      int
	}{
		{StaticFormat(10), "01020304", "01020304", media.Track{Codec: media.L16, ClockRate: 44100, Channels: 2}, 1},
		{StaticFormat(11), "01020304", "01020304", media.Track{Codec: media.L16, ClockRate: 44100, Channels: 1}, 2},
		{Format{Name: "PCM", ClockRate: 48000}, "01020304", "02010403", media.Track{Codec: media.L16, ClockRate: 48000, Channels: 1}, 2},
		{Format{Name: "L8", ClockRate: 11025}, "010203", "010203", media.Track{Codec: media.L8, ClockRate: 11025, Channels: 1}, 3},
		{Format{Name: "L24", ClockRate: 96000, Channels: 2}, "01020304050607", "010203040506", media.Track{Codec: media.L24, ClockRate: 96000, Channels: 2}, 1},
		{Format{Name: "opus", ClockRate: 48000}, "fb03 00", "fb03 00", media.Track{Codec: media.Opus, ClockRate: 48000, Channels: 2}, 2880},
	} {
		b := newBench(t, c.format)
		b.send(marked(7, unhex(c.payload)))
		if b.expect(want{7, true, unhex(c.want)}); !b.units[0].Track.Equal(&c.track) || b.units[0].Samples != c.instants {
			t.Errorf("%+v gives %d instants of %+v", c.format, b.units[0].Samples, b.units[0].Track)
		}
	}
}

func TestOpusOfAnImpossibleLengthIsDropped(t *testing.T) {
	b := newBench(t, Format{Name: "opus"})
	b.send(marked(0, unhex("fb00")), marked(1, unhex("fb07")), marked(2, unhex("fb")))
	b.expect()
	b.expectFaults(3, faultDamagedAudio)
}

func mpegAudioFragments(samples []media.Sample) (packets []Packet) {
	for _, sample := range samples {
		for offset := 0; offset < len(sample.Data); offset += 70 {
			packets = append(packets, unmarked(ticksOf(sample), be16(0), be16(offset), sample.Data[offset:min(offset+70, len(sample.Data))]))
		}
	}
	return packets
}

func TestMPEGAudioIsCutIntoFramesHoweverItIsPacked(t *testing.T) {
	for _, spec := range []testmedia.Spec{
		{Audio: media.MP2, Channels: 2}, {Audio: media.MP2, AudioRate: 16000},
		{Audio: media.MP3, AudioRate: 32000, Channels: 2}, {Audio: media.MP3, AudioRate: 16000}, {Audio: media.MP3, AudioRate: 8000},
	} {
		spec.Duration = time.Second
		samples := testmedia.Samples(t, spec)[:4]
		together := slices.Concat(samples[0].Data, samples[1].Data, samples[2].Data, samples[3].Data)
		fragments := mpegAudioFragments(samples)
		for _, packets := range [][]Packet{fragments, {marked(0, make([]byte, 4), together)}, {marked(0, together)}} {
			b := newBench(t, StaticFormat(14))
			b.send(packets...)
			if b.expect(wantsOf(samples)...); !b.units[3].Track.Equal(samples[0].Track) || b.drops > 0 {
				t.Errorf("%+v gives %+v, faults %v", spec, b.units[3].Track, b.faults)
			}
		}
		for i := range len(fragments) / 4 {
			b := newBench(t, StaticFormat(14))
			b.send(loseRun(fragments, len(fragments)/4+i, 1)...)
			b.expect(slices.Delete(wantsOf(samples), 1, 2)...)
			b.expectFaults(1, faultDamagedAudio)
		}
	}
}

func FuzzMPEGAudioOpusAndPCM(f *testing.F) {
	frame := append(unhex("fff3 28c0"), filling(68, 0)...)
	f.Add(90000, "", script(marked(0, make([]byte, 4), frame, frame), marked(512, make([]byte, 4), frame[:9]), marked(512, unhex("0000 0009"), frame[9:])))
	fuzzDepacketizer(f, "MPA", "OPUS", "L24", "PCM")
}
