package depack

import (
	"slices"
	"testing"
)

// numbered returns the payloads of one unit with a decoding order number, in fragments if it is over size.
func (d dialect) numbered(nal []byte, don, size int) [][]byte {
	switch {
	case len(nal) > size:
		payloads := d.fragments(nal, size/2)
		if payloads[0] = slices.Insert(payloads[0], choose(d, 2, 3), be16(don)...); !d.isH265 {
			payloads[0][0]++ // FU-B
		}
		return payloads
	case d.isH265:
		return [][]byte{slices.Concat(nal[:2], be16(don), nal[2:])}
	}
	return [][]byte{slices.Concat([]byte{0x79}, be16(don), be16(len(nal)), nal)}
}

func (d dialect) interleavedFormat(depth string) Format {
	return d.format(d.sprop(d.sets(320)...) + ";" +
		choose(d, "packetization-mode=2;sprop-interleaving-depth=", "sprop-max-don-diff=") + depth)
}

func TestH264AggregatesCarryTheirOwnNumbersAndTimes(t *testing.T) {
	b, idr := newBench(t, avc.interleavedFormat("4")), avc.picture('K', 0, 2)
	var p [4][]byte
	for i := range p {
		p[i] = avc.picture('P', i+1, 1)[0]
	}
	b.send(
		marked(1000, unhex("7a 0000"), be16(len(p[2])), unhex("02 1c20"), p[2], be16(len(p[0])), unhex("00 0000"), p[0]),
		marked(100, unhex("79 fffe"), be16(len(idr[0])), idr[0], be16(len(idr[1])), idr[1]),
		marked(4600, unhex("7b 0001"), be16(len(p[1])), unhex("00 000000"), p[1], be16(len(p[3])), unhex("02 010000"), p[3]),
	)
	b.expect(key(100, avc.sets(320), idr...), delta(1000, p[0]), delta(4600, p[1]), delta(8200, p[2]), delta(4600+65536, p[3]))
	b.expectFaults(0)
}

func TestH265AggregatesCarryNumberDifferences(t *testing.T) {
	b, idr := newBench(t, hevc.interleavedFormat("4")), hevc.picture('K', 0, 4)
	b.send(
		unmarked(9, unhex("6001 ffff"), be16(len(idr[0])), idr[0], unhex("01"), be16(len(idr[2])), idr[2], unhex("00"), be16(len(idr[3])), idr[3]),
		marked(9, hevc.numbered(idr[1], 0, 100)[0]),
	)
	b.expect(key(9, hevc.sets(320), idr...))
	b.expectFaults(0)
}

// swappedPairs returns ten pictures of two slices, the second sent first, numbered step apart.
func swappedPairs(d dialect, firstDON, step int) (packets []Packet, wants []want) {
	for i := range 10 {
		units, ticks := d.picture("KPPPPPPPPP"[i], i, 2), uint32(i*3600)
		don := firstDON + 2*i*step
		packets = append(packets, burst(ticks, slices.Concat(d.numbered(units[1], don+step, 100), d.numbered(units[0], don, 16))...)...)
		if wants = append(wants, delta(ticks, units...)); i == 0 {
			wants[0] = key(0, d.sets(320), units...)
		}
	}
	return packets, wants
}

func TestInterleavedPictureComesWithTheLastPacketSent(t *testing.T) {
	eachCodec(t, func(t *testing.T, d dialect) {
		b := newBench(t, d.interleavedFormat("1"))
		packets, wants := swappedPairs(d, 65530, 1)
		if b.send(packets...); len(b.units) != len(wants) {
			t.Errorf("%d pictures came without a flush", len(b.units))
		}
		b.expect(wants...)
		b.expectFaults(0)
	})
}

func TestNumbersMaySkipAndBeginAnew(t *testing.T) {
	eachCodec(t, func(t *testing.T, d dialect) {
		b := newBench(t, d.interleavedFormat("5"))
		packets, wants := swappedPairs(d, 20000, 5)
		again, _ := swappedPairs(d, 0, 5)
		b.send(slices.Concat(packets, again)...)
		b.expect(slices.Concat(wants, wants)...)
		b.expectFaults(0)
	})
}

func TestLossInInterleavedVideoCostsOnePicture(t *testing.T) {
	eachCodec(t, func(t *testing.T, d dialect) {
		packets, wants := swappedPairs(d, 0, 1)
		for lost, packet := range packets {
			if picture := int(packet.Timestamp / 3600); picture > layoutProof {
				b := newBench(t, d.interleavedFormat("1"))
				b.send(loseRun(packets, lost, 1)...)
				b.expect(slices.Delete(slices.Clone(wants), picture, picture+1)...)
				b.expectFaults(1, faultDamagedPicture)
			}
		}
	})
}

func TestUnderstatedInterleavingIsLearned(t *testing.T) {
	b := newBench(t, avc.interleavedFormat("0"))
	packets, _ := swappedPairs(avc, 0, 1)
	again, wants := swappedPairs(avc, 20, 1)
	b.send(slices.Concat(packets, again)...)
	b.expect(wants...)
	b.expectFaults(0, faultLateUnit, faultBeforeKeyframe)
}

func TestInterleavingIsBounded(t *testing.T) {
	b := newBench(t, avc.interleavedFormat("30000"))
	for i := range 3 * maxWaitingUnits {
		b.send(burst(uint32(i), avc.numbered(avc.picture('K', i, 1)[0], 2*i, 100)...)...)
	}
	if b.expectFaults(0, faultInterleavingLimit); len(b.units) != 2*maxWaitingUnits {
		t.Errorf("%d pictures were let go, want %d", len(b.units), 2*maxWaitingUnits)
	}
}

func TestUnnumberedFragmentsAmongInterleavedUnitsStayWhole(t *testing.T) {
	b, idr, sei := newBench(t, avc.interleavedFormat("1")), avc.picture('K', 0, 2), append(avc.sei(5), filling(30, 0)...)
	second := avc.numbered(idr[1], 1, 16)
	second[len(second)-1][1] &^= fragmentEnd // so that it ends, and is due, just as the SEI begins
	b.send(burst(0, slices.Concat(avc.numbered(idr[0], 0, 100), second, avc.fragments(sei, 9))...)...)
	b.expect(key(0, avc.sets(320), sei, idr[0], idr[1]))
}
