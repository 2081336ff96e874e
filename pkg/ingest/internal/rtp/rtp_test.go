package rtp

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/pion/rtcp"

	"github.com/recorder/recorder/pkg/media"
)

type collector struct {
	sequences []uint16
	afterLoss []uint16
}

func (*collector) Trust(payloadType uint8) Trust { return Trust(payloadType % 3) }
func (*collector) Source(uint8, time.Duration)   {}
func (*collector) Fault(media.Fault)             {}

func (c *collector) Packet(p *Packet, afterLoss bool) {
	if c.sequences = append(c.sequences, p.Sequence); afterLoss {
		c.afterLoss = append(c.afterLoss, p.Sequence)
	}
}

func packet(sequence uint16, size int) []byte {
	return append(binary.BigEndian.AppendUint16([]byte{0x80, 98}, sequence), make([]byte, 8+size)...)
}

func TestCSRCsExtensionAndPaddingAreNotPayload(t *testing.T) {
	data := []byte{0xb1, 0xe0, 0, 7, 0, 0, 0, 9, 0, 0, 0, 5, 1, 2, 3, 4, 0xbe, 0xde, 0, 1, 0xf0, 9, 9, 9, 'h', 'i', 0, 0, 3}
	var p Packet
	if !p.Parse(data) || string(p.Payload) != "hi" || !p.Marker || p.PayloadType != 96 || p.Sequence != 7 || p.Timestamp != 9 || p.SSRC != 5 {
		t.Errorf("%+v", p)
	}
	if data[len(data)-1] = 6; p.Parse(data) {
		t.Error("padding longer than the payload was accepted")
	}
}

func TestShuffledAndDoubledPacketsComeOutOnceInOrder(t *testing.T) {
	for seed := range uint64(100) {
		random := rand.New(rand.NewPCG(seed, 0))
		first := uint16(65000 + random.IntN(1000))
		var want, arriving []uint16
		for i := range uint16(2000) {
			if i > 0 && i < 1999 && random.IntN(50) == 0 {
				continue
			}
			want, arriving = append(want, first+i), append(arriving, first+i)
			if random.IntN(20) == 0 {
				arriving = append(arriving, first+i)
			}
		}
		for at := 1; at+30 < len(arriving); at += 30 {
			random.Shuffle(30, func(i, j int) { arriving[at+i], arriving[at+j] = arriving[at+j], arriving[at+i] })
		}
		var got collector
		r := NewReceiver(&got)
		for i, sequence := range arriving {
			r.Push(packet(sequence, 10), time.Duration(i)*time.Millisecond)
			r.Expire(time.Duration(i) * time.Millisecond)
		}
		if r.Flush(); !slices.Equal(got.sequences, want) || int(r.Lost) != 2000-len(want) {
			t.Fatalf("seed %d: %d of %d packets, %d lost", seed, len(got.sequences), len(want), r.Lost)
		}
	}
}

func TestAMissingPacketIsAwaitedWithinBoundsOfTimeAndSize(t *testing.T) {
	var got collector
	r := NewReceiver(&got)
	r.Push(packet(1, 10), 0)
	r.Push(packet(3, 10), 0)
	if r.Expire(99 * time.Millisecond); len(got.sequences) != 1 {
		t.Errorf("gave up early: %v", got.sequences)
	}
	r.Expire(100 * time.Millisecond)
	r.Push(packet(2, 10), time.Second)
	if !slices.Equal(got.sequences, []uint16{1, 3}) || !slices.Equal(got.afterLoss, []uint16{3}) {
		t.Errorf("%+v", got)
	}
	for size, limit := range map[int]int{60000: 35, 10: 1025} {
		got = collector{}
		next := uint16(r.order.next)
		for i := range limit {
			if len(got.sequences) > 0 {
				t.Fatalf("gave up after %d packets of %d bytes", i, size)
			}
			r.Push(packet(next+1+uint16(i), size), time.Second)
		}
		if len(got.sequences) != limit {
			t.Errorf("%d packets of %d bytes are still held", limit-len(got.sequences), size)
		}
	}
}

func TestASenderReportIsReadInFrontOfABrokenSDES(t *testing.T) {
	data, _ := rtcp.Marshal([]rtcp.Packet{&rtcp.ReceiverReport{}, &rtcp.SenderReport{SSRC: 4, NTPTime: 7<<32 | 3<<30, RTPTime: 99}})
	report, ok := FindSenderReport(append(data, 0x81, 202, 0, 9, 1))
	if !ok || report.SSRC != 4 || report.Timestamp != 99 || report.Clock != 7750*time.Millisecond {
		t.Errorf("%+v", report)
	}
}

func TestTheReceiverReportCountsLossAndWrapArounds(t *testing.T) {
	r := NewReceiver(&collector{})
	for _, sequence := range []uint16{65534, 65535, 2} {
		r.Push(packet(sequence, 1), 0)
	}
	r.Flush()
	data, _ := r.ReceiverReport(8, 0)
	packets, err := rtcp.Unmarshal(data)
	if err != nil {
		t.Fatal(err)
	}
	if got := packets[0].(*rtcp.ReceiverReport).Reports[0]; got.TotalLost != 2 || got.LastSequenceNumber != 1<<16+2 {
		t.Errorf("%+v", got)
	}
}

func FuzzAnyPacketsStayWithinBounds(f *testing.F) {
	f.Add(bytes.Join([][]byte{packet(1, 3), packet(3, 0), packet(2, 9), append([]byte{0x80, 200, 0, 6}, make([]byte, 24)...)}, []byte("||")))
	f.Fuzz(func(t *testing.T, input []byte) {
		var got collector
		r := NewReceiver(&got)
		var now time.Duration
		for data := range bytes.SplitSeq(input, []byte("||")) {
			now += time.Duration(len(data)) * 3 * time.Millisecond
			if report, ok := FindSenderReport(data); ok {
				r.NoteSenderReport(report, now)
			}
			r.Push(data, now)
			r.Expire(now)
		}
		r.Flush()
		if _, err := r.ReceiverReport(1, now); err != nil || len(got.sequences) > int(r.Packets) || r.order.heldBytes != 0 {
			t.Fatalf("%d of %d packets delivered, %d bytes held, %v", len(got.sequences), r.Packets, r.order.heldBytes, err)
		}
	})
}
