package depack

import (
	"slices"
	"testing"

	"github.com/recorder/recorder/pkg/media"
)

type counter struct{ units int }

func (c *counter) Unit(Unit)         { c.units++ }
func (c *counter) Fault(media.Fault) {}

// workload is two seconds of a stream that can be played over and over.
type workload struct {
	name    string
	format  Format
	packets []Packet
	units   int
}

// videoWorkload is about 4 Mbit/s. Its slices are as rich in zeros as real ones, which the search for start codes feels.
func videoWorkload(name string, d dialect, pack func(nal []byte, don int) [][]byte) workload {
	w, don := workload{name: name, format: d.format(""), units: 50}, 0
	for i := range w.units {
		units := [][]byte{d.slice(sliceOptions{kind: 'P', size: 17000})}
		if i == 0 {
			units = append(d.sets(320), d.sei(5), d.slice(sliceOptions{kind: 'K', size: 160000}))
		}
		var payloads [][]byte
		for _, nal := range units {
			for at := 100; at < len(nal)-1; at += 100 + at%311 {
				nal[at] = 0
			}
			payloads = append(payloads, pack(nal, don)...)
			don++
		}
		w.packets = append(w.packets, burst(uint32(i*3600), payloads...)...)
	}
	return w
}

func audioWorkload(name string, format Format, pack func(frame []byte) [][]byte) workload {
	w := workload{name: name, format: format, units: 94}
	for i := range w.units {
		w.packets = append(w.packets, burst(uint32(i*1024), pack(filling(340, i))...)...)
	}
	return w
}

func workloads() []workload {
	plain := func(d dialect) func([]byte, int) [][]byte {
		return func(nal []byte, _ int) [][]byte {
			if len(nal) > 1400 {
				return d.fragments(nal, 1400)
			}
			return [][]byte{nal}
		}
	}
	unmarkedVideo := videoWorkload("H264 unmarked", avc, plain(avc))
	unmarkedVideo.packets = withMarkers(unmarkedVideo.packets, false)
	interleaved := videoWorkload("H264 interleaved", avc, func(nal []byte, don int) [][]byte { return avc.numbered(nal, don*1236, 2800) })
	aac := formatOf("MPEG4-GENERIC", 48000, 1, highBitRate+"config=1188")
	return []workload{
		videoWorkload("H264", avc, plain(avc)), videoWorkload("H265", hevc, plain(hevc)), unmarkedVideo, interleaved,
		videoWorkload("H264 start codes", avc, func(nal []byte, _ int) [][]byte {
			return avc.fragments(slices.Concat(avc.sei(5), startCode, nal), 1400)
		}),
		audioWorkload("AAC", aac, func(frame []byte) [][]byte { return [][]byte{accessUnits(frame)} }),
		audioWorkload("AAC fragments", aac, func(frame []byte) [][]byte { return [][]byte{accessUnits(frame[:99]), accessUnits(frame[99:])} }),
		audioWorkload("AAC interleaved", formatOf("MPEG4-GENERIC", 48000, 1, "maxDisplacement=4096"),
			func(frame []byte) [][]byte { return [][]byte{accessUnits(frame)} }),
		audioWorkload("ADTS", aac, func(frame []byte) [][]byte { return [][]byte{withADTS(frame, 4, 2, false)} }),
		audioWorkload("LATM", formatOf("MP4A-LATM", 48000, 1, ""), func(frame []byte) [][]byte {
			return [][]byte{inBandConfig(0x1188).latmFrame(frame).data}
		}),
		audioWorkload("G711", Format{Name: "PCMU"}, func(frame []byte) [][]byte { return [][]byte{frame} }),
	}
}

// player returns a function that plays the workload once more, after enough rounds for the buffers to settle.
func (w workload) player(t testing.TB) (play func(), sink *counter) {
	t.Helper()
	sink = &counter{}
	depacketizer, err := New(w.format, sink)
	if err != nil {
		t.Fatal(err)
	}
	var ticks uint32
	play = func() {
		for _, packet := range w.packets {
			packet.Timestamp += ticks
			depacketizer.Push(packet)
		}
		ticks += w.packets[len(w.packets)-1].Timestamp + 1024
	}
	for range 40 {
		play()
	}
	sink.units = 0
	return play, sink
}

