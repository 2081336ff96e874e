package depack

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/test/testmedia"
)

// muxed returns 25 pictures and their sound as ffmpeg puts them into MPEG-TS.
func muxed(t testing.TB, options string) []byte {
	t.Helper()
	return testmedia.FFmpeg(t, nil, strings.Fields("-v error -f lavfi -i testsrc2=size=96x64:d=1 -f lavfi -i sine=r=48000:d=1 -g 5 -threads 1 "+options+" -f mpegts -")...)
}

func tsPayloads(stream []byte, size int) (packets []Packet) {
	for payload := range slices.Chunk(stream, size) {
		packets = append(packets, unmarked(0, payload))
	}
	return packets
}

// demux returns the video and the audio apart, and the container.
func demux(t *testing.T, packets []Packet) (video, audio *bench, container Container) {
	t.Helper()
	video, audio = newBench(t, StaticFormat(33)), newBench(t, StaticFormat(0))
	container = video.Depacketizer.(Container)
	container.SetAudioSink(audio)
	video.send(packets...)
	video.Flush()
	return video, audio, container
}

func samplesOf(units []Unit) (samples []media.Sample) {
	for _, unit := range units {
		samples = append(samples, media.Sample{Track: unit.Track, Data: unit.Data})
	}
	return samples
}

func TestTransportStreamGivesWhatFFmpegDecodesFromIt(t *testing.T) {
	for _, options := range []string{
		"-c:v libx264 -preset superfast -c:a aac -ac 2",
		"-c:v libx264 -preset ultrafast -omit_video_pes_length 0 -c:a aac -mpegts_flags latm",
		"-c:v libx265 -preset ultrafast -x265-params log-level=none -c:a libopus -ac 2",
		"-c:v mpeg4 -bf 2 -c:a libmp3lame -output_ts_offset 47720.2 -muxrate 900k", // across a wrap of 32 bits, and with padding
	} {
		t.Run(options, func(t *testing.T) {
			t.Parallel()
			stream := muxed(t, options)
			pictures := testmedia.Hashes(testmedia.FFmpeg(t, stream, append([]string{"-i", "-"}, testmedia.PictureArguments...)...))
			sound := testmedia.FFmpeg(t, stream, "-i", "-", "-f", "s16le", "-")
			for _, size := range []int{7 * tsPacketSize, 1000} {
				video, audio, container := demux(t, tsPayloads(stream, size))
				video.expectFaults(0)
				audio.expectFaults(0)
				if got := testmedia.SourcePictures(t, samplesOf(video.units)); len(got) != 25 || !slices.Equal(got, pictures) || container.LacksVideo() {
					t.Errorf("the %d pictures are not the %d in the stream", len(got), len(pictures))
				}
				if got := testmedia.SourceSound(t, samplesOf(audio.units)); !bytes.Contains(got, sound[:len(sound)*9/10]) {
					t.Errorf("the %d bytes of sound are not the %d in the stream", len(got), len(sound))
				}
				for i, unit := range audio.units[1:] {
					if step := ticksBetween(audio.units[i].Timestamp, unit.Timestamp); step != int64(unit.Samples*90000/48000) || unit.TickRate != 90000 {
						t.Fatalf("audio frame %d comes after %d ticks of %d Hz", i+1, step, unit.TickRate)
					}
				}
				if lead := ticksBetween(audio.units[0].Timestamp, video.units[0].Timestamp); lead < 0 || lead > 3000 {
					t.Errorf("the sound begins %d ticks before the pictures", lead)
				}
			}
		})
	}
}

func TestLossInATransportStreamNeverDamagesAFrame(t *testing.T) {
	packets := tsPayloads(muxed(t, "-c:v mpeg4 -c:a aac"), 3*tsPacketSize)
	allVideo, allAudio, _ := demux(t, packets)
	for lost := len(packets) / 3; lost < len(packets); lost++ {
		// Loss before the sender's RTP shows only in the continuity counters.
		for _, damaged := range [][]Packet{loseRun(packets, lost, 1), slices.Delete(slices.Clone(packets), lost, lost+1)} {
			video, audio, _ := demux(t, damaged)
			for all, got := range map[*bench]*bench{allVideo: video, allAudio: audio} {
				for _, unit := range got.units {
					if !slices.ContainsFunc(all.units, func(u Unit) bool { return u.Timestamp == unit.Timestamp && bytes.Equal(u.Data, unit.Data) }) {
						t.Fatalf("without packet %d, the %v frame at %d is not one that was sent", lost, unit.Track.Codec, unit.Timestamp)
					}
				}
			}
			if len(video.units) < len(allVideo.units)-3 || len(audio.units) < len(allAudio.units)/2 {
				t.Fatalf("without packet %d, %d pictures and %d audio frames are left", lost, len(video.units), len(audio.units))
			}
		}
	}
}

func TestTransportStreamNamesWhatItCannotRecord(t *testing.T) {
	for options, c := range map[string]struct {
		video, audio string
		lacksVideo   bool
	}{
		"-c:v mpeg2video -c:a mp2":                   {"MPEG-2", "", true},
		"-c:v mpeg4 -c:a ac3":                        {"", "AC-3", false},
		"-c:v mpeg4 -map 0 -map 1 -map 1 -c:a:0 ac3": {"", "", false},
		"-vn": {"", "", true},
	} {
		_, sound, container := demux(t, tsPayloads(muxed(t, options), 7*tsPacketSize))
		if video, audio := container.Unsupported(); video != c.video || audio != c.audio || container.LacksVideo() != c.lacksVideo || (len(sound.units) > 0) != (audio == "") {
			t.Errorf("%s: %q and %q, %d audio frames", options, video, audio, len(sound.units))
		}
	}
}

