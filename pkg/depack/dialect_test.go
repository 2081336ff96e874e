package depack

import (
	"encoding/base64"
	"encoding/binary"
	"slices"
	"testing"

	"github.com/recorder/recorder/pkg/media"
)

// dialect writes the NAL units and packets of one codec, so that a test can be put to both.
type dialect struct{ isH265 bool }

var avc, hevc = dialect{}, dialect{isH265: true}

func eachCodec(t *testing.T, test func(t *testing.T, d dialect)) {
	t.Run("H264", func(t *testing.T) { test(t, avc) })
	t.Run("H265", func(t *testing.T) { test(t, hevc) })
}

func choose[T any](d dialect, forH264, forH265 T) T {
	if d.isH265 {
		return forH265
	}
	return forH264
}

func (d dialect) codec() media.Codec { return choose(d, media.H264, media.H265) }

func (d dialect) format(fmtp string) Format {
	return formatOf(choose(d, "H264", "h265"), 90000, 0, fmtp)
}

func (d dialect) header(h264Type, h265Type byte) []byte {
	return choose(d, []byte{0x60 | h264Type}, []byte{h265Type << 1, 1})
}

func (d dialect) sprop(sets ...[]byte) string {
	text := choose(d, "sprop-parameter-sets=", "")
	for i, set := range sets {
		encoded := base64.StdEncoding.EncodeToString(set)
		text += choose(d, encoded+",", "sprop-"+[]string{"vps", "sps", "pps"}[i%3]+"="+encoded+";")
	}
	return text
}

type spsOptions struct {
	id, width int
	fields    bool
	subLayers int
}

// sps describes pictures 192 high with four references. Only that of H.265 states a reorder depth.
func (d dialect) sps(o spsOptions) []byte {
	w := &bitWriter{}
	if !d.isH265 {
		w.put(8, 77).put(8, 0).put(8, 30).golomb(o.id, 0, 2, 4).flag(false).golomb(o.width/16 - 1)
		if o.fields {
			w.golomb(5).put(2, 0)
		} else {
			w.golomb(11).put(1, 1)
		}
		return w.put(3, 4).nal(0x67)
	}
	profile := unhex("01 60000000 900000000000")
	w.put(4, 0).put(3, o.subLayers).put(1, 1).bytes(profile).put(8, 93)
	if o.subLayers > 0 {
		w.put(2*o.subLayers, -1).put(16-2*o.subLayers, 0)
	}
	for range o.subLayers {
		w.bytes(profile).put(8, 90)
	}
	w.golomb(o.id, 1, o.width, 192).flag(false).golomb(0, 0, 4).flag(true)
	for layer := range o.subLayers + 1 {
		w.golomb(4, layer, 0)
	}
	return w.golomb(0, 1).nal(0x42, 1)
}

func (d dialect) pps(id, spsID, quantiser int) []byte {
	return new(bitWriter).golomb(id, spsID).put(5, 0).golomb(quantiser).nal(d.header(8, 34)...)
}

func (d dialect) vps() [][]byte { return choose(d, nil, [][]byte{unhex("4001 0c01ffff 0160")}) }

func (d dialect) sets(width int) [][]byte {
	return append(d.vps(), d.sps(spsOptions{width: width}), d.pps(0, 0, 0))
}

func (d dialect) sei(kind byte) []byte {
	return append(choose(d, []byte{6}, []byte{39 << 1, 1}), kind, 2, 0x88, 0x88, 0x80)
}

type sliceOptions struct {
	kind           byte // 'K' for IDR, 'I', 'P' or 'B'
	h265Type       byte
	address, ppsID int
	field          byte // 'T' or 'B'
	size, seed     int
}

