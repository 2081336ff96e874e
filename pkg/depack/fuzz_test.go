package depack

import (
	"bytes"
	"encoding/binary"
	"errors"
	"slices"
	"testing"

	"github.com/recorder/recorder/pkg/media"
)

// script encodes packets for the fuzzer: flags with the size of the header extension,
// a timestamp step in units of 512 ticks, a length, the extension and the payload.
func script(packets ...Packet) (data []byte) {
	var ticks uint32
	for _, packet := range packets {
		flags := new(bitWriter).put(6, len(packet.Extension)/4).flag(packet.AfterLoss).flag(packet.Marker).data[0]
		body := slices.Concat(packet.Extension, packet.Payload)
		data = append(append(data, flags, byte((packet.Timestamp-ticks)/512), byte(len(body))), body...)
		ticks = packet.Timestamp
	}
	return data
}

// inspector holds each unit to the promises of the package.
type inspector struct {
	t      *testing.T
	tracks map[bool]*media.Track // by whether they are video
}

func (i *inspector) Fault(fault media.Fault) {
	if fault.Kind == "" || fault.Text == "" {
		i.t.Fatalf("fault %+v", fault)
	}
}

func (i *inspector) Unit(unit Unit) {
	track := unit.Track
	if track == nil || len(unit.Data) == 0 || unit.TickRate <= 0 || track.ClockRate <= 0 || track != i.tracks[track.Codec.IsVideo()] && !unit.Keyframe {
		i.t.Fatalf("unit %+v of %+v", unit, track)
	}
	if i.tracks[track.Codec.IsVideo()] = track; !track.Codec.IsVideo() {
		if unit.Samples <= 0 || track.Channels <= 0 || track.Codec == media.AAC && len(track.AudioConfig) < 2 {
			i.t.Fatalf("unit %+v of %+v", unit, track)
		}
		return
	}
	if track.Codec != media.H264 && track.Codec != media.H265 {
		i.otherPicture(unit)
		return
	}
	if track.Width <= 0 || track.Height <= 0 || len(track.ParameterSets) < 2 ||
		unit.Keyframe && !bytes.HasPrefix(unit.Data, sample(track.ParameterSets...)) {
		i.t.Fatalf("unit %+v of %+v", unit, track)
	}
	codec, hasSlice := choose[videoCodec](dialect{track.Codec == media.H265}, h264Codec{}, h265Codec{}), false
	for data := unit.Data; len(data) > 0; {
		end := 4 + binary.BigEndian.Uint32(data)
		hasSlice, data = hasSlice || codec.classify(data[4:end]) == nalSlice, data[end:]
	}
	if !hasSlice {
		i.t.Fatalf("no slice in %x", unit.Data)
	}
}

func fuzzDepacketizer(f *testing.F, names ...string) {
	f.Fuzz(func(t *testing.T, clockRate int, fmtp string, data []byte) {
		for _, name := range names {
			depacketizer, err := New(formatOf(name, clockRate, clockRate%11, fmtp), &inspector{t, map[bool]*media.Track{}})
			if errors.Is(err, ErrUnsupported) {
				continue
			}
			var ticks uint32
			for data := data; len(data) >= 3; {
				flags, end := data[0], min(3+int(data[2]), len(data))
				ticks += uint32(int8(data[1])) * 512
				packet := Packet{Payload: data[3:end:end], Timestamp: ticks, Marker: flags&1 != 0, AfterLoss: flags&2 != 0}
				if extension := min(int(flags&^3), len(packet.Payload)); flags != 0xff {
					packet.Extension, packet.Payload = packet.Payload[:extension:extension], packet.Payload[extension:]
				}
				depacketizer.Push(packet)
				if data = data[end:]; flags == 0xff {
					depacketizer.Flush()
				}
			}
			depacketizer.Flush()
		}
	})
}

func fuzzVideo(f *testing.F, d dialect) {
	packets, _ := d.stream(2)
	interleaved, _ := swappedPairs(d, 65530, 1)
	units := append(d.sets(320), d.sei(6), d.slice(sliceOptions{kind: 'I', size: 60}))
	f.Add(90000, "", script(packets...))
	f.Add(90000, d.sprop(d.sets(640)...), script(loseRun(packets, 5, 1)...))
	f.Add(90000, d.sprop(d.sets(320)...)+";sprop-max-don-diff=2;sprop-interleaving-depth=1", script(interleaved[:9]...))
	f.Add(0, "", script(slices.Concat(burst(0, d.aggregate(units...)), burst(512, d.fragments(bytes.Join(units, startCode), 30)...))...))
	f.Add(0, "", script(d.packets(0, d.sps(spsOptions{width: 320, fields: true, subLayers: 2}), d.pps(0, 0, 0),
		d.slice(sliceOptions{kind: 'K', field: 'T'}), d.slice(sliceOptions{kind: 'P', field: 'B'}))...))
	fuzzDepacketizer(f, d.format("").Name)
}

func FuzzH264(f *testing.F) { fuzzVideo(f, avc) }

func FuzzH265(f *testing.F) { fuzzVideo(f, hevc) }

func FuzzGenericAACAndG711(f *testing.F) {
	frame := filling(20, 0)
	adts := withADTS(frame, 8, 2, false)
	f.Add(48000, highBitRate+"config=1188", script(marked(0, accessUnits(frame, adts)), unmarked(2048, accessUnits(frame)), marked(2048, accessUnits(frame))))
	f.Add(44100, "sizelength=13;config=118004c400002000", script(marked(0, adts, adts[:9]), marked(0, adts[9:]), marked(2048, accessUnits(frame)[:9])))
	f.Add(16000, "mode=generic;constantsize=5;auxiliarydatasizelength=8;ctsdeltalength=6;dtsdeltalength=2;config=2b118800",
		script(marked(0, unhex("0002 00 00"), frame)))
	f.Add(8000, "maxdisplacement=4096;constantduration=1024", script(marked(0, unhex("0020 0028 002a"), frame[:10]), marked(1024, accessUnits(frame))))
	fuzzDepacketizer(f, "MPEG4-GENERIC", "PCMA")
}

func FuzzLATM(f *testing.F) {
	frame := filling(20, 0)
	plain := new(bitWriter).latmFrame(frame).data
	f.Add(44100, "cpresent=0;config=400024103fc0", script(marked(0, plain, plain), unmarked(2048, plain[:5]), marked(2048, plain[5:])))
	f.Add(90000, "config=8ff80001012081fe00", script(marked(0, inBandConfig(0x1190).latmFrame(frame).data), marked(1024, withADTS(frame, 3, 1, true))))
	fuzzDepacketizer(f, "MP4A-LATM")
}
