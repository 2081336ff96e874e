package codec

import (
	"bytes"
	"encoding/binary"
	"slices"
	"testing"

	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/test/testmedia"
)

func TestADTSHeaderNamesTheCore(t *testing.T) {
	for name, test := range map[string]struct{ config, want []byte }{
		"LC, 48 kHz, mono":             {[]byte{0x11, 0x88}, []byte{0x4C, 0x41}},
		"HE, 24 to 48 kHz, stereo":     {[]byte{0x2B, 0x11, 0x88, 0x00}, []byte{0x58, 0x81}},
		"LC, 44.1 kHz spelt out, mono": {[]byte{0x17, 0x80, 0x56, 0x22, 0x08}, []byte{0x50, 0x41}},
		"Main, 8 kHz, eight channels":  {[]byte{0x0D, 0xB8}, []byte{0x2D, 0xC1}},
	} {
		core, ok := parseAAC(&media.Track{AudioConfig: test.config})
		header := core.appendADTSHeader(nil, 2041)
		if !ok || core.instants != 1024 || !bytes.Equal(header[2:4], test.want) || adtsSize(header) != 2048 {
			t.Errorf("%s: %x, %v", name, header, ok)
		}
	}
}

func TestAACSilenceOfAnySizeDecodesInEveryLayout(t *testing.T) {
	for config, channels := range map[byte]int{1: 1, 2: 2, 3: 3, 4: 4, 5: 5, 6: 6, 7: 8} {
		core, _ := parseAAC(&media.Track{AudioConfig: []byte{0x11, 0x80 | config<<3}})
		var stream []byte
		for extra := range 200 {
			size := len(core.silence(0)) + extra
			frame := core.silence(size)
			if len(frame) != size {
				t.Fatalf("%d channels: %d bytes, want %d", channels, len(frame), size)
			}
			stream = append(core.appendADTSHeader(stream, size), frame...)
		}
		if pcm := testmedia.FFmpeg(t, stream, "-strict", "1", "-f", "aac", "-i", "-", "-f", "s16le", "-"); !bytes.Equal(pcm, make([]byte, 200*1024*2*channels)) {
			t.Errorf("%d channels: %d bytes, or not silent", channels, len(pcm))
		}
	}
}

func TestFLACHoldsEveryCodeAtPositionsOfEveryLength(t *testing.T) {
	codes := make([]byte, 3*256)
	for i := range codes {
		codes[i] = byte(i)
	}
	for codec, name := range map[media.Codec]string{media.ULaw: "mulaw", media.ALaw: "alaw"} {
		pcm := Of(codec).pcm.bind(&media.Track{Channels: 3, ClockRate: 8000})
		stream, frames := append([]byte("fLaC"), pcm.stream().info(8000)...), 0
		for position := uint64(1 << 6); position < 1<<36; position <<= 1 {
			frame := pcm.AppendMP4Frame(nil, codes, position)
			moved := pcm.stream().appendMoved(nil, pcm.AppendMP4Frame(nil, codes, 12345), 256, position)
			if len(frame) != pcm.stream().frameSize(256, position) || flacInstants(frame) != 256 || !bytes.Equal(moved, frame) {
				t.Fatalf("the frame at %d is inconsistent", position)
			}
			stream, frames = append(stream, frame...), frames+1
		}
		// Only errors count here, since ffmpeg remarks on the leaps in position.
		got := testmedia.FFmpeg(t, stream, "-v", "error", "-err_detect", "crccheck+explode", "-i", "-", "-af", "asetpts=N", "-f", "s16le", "-")
		if want := testmedia.FFmpeg(t, codes, "-f", name, "-i", "-", "-f", "s16le", "-"); !bytes.Equal(got, bytes.Repeat(want, frames)) {
			t.Errorf("%s: %d bytes differ from the %d wanted", codec, len(got), frames*len(want))
		}
	}
}