func TestSteadyStreamsDoNotAllocate(t *testing.T) {
	for _, w := range workloads() {
		play, sink := w.player(t)
		allocations := testing.AllocsPerRun(1, func() { // one long run, since the average is rounded down
			for range 6 {
				play()
			}
		})
		if allocations != 0 || sink.units != 12*w.units {
			t.Errorf("%s: %v allocations, %d units of %d", w.name, allocations, sink.units, 12*w.units)
		}
	}
}

func BenchmarkDepacketize(b *testing.B) {
	for _, w := range workloads() {
		b.Run(w.name, func(b *testing.B) {
			play, _ := w.player(b)
			size := 0
			for _, packet := range w.packets {
				size += len(packet.Payload)
			}
			b.SetBytes(int64(size))
			b.ReportAllocs()
			for b.Loop() {
				play()
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*len(w.packets)), "ns/packet")
		})
	}
}

func (b *bench) pictureMemory() int { return cap(b.Depacketizer.(*video).pictures.buffer.memory) }

func TestHugePictureIsRecordedAndItsMemoryGivenBack(t *testing.T) {
	b, huge := avc.started(t, 1), avc.slice(sliceOptions{kind: 'P', size: 17 << 20})
	b.send(burst(20000, avc.fragments(huge, 60000)...)...)
	b.expect(delta(20000, huge))
	if b.expectFaults(0); b.pictureMemory() > 0 {
		t.Errorf("%d bytes are still held", b.pictureMemory())
	}
}

func TestEndlessPictureIsRefusedInBoundedMemory(t *testing.T) {
	pieces := avc.fragments(avc.slice(sliceOptions{kind: 'P', size: 150000}), 60000)
	for name, payloads := range map[string][3][]byte{
		"fragments": {pieces[0], pieces[1], pieces[2]},
		"slices":    {avc.picture('P', 0, 1)[0], avc.slice(sliceOptions{kind: 'P', address: 1, size: 60000}), avc.picture('P', 0, 2)[1]},
	} {
		t.Run(name, func(t *testing.T) {
			b, p := avc.started(t, 1), avc.picture('P', 1, 1)[0]
			b.send(unmarked(20000, payloads[0]))
			for range 2 * maxPictureBytes / 60000 {
				b.Push(Packet{Payload: payloads[1], Timestamp: 20000})
			}
			b.send(marked(20000, payloads[2]), marked(20001, p))
			b.expect(delta(20001, p))
			if b.expectFaults(1, faultHugePicture); b.pictureMemory() > maxPictureBytes*3/2 {
				t.Errorf("%d bytes are held", b.pictureMemory())
			}
		})
	}
}

func TestEndlessSEIIsRefusedInBoundedMemory(t *testing.T) {
	b, sei := avc.started(t, 1), append(avc.sei(5), filling(60000, 0)...)
	for range 100 {
		b.send(unmarked(20000, sei))
	}
	b.send(marked(20000, avc.picture('P', 1, 1)[0]))
	if b.expectFaults(0, faultStrayUnit); len(b.units) != 1 || b.pictureMemory() > 2*maxPreambleBytes {
		t.Errorf("%d pictures, %d bytes held", len(b.units), b.pictureMemory())
	}
}

func TestEndlessAudioFrameIsRefused(t *testing.T) {
	frame := filling(1000, 0)
	for _, c := range []struct {
		format       Format
		piece, whole []byte
	}{
		{formatOf("MPEG4-GENERIC", 48000, 1, "config=1188"), accessUnits(frame), accessUnits(frame)},
		{formatOf("MP4A-LATM", 44100, 1, "cpresent=0;config=40002410"), slices.Repeat([]byte{255}, 1000), new(bitWriter).latmFrame(frame).data},
	} {
		b := newBench(t, c.format)
		for range 70 {
			b.send(unmarked(0, c.piece))
		}
		b.expectFaults(1, faultDamagedAudio)
		b.send(marked(1024, c.whole))
		b.expect(sound(1024, frame))
	}
}
