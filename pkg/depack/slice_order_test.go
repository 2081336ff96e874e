package depack

import (
	"math/rand/v2"
	"slices"
	"testing"
)

// shuffledPictures returns real Baseline pictures of four slices, without what precedes those, and the sets.
func shuffledPictures(t *testing.T, order func(slices [][]byte)) (sets [][]byte, pictures [][][]byte) {
	t.Helper()
	_, pictures = avc.encode(t, "yuv420p", "bframes=0:cabac=0:8x8dct=0:weightp=0:slices=4")
	sets = pictures[0][:2]
	for i, units := range pictures {
		pictures[i] = units[len(units)-4:]
		order(pictures[i])
	}
	return sets, pictures
}

func TestSlicesInAnyOrderMakeOnePicture(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for name, order := range map[string]func([][]byte){
		"reversed":     slices.Reverse[[][]byte],
		"top last":     func(s [][]byte) { s[0], s[1], s[2], s[3] = s[1], s[2], s[3], s[0] },
		"slice groups": func(s [][]byte) { s[1], s[2] = s[2], s[1] },
		"at random":    func(s [][]byte) { random.Shuffle(4, func(i, j int) { s[i], s[j] = s[j], s[i] }) },
	} {
		t.Run(name, func(t *testing.T) {
			sets, pictures := shuffledPictures(t, order)
			for _, step := range []int{3600, 0} {
				var packets []Packet
				var wants []want
				for i, units := range pictures {
					ticks := uint32(i * step)
					if wants = append(wants, delta(ticks, units...)); i%encodedGOP == 0 {
						wants[i], units = key(ticks, sets, units...), slices.Concat(sets, units)
					}
					packets = append(packets, avc.packets(ticks, units...)...)
				}
				for _, packets := range [][]Packet{packets, withMarkers(packets, false)} {
					b := newBench(t, avc.format(""))
					b.send(packets...)
					if b.expect(wants...); b.drops+b.faults[faultUnreadablePicture.Kind] > 0 {
						t.Errorf("faults %v", b.faults)
					}
				}
			}
		})
	}
}

func TestAShuffledPictureThatLostASliceIsDropped(t *testing.T) {
	sets, pictures := shuffledPictures(t, func(s [][]byte) { s[0], s[1] = s[1], s[0] })
	packets := avc.packets(0, slices.Concat(sets, pictures[0])...)
	for i := 1; i < 5; i++ {
		packets = append(packets, avc.packets(uint32(i), pictures[i]...)...)
	}
	hit := avc.packets(5, pictures[5]...)
	for lost := range hit {
		b := newBench(t, avc.format(""))
		b.send(loseRun(slices.Concat(packets, hit, avc.packets(6, pictures[6]...), avc.packets(7, pictures[7]...)), len(packets)+lost, 1)...)
		isHit := func(unit Unit) bool { return unit.Timestamp == 5 }
		// After a lost tail, nothing shows that the next picture has its first slice.
		if slices.ContainsFunc(b.units, isHit) || len(b.units) < 6 || b.faults[faultUnreadablePicture.Kind] > 0 {
			t.Errorf("without packet %d: %d pictures, faults %v", lost, len(b.units), b.faults)
		}
	}
}

func TestRedundantSlicesStayWithTheirPicture(t *testing.T) {
	sps := new(bitWriter).put(8, 66).put(16, 30).golomb(0, 0, 2, 4).flag(false).golomb(19, 11).put(4, 0b1100).nal(0x67)
	pps := new(bitWriter).golomb(0, 0).put(2, 0).golomb(1, 1, 0, 0).put(3, 0).golomb(0, 0, 0).put(3, 1).nal(0x68) // two groups
	idr := func(id, copyNumber int) []byte {
		return new(bitWriter).golomb(0, 7, 0).put(4, 0).golomb(id, copyNumber).bytes(filling(9, 0)).nal(0x65)
	}
	b, sets := newBench(t, avc.format("")), [][]byte{sps, pps}
	b.send(withMarkers(avc.packets(0, sps, pps, idr(0, 0), idr(0, 1), idr(1, 0), idr(1, 1)), false)...)
	b.expect(key(0, sets, idr(0, 0), idr(0, 1)), key(0, sets, idr(1, 0), idr(1, 1)))
}
