package depack

import (
	"slices"
	"testing"
)

// Every run of lost packets costs the pictures that it touches, and no others.
func TestLossCostsOnlyThePicturesThatItTouches(t *testing.T) {
	eachCodec(t, func(t *testing.T, d dialect) {
		for _, slicesEach := range []int{1, 3} {
			for _, sliceBytes := range []int{20, 200} {
				for _, marking := range []string{"ends", "nothing", "everything"} {
					checkEveryLoss(t, d, slicesEach, sliceBytes, marking)
				}
			}
		}
	})
}

func checkEveryLoss(t *testing.T, d dialect, slicesEach, sliceBytes int, marking string) {
	t.Helper()
	packets, wants := d.stream(slicesEach)
	firstToLose := len(packets)
	for i := 5; i < 10; i++ {
		var units [][]byte
		for j := range slicesEach {
			units = append(units, d.slice(sliceOptions{kind: 'P', address: 10 * j, size: sliceBytes, seed: i}))
		}
		packets, wants = append(packets, d.packets(uint32(i*3600), units...)...), append(wants, delta(uint32(i*3600), units...))
	}
	if marking != "ends" {
		packets = withMarkers(packets, marking == "everything")
	}
	for first := firstToLose; first < len(packets); first++ {
		for count := 1; first+count <= len(packets); count++ {
			has := func(packets []Packet, w want) bool {
				return slices.ContainsFunc(packets, func(p Packet) bool { return p.Timestamp == w.ticks })
			}
			kept, partial := loseRun(packets, first, count), 0
			intact := slices.DeleteFunc(slices.Clone(wants), func(w want) bool {
				isTouched := has(packets[first:first+count], w)
				if isTouched && has(kept, w) {
					partial++
				}
				return isTouched
			})
			b := newBench(t, d.format(""))
			b.send(kept...)
			if b.expect(intact...); b.drops != partial {
				t.Fatalf("marking %s, losing %d from %d: %d drops counted, want %d", marking, count, first, b.drops, partial)
			}
		}
	}
}

func TestLosingWhatIsNoSliceCostsNoPicture(t *testing.T) {
	eachCodec(t, func(t *testing.T, d dialect) {
		p, sei := d.picture('P', 7, 1)[0], append(d.sei(5), filling(200, 0)...)
		packets := slices.Concat(d.packets(20000, sei, p, append(d.header(12, 38), 0xff, 0x80)), d.packets(20001, p))
		for lost := range 3 {
			b := d.started(t, 1)
			b.send(lose(packets, func(i int) bool { return i == lost || i == 4 })...)
			b.expect(delta(20000, p), delta(20001, p))
		}
	})
}

func TestLostLastSliceIsNoticedWhereSlicesVary(t *testing.T) {
	eachCodec(t, func(t *testing.T, d dialect) {
		b, two, five := d.started(t, 3), d.picture('P', 7, 2), d.picture('P', 8, 5)
		b.send(loseRun(slices.Concat(d.packets(20000, two...), d.packets(20001, five...), d.packets(20002, two...)), 6, 1)...)
		b.expect(delta(20000, two...), delta(20002, two...))
		b.expectFaults(1, faultDamagedPicture)
	})
}

func TestDamageSparesThePictureThatSharesItsTimestamp(t *testing.T) {
	eachCodec(t, func(t *testing.T, d dialect) {
		p := d.slice(sliceOptions{kind: 'P', size: 200})
		for lost := range 6 {
			b := d.started(t, 1)
			b.send(loseRun(slices.Concat(d.packets(20000, p), d.packets(20000, p)), lost, 1)...)
			b.expect(delta(20000, p))
			b.expectFaults(1, faultDamagedPicture)
		}
	})
}

func TestTruncatedAggregateDamagesItsPicture(t *testing.T) {
	eachCodec(t, func(t *testing.T, d dialect) {
		b, p := d.started(t, 2), d.picture('P', 7, 2)
		whole := d.aggregate(p...)
		b.send(marked(20000, whole[:len(whole)-3]), marked(20001, whole, []byte{0, 0, 0}))
		b.expect(delta(20001, p...))
		b.expectFaults(1, faultBadVideoPacket, faultDamagedPicture)
	})
}

func TestFlushDropsThePartialAndStaysUsable(t *testing.T) {
	eachCodec(t, func(t *testing.T, d dialect) {
		b, p := d.started(t, 1), d.slice(sliceOptions{kind: 'P', size: 300})
		b.send(d.packets(20000, p)[:2]...)
		b.Flush()
		b.send(d.packets(20001, p)...)
		b.expect(delta(20001, p))
		b.expectFaults(1, faultDamagedPicture)
	})
}
