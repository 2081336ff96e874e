package depack

import (
	"errors"
	"reflect"
	"slices"
	"testing"

	"github.com/recorder/recorder/pkg/media"
)

const highBitRate = "streamtype=5;profile-level-id=1;mode=aac-hbr;sizelength=13;indexlength=3;indexdeltalength=3;"

func aacBench(t tester, fmtp string) *bench {
	t.Helper()
	return newBench(t, formatOf("MPEG4-GENERIC", 48000, 1, fmtp))
}

// accessUnits returns an AAC-hbr payload.
func accessUnits(frames ...[]byte) []byte {
	payload := be16(16 * len(frames))
	for _, frame := range frames {
		payload = append(payload, be16(len(frame)<<3)...)
	}
	return append(payload, slices.Concat(frames...)...)
}

// withADTS wraps an AAC-LC frame.
func withADTS(frame []byte, rateIndex, channels int, hasCRC bool) []byte {
	w, crc := new(bitWriter).put(15, 0x7ff8).flag(!hasCRC), []byte{}
	if hasCRC {
		crc = []byte{0xab, 0xcd}
	}
	w.put(2, 1).put(4, rateIndex).put(4, channels).put(4, 0).put(13, 7+len(crc)+len(frame)).put(13, 0x1ffc)
	return slices.Concat(w.data, crc, frame)
}

func sound(ticks uint32, frame []byte) want { return want{ticks, true, frame} }

func (b *bench) expectAudio(rate, channels int, config string, tickRate, samples int) {
	b.t.Helper()
	last := b.units[len(b.units)-1]
	track := &media.Track{Codec: media.AAC, ClockRate: rate, Channels: channels, AudioConfig: unhex(config)}
	if !reflect.DeepEqual(last.Track, track) || last.TickRate != tickRate || last.Samples != samples {
		b.t.Fatalf("got %+v, %d ticks a second, %d samples", last.Track, last.TickRate, last.Samples)
	}
}

func TestADTSHeaderLeftInAnAccessUnitIsRemoved(t *testing.T) {
	b, frame := aacBench(t, highBitRate+"config=1188"), filling(121, 0)
	b.send(marked(5, unhex("0010 0400 fff9 4c40 101f fc"), frame))
	b.expect(sound(5, frame))
	b.expectAudio(48000, 1, "1188", 48000, 1024)
	b.expectFaults(0, faultADTS)
}

func TestSizeLengthAloneIsEnough(t *testing.T) {
	for _, count := range []int{1, 2, 13} { // 13 headers of 16 bits could be 16 of 13
		b := newBench(t, formatOf("mpeg4-generic", 44100, 2, "SizeLength=13;"))
		var frames [][]byte
		var wants []want
		for i := range count {
			frames, wants = append(frames, filling(90+i, i)), append(wants, sound(uint32(i*1024), filling(90+i, i)))
		}
		b.send(marked(0, accessUnits(frames...)))
		b.expect(wants...)
		b.expectAudio(44100, 2, "1210", 44100, 1024)
		b.expectFaults(0, faultAudioConfig, faultAudioFraming)
	}
}

func TestStepsOf1025TicksLoseNothing(t *testing.T) {
	b := newBench(t, formatOf("mpeg4-generic", 44100, 2, highBitRate+"config=1210"))
	var wants []want
	for i := range 3000 {
		ticks := 1<<32 - 50000 + uint32(i*1025)
		b.send(marked(ticks, accessUnits(filling(30, i))))
		wants = append(wants, sound(ticks, filling(30, i)))
	}
	b.expect(wants...)
	b.expectAudio(44100, 2, "1210", 44100, 1024)
	b.expectFaults(0)
}

