package depack

import (
	"bytes"
	"encoding/hex"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/bluenviron/gortsplib/v4/pkg/format/rtpav1"
	mcav1 "github.com/bluenviron/mediacommon/v2/pkg/codecs/av1"

	"github.com/recorder/recorder/pkg/internal/codec"
	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/test/testmedia"
)

// otherPicture holds a picture that does not consist of NAL units to the promises of package media.
func (i *inspector) otherPicture(unit Unit) {
	track := unit.Track
	if track.Width <= 0 || track.Height <= 0 || unit.Keyframe && !bytes.Contains(unit.Data, slices.Concat(track.ParameterSets...)) {
		i.t.Fatalf("unit %+v of %+v", unit, track)
	}
}

func ticksOf(sample media.Sample) uint32 {
	return uint32((sample.PTS*90000 + time.Second/2) / time.Second)
}

func wantsOf(samples []media.Sample) (wants []want) {
	for _, sample := range samples {
		wants = append(wants, want{ticksOf(sample), sample.Keyframe, sample.Data})
	}
	return wants
}

func shortVideo(t testing.TB, spec testmedia.Spec) []media.Sample {
	t.Helper()
	spec.Duration, spec.KeyframeInterval, spec.Width, spec.Height = 15*testmedia.FrameInterval, 5, 96, 64
	return testmedia.Samples(t, spec)
}

func pieces(ticks uint32, data []byte) (packets []Packet) {
	for piece := range slices.Chunk(data, 120) {
		packets = append(packets, unmarked(ticks, piece))
	}
	packets[len(packets)-1].Marker = true
	return packets
}

func mpeg4Packets(samples ...media.Sample) (packets []Packet) {
	for _, sample := range samples {
		packets = append(packets, pieces(ticksOf(sample), sample.Data)...)
	}
	return packets
}

func av1Packets(t testing.TB, samples ...media.Sample) (packets []Packet) {
	t.Helper()
	encoder := rtpav1.Encoder{PayloadType: 96, PayloadMaxSize: 120}
	if err := encoder.Init(); err != nil {
		t.Fatal(err)
	}
	for _, sample := range samples {
		var obus mcav1.Bitstream
		if err := obus.Unmarshal(sample.Data); err != nil {
			t.Fatal(err)
		}
		encoded, _ := encoder.Encode(obus)
		for _, packet := range encoded {
			packets = append(packets, Packet{Payload: packet.Payload, Timestamp: ticksOf(sample), Marker: packet.Marker})
		}
	}
	return packets
}

// withoutConfig returns the pictures as a camera sends them that gives its configuration elsewhere.
func withoutConfig(samples []media.Sample) []media.Sample {
	samples = slices.Clone(samples)
	for i := range samples {
		samples[i].Data = bytes.TrimPrefix(samples[i].Data, samples[i].Track.ParameterSets[0])
	}
	return samples
}

func TestEveryKeyframeGetsItsConfigurationWhereverThatCame(t *testing.T) {
	mpeg4, av1 := shortVideo(t, testmedia.Spec{Video: media.MPEG4, BFrames: true}), shortVideo(t, testmedia.Spec{Video: media.AV1})
	config := mpeg4[0].Track.ParameterSets[0]
	stale := testmedia.Samples(t, testmedia.Spec{Video: media.MPEG4, Duration: testmedia.FrameInterval})[0].Track.ParameterSets[0]
	for name, c := range map[string]struct {
		format  Format
		samples []media.Sample
		packets []Packet
	}{
		"MPEG-4 in the stream":     {Format{Name: "MP4V-ES"}, mpeg4, mpeg4Packets(mpeg4...)},
		"MPEG-4 announced":         {formatOf("MP4V-ES", 0, 0, "config="+hex.EncodeToString(config)), mpeg4, mpeg4Packets(withoutConfig(mpeg4)...)},
		"MPEG-4 announced wrongly": {formatOf("MP4V-ES", 0, 0, "config="+hex.EncodeToString(stale)), mpeg4, mpeg4Packets(mpeg4...)},
		"MPEG-4 marked by itself":  {Format{Name: "MP4V-ES"}, mpeg4, append(pieces(0, config), mpeg4Packets(withoutConfig(mpeg4)...)...)},
		"AV1 in each keyframe":     {Format{Name: "AV1"}, av1, av1Packets(t, av1...)},
		"AV1 in the first only":    {Format{Name: "AV1"}, av1, av1Packets(t, append(av1[:1:1], withoutConfig(av1[1:])...)...)},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBench(t, c.format)
			b.send(c.packets...)
			b.expect(wantsOf(c.samples)...)
			b.expectFaults(0)
			last := b.units[len(b.units)-1]
			if !last.Track.Equal(c.samples[0].Track) || last.Track != b.units[0].Track || b.units[0].MayReorder != (last.Track.Codec == media.MPEG4) {
				t.Errorf("got %+v, reordered: %v", last.Track, b.units[0].MayReorder)
			}
		})
	}
}

func TestKeyframesWithoutAnyConfigurationAreDropped(t *testing.T) {
	for name, packets := range map[string][]Packet{
		"MP4V-ES": mpeg4Packets(withoutConfig(shortVideo(t, testmedia.Spec{Video: media.MPEG4}))...),
		"AV1":     av1Packets(t, withoutConfig(shortVideo(t, testmedia.Spec{Video: media.AV1}))...),
	} {
		b := newBench(t, Format{Name: name})
		b.send(packets...)
		b.expect()
		b.expectFaults(3, faultNoParameterSets, faultBeforeKeyframe)
	}
}

