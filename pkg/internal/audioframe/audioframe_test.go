package audioframe_test

import (
	"bytes"
	"testing"

	"github.com/recorder/recorder/pkg/internal/audioframe"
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
		core, ok := audioframe.ParseAAC(&media.Track{AudioConfig: test.config})
		header := core.AppendADTSHeader(nil, 2041)
		if !ok || core.Instants != 1024 || !bytes.Equal(header[2:4], test.want) || audioframe.ADTSSize(header) != 2048 {
			t.Errorf("%s: %x, %v", name, header, ok)
		}
	}
}

func TestAACSilenceOfAnySizeDecodesInEveryLayout(t *testing.T) {
	for config, channels := range map[byte]int{1: 1, 2: 2, 3: 3, 4: 4, 5: 5, 6: 6, 7: 8} {
		core, _ := audioframe.ParseAAC(&media.Track{AudioConfig: []byte{0x11, 0x80 | config<<3}})
		var stream []byte
		for extra := range 200 {
			size := len(core.Silence(0)) + extra
			frame := core.Silence(size)
			if len(frame) != size {
				t.Fatalf("%d channels: %d bytes, want %d", channels, len(frame), size)
			}
			stream = append(core.AppendADTSHeader(stream, size), frame...)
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
		track := &media.Track{Codec: codec, ClockRate: 8000, Channels: 3}
		stream, frames := append([]byte("fLaC"), audioframe.FLACStreamInfo(track)...), 0
		for position := uint64(1 << 6); position < 1<<36; position <<= 1 {
			frame := audioframe.AppendFLAC(nil, track, position, codes)
			moved := audioframe.AppendMovedFLAC(nil, audioframe.AppendFLAC(nil, track, 12345, codes), 3, 256, position)
			if len(frame) != audioframe.FLACSize(3, 256, position) || audioframe.FLACInstants(frame) != 256 || !bytes.Equal(moved, frame) {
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