func TestADTSIsRemovedInEveryForm(t *testing.T) {
	small, large := filling(50, 1), filling(3000, 2)
	one, checked, long := withADTS(small, 3, 1, false), withADTS(small, 3, 1, true), withADTS(large, 3, 1, false)
	forgetful := slices.Concat(withADTS(small[7:], 3, 1, false)[:7], small)
	size := slices.Concat(be16(16), be16(len(long)<<3))
	b := aacBench(t, highBitRate+"config=1188")
	b.send(
		marked(0, accessUnits(checked, one)), marked(2048, accessUnits(slices.Concat(one, one))),
		unmarked(4096, size, long[:4]), marked(4096, size, long[4:]),
		marked(5120, accessUnits(forgetful)),
		marked(6144, checked, one, long[:3]), marked(6144, long[3:1000]), marked(6144, long[1000:]),
		marked(9216, long[:1000]), marked(10240, one),
	)
	b.expect(sound(0, small), sound(1024, small), sound(2048, small), sound(3072, small), sound(4096, large),
		sound(5120, small), sound(6144, small), sound(7168, small), sound(8192, large), sound(10240, small))
	b.expectFaults(1, faultADTS, faultDamagedAudio)
}

func TestSyncWordWithAWrongLengthIsNotADTS(t *testing.T) {
	b, frame := aacBench(t, highBitRate+"config=1188"), withADTS(filling(90, 0), 3, 1, false)[:40]
	b.send(marked(0, accessUnits(frame)))
	b.expect(sound(0, frame))
}

func TestBareADTSGivesTheConfiguration(t *testing.T) {
	for _, name := range []string{"MPEG4-GENERIC", "MP4A-LATM"} {
		b, frame := newBench(t, formatOf(name, 16000, 1, "")), filling(100, 0)
		b.send(marked(0, unhex("fff1 6080 0d7f fc"), frame))
		b.expect(sound(0, frame))
		b.expectAudio(16000, 2, "1410", 16000, 1024)
		b.expectFaults(0, faultADTS, faultAudioConfig)
	}
}

func TestADTSOutranksConfigWhichOutranksRtpmap(t *testing.T) {
	frame := filling(60, 0)
	for name, c := range map[string]struct {
		format            Format
		unit              []byte
		step              int
		rate, channels    int
		config            string
		tickRate, samples int
	}{
		"config":          {formatOf("MPEG4-GENERIC", 16000, 2, "config=1408"), frame, 1024, 16000, 1, "1408", 16000, 1024},
		"misspelt mode":   {formatOf("MPEG4-GENERIC", 16000, 0, "mode=AAC_hbr;config=zz"), frame, 1024, 16000, 1, "1408", 16000, 1024},
		"ADTS":            {formatOf("MPEG4-GENERIC", 48000, 1, "config=1188"), withADTS(frame, 8, 7, false), 1024, 16000, 8, "1438", 16000, 1024},
		"AAC Main":        {formatOf("MPEG4-GENERIC", 48000, 1, "config=0988"), frame, 1024, 48000, 1, "0988", 48000, 1024},
		"short frames":    {formatOf("MPEG4-GENERIC", 48000, 1, "config=118c"), frame, 960, 48000, 1, "118c", 48000, 960},
		"HE-AAC":          {formatOf("MPEG4-GENERIC", 48000, 2, "config=2b118800"), withADTS(frame, 6, 2, false), 2048, 24000, 2, "2b118800", 48000, 1024},
		"program config":  {formatOf("MPEG4-GENERIC", 48000, 1, "config=118004c400002000"), frame, 1024, 48000, 2, "118004c400002000", 48000, 1024},
		"rtpmap is wrong": {formatOf("MPEG4-GENERIC", 32000, 1, "config=1408"), frame, 1024, 16000, 1, "1408", 16000, 1024},
		"rtpmap is right": {formatOf("MPEG4-GENERIC", 8000, 1, "config=1408"), frame, 512, 16000, 1, "1408", 8000, 1024},
		"video's clock":   {formatOf("MPEG4-GENERIC", 90000, 1, "config=1408"), frame, 5760, 16000, 1, "1408", 90000, 1024},
	} {
		t.Run(name, func(t *testing.T) {
			b, wants := newBench(t, c.format), []want{}
			for i := range 10 {
				b.send(marked(uint32(i*c.step), accessUnits(c.unit)))
				wants = append(wants, sound(uint32(i*c.step), frame))
			}
			b.expect(wants...)
			b.expectAudio(c.rate, c.channels, c.config, c.tickRate, c.samples)
		})
	}
}

