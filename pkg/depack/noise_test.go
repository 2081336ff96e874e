package depack

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"
)

// scramble replaces all but the first keep bytes of each unit.
func scramble(random *rand.ChaCha8, keep int, units [][]byte) (scrambled [][]byte) {
	for _, unit := range units {
		unit = bytes.Clone(unit)
		_, _ = random.Read(unit[min(keep, len(unit)):])
		scrambled = append(scrambled, unit)
	}
	return scrambled
}

func (d dialect) syntax() videoCodec { return choose[videoCodec](d, h264Codec{}, h265Codec{}) }

func (d dialect) isSet(nal []byte) bool { return d.syntax().classify(nal).isParameterSet() }

func TestNoiseNeverReplacesParameterSets(t *testing.T) {
	eachCodec(t, func(t *testing.T, d dialect) {
		_, pictures := d.encode(t, "yuv420p", "bframes=0:open-gop=0")
		for name, spoil := range map[string]func(*rand.ChaCha8, uint32, [][]byte) []Packet{
			"ciphertext": func(random *rand.ChaCha8, ticks uint32, units [][]byte) []Packet {
				packets := d.packets(ticks, units...)
				for i := range packets {
					packets[i].Payload = scramble(random, 0, [][]byte{packets[i].Payload})[0]
				}
				return packets
			},
			"intact headers": func(random *rand.ChaCha8, ticks uint32, units [][]byte) []Packet {
				return d.packets(ticks, scramble(random, d.syntax().headerBytes(), units)...)
			},
		} {
			t.Run(name, func(t *testing.T) {
				b, random, ticks := newBench(t, d.format("")), rand.NewChaCha8([32]byte{}), uint32(0)
				b.send(d.packets(0, pictures[0]...)...)
				b.Flush()
				clean := b.units[0]
				for range 300 {
					for _, units := range pictures[:encodedGOP] {
						ticks += 3600
						b.send(spoil(random, ticks, units)...)
					}
					// The sets are not sent again, so only those from before the noise can serve.
					ticks += 3600
					b.send(d.packets(ticks, slices.DeleteFunc(slices.Clone(pictures[0]), d.isSet)...)...)
					b.Flush()
					if last := b.units[len(b.units)-1]; last.Track != clean.Track || !last.Keyframe || !bytes.Equal(last.Data, clean.Data) {
						t.Fatalf("at %d the keyframe after the noise has %d bytes for %d, and the track %+v", ticks, len(last.Data), len(clean.Data), last.Track)
					}
				}
			})
		}
	})
}

func TestALoneSetOfNoiseIsRefused(t *testing.T) {
	eachCodec(t, func(t *testing.T, d dialect) {
		_, pictures := d.encode(t, "yuv420p", "bframes=0:open-gop=0")
		sets := slices.DeleteFunc(slices.Clone(pictures[0]), func(nal []byte) bool { return !d.isSet(nal) })
		b, random := newBench(t, d.format(d.sprop(sets...))), rand.NewChaCha8([32]byte{})
		for i := range 1500 {
			noise := scramble(random, d.syntax().headerBytes(), [][]byte{slices.Concat(sets[i%len(sets)], make([]byte, 20))})
			b.send(d.packets(uint32(i), slices.Concat(noise, pictures[0][len(sets):])...)...)
			b.Flush()
			if got := b.units[i].Track.ParameterSets; !slices.EqualFunc(got, sets, bytes.Equal) {
				t.Fatalf("the sets became %x", got)
			}
		}
	})
}

func TestAFlawedSetIsTakenWhenItComesAgain(t *testing.T) {
	_, pictures := avc.encode(t, "yuv420p", "bframes=0")
	b, flawed := newBench(t, avc.format("")), append(bytes.Clone(pictures[0][1]), 0x55)
	b.send(avc.packets(0, pictures[0]...)...)
	b.Flush()
	for i, want := range [][]byte{pictures[0][1], flawed} {
		b.send(avc.packets(uint32(i+1), slices.Concat([][]byte{flawed}, pictures[0][2:])...)...)
		b.Flush()
		if got := b.units[i+1].Track.ParameterSets[1]; !bytes.Equal(got, want) {
			t.Errorf("after %d times the PPS is %x", i+1, got)
		}
	}
}

