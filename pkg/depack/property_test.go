package depack

import (
	"bytes"
	"flag"
	"fmt"
	"os"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

// TestMain fixes the seed of the property tests. The command line can still set another.
func TestMain(m *testing.M) {
	for name, value := range map[string]string{"rapid.seed": "20261220", "rapid.checks": "300", "rapid.nofailfile": "true"} {
		if err := flag.Set(name, value); err != nil {
			panic(err)
		}
	}
	os.Exit(m.Run())
}

func between(t *rapid.T, low, high int, name string) int {
	return rapid.IntRange(low, high).Draw(t, name)
}

// drawPictures returns the units that a camera sends for some pictures, and what should come of them.
func drawPictures(t *rapid.T, d dialect) (pictures [][][]byte, wants []want) {
	sets, ticks := d.sets(320), rapid.Uint32().Draw(t, "first timestamp")
	count := between(t, 1, 12, "pictures")
	for i := range count {
		kind, slicesEach := rapid.SampledFrom([]byte("PPBK")).Draw(t, "kind"), between(t, 1, 4, "slices")
		if i == 0 {
			kind = 'K'
		}
		if i == 0 || i == count-1 { // the first shows how slices are marked; a shorter last would look cut off
			slicesEach = 4
		}
		var units [][]byte
		if rapid.Bool().Draw(t, "SEI") {
			units = append(units, d.sei(5))
		}
		for j := range slicesEach {
			units = append(units, d.slice(sliceOptions{kind: kind, address: 7 * j, seed: i + j, size: between(t, 0, 900, "size")}))
		}
		ticks += uint32(rapid.SampledFrom([]int{3600, 0, -3600, 14400}).Draw(t, "step"))
		if wants = append(wants, delta(ticks, units...)); kind == 'K' {
			wants[i] = key(ticks, sets, units...)
			units = slices.Concat(sets, units)
		}
		pictures = append(pictures, units)
	}
	return pictures, wants
}

// drawPayloads packs units as single units, aggregates, fragments and runs with start codes.
func drawPayloads(t *rapid.T, d dialect, units [][]byte, joins bool) (payloads [][]byte) {
	for len(units) > 0 {
		count := between(t, 1, len(units), "units")
		switch way := between(t, 0, 3, "packing"); {
		case way == 0:
			payloads = append(payloads, d.aggregate(units[:count]...))
		case way == 1 && joins:
			code := []byte{0, 0, 0, 1}[between(t, 0, 1, "start code"):]
			payloads = append(payloads, d.fragments(bytes.Join(units[:count], code), between(t, 1, 1400, "fragment"))...)
		case way == 2:
			payloads, count = append(payloads, d.fragments(units[0], between(t, 1, 1400, "fragment"))...), 1
		default:
			payloads, count = append(payloads, units[0]), 1
		}
		units = units[count:]
	}
	return payloads
}

func TestAnyPacketizationGivesThePicturesBack(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		d, announced := dialect{rapid.Bool().Draw(t, "H.265")}, dialect{rapid.Bool().Draw(t, "announced H.265")}
		pictures, wants := drawPictures(t, d)
		marking, joins := between(t, 0, 2, "marking"), d == announced && rapid.Bool().Draw(t, "joins")
		b := newBench(t, announced.format(""))
		for i, units := range pictures {
			if marking == 2 { // a marker on every unit
				for _, nal := range units {
					b.send(burst(wants[i].ticks, drawPayloads(t, d, [][]byte{nal}, joins)...)...)
				}
				continue
			}
			packets := burst(wants[i].ticks, drawPayloads(t, d, units, joins)...)
			packets[len(packets)-1].Marker = marking == 1
			b.send(packets...)
		}
		if b.expect(wants...); b.drops != 0 {
			t.Fatalf("faults %v", b.faults)
		}
	})
}

func TestAnyInterleavingGivesThePicturesBack(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		d := dialect{rapid.Bool().Draw(t, "H.265")}
		pictures, wants := drawPictures(t, d)
		don, group := between(t, 0, 65535, "first number"), between(t, 2, 9, "group")
		var units [][]Packet
		for i, picture := range pictures {
			for _, nal := range picture {
				units = append(units, withMarkers(burst(wants[i].ticks, d.numbered(nal, don, between(t, 2, 1400, "size"))...), false))
				don++
			}
		}
		b := newBench(t, d.interleavedFormat(fmt.Sprint(group-1)))
		for chunk := range slices.Chunk(units, group) {
			b.send(slices.Concat(rapid.Permutation(chunk).Draw(t, "order")...)...)
		}
		b.expect(wants...)
	})
}

