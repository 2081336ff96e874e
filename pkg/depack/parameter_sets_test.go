package depack

import (
	"bytes"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/recorder/recorder/pkg/media"
)

func TestParameterSetsComeFromEitherSource(t *testing.T) {
	eachCodec(t, func(t *testing.T, d dialect) {
		sets, idr := d.sets(320), d.picture('K', 0, 1)[0]
		last, code := len(sets)-1, []byte{0, 0, 0, 1}
		var wrapped [][]byte
		for _, set := range sets {
			wrapped = append(wrapped, slices.Concat(code, set, code))
		}
		for name, c := range map[string]struct {
			fmtp     string
			inStream [][]byte
			faults   []media.Fault
		}{
			"only in the stream":    {"", sets, nil},
			"empty":                 {d.sprop(nil), sets, nil},
			"only announced":        {d.sprop(sets...), nil, nil},
			"PPS not announced":     {d.sprop(sets[:last]...), sets[last:], nil},
			"unpadded":              {strings.NewReplacer("==,", ",", "=,", ",", "==;", ";", "=;", ";").Replace(d.sprop(sets...)), nil, nil},
			"with start codes":      {d.sprop(wrapped...), nil, nil},
			"joined by start codes": {d.sprop(bytes.Join(sets, code)), nil, nil},
			"not base64":            {"sprop-parameter-sets=%%%;profile-level-id=xyz", sets, []media.Fault{faultBadParameterSet}},
			"not NAL units":         {d.sprop([]byte("hello"), d.sps(spsOptions{})[:3]), sets, []media.Fault{faultBadParameterSet}},
			"stale":                 {d.sprop(d.sets(640)...), sets, []media.Fault{faultStaleParameterSet}},
		} {
			t.Run(name, func(t *testing.T) {
				b := newBench(t, d.format(c.fmtp))
				b.send(d.packets(0, append(slices.Clone(c.inStream), idr)...)...)
				b.send(d.packets(3600, idr)...)
				b.expect(key(0, sets, idr), key(3600, sets, idr))
				b.expectFaults(0, c.faults...)
				wantTrack := &media.Track{Codec: d.codec(), ClockRate: 90000, Width: 320, Height: 192, ParameterSets: sets}
				if got := b.units[0].Track; !reflect.DeepEqual(got, wantTrack) || got != b.units[1].Track {
					t.Errorf("tracks are %+v and %+v", got, b.units[1].Track)
				}
			})
		}
	})
}

func TestParameterSetsOfTheRFCExample(t *testing.T) {
	b := newBench(t, avc.format("profile-level-id=42A01E;packetization-mode=0;sprop-parameter-sets=Z0IACpZTBYmI,aMljiA=="))
	idr := avc.slice(sliceOptions{kind: 'K', size: 500})
	b.send(avc.packets(7, idr)...)
	b.expect(key(7, [][]byte{unhex("6742000a9653058988"), unhex("68c96388")}, idr))
	if unit := b.units[0]; unit.Track.Width != 176 || unit.Track.Height != 144 || unit.MayReorder || unit.TickRate != 90000 {
		t.Errorf("got %+v of %+v", unit, unit.Track)
	}
}

func TestKeyframeWithoutParameterSetsIsDropped(t *testing.T) {
	eachCodec(t, func(t *testing.T, d dialect) {
		sets, idr := d.sets(320), d.picture('K', 0, 1)[0]
		for missing := range sets {
			b := newBench(t, d.format(""))
			b.send(d.packets(0, append(slices.Delete(slices.Clone(sets), missing, missing+1), idr)...)...)
			b.send(d.packets(3600, d.picture('P', 1, 1)...)...)
			b.send(d.packets(7200, append(slices.Clone(sets), idr)...)...)
			b.expect(key(7200, sets, idr))
			b.expectFaults(1, faultNoParameterSets, faultBeforeKeyframe)
		}
	})
}

func TestFieldsThatAreNotUsedCannotSpoilAnSPS(t *testing.T) {
	brokenVUI := new(bitWriter).put(8, 77).put(16, 30).golomb(0, 0, 0, 0, 4).flag(false).golomb(19, 11).put(4, 0b1101).put(9, 511).nal(0x67)
	for name, c := range map[string]struct {
		d          dialect
		sps        []byte
		depth      int
		mayReorder bool
	}{
		"spare byte":    {avc, append(avc.sps(spsOptions{width: 320}), 0x55), 0, false},
		"truncated VUI": {avc, brokenVUI, 0, true},
		"sub-layers":    {hevc, hevc.sps(spsOptions{width: 320, subLayers: 2}), 2, true},
		"junk tail":     {hevc, append(hevc.sps(spsOptions{width: 320}), bytes.Repeat([]byte{0xff}, 600)...), 0, false},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBench(t, c.d.format(""))
			sets, idr := append(c.d.vps(), c.sps, c.d.pps(0, 0, 0)), c.d.picture('K', 0, 1)[0]
			for _, nal := range append(slices.Clone(sets), idr) {
				b.send(unmarked(0, nal, []byte{0, 0, 0}))
			}
			b.expect(key(0, sets, idr))
			if u := b.units[0]; u.Track.Width != 320 || u.Track.Height != 192 || u.ReorderDepth != c.depth || u.MayReorder != c.mayReorder {
				t.Errorf("got %+v of %+v", u, u.Track)
			}
		})
	}
}