func TestRealSetsAreFlawless(t *testing.T) {
	const list = "9,9,8,8,7,7,30,30,5,5,4,4,3,3,2,2"
	for options, d := range map[string]dialect{
		"cabac=0:8x8dct=0": avc, "interlaced=1:weightp=0:chroma-qp-offset=-9": avc, "cqm=jvt": avc, "cqm4=" + list: avc,
		"deblock=2,-3:weightb=1:cbqpoffs=5": hevc, "no-deblock=1:temporal-layers=1:scaling-list=default": hevc,
	} {
		_, pictures := d.encode(t, "yuv420p", options)
		for _, nal := range pictures[0][:choose(d, 2, 3)] {
			if info, ok := parseSet(d.syntax(), d.syntax().classify(nal), nal); !ok || !info.flawless {
				t.Errorf("%s: %x is taken for flawed", options, nal)
			}
		}
	}
}

func TestPicturesAreUnreadableUntilAReadableKeyframe(t *testing.T) {
	eachCodec(t, func(t *testing.T, d dialect) {
		b, p, idr := d.started(t, 1), d.picture('P', 1, 1)[0], d.picture('K', 0, 1)[0]
		nonsense := slices.Concat(idr[:d.syntax().headerBytes()], choose(d, p[1:], unhex("a8 55 55")))
		b.send(marked(20000, nonsense), marked(20001, p), marked(20002, p), marked(20003, idr), marked(20004, p))
		if b.Flush(); len(b.units) != 5 || b.faults[faultUnreadablePicture.Kind] != 3 {
			t.Errorf("%d pictures, faults %v", len(b.units), b.faults)
		}
	})
}

func TestSlicesThatNameALostSetAreNotNoise(t *testing.T) {
	eachCodec(t, func(t *testing.T, d dialect) {
		for afterLoss, want := range map[bool]int{true: 1, false: 20} {
			b := d.started(t, 1)
			for i := range 20 {
				packet := marked(uint32(20000+i), d.slice(sliceOptions{kind: 'P', ppsID: 3}))
				packet.AfterLoss = afterLoss && i == 0
				b.send(packet)
			}
			if b.Flush(); b.faults[faultUnreadablePicture.Kind] != want {
				t.Errorf("after loss: %v; faults %v", afterLoss, b.faults)
			}
		}
	})
}

func TestJoiningBeforeTheSetsIsNotNoise(t *testing.T) {
	eachCodec(t, func(t *testing.T, d dialect) {
		b := newBench(t, d.format(""))
		for i := range 20 {
			b.send(marked(uint32(i), d.slice(sliceOptions{kind: 'P', ppsID: 1 + i%2})))
		}
		b.expectFaults(0, faultBeforeKeyframe)
	})
}

func FuzzParameterSet(f *testing.F) {
	for _, nal := range slices.Concat(avc.sets(320), hevc.sets(320), [][]byte{unhex("68ebe3cb22c0"), unhex("4401c172b46240")}) {
		f.Add(nal)
	}
	f.Fuzz(func(t *testing.T, nal []byte) {
		for _, codec := range []videoCodec{h264Codec{}, h265Codec{}} {
			if len(nal) <= codec.headerBytes() || !codec.classify(nal).isParameterSet() {
				continue
			}
			kind := codec.classify(nal)
			if info, ok := parseSet(codec, kind, nal); ok && (info.id > 255 || info.orderBits > 16 || kind == nalSPS && !info.hasSaneSize()) {
				t.Fatalf("%+v", info)
			}
		}
	})
}