// slice suits pictures 320 wide.
func (d dialect) slice(o sliceOptions) []byte {
	w, header := &bitWriter{}, d.header(1, 1)
	if o.kind == 'K' {
		header = d.header(5, 19)
	}
	if o.h265Type != 0 {
		header = d.header(1, o.h265Type)
	}
	if d.isH265 {
		if w.flag(o.address == 0); header[0]>>1 >= 16 && header[0]>>1 <= 23 {
			w.flag(false)
		}
		if w.golomb(o.ppsID); o.address > 0 {
			w.put(8, o.address)
		}
		w.golomb(map[byte]int{'K': 2, 'I': 2, 'P': 1, 'B': 0}[o.kind])
	} else {
		w.golomb(o.address, map[byte]int{'K': 7, 'I': 7, 'P': 5, 'B': 6}[o.kind], o.ppsID)
		w.put(4, o.seed).flag(o.field != 0).flag(o.field == 'B')
	}
	return append(w.nal(header...), filling(max(o.size, 20), o.seed)...)
}

// picture returns the slices of a picture. Each fits a packet.
func (d dialect) picture(kind byte, seed, slices int) [][]byte {
	var units [][]byte
	for i := range slices {
		units = append(units, d.slice(sliceOptions{kind: kind, address: 10 * i, seed: seed}))
	}
	return units
}

func (d dialect) fragments(nal []byte, size int) [][]byte {
	header, body := []byte{nal[0]&0xe0 | 28, nal[0] & 31}, nal[1:]
	if d.isH265 {
		header, body = []byte{49 << 1, nal[1], nal[0] >> 1}, nal[2:]
	}
	var payloads [][]byte
	for piece := range slices.Chunk(body, size) {
		payloads = append(payloads, slices.Concat(header, piece))
	}
	payloads[0][len(header)-1] |= 0x80
	payloads[len(payloads)-1][len(header)-1] |= 0x40
	return payloads
}

func (d dialect) aggregate(units ...[]byte) []byte {
	payload := d.header(24, 48)
	for _, nal := range units {
		payload = slices.Concat(payload, be16(len(nal)), nal)
	}
	return payload
}

// packets sends units as a faultless camera would, in fragments if they are over 100 bytes.
func (d dialect) packets(ticks uint32, units ...[]byte) []Packet {
	var payloads [][]byte
	for _, nal := range units {
		if len(nal) > 100 {
			payloads = append(payloads, d.fragments(nal, 90)...)
		} else {
			payloads = append(payloads, nal)
		}
	}
	return burst(ticks, payloads...)
}

// burst marks the last of some payloads.
func burst(ticks uint32, payloads ...[]byte) []Packet {
	var packets []Packet
	for i, payload := range payloads {
		packets = append(packets, Packet{Payload: payload, Timestamp: ticks, Marker: i == len(payloads)-1})
	}
	return packets
}

func sample(units ...[]byte) []byte {
	var data []byte
	for _, nal := range units {
		data = append(binary.BigEndian.AppendUint32(data, uint32(len(nal))), nal...)
	}
	return data
}

func key(ticks uint32, sets [][]byte, units ...[]byte) want {
	return want{ticks, true, sample(slices.Concat(sets, units)...)}
}

func delta(ticks uint32, units ...[]byte) want { return want{ticks, false, sample(units...)} }

// stream returns the packets of a keyframe and four more pictures, and what should come of them.
func (d dialect) stream(slicesEach int) ([]Packet, []want) {
	sets, first := d.sets(320), d.picture('K', 0, slicesEach)
	packets, wants := d.packets(0, slices.Concat(sets, first)...), []want{key(0, sets, first...)}
	for i := 1; i < 5; i++ {
		units, ticks := d.picture('P', i, slicesEach), uint32(i*3600)
		packets, wants = append(packets, d.packets(ticks, units...)...), append(wants, delta(ticks, units...))
	}
	return packets, wants
}

// started returns a bench that has delivered the pictures of stream, and forgotten them.
func (d dialect) started(t tester, slicesEach int) *bench {
	t.Helper()
	b := newBench(t, d.format(""))
	packets, wants := d.stream(slicesEach)
	if b.send(packets...); len(b.units) != len(wants) {
		t.Fatalf("%d of %d pictures came at their marker", len(b.units), len(wants))
	}
	b.units = nil
	return b
}