func TestAnyLossSparesEveryIntactPicture(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		d := dialect{rapid.Bool().Draw(t, "H.265")}
		pictures, wants := drawPictures(t, d)
		b := d.started(t, 2)
		b.send(d.packets(1, d.picture('P', 0, 1)...)...) // so that the number of slices is known to vary
		b.units = nil
		var intact []want
		afterLoss := false
		for i, units := range pictures {
			units = slices.DeleteFunc(units, func(nal []byte) bool {
				return choose[videoCodec](d, h264Codec{}, h265Codec{}).classify(nal) != nalSlice
			})
			ticks, isIntact := uint32(i+2), true
			for _, packet := range burst(ticks, drawPayloads(t, d, units, false)...) {
				if packet.AfterLoss, afterLoss = afterLoss, between(t, 0, 9, "loss") == 5; afterLoss {
					isIntact = false
				} else {
					b.send(packet)
				}
			}
			if isIntact && wants[i].keyframe {
				intact = append(intact, key(ticks, d.sets(320), units...))
			} else if isIntact {
				intact = append(intact, delta(ticks, units...))
			}
		}
		b.expect(intact...)
	})
}

func TestAnyAULayoutGivesTheFramesBack(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		width := func(name string) int { return between(t, 0, 12, name) }
		size, index, indexDelta := between(t, 11, 32, "size"), width("index"), width("index delta")
		cts, dts, rap, state, auxiliary := width("CTS"), width("DTS"), between(t, 0, 1, "RAP"), width("state"), width("auxiliary")
		b := aacBench(t, fmt.Sprintf("config=1188;mode=generic;sizeLength=%d;indexLength=%d;indexDeltaLength=%d;CTSDeltaLength=%d;"+
			"DTSDeltaLength=%d;randomAccessIndication=%d;streamStateIndication=%d;auxiliaryDataSizeLength=%d",
			size, index, indexDelta, cts, dts, rap, state, auxiliary))
		payload := func(data []byte, sizes ...int) []byte {
			headers := &bitWriter{}
			for i, bytes := range sizes {
				if headers.put(size, bytes); i == 0 {
					headers.put(index, -1)
				} else {
					headers.put(indexDelta, 0)
				}
				hasDTS := between(t, 0, min(dts, 1), "has DTS")
				headers.put(min(cts, 1), 0).put(min(dts, 1), hasDTS).put(dts*hasDTS+rap+state, -1)
			}
			extraBits := between(t, 0, min(1<<auxiliary-1, 40), "auxiliary bits")
			return slices.Concat(be16(headers.size), headers.data, new(bitWriter).put(auxiliary, extraBits).put(extraBits, -1).data, data)
		}
		ticks, givesWholeSize, hasADTS := rapid.Uint32().Draw(t, "timestamp"), rapid.Bool().Draw(t, "whole"), rapid.Bool().Draw(t, "ADTS")
		var wants []want
		for range between(t, 1, 8, "groups") {
			var data []byte
			var sizes []int
			for i := range between(t, 1, 4, "frames") {
				frame := filling(between(t, 1, 1500, "bytes"), len(wants))
				if wants = append(wants, sound(ticks+uint32(i*1024), frame)); hasADTS {
					frame = withADTS(frame, 3, 1, rapid.Bool().Draw(t, "CRC"))
				}
				data, sizes = append(data, frame...), append(sizes, len(frame))
			}
			payloads := [][]byte{payload(data, sizes...)}
			if len(sizes) == 1 {
				payloads = nil
				for piece := range slices.Chunk(data, between(t, 20, 1500, "fragment")) {
					if !givesWholeSize {
						sizes[0] = len(piece)
					}
					payloads = append(payloads, payload(piece, sizes...))
				}
			}
			b.send(burst(ticks, payloads...)...)
			ticks += uint32(len(sizes) * 1024)
		}
		b.expect(wants...)
	})
}

func TestAnyLATMPacketizationGivesTheFramesBack(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		inBand := between(t, 0, 1, "cpresent")
		b := newBench(t, formatOf("MP4A-LATM", 44100, 1, fmt.Sprintf("cpresent=%d;config=400024103fc0", inBand)))
		var wants []want
		for range between(t, 1, 8, "packets") {
			ticks, data := uint32(len(wants)*1024), []byte{}
			elements := between(t, 1, 3, "elements")
			for range elements {
				w, frame := new(bitWriter).put(inBand, 1), filling(between(t, 1, 1500, "bytes"), len(wants))
				if inBand == 1 && rapid.Bool().Draw(t, "config") {
					w = inBandConfig(0x1208)
				}
				data, wants = append(data, w.latmFrame(frame).data...), append(wants, sound(uint32(len(wants)*1024), frame))
			}
			size := len(data)
			if elements == 1 {
				size = between(t, 1, size, "fragment")
			}
			b.send(burst(ticks, slices.Collect(slices.Chunk(data, size))...)...)
		}
		b.expect(wants...)
		b.expectFaults(0)
	})
}
