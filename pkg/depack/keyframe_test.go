package depack

import (
	"slices"
	"testing"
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
		nal := hevc.slice(sliceOptions{kind: 'P', h265Type: max(kind, 1)})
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
				b.send(slices.Concat(d.packets(0, intra[0], p[1]), d.packets(1, keyframe...), d.packets(2, p...), d.packets(3, keyframe...))...)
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
