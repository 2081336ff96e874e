package depack

import (
	"bytes"
	"slices"
	"testing"
)

func TestPictureComesAtItsMarkerOnceThatIsProven(t *testing.T) {
	eachCodec(t, func(t *testing.T, d dialect) {
		b := d.started(t, 3)
		b.send(d.packets(90000, d.picture('P', 9, 3)...)...)
		if b.expectFaults(0); len(b.units) != 1 {
			t.Errorf("%d pictures before the next one began", len(b.units))
		}
	})
}

func TestPicturesAreWholeHoweverTheyAreMarked(t *testing.T) {
	eachCodec(t, func(t *testing.T, d dialect) {
		for _, slicesEach := range []int{1, 3, 200} {
			packets, wants := d.stream(min(slicesEach, 20))
			if slicesEach == 200 { // no small limit on the number of units
				units := [][]byte{}
				for i := range slicesEach {
					units = append(units, d.slice(sliceOptions{kind: 'P', address: i}))
				}
				packets, wants = append(packets, d.packets(90000, units...)...), append(wants, delta(90000, units...))
			}
			b := newBench(t, d.format(""))
			b.send(withMarkers(packets, true)...)
			b.expect(wants...)
			b.expectFaults(0, faultEarlyMarker)

			b = newBench(t, d.format(""))
			b.send(withMarkers(packets, false)...)
			b.expect(wants...)
			b.expectFaults(0, faultMissingMarker)
		}
	})
}

func TestMarkerOnEverySliceIsNotTrustedOverSingleSlicePictures(t *testing.T) {
	eachCodec(t, func(t *testing.T, d dialect) {
		b, sets, idr := newBench(t, d.format("")), d.sets(320), d.picture('K', 3, 4)
		b.send(slices.Concat(d.packets(1, d.picture('P', 1, 1)...), d.packets(2, d.picture('P', 2, 1)...))...)
		b.send(withMarkers(d.packets(3, slices.Concat(sets, idr)...), true)...)
		b.expect(key(3, sets, idr...))
	})
}

func TestBetrayedTrustInTheMarkerIsNotGivenAgain(t *testing.T) {
	eachCodec(t, func(t *testing.T, d dialect) {
		b, units := d.started(t, 1), d.picture('P', 7, 3)
		b.send(withMarkers(slices.Concat(d.packets(20000, units...), d.packets(20001, units...)), true)...)
		b.expect(delta(20000, units[0]), delta(20001, units...))
		b.expectFaults(1, faultDamagedPicture, faultEarlyMarker)
	})
}

func TestParameterSetsWithMarkerJoinNextPicture(t *testing.T) {
	eachCodec(t, func(t *testing.T, d dialect) {
		b, sets, idr := d.started(t, 1), d.sets(320), d.picture('K', 9, 1)[0]
		b.send(withMarkers(d.packets(4*3600, append(slices.Clone(sets), d.sei(5))...), true)...)
		b.send(marked(5*3600, idr))
		b.expect(key(5*3600, sets, d.sei(5), idr))
		b.expectFaults(0, faultEarlyMarker)
	})
}

func TestSEIAfterTheMarkerIsCarriedForward(t *testing.T) {
	eachCodec(t, func(t *testing.T, d dialect) {
		b, sets, sei := newBench(t, d.format("")), d.sets(320), d.sei(5)
		idr, p := d.picture('K', 0, 1)[0], d.picture('P', 1, 1)[0]
		var wants []want
		for ticks := uint32(0); ticks < 4; ticks += 2 { // before the marker is trusted, and after
			b.send(d.packets(ticks, append(slices.Clone(sets), idr)...)...)
			b.send(marked(ticks, sei), marked(ticks, sei), marked(ticks+1, p))
			wants = append(wants, key(ticks, sets, idr), delta(ticks+1, sei, sei, p))
		}
		b.send(marked(3, sei))
		b.expect(wants...)
	})
}

func TestTimestampsDoNotDecideWhatIsOnePicture(t *testing.T) {
	eachCodec(t, func(t *testing.T, d dialect) {
		for _, marker := range []bool{true, false} {
			packets, wants := d.stream(2)
			for i := range packets {
				packets[i].Timestamp, packets[i].Marker = 5, packets[i].Marker && marker
			}
			for i := range wants {
				wants[i].ticks = 5
			}
			b := newBench(t, d.format(""))
			b.send(packets...)
			b.expect(wants...)
		}
		b, units := d.started(t, 2), d.picture('P', 7, 2)
		b.send(unmarked(20000, units[0]), marked(20090, units[1]))
		b.expect(delta(20000, units...))
	})
}

func TestDelimitersAndFillerAreLeftOutAndSuffixesKept(t *testing.T) {
	eachCodec(t, func(t *testing.T, d dialect) {
		b, p := d.started(t, 1), d.picture('P', 7, 1)[0]
		delimiter, filler := append(d.header(9, 35), 0x50), append(d.header(12, 38), 0xff, 0xff, 0x80)
		suffix := choose(d, []byte{10}, []byte{40 << 1, 1, 132, 1, 7, 0x80})
		b.send(d.packets(20000, delimiter, p, suffix, filler)...)
		if len(b.units) != 1 {
			t.Error("the marker on the filler did not end the picture")
		}
		b.send(d.packets(20001, delimiter, p)...)
		b.expect(delta(20000, p, suffix), delta(20001, p))
		b.expectFaults(0)
	})
}

