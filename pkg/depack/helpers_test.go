package depack

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"maps"
	"math/bits"
	"slices"
	"strings"

	"github.com/recorder/recorder/pkg/media"
)

// tester is what testing.TB and rapid.T share.
type tester interface {
	Helper()
	Fatalf(format string, arguments ...any)
}

// bench is a depacketizer together with all that it has delivered.
type bench struct {
	Depacketizer
	t      tester
	units  []Unit
	faults map[string]int
	drops  int
}

func formatOf(name string, clockRate, channels int, fmtp string) Format {
	format := Format{Name: name, ClockRate: clockRate, Channels: channels, Parameters: map[string]string{}}
	for parameter := range strings.SplitSeq(fmtp, ";") {
		key, value, _ := strings.Cut(parameter, "=")
		format.Parameters[strings.ToLower(key)] = value
	}
	return format
}

func newBench(t tester, format Format) *bench {
	t.Helper()
	b := &bench{t: t, faults: map[string]int{}}
	var err error
	if b.Depacketizer, err = New(format, b); err != nil {
		t.Fatalf("New: %v", err)
	}
	return b
}

func (b *bench) Unit(unit Unit) {
	unit.Data = bytes.Clone(unit.Data)
	b.units = append(b.units, unit)
}

func (b *bench) Fault(fault media.Fault) {
	if b.faults[fault.Kind]++; fault.DropsFrame {
		b.drops++
	}
}

// send spoils each payload after its Push, so that keeping a borrowed one shows.
func (b *bench) send(packets ...Packet) {
	b.t.Helper()
	for _, packet := range packets {
		original := packet.Payload
		packet.Payload = bytes.Clone(original)
		if b.Push(packet); !bytes.Equal(packet.Payload, original) {
			b.t.Fatalf("Push wrote to the payload")
		}
		clear(packet.Payload)
	}
}

// want is what a unit should be.
type want struct {
	ticks    uint32
	keyframe bool
	data     []byte
}

// expect flushes, and compares all that was delivered.
func (b *bench) expect(wants ...want) {
	b.t.Helper()
	b.Flush()
	for i, w := range wants[:min(len(wants), len(b.units))] {
		if got := b.units[i]; got.Timestamp != w.ticks || got.Keyframe != w.keyframe || !bytes.Equal(got.Data, w.data) {
			b.t.Fatalf("unit %d (faults %v)\n got at %d, keyframe %v, %d bytes: %.80x\nwant at %d, keyframe %v, %d bytes: %.80x",
				i, b.faults, got.Timestamp, got.Keyframe, len(got.Data), got.Data, w.ticks, w.keyframe, len(w.data), w.data)
		}
	}
	if len(b.units) != len(wants) {
		b.t.Fatalf("got %d units, want %d (faults %v)", len(b.units), len(wants), b.faults)
	}
}

// expectFaults checks that these kinds and no others were reported, and how many frames were counted as dropped.
func (b *bench) expectFaults(drops int, faults ...media.Fault) {
	b.t.Helper()
	var kinds []string
	for _, fault := range faults {
		kinds = append(kinds, fault.Kind)
	}
	if slices.Sort(kinds); !slices.Equal(slices.Sorted(maps.Keys(b.faults)), kinds) || b.drops != drops {
		b.t.Fatalf("got faults %v with %d drops, want %v with %d", b.faults, b.drops, kinds, drops)
	}
}

func marked(ticks uint32, parts ...[]byte) Packet {
	return Packet{Payload: slices.Concat(parts...), Timestamp: ticks, Marker: true}
}

func unmarked(ticks uint32, parts ...[]byte) Packet {
	return Packet{Payload: slices.Concat(parts...), Timestamp: ticks}
}

// lose removes packets as the network would.
func lose(packets []Packet, isLost func(index int) bool) []Packet {
	var kept []Packet
	for i, packet := range packets {
		if packet.AfterLoss = i > 0 && isLost(i-1); !isLost(i) {
			kept = append(kept, packet)
		}
	}
	return kept
}

func loseRun(packets []Packet, first, count int) []Packet {
	return lose(packets, func(i int) bool { return i >= first && i < first+count })
}

func withMarkers(packets []Packet, marker bool) []Packet {
	packets = slices.Clone(packets)
	for i := range packets {
		packets[i].Marker = marker
	}
	return packets
}

func be16(value int) []byte { return binary.BigEndian.AppendUint16(nil, uint16(value)) }

func unhex(text string) []byte {
	data, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		panic(err)
	}
	return data
}

// filling returns bytes that differ by seed and hold no start code or sync word.
func filling(size, seed int) []byte {
	data := make([]byte, size)
	for i := range data {
		data[i] = byte(4 + (seed*31+i*7)%239)
	}
	return data
}

type bitWriter struct {
	data []byte
	size int // in bits
}

func (w *bitWriter) put(width, value int) *bitWriter {
	for i := width - 1; i >= 0; i-- {
		if w.size%8 == 0 {
			w.data = append(w.data, 0)
		}
		w.data[w.size/8] |= byte(value>>i&1) << (7 - w.size%8)
		w.size++
	}
	return w
}

func (w *bitWriter) flag(isSet bool) *bitWriter {
	if isSet {
		return w.put(1, 1)
	}
	return w.put(1, 0)
}

func (w *bitWriter) golomb(values ...int) *bitWriter {
	for _, value := range values {
		w.put(2*bits.Len(uint(value+1))-1, value+1)
	}
	return w
}

func (w *bitWriter) bytes(data []byte) *bitWriter {
	for _, b := range data {
		w.put(8, int(b))
	}
	return w
}

// nal ends the bits, and escapes them behind a header.
func (w *bitWriter) nal(header ...byte) []byte {
	nal := bytes.Clone(header)
	for _, b := range w.put(1, 1).data {
		if b <= 3 && bytes.HasSuffix(nal, []byte{0, 0}) {
			nal = append(nal, 3)
		}
		nal = append(nal, b)
	}
	return nal
}