func TestUnreadableParameterSetLeavesTheOldOneInForce(t *testing.T) {
	eachCodec(t, func(t *testing.T, d dialect) {
		b, idr := d.started(t, 1), d.picture('K', 9, 1)[0]
		huge := append(d.pps(0, 0, 1), filling(maxParameterSetBytes, 0)...)
		b.send(d.packets(90000, d.sps(spsOptions{width: 320})[:5], d.sps(spsOptions{width: 1 << 20}), huge, idr)...)
		b.expect(key(90000, d.sets(320), idr))
		b.expectFaults(0, faultBadParameterSet)
	})
}

func TestMinorChangeStaysInTheStreamAndKeepsTheFormat(t *testing.T) {
	eachCodec(t, func(t *testing.T, d dialect) {
		b := newBench(t, d.format(""))
		old, idr, p := d.sets(320), d.picture('K', 0, 1)[0], d.picture('P', 1, 1)[0]
		altered := append(d.vps(), d.sps(spsOptions{width: 320}), d.pps(0, 0, 9))
		// Without markers the keyframe is still open when the new PPS comes.
		b.send(withMarkers(slices.Concat(
			d.packets(0, append(slices.Clone(old), idr)...), d.packets(1, d.pps(0, 0, 9), p),
			d.packets(2, d.pps(0, 0, 9), p), d.packets(3, idr)), false)...)
		b.expect(key(0, old, idr), delta(1, append(slices.Clone(altered), p)...), delta(2, p), key(3, altered, idr))
		first, last := b.units[0].Track, b.units[3].Track
		if b.units[1].Track != first || last.Equal(first) || !last.SameFormat(first) {
			t.Errorf("tracks are %+v, %+v and %+v", first, b.units[1].Track, last)
		}
	})
}

func TestNewResolutionStartsAtItsKeyframe(t *testing.T) {
	eachCodec(t, func(t *testing.T, d dialect) {
		b, sets := d.started(t, 1), d.sets(640)
		idr, p := d.picture('K', 7, 1)[0], d.picture('P', 8, 1)[0]
		packets := slices.Concat(d.packets(20000, append(slices.Clone(sets), idr)...), d.packets(20001, p), d.packets(20002, idr), d.packets(20003, p))
		b.send(loseRun(packets, len(sets), 1)...)
		b.expect(key(20002, sets, idr), delta(20003, p))
		if b.units[0].Track.Width != 640 {
			t.Errorf("track is %+v", b.units[0].Track)
		}
	})
}

func TestKeyframeCarriesItsOwnSPSAndEveryPPSOfIt(t *testing.T) {
	eachCodec(t, func(t *testing.T, d dialect) {
		b := newBench(t, d.format(d.sprop(d.sets(640)...)))
		sets := append(d.vps(), d.sps(spsOptions{id: 3, width: 320}), d.pps(5, 3, 0), d.pps(6, 3, 1))
		idr, p := d.slice(sliceOptions{kind: 'K', ppsID: 6}), d.slice(sliceOptions{kind: 'P', ppsID: 5})
		b.send(slices.Concat(d.packets(0, append(slices.Clone(sets), idr)...), d.packets(1, p), d.packets(2, idr))...)
		b.expect(key(0, sets, idr), delta(1, p), key(2, sets, idr))
		if b.units[0].Track.Width != 320 {
			t.Errorf("track is %+v", b.units[0].Track)
		}
	})
}

func TestEverChangingIDsMakeRoom(t *testing.T) {
	b := newBench(t, avc.format(avc.sprop(avc.sps(spsOptions{width: 320}))))
	for i := range 600 {
		b.send(avc.packets(uint32(i), avc.pps(i%256, 0, 0), avc.slice(sliceOptions{kind: 'K', ppsID: i % 256}))...)
	}
	b.expectFaults(0)
	if count := len(b.units[len(b.units)-1].Track.ParameterSets); len(b.units) != 600 || count != 1+maxSetsPerKind {
		t.Errorf("%d pictures, the last with %d sets", len(b.units), count)
	}
}

func TestCodecIsTakenFromTheNALHeaders(t *testing.T) {
	eachCodec(t, func(t *testing.T, d dialect) {
		other := dialect{isH265: !d.isH265}
		packets, wants := d.stream(2)
		sets := d.sets(320)
		for name, c := range map[string]struct {
			fmtp    string
			packets []Packet
		}{
			"sets in the stream": {"", packets},
			"sets aggregated":    {"", append([]Packet{unmarked(0, d.aggregate(sets...))}, packets[len(sets):]...)},
			"sets announced":     {d.sprop(sets...), packets[len(sets):]},
			"joined midway":      {"", append(d.packets(1<<32-9, d.slice(sliceOptions{kind: 'P', size: 900}))[3:], packets...)},
		} {
			t.Run(name, func(t *testing.T) {
				b := newBench(t, other.format(c.fmtp))
				b.send(c.packets...)
				b.expect(wants...)
				if b.units[0].Track.Codec != d.codec() || b.faults[faultWrongCodec.Kind] != 1 || b.drops != 0 {
					t.Errorf("codec %v, faults %v", b.units[0].Track.Codec, b.faults)
				}
			})
		}
		t.Run("in mid-session", func(t *testing.T) {
			b := other.started(t, 1)
			b.send(packets...)
			b.expect(wants...)
		})
		t.Run("not by a stray packet", func(t *testing.T) {
			b := newBench(t, d.format(""))
			b.send(slices.Insert(slices.Clone(packets), 6, unmarked(3600, other.picture('P', 0, 1)[0]))...)
			b.expect(wants...)
			b.expectFaults(0, faultBadVideoPacket)
		})
	})
}
