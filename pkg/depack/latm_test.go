package depack

import (
	"slices"
	"testing"
)

func (w *bitWriter) latmFrame(frame []byte) *bitWriter {
	for range len(frame) / 255 {
		w.put(8, 255)
	}
	return w.put(8, len(frame)%255).bytes(frame)
}

// inBandConfig starts an element with a configuration, for one frame each.
func inBandConfig(audioConfig int) *bitWriter {
	return new(bitWriter).put(1, 0).put(15, 0x2000).put(16, audioConfig).put(3, 0).put(8, 255).put(2, 0)
}

func TestLATMWithTheConfigurationOutOfBand(t *testing.T) {
	for name, c := range map[string]struct {
		fmtp     string
		channels int
	}{
		"whole config":       {"cpresent=0;config=400024103fc0", 2},
		"short config":       {"cpresent=0;config=40002410", 0},
		"empty config":       {"cpresent=0;config=", 1},
		"cpresent left out":  {"config=400024103fc0", 1},
		"nothing announced":  {"", 1},
		"version 1 of a mux": {"cpresent=0;config=8ff80001012081fe00", 1},
	} {
		t.Run(name, func(t *testing.T) {
			b, small, large := newBench(t, formatOf("MP4A-LATM", 44100, c.channels, c.fmtp)), filling(255, 1), filling(2000, 2)
			one, long := new(bitWriter).latmFrame(small).data, new(bitWriter).latmFrame(large).data
			b.send(marked(0, one), unmarked(1024, long[:900]), marked(1024, long[900:]), marked(2048, one, one), unmarked(4096, one))
			b.expect(sound(0, small), sound(1024, large), sound(2048, small), sound(3072, small), sound(4096, small))
			b.expectAudio(44100, 1, "1208", 44100, 1024)
		})
	}
}

func TestLATMWithTheConfigurationInBand(t *testing.T) {
	for _, fmtp := range []string{"cpresent=1", "", "cpresent=0"} {
		b, frame := newBench(t, formatOf("MP4A-LATM", 90000, 0, fmtp)), filling(300, 1)
		same := new(bitWriter).put(1, 1).latmFrame(frame).data
		b.send(marked(0, same), marked(1920, inBandConfig(0x1190).latmFrame(frame).data), marked(3840, same, same))
		b.expect(sound(1920, frame), sound(3840, frame), sound(5760, frame))
		b.expectAudio(48000, 2, "1190", 90000, 1024)
		b.send(marked(7680, inBandConfig(0x1408).latmFrame(frame).data))
		if b.expectAudio(16000, 1, "1408", 90000, 1024); b.drops != 1 {
			t.Errorf("%q: faults %v", fmtp, b.faults)
		}
	}
}

func TestLATMSubframesAndOtherData(t *testing.T) {
	b, first, second := newBench(t, formatOf("MP4A-LATM", 48000, 1, "")), filling(20, 1), filling(30, 2)
	w := new(bitWriter).put(1, 0).put(2, 1).put(6, 1).put(7, 0).put(16, 0x1188).put(3, 0).put(8, 255)
	w.flag(true).put(9, 12).flag(true).put(8, 0x5a) // twelve bits of other data, and a checksum
	b.send(marked(0, w.latmFrame(first).latmFrame(second).put(12, 0xfff).data))
	b.expect(sound(0, first), sound(1024, second))
	b.expectFaults(0)
}

func TestLATMLostFragmentCostsOneFrame(t *testing.T) {
	frame := filling(600, 1)
	pieces := slices.Collect(slices.Chunk(new(bitWriter).latmFrame(frame).data, 250))
	for lost := 3; lost < 6; lost++ {
		b := newBench(t, formatOf("MP4A-LATM", 44100, 1, "cpresent=0;config=400024103fc0"))
		b.send(loseRun(slices.Concat(burst(0, pieces...), burst(1024, pieces...), burst(2048, pieces...)), lost, 1)...)
		b.expect(sound(0, frame), sound(2048, frame))
		b.expectFaults(1, faultDamagedAudio)
	}
}

func TestLATMAndADTSAreNotMistakenForEachOther(t *testing.T) {
	b, frame := newBench(t, formatOf("MP4A-LATM", 44100, 1, "cpresent=0;config=40002410")), filling(491, 1)
	b.send(marked(0, withADTS(frame[:9], 4, 1, false)), marked(1024, withADTS(frame, 4, 1, false))) // ff f1: 496 bytes follow
	b.expect(sound(0, frame[:9]), sound(1024, frame))

	b = newBench(t, formatOf("MP4A-LATM", 44100, 1, "cpresent=0;config=40002410"))
	frame = append(withADTS(frame[:9], 4, 1, false)[2:], filling(482, 2)...)
	element := new(bitWriter).latmFrame(frame).data
	b.send(marked(0, element), unmarked(1024, element[:16]), marked(1024, element[16:]))
	b.expect(sound(0, frame), sound(1024, frame))
}