func TestAACWithNoConfigurationAtAllIsCounted(t *testing.T) {
	b := newBench(t, formatOf("MPEG4-GENERIC", 90000, 0, ""))
	b.send(marked(0, accessUnits(filling(9, 0))))
	b.expect()
	b.expectFaults(1, faultNoAudioConfig)
}

func TestEveryAUHeaderLayout(t *testing.T) {
	first, second := filling(5, 1), filling(5, 2)
	everything := new(bitWriter).put(16, 23+35).
		put(13, 5).put(3, 7).flag(false).flag(false).flag(true).put(4, 9).
		put(13, 5).put(3, 0).flag(true).put(6, -3).flag(true).put(6, 1).flag(false).put(4, 9).put(6, 0).
		put(8, 12).put(12, 0xaaa).data
	for name, c := range map[string]struct {
		fmtp    string
		headers []byte
		offset  uint32
	}{
		"low bit rate":      {"mode=AAC-lbr;sizelength=6;indexlength=2;indexdeltalength=2", unhex("0010 14 14"), 1024},
		"only the mode":     {"mode=AAC-lbr", unhex("0010 14 14"), 1024},
		"truly no index":    {"mode=generic;sizelength=13", unhex("001a 0028 0140"), 1024},
		"constant size":     {"mode=generic;constantSize=5;constantDuration=1000", nil, 1000},
		"constant, indexed": {"mode=generic;constantSize=5;indexLength=4;indexDeltaLength=4", unhex("0008 30"), 1024},
		"every field": {"mode=generic;sizeLength=13;indexLength=3;indexDeltaLength=3;CTSDeltaLength=6;DTSDeltaLength=6;" +
			"randomAccessIndication=1;streamStateIndication=4;auxiliaryDataSizeLength=8", everything, 1<<32 - 3},
	} {
		t.Run(name, func(t *testing.T) {
			b := aacBench(t, c.fmtp+";config=1188")
			b.send(marked(100, c.headers, first, second))
			b.expect(sound(100, first), sound(100+c.offset, second))
			b.expectFaults(0)
		})
	}
}

func TestFramesWithoutAnySizeEndAtTheMarker(t *testing.T) {
	b, frame := aacBench(t, "mode=generic;config=1188"), filling(80, 0)
	b.send(marked(0, frame), unmarked(1024, frame[:30]), marked(1024, frame[30:]))
	b.expect(sound(0, frame), sound(1024, frame))
}

func TestLostFragmentCostsOneFrameInBothSizeConventions(t *testing.T) {
	for _, givesWholeSize := range []bool{true, false} {
		var packets []Packet
		var wants []want
		for i := range 4 {
			frame, payloads := filling(90, i), [][]byte{}
			for piece := range slices.Chunk(frame, 30) {
				if payloads = append(payloads, accessUnits(piece)); givesWholeSize {
					copy(payloads[len(payloads)-1][2:], be16(90<<3))
				}
			}
			packets, wants = append(packets, burst(uint32(i*1024), payloads...)...), append(wants, sound(uint32(i*1024), frame))
		}
		for _, run := range [][2]int{{3, 1}, {4, 1}, {5, 1}, {3, 2}, {4, 2}} {
			b := aacBench(t, highBitRate+"config=1188")
			b.send(loseRun(packets, run[0], run[1])...)
			b.expect(wants[0], wants[2], wants[3])
			b.expectFaults(1, faultDamagedAudio)
		}
	}
}

func TestTruncatedPacketCostsOnlyWhatIsMissing(t *testing.T) {
	b, frame := aacBench(t, highBitRate+"config=1188"), filling(40, 0)
	b.send(
		marked(0, accessUnits(frame)[:30]), marked(1024, accessUnits(frame)),
		marked(2048, accessUnits(frame, frame)[:70]), marked(4096, []byte{0x7f}), marked(5120),
		marked(5120, accessUnits(frame), []byte{0, 0}),
	)
	b.expect(sound(1024, frame), sound(2048, frame), sound(5120, frame))
	b.expectFaults(3, faultDamagedAudio)
}

