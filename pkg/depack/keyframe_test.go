package depack

import (
	"slices"
	"testing"

	"github.com/recorder/recorder/test/testmedia"
)

func TestNothingComesBeforeTheFirstKeyframe(t *testing.T) {
	eachCodec(t, func(t *testing.T, d dialect) {
		b := newBench(t, d.format(d.sprop(d.sets(320)...)))
		b.send(d.packets(1<<32-3, d.slice(sliceOptions{kind: 'K', size: 300}))[1:]...)
		b.send(d.packets(1<<32-2, d.picture('K', 0, 3)...)[1:]...)
		b.send(d.packets(1<<32-1, d.picture('P', 0, 1)...)...)
		packets, wants := d.stream(1)
		b.send(packets...)
		b.expect(wants...)
		b.expectFaults(0, faultBeforeKeyframe)
	})
}

func TestPicturesKeepComingWithoutASecondKeyframe(t *testing.T) {
	eachCodec(t, func(t *testing.T, d dialect) {
		b, p := d.started(t, 1), d.picture('P', 0, 1)[0]
		for i := range 15000 {
			if b.send(marked(uint32(20000+i*3600), p)); len(b.units) != i+1 || b.units[i].Keyframe {
				t.Fatalf("picture %d is held back or called a keyframe", i)
			}
		}
	})
}

func TestEveryH265SliceTypeIsAPicture(t *testing.T) {
	b, wants := hevc.started(t, 1), []want{}
	for kind := range byte(32) {
		nal := hevc.slice(sliceOptions{kind: 'I', h265Type: max(kind, 1)})
		nal[0] = kind << 1
		b.send(marked(20000+uint32(kind), nal))
		if wants = append(wants, delta(20000+uint32(kind), nal)); kind >= 16 && kind <= 21 {
			wants[kind] = key(20000+uint32(kind), hevc.sets(320), nal)
		}
	}
	b.expect(wants...)
	b.expectFaults(0)
}

func TestCamerasWithoutIDRHaveKeyframes(t *testing.T) {
	eachCodec(t, func(t *testing.T, d dialect) {
		sets, intra, p := d.sets(320), d.picture('I', 0, 2), d.picture('P', 1, 2)
		for name, keyframe := range map[string][][]byte{
			"intra picture":  intra,
			"recovery point": slices.Concat([][]byte{slices.Concat(d.sei(5)[:len(d.sei(5))-1], []byte{6, 1, 0xc4, 0x80})}, p),
		} {
			t.Run(name, func(t *testing.T) {
				b := newBench(t, d.format(d.sprop(sets...)))
				withSets := slices.Concat(sets, keyframe)
				b.send(slices.Concat(d.packets(0, intra[0], p[1]), d.packets(1, withSets...), d.packets(2, p...), d.packets(3, withSets...))...)
				b.expect(key(1, sets, keyframe...), delta(2, p...), key(3, sets, keyframe...))
			})
		}
	})
}

func TestPlainIntraPictureIsAKeyframeOnlyForWantOfBetter(t *testing.T) {
	eachCodec(t, func(t *testing.T, d dialect) {
		b, sets, intra := d.started(t, 1), d.sets(320), d.picture('I', 0, 1)[0]
		b.send(slices.Concat(d.packets(20000, intra), d.packets(20001, append(slices.Clone(sets), intra)...))...)
		b.expect(delta(20000, intra), key(20001, sets, intra))
		for i := range patiencePictures {
			b.send(d.packets(uint32(30000+i), d.picture('P', i, 1)...)...)
		}
		b.units = nil
		b.send(marked(90000, intra))
		b.expect(key(90000, sets, intra))
	})
}

func TestLeadingPicturesAreDroppedOnlyWhereTheStreamIsJoined(t *testing.T) {
	eachCodec(t, func(t *testing.T, d dialect) {
		sets := d.sets(320)
		open := [][]byte{d.sei(6), d.slice(sliceOptions{kind: 'I', h265Type: 21})}
		leading, trailing := d.slice(sliceOptions{kind: 'B', h265Type: 8}), d.slice(sliceOptions{kind: 'B'})
		b := newBench(t, d.format(d.sprop(sets...)))
		for _, ticks := range []uint32{10, 20} {
			b.send(slices.Concat(d.packets(ticks, open...), d.packets(ticks-1, leading), d.packets(ticks+1, trailing))...)
		}
		b.expect(key(10, sets, open...), delta(11, trailing), key(20, sets, open...), delta(19, leading), delta(21, trailing))
		if b.expectFaults(0, faultBeforeKeyframe); !b.units[1].MayReorder {
			t.Error("B slices do not set MayReorder")
		}
	})
}

func TestAPlainIntraPictureStartsARecordingOnlyAfterLongWaiting(t *testing.T) {
	eachCodec(t, func(t *testing.T, d dialect) {
		for step, first := range map[int]int{3600: patiencePictures - 1, 90000: 240} {
			b := newBench(t, d.format(d.sprop(d.sets(320)...)))
			for i := range first + 1 {
				b.send(d.packets(uint32(1<<31+i*step), d.picture('I', i, 1)...)...)
			}
			b.expect(key(uint32(1<<31+first*step), d.sets(320), d.picture('I', first, 1)...))
		}
	})
}

func TestAnSPSBeforeAPredictedPictureIsTheLastResort(t *testing.T) {
	eachCodec(t, func(t *testing.T, d dialect) {
		for name, c := range map[string]struct {
			idrAt, setsEvery, seconds int
			want                      []int // seconds
		}{
			"no keyframe at all":      {-1, 2, 11, []int{6, 8, 10}},
			"sets only on connecting": {20, 99, 30, []int{20}},
			"a keyframe in time":      {4, 1, 246, []int{4, 244, 245}},
		} {
			b := newBench(t, d.format(""))
			for second := range c.seconds {
				units := d.picture('P', second, 1)
				if second == c.idrAt {
					units = d.picture('K', 0, 1)
				}
				if second%c.setsEvery == 0 {
					units = append(d.sets(320), units...)
				}
				b.send(d.packets(uint32(second*90000), units...)...)
			}
			var got []int
			for _, unit := range b.units {
				if unit.Keyframe {
					got = append(got, int(unit.Timestamp/90000))
				}
			}
			if !slices.Equal(got, c.want) {
				t.Errorf("%s: keyframes at %v s, want %v", name, got, c.want)
			}
		}
	})
}

func TestRealGradualRefreshIsRecordedWhenJoinedLate(t *testing.T) {
	_, pictures := hevc.encode(t, "yuv420p", "bframes=0:intra-refresh=1:ref=1")
	b := newBench(t, hevc.format(""))
	for i := 1; i < len(pictures); i++ {
		b.send(hevc.packets(uint32(i*90000), pictures[i]...)...)
	}
	b.expectFaults(0, faultBeforeKeyframe)
	if len(b.units) != encodedGOP || !b.units[0].Keyframe {
		t.Fatalf("%d pictures", len(b.units))
	}
	// The decoder rightly complains of the references that the first pictures lack.
	arguments := slices.Concat([]string{"-v", "fatal", "-flags", "output_corrupt", "-f", "hevc", "-i", "-"}, testmedia.PictureArguments)
	if decoded := testmedia.Hashes(testmedia.FFmpeg(t, annexB(b.units), arguments...)); len(decoded) != encodedGOP {
		t.Errorf("%d pictures decode", len(decoded))
	}
}
