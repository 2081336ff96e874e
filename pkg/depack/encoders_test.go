package depack

import (
	"bytes"
	"encoding/binary"
	"slices"
	"strings"
	"testing"

	"github.com/recorder/recorder/test/testmedia"
)

const encodedPictures, encodedGOP = 36, 12

// encode returns a real encoder's byte stream, and its NAL units picture by picture.
func (d dialect) encode(t *testing.T, pixelFormat, options string) (stream []byte, pictures [][][]byte) {
	t.Helper()
	options = "aud=1:keyint=12:min-keyint=12:scenecut=0:repeat-headers=1:" + options
	encoder := choose(d, "-c:v libx264 -preset veryfast -f h264 -x264-params threads=1:",
		"-c:v libx265 -preset ultrafast -f hevc -x265-params log-level=none:pools=1:ctu=16:")
	stream = testmedia.FFmpeg(t, nil, strings.Fields("-f lavfi -i testsrc2=s=202x108:r=25:d=1.44 -pix_fmt "+pixelFormat+" "+encoder+options+" -")...)
	for _, nal := range bytes.Split(stream, startCode) {
		switch nal = bytes.TrimRight(nal, "\x00"); {
		case len(nal) == 0:
		case nal[0] == choose[byte](d, 9, 35<<1):
			pictures = append(pictures, nil)
		default:
			pictures[len(pictures)-1] = append(pictures[len(pictures)-1], nal)
		}
	}
	return stream, pictures
}

func (d dialect) decode(t *testing.T, stream []byte) []string {
	t.Helper()
	arguments := slices.Concat([]string{"-f", choose(d, "h264", "hevc"), "-i", "-"}, testmedia.PictureArguments)
	return testmedia.Hashes(testmedia.FFmpeg(t, stream, arguments...))
}

func annexB(units []Unit) (stream []byte) {
	for _, unit := range units {
		for data := unit.Data; len(data) > 0; {
			end := 4 + binary.BigEndian.Uint32(data)
			stream, data = append(append(stream, 0, 0, 0, 1), data[4:end]...), data[end:]
		}
	}
	return stream
}

func TestRealEncodersDecodeAsTheyWereSent(t *testing.T) {
	for _, c := range []struct {
		d                    dialect
		pixelFormat, options string
		reorderDepth         int
		joins                bool // decoding can start cleanly at the second keyframe, without help from the timestamps
	}{
		{avc, "yuv420p", "bframes=0:slice-max-size=300", 0, true},
		{avc, "yuv420p", "bframes=3:slices=3:cqm=jvt", 2, true},
		{avc, "yuv420p", "bframes=1:open-gop=1", 1, false},
		{avc, "yuv420p", "bframes=0:intra-refresh=1", 0, false},
		{avc, "yuv422p", "bframes=0:interlaced=1:weightp=0:nal-hrd=cbr:vbv-maxrate=900:bitrate=900:vbv-bufsize=200", 0, true},
		{avc, "gray", "bframes=0", 0, true},
		{hevc, "yuv420p", "bframes=0:open-gop=0:slices=3:scaling-list=default", 0, true},
		{hevc, "yuv420p", "bframes=4:b-adapt=0:open-gop=1:temporal-layers=1:hash=1", 2, true},
		{hevc, "yuv444p10le", "bframes=0:open-gop=0", 0, true},
	} {
		t.Run(c.d.codec().String()+" "+c.pixelFormat+" "+c.options, func(t *testing.T) {
			t.Parallel()
			stream, pictures := c.d.encode(t, c.pixelFormat, c.options)
			source := c.d.decode(t, stream)
			receive := func(first int) []Unit {
				b := newBench(t, c.d.format(""))
				for i := first; i < len(pictures); i++ {
					b.send(c.d.packets(uint32(i*3600), pictures[i]...)...)
				}
				if b.Flush(); b.drops != 0 || first == 0 && len(b.faults) != 0 {
					t.Errorf("faults %v", b.faults)
				}
				return b.units
			}
			units := receive(0)
			if len(units) != encodedPictures || !slices.Equal(c.d.decode(t, annexB(units)), source) {
				t.Fatalf("the %d pictures differ from the source's %d", len(units), len(source))
			}
			if u := units[0]; u.Track.Width != 202 || u.Track.Height != 108 || u.ReorderDepth != c.reorderDepth || u.MayReorder != (c.reorderDepth > 0) {
				t.Errorf("%dx%d, depth %d, may reorder: %v", u.Track.Width, u.Track.Height, u.ReorderDepth, u.MayReorder)
			}
			if keyframes := slices.DeleteFunc(units, func(u Unit) bool { return !u.Keyframe }); len(keyframes) != encodedPictures/encodedGOP {
				t.Errorf("%d keyframes", len(keyframes))
			}
			if c.joins {
				late := receive(3)
				if len(late) != encodedPictures-encodedGOP || !slices.Equal(c.d.decode(t, annexB(late)), source[encodedGOP:]) {
					t.Errorf("joined late, the %d pictures differ from the source's", len(late))
				}
			}
		})
	}
}

func TestRealLATMGivesTheFramesOfRealADTS(t *testing.T) {
	encode := func(container string) []byte {
		return testmedia.FFmpeg(t, nil, strings.Fields("-f lavfi -i anoisesrc=r=48000:d=1:seed=1 -ac 2 -c:a aac -b:a 256k -f "+container+" -")...)
	}
	bare, inBand := aacBench(t, ""), newBench(t, formatOf("MP4A-LATM", 48000, 0, "cpresent=1"))
	bare.send(marked(0, encode("adts")))
	for loas, ticks := encode("latm"), uint32(0); len(loas) > 0; ticks += 1024 {
		end := 3 + binary.BigEndian.Uint16(loas[1:])&0x1fff
		inBand.send(burst(ticks, slices.Collect(slices.Chunk(loas[3:end], 500))...)...)
		loas = loas[end:]
	}
	var wants []want
	for _, unit := range bare.units {
		wants = append(wants, sound(unit.Timestamp, unit.Data))
	}
	if inBand.expect(wants...); len(wants) < 47 {
		t.Fatalf("only %d frames", len(wants))
	}
	inBand.expectFaults(0)
	inBand.expectAudio(48000, 2, "1190", 48000, 1024)
}