func TestTwoFieldsMakeOnePicture(t *testing.T) {
	b, sets := newBench(t, avc.format("")), [][]byte{avc.sps(spsOptions{width: 320, fields: true}), avc.pps(0, 0, 0)}
	field := func(kind, parity byte, frame, address int) []byte {
		return avc.slice(sliceOptions{kind: kind, field: parity, seed: frame, address: address})
	}
	pictures := [][][]byte{
		{field('K', 'T', 0, 0), field('P', 'B', 0, 0)},
		{field('P', 'B', 1, 0), field('P', 'T', 1, 0)},
		{field('P', 0, 2, 0)},
		{field('P', 'T', 3, 0)}, // never paired
		{field('P', 'B', 4, 0), field('P', 'T', 4, 0)},
	}
	b.send(unmarked(0, avc.aggregate(sets...)))
	var wants []want
	for i, units := range pictures {
		for j, nal := range units {
			b.send(marked(uint32(i*3600+j*1800), nal))
		}
		wants = append(wants, delta(uint32(i*3600), units...))
	}
	sliced := [][]byte{field('P', 'T', 5, 0), field('P', 'T', 5, 9), field('P', 'B', 5, 0), field('P', 'B', 5, 9)}
	b.send(slices.Concat(burst(18000, sliced[:2]...), burst(19800, sliced[2:]...))...)
	if len(b.units) != 6 {
		t.Error("the second field's marker did not end the picture")
	}
	wants[0] = key(0, sets, pictures[0]...)
	b.expect(append(wants, delta(18000, sliced...))...)
	b.expectFaults(0)
	if b.units[0].Track.Height != 192 {
		t.Errorf("track is %+v", b.units[0].Track)
	}
}

func TestStartCodesInsidePayloadsSplitUnits(t *testing.T) {
	eachCodec(t, func(t *testing.T, d dialect) {
		sets, idr, p := d.sets(320), d.picture('K', 0, 2), d.picture('P', 1, 2)
		for _, code := range [][]byte{{0, 0, 1}, {0, 0, 0, 1}} {
			joined := bytes.Join(slices.Concat(sets, idr), code)
			for size := 1; size < len(joined); size++ { // so that start codes straddle packets in every way
				b := newBench(t, d.format(""))
				b.send(burst(0, d.fragments(joined, size)...)...)
				b.send(marked(1, code, p[0], code, p[1], code), marked(2, p[0], code, p[1], code, p[0], code, p[1]))
				b.expect(key(0, sets, idr...), delta(1, p...), delta(2, p...), delta(2, p...))
				if b.drops != 0 || b.faults[faultStartCodes.Kind] == 0 {
					t.Fatalf("faults %v", b.faults)
				}
			}
		}
	})
}

func TestStartCodesAreFoundInALateKeyframe(t *testing.T) {
	eachCodec(t, func(t *testing.T, d dialect) {
		b, idr := d.started(t, 1), d.picture('K', 0, 2)
		for i := range 2 * probationSlices {
			b.send(d.packets(uint32(20000+i), d.picture('P', i, 1)...)...)
		}
		b.units = nil
		b.send(marked(90000, idr[0], startCode, idr[1]))
		b.expect(key(90000, d.sets(320), idr...))
	})
}

func TestOddFragmentsArePutTogether(t *testing.T) {
	eachCodec(t, func(t *testing.T, d dialect) {
		idr, flags := d.slice(sliceOptions{kind: 'K', size: 250}), choose(d, 1, 2)
		for name, bend := range map[string]func(pieces [][]byte) [][]byte{
			"start and end at once": func([][]byte) [][]byte { return d.fragments(idr, 1000) },
			"empty in the middle":   func(p [][]byte) [][]byte { return slices.Insert(p, 1, p[1][:flags+1]) },
			"empty at the start": func(p [][]byte) [][]byte {
				start := bytes.Clone(p[0][:flags+1])
				p[0][flags] &^= 0x80
				return slices.Insert(p, 0, start)
			},
			"type changes": func(p [][]byte) [][]byte { p[1][flags], p[2][flags] = choose[byte](d, 12, 38), 0x41; return p },
			"reserved bit and no end": func(p [][]byte) [][]byte {
				p[0][flags] |= choose[byte](d, 0x20, 0)
				p[2][flags] &^= 0x40
				return p
			},
		} {
			t.Run(name, func(t *testing.T) {
				b, p := d.started(t, 1), d.picture('P', 1, 1)[0]
				b.send(withMarkers(burst(20000, bend(d.fragments(idr, 100))...), true)...)
				b.send(marked(20001, p))
				b.expect(key(20000, d.sets(320), idr), delta(20001, p))
				if b.drops != 0 || b.faults[faultOddFragment.Kind] == 0 {
					t.Errorf("faults %v", b.faults)
				}
			})
		}
	})
}

func TestUndefinedAndMalformedPacketsAreIgnored(t *testing.T) {
	eachCodec(t, func(t *testing.T, d dialect) {
		b, p := d.started(t, 2), d.picture('P', 7, 2)
		b.send(unmarked(20000, p[0]), unmarked(20000), unmarked(20000, d.header(28, 49)), unmarked(20000, d.header(1, 1)))
		for _, header := range [][]byte{d.header(0, 50), d.header(30, 55), d.header(31, 63)} {
			b.send(marked(20000, header, filling(9, 0)))
		}
		b.send(marked(20000, p[1]))
		b.expect(delta(20000, p...))
		b.expectFaults(0, faultBadVideoPacket)
	})
}

func TestTinyKeyframeDoesNotVouchForAMarkerOnEveryUnit(t *testing.T) {
	eachCodec(t, func(t *testing.T, d dialect) {
		b, units := newBench(t, d.format("")), d.picture('P', 7, 3)
		packets, wants := d.stream(1)
		b.send(withMarkers(slices.Concat(packets, d.packets(20000, units...)), true)...)
		b.expect(append(wants, delta(20000, units...))...)
	})
}
