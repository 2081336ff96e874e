package depack

import (
	"bytes"
	"slices"
	"testing"
)

// signedSEI holds start codes, and what looks like an escape, within its declared size.
func signedSEI(header []byte) []byte {
	signature := slices.Concat(filling(280, 0), unhex("000001 65 88 000003 80 00000001 67"), filling(7, 1))
	return slices.Concat(header, []byte{1, 1, 9, 5, 255, byte(len(signature) - 255)}, signature, []byte{stopByte})
}

func TestAStartCodeInsideAnSEIMessageDoesNotSplitIt(t *testing.T) {
	eachCodec(t, func(t *testing.T, d dialect) {
		sei, p := signedSEI(choose(d, []byte{6}, []byte{39 << 1, 1})), d.picture('P', 1, 1)[0]
		b := d.started(t, 1)
		b.send(d.packets(20000, sei, p)...)
		b.expect(delta(20000, sei, p))
		b.expectFaults(0)

		b = d.started(t, 1)
		b.send(marked(20000, sei, startCode, d.sei(5), startCode, sei, []byte{0}, startCode, p))
		b.expect(delta(20000, sei, d.sei(5), sei, p))
		b.expectFaults(0, faultStartCodes)
	})
	b, suffix, p := hevc.started(t, 1), signedSEI([]byte{h265SuffixSEI << 1, 1}), hevc.picture('P', 1, 1)[0]
	b.send(hevc.packets(20000, p, suffix)...)
	b.expect(delta(20000, p, suffix))
}

func TestAnSEIDoesNotSwallowTheSliceThatIsJoinedToIt(t *testing.T) {
	p := avc.picture('P', 1, 1)[0]
	for _, sei := range []string{"06 0507 000003 00 000003 0109 80", "06 0509 1122 80", "06 05f0 1122 80"} { // escaped; sizes that lie
		b := avc.started(t, 1)
		b.send(marked(20000, unhex(sei), startCode, p))
		b.expect(delta(20000, unhex(sei), p))
	}
}

func FuzzCutUnit(f *testing.F) {
	f.Add(slices.Concat(signedSEI([]byte{6}), startCode, avc.sei(6)))
	f.Add(signedSEI([]byte{h265SuffixSEI << 1, 1}))
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, codec := range []videoCodec{h264Codec{}, h265Codec{}} {
			nal, rest := cutUnit(codec, data)
			if !bytes.HasPrefix(data, nal) || !bytes.HasSuffix(data, rest) || len(nal)+len(rest) > len(data) {
				t.Fatalf("cut into %x and %x", nal, rest)
			}
			if between := bytes.TrimLeft(data[len(nal):len(data)-len(rest)], "\x00"); len(between) > 0 && string(between) != "\x01" {
				t.Fatalf("%x was lost", between)
			}
		}
	})
}