// tsWriter writes the streams that ffmpeg cannot.
type tsWriter struct {
	stream   []byte
	counters [0x102]byte
}

func (w *tsWriter) write(pid int, data []byte) {
	begins := 0x4000
	for piece := range slices.Chunk(data, 184) {
		header := append(append([]byte{tsSyncByte}, be16(begins|pid)...), 0x10|w.counters[pid]&15)
		if room := 184 - len(piece); room > 0 {
			header[3] |= 0x20
			header = append(header, append([]byte{byte(room - 1), 0}, bytes.Repeat([]byte{0xff}, room)...)[:room]...)
		}
		w.stream, begins = slices.Concat(w.stream, header, piece), 0
		w.counters[pid]++
	}
}

// program lists streams, given in hex, which should have the PIDs 0x100 and 0x101.
func (w *tsWriter) program(streams string) {
	table := func(id byte, body []byte) []byte {
		section := slices.Concat([]byte{id}, be16(0xb000|len(body)+9), unhex("0001 c1 00 00"), body)
		return binary.BigEndian.AppendUint32(append([]byte{0}, section...), tableChecksum(section))
	}
	w.write(0, table(0, unhex("0000 e010 0001 e020")))
	w.write(0x20, table(2, unhex("e100 f000"+streams)))
}

func (w *tsWriter) pes(pid int, ticks uint32, data []byte) {
	w.write(pid, slices.Concat(unhex("000001bd 0000 80 80 05 21"), be16(int(ticks>>15)<<1|1), be16(int(ticks)<<1|1), data))
}

func TestTransportStreamCarriesAV1AndG711AndFollowsAChangeOfCodec(t *testing.T) {
	av1, mpeg4 := shortVideo(t, testmedia.Spec{Video: media.AV1}), shortVideo(t, testmedia.Spec{Video: media.MPEG4})
	var w tsWriter
	// The long descriptor makes the table span two packets.
	w.program("06 e100 f006 0504 41563031  90 e101 f0ca 7dc8" + strings.Repeat("00", 200))
	for i, sample := range av1 {
		data := append([]byte{0x12, 0}, sample.Data...)
		if i%2 == 0 {
			data = nil
			for rest := sample.Data; len(rest) > 0; {
				_, _, next, _ := cutOBU(rest)
				escaped := new(bitWriter).bytes(rest[:len(rest)-len(next)]).nal(0, 0, 1)
				data, rest = append(data, escaped[:len(escaped)-1]...), next
			}
		}
		w.pes(0x100, ticksOf(sample), data)
		w.pes(0x101, ticksOf(sample), filling(160, i))
	}
	w.program("10 e100 f000")
	for _, sample := range mpeg4 { // each picture in two PES packets
		w.pes(0x100, ticksOf(sample), sample.Data[:30])
		w.pes(0x100, ticksOf(sample), sample.Data[30:])
	}
	video, audio, _ := demux(t, tsPayloads(w.stream, 7*tsPacketSize))
	video.expect(wantsOf(slices.Concat(av1, mpeg4))...)
	video.expectFaults(0)
	if last := audio.units[len(audio.units)-1]; len(audio.units) != 15 || last.Track.Codec != media.ALaw || !bytes.Equal(last.Data, filling(160, 14)) {
		t.Errorf("%d audio frames, and the last is %+v", len(audio.units), last)
	}
}

// FuzzTransportStream mends the tables' checksums, which the fuzzer would never get past.
func FuzzTransportStream(f *testing.F) {
	frame := filling(20, 0)
	f.Add(unhex("1b e100 f000 0f e101 f000"), slices.Concat(startCode, bytes.Join(append(avc.sets(320), avc.slice(sliceOptions{kind: 'K'})), startCode)), withADTS(frame, 3, 1, false), []byte{})
	f.Add(unhex("06 e100 f006 0504 41563031 06 e101 f004 7f02 8002"), unhex("000001 0a0b 000000 2cc6 ab df3e 6010 000001 3201 10"), unhex("7ffc 03 0001 0002 00 f8fffe"), []byte{0, 9})
	latm := inBandConfig(0x1190).latmFrame(frame).data
	f.Add(unhex("24 e100 f000 11 e101 f000"), startCode, slices.Concat([]byte{0x56, 0xe0, byte(len(latm))}, latm), []byte{200, 1, 3, 0x80})
	f.Add(unhex("10 e100 f000 03 e101 f000"), unhex("000001b6 00"), append(unhex("fff3 28c0"), filling(68, 0)...), []byte{})
	f.Fuzz(func(t *testing.T, streams, picture, sound, damage []byte) {
		var w tsWriter
		w.program(fmt.Sprintf("%.900x", streams))
		for ticks := range uint32(3) {
			w.pes(0x100, ticks*3600, picture)
			w.pes(0x101, ticks*3600, sound)
		}
		for at := 0; len(damage) >= 2; damage = damage[2:] {
			at += int(damage[0])
			w.stream[at%len(w.stream)] ^= damage[1]
		}
		depacketizer, _ := New(StaticFormat(33), &inspector{t, map[bool]*media.Track{}})
		for _, packet := range tsPayloads(w.stream, 500) {
			depacketizer.Push(packet)
		}
		depacketizer.Flush()
	})
}