func TestFLACFramesStateTheirRate(t *testing.T) {
	for _, rate := range append([]int{11025, 12000, 64000, 100010, 384000}, codedRates...) {
		pcm := uLaw.bind(&media.Track{Channels: 1, ClockRate: rate})
		frame := pcm.AppendMP4Frame(nil, make([]byte, 160), 1000)
		mended := slices.Concat(make([]byte, 4), frame[4:6], make([]byte, 3), frame[9:])
		if pcm.stream().mend(mended, 160); len(frame) != pcm.stream().frameSize(160, 1000) || !bytes.Equal(mended, frame) {
			t.Errorf("the frame at %d Hz is inconsistent", rate)
		}
		// Without STREAMINFO, ffmpeg has only the frames to go by.
		wave, _ := testmedia.TryFFmpeg(t, frame, "-f", "flac", "-i", "-", "-f", "wav", "-")
		if len(wave) < 320 || int(binary.LittleEndian.Uint32(wave[24:])) != rate {
			t.Errorf("ffmpeg does not find %d Hz", rate)
		}
	}
}

func TestFramesOfVersion1AreMendedWithOrWithoutTheirRate(t *testing.T) {
	for _, test := range []struct{ rate, stated int }{{8000, 8000}, {8000, MaxClockRate}, {11025, MaxClockRate}} {
		// No frame can state the highest rate, so it gives one that refers to STREAMINFO.
		frame := uLaw.bind(&media.Track{Channels: 1, ClockRate: test.stated}).AppendMP4Frame(nil, make([]byte, 160), 1000)
		layout, _ := NewLayout(&media.Track{Codec: media.ULaw, Channels: 1, ClockRate: test.rate}, false)
		layout = layout.InVersion1()
		damaged, blank := append(make([]byte, 4), frame[4:]...), make([]byte, len(frame))
		layout.Mend(damaged, 160, func(attempt []byte) bool { return bytes.Equal(attempt, frame) })
		layout.Blank(blank, 160)
		if !layout.Plausible(len(frame), 160) || !bytes.Equal(damaged, frame) || blank[2] != 0x70 || flacInstants(blank) != 160 {
			t.Errorf("%+v: the frame begins %x and its blank %x", test, damaged[:10], blank[:10])
		}
	}
}

func TestAACFramesHaveTheLengthOfTheirProfile(t *testing.T) {
	for config, want := range map[string]int{"\x11\x88": 1024, "\x11\x8C": 960, "\xB9\x88": 512, "\xB9\x8C": 480, "\xF8\xE6\x20": 512, "\xF8\xE6\x30": 480} {
		if got := aacCodec.Sound(&media.Track{AudioConfig: []byte(config)}).Instants(0); got != want {
			t.Errorf("%x: %d instants, want %d", config, got, want)
		}
	}
}

func TestFLACHoldsValuesOf24Bits(t *testing.T) {
	pcm := PCM{channels: 2, pcmEncoding: &pcmEncoding{valueSize: 3, flacValueSize: 3, appendChannel: func(dst, values []byte, stride int) []byte {
		for i := 0; i < len(values); i += stride {
			dst = append(dst, values[i:i+3]...)
		}
		return dst
	}}}
	values := make([]byte, 100*pcm.InstantSize())
	for i := range values {
		values[i] = byte(7 * i)
	}
	sound := pcmSound{pcm}
	stream := append([]byte("fLaC"), pcm.stream().info(48000)...)
	front := len(stream)
	stream = sound.Append(stream, values, true, 100, 0)
	stream = sound.AppendSilence(stream, 100, 100)
	stream = sound.Append(stream, pcm.AppendMP4Frame(nil, values, 5000), false, 100, 200)
	if promised := sound.Size(0, 100, 0) + sound.SilenceSize(100) + sound.Size(0, 100, 200); len(stream)-front != promised {
		t.Errorf("the frames have %d bytes and promised %d", len(stream)-front, promised)
	}
	got := testmedia.FFmpeg(t, stream, "-err_detect", "crccheck+explode", "-i", "-", "-f", "s24be", "-")
	if !bytes.Equal(got, slices.Concat(values, make([]byte, len(values)), values)) {
		t.Errorf("%d bytes differ from the %d wanted", len(got), 3*len(values))
	}
}