func TestWholeFramesNeedNoMarkerAndMayShareATimestamp(t *testing.T) {
	for _, marker := range []bool{true, false} {
		b, wants := aacBench(t, highBitRate+"config=1188"), []want{}
		for i := range 12 {
			ticks := uint32(min(i, 9) * 1024)
			b.send(Packet{Payload: accessUnits(filling(40, i)), Timestamp: ticks, Marker: marker, AfterLoss: i == 3})
			wants = append(wants, sound(ticks, filling(40, i)))
		}
		b.expect(wants...)
	}
}

func TestInterleavedFramesAreSorted(t *testing.T) {
	for _, fmtp := range []string{"", ";maxDisplacement=5120"} {
		var packets []Packet
		var wants []want
		for i := range 27 {
			wants = append(wants, sound(uint32(i*1024), filling(9, i)))
			if i%9 < 3 {
				payload := slices.Concat(unhex("0030 0048 004a 004a"), filling(9, i), filling(9, i+3), filling(9, i+6))
				packets = append(packets, marked(uint32(i*1024), payload))
			}
		}
		b := aacBench(t, highBitRate+"config=1188"+fmtp)
		b.send(packets...)
		b.expect(wants...)

		b = aacBench(t, highBitRate+"config=1188"+fmtp)
		b.send(loseRun(packets, 4, 1)...)
		b.expect(slices.Concat(wants[:10], wants[11:13], wants[14:16], wants[17:])...)
		b.expectFaults(0)
	}
}

func TestG711PassesThrough(t *testing.T) {
	for _, c := range []struct {
		format Format
		track  media.Track
	}{
		{Format{Name: "PCMU"}, media.Track{Codec: media.ULaw, ClockRate: 8000, Channels: 1}},
		{Format{Name: "pcma", ClockRate: 16000, Channels: 2}, media.Track{Codec: media.ALaw, ClockRate: 16000, Channels: 2}},
	} {
		b, size := newBench(t, c.format), 161/c.track.Channels*c.track.Channels
		b.send(unmarked(0), unmarked(9, filling(161, 0)))
		b.expect(sound(9, filling(size, 0)))
		if u := b.units[0]; !reflect.DeepEqual(*u.Track, c.track) || u.Samples != 161/c.track.Channels || u.TickRate != c.track.ClockRate {
			t.Errorf("got %+v of %+v", u, u.Track)
		}
	}
}

func TestOtherCodecsAreUnsupported(t *testing.T) {
	for _, format := range []Format{
		{}, {Name: "MP2P"}, {Name: "MPV"}, {Name: "G726-32"}, formatOf("mpeg4-generic", 16000, 1, "mode=CELP-cbr"),
		formatOf("mpeg4-generic", 90000, 0, "streamtype=4"), formatOf("MP4A-LATM", 8000, 1, "cpresent=0;config=40008B18388380"),
	} {
		if _, err := New(format, nil); !errors.Is(err, ErrUnsupported) {
			t.Errorf("%+v: %v", format, err)
		}
	}
}

func TestAudioRecoversFromALossWhileTimestampsStandStill(t *testing.T) {
	b, frame := aacBench(t, highBitRate+"config=1188"), filling(60, 0)
	halves := burst(0, accessUnits(frame[:30]), accessUnits(frame[30:]))
	b.send(loseRun(slices.Concat(halves, halves[:1], halves, halves), 3, 1)...)
	b.expect(sound(0, frame), sound(0, frame))
	b.expectFaults(1, faultDamagedAudio)
}

func TestPacketThatFitsAnotherLayoutByChanceChangesNothing(t *testing.T) {
	frame := filling(81, 0)
	head := accessUnits(frame)[:4+34] // read as AAC-lbr, it holds whole frames of 0 and 34 bytes
	b := aacBench(t, highBitRate+"config=1188")
	b.send(unmarked(0, head), marked(0, head[:4], frame[34:]), marked(1024, accessUnits(frame)), marked(2048, head))
	b.expect(sound(0, frame), sound(1024, frame))
	b.expectFaults(1, faultDamagedAudio)
}