func TestMPEG4JoinedAtAnOpenGroupLeavesOutItsLeadingPictures(t *testing.T) {
	samples := shortVideo(t, testmedia.Spec{Video: media.MPEG4, BFrames: true, OpenGOP: true})[1:]
	keyframe := slices.IndexFunc(samples, func(s media.Sample) bool { return s.Keyframe })
	decodable := slices.DeleteFunc(slices.Clone(samples[keyframe:]), func(s media.Sample) bool { return s.PTS < samples[keyframe].PTS })
	if len(decodable) == len(samples[keyframe:]) {
		t.Fatal("the group is not open")
	}
	b := newBench(t, Format{Name: "MP4V-ES"})
	b.send(mpeg4Packets(samples...)...)
	b.expect(wantsOf(decodable)...)
	b.expectFaults(0, faultBeforeKeyframe)
}

func TestPicturesAreToldApartWithoutMarkers(t *testing.T) {
	samples := shortVideo(t, testmedia.Spec{Video: media.MPEG4})
	b := newBench(t, Format{Name: "MP4V-ES"})
	b.send(withMarkers(mpeg4Packets(samples...), false)...)
	b.expect(wantsOf(samples[:len(samples)-1])...)
}

// AV1 also loses the pictures up to the next keyframe.
func TestALostPacketCostsOnlyItsPicture(t *testing.T) {
	var images []Packet
	for i := range uint32(15) {
		images = append(images, jpegPackets(3600*i, "01 23 06 04", nil, takePhoto(t, 48, 32, 35).scan)...)
	}
	for name, packets := range map[string][]Packet{
		"JPEG":    images,
		"MP4V-ES": mpeg4Packets(shortVideo(t, testmedia.Spec{Video: media.MPEG4})...),
		"AV1":     av1Packets(t, shortVideo(t, testmedia.Spec{Video: media.AV1})...),
	} {
		all := newBench(t, Format{Name: name})
		all.send(packets...)
		for lost, packet := range packets {
			hit := int(packet.Timestamp / 3600)
			if hit < 5 || hit >= 10 {
				continue
			}
			var wants []want
			for i, unit := range all.units {
				if i != hit && (name != "AV1" || i < hit || i >= 10) {
					wants = append(wants, want{unit.Timestamp, unit.Keyframe, unit.Data})
				}
			}
			b := newBench(t, Format{Name: name})
			b.send(loseRun(packets, lost, 1)...)
			if b.expect(wants...); b.drops > 1 || b.faults[faultMalformedPicture.Kind] > 0 || len(all.units) != 15 {
				t.Fatalf("%s without packet %d: %v", name, lost, b.faults)
			}
		}
	}
}

// Most frames must count as dropped, since that is how an encrypted stream is noticed.
func TestNoiseIsNeverTakenForTheRarerCodecs(t *testing.T) {
	random := rand.NewChaCha8([32]byte{})
	for _, name := range []string{"JPEG", "MP4V-ES", "AV1", "MPA", "MP2T"} {
		b := newBench(t, Format{Name: name})
		for i := range uint32(300) {
			payload := make([]byte, 1316)
			_, _ = random.Read(payload)
			b.send(Packet{Payload: payload, Timestamp: i / 3 * 3600, Marker: i%3 == 2})
		}
		if len(b.units) > 0 || b.drops < 90 {
			t.Errorf("%s: %d units, and faults %v", name, len(b.units), b.faults)
		}
	}
}

func TestAV1SequenceHeadersOfRealEncodersAreRead(t *testing.T) {
	for _, options := range [][]string{
		{"-aom-params", "timing-info=model"}, {"-aom-params", "timing-info=constant"}, {"-still-picture", "1"},
		{"-pix_fmt", "yuv444p10le"}, {"-pix_fmt", "gray"},
	} {
		stream := testmedia.FFmpeg(t, nil, slices.Concat([]string{"-f", "lavfi", "-i", "testsrc2=size=100x66", "-frames:v", "1",
			"-c:v", "libaom-av1", "-cpu-used", "8", "-b:v", "100k"}, options, []string{"-f", "obu", "-"})...)
		b := newBench(t, Format{Name: "AV1"})
		if b.send(marked(0, []byte{0x10}, stream)); len(b.units) != 1 || !b.units[0].Keyframe || b.units[0].Track.Width != 100 || b.units[0].Track.Height != 66 {
			t.Fatalf("%v: %+v, faults %v", options, b.units, b.faults)
		}
		if sequence, _ := codec.ParseAV1Sequence(b.units[0].Track.ParameterSets[0]); sequence.OnlyKeyframes != (options[0] == "-still-picture") {
			t.Errorf("%v: %+v", options, sequence)
		}
	}
}

func FuzzMPEG4(f *testing.F) {
	samples := shortVideo(f, testmedia.Spec{Video: media.MPEG4, BFrames: true, Quantizer: 120})[:4]
	f.Add(90000, "", script(mpeg4Packets(samples...)...))
	f.Add(1000, "config="+hex.EncodeToString(samples[0].Track.ParameterSets[0]), script(loseRun(mpeg4Packets(withoutConfig(samples)...), 6, 1)...))
	fuzzDepacketizer(f, "MP4V-ES")
}

func FuzzAV1(f *testing.F) {
	f.Add(90000, "", script(av1Packets(f, shortVideo(f, testmedia.Spec{Video: media.AV1, Quantizer: 63})[:3]...)...))
	fuzzDepacketizer(f, "AV1")
}
