package codec

import (
	"bytes"
	"testing"

	"github.com/recorder/recorder/pkg/media"
)

func FuzzAV1Sequence(f *testing.F) {
	f.Add([]byte("\x0A\x0A\x00\x00\x00\x03\xB4\xFD\x93\x6B\xE4\x01"))
	f.Add([]byte("\x0E\x00\x06\x18\x1D\xE7\xEF\xB4\x02"))
	f.Add(append([]byte("\x0A\x40\x44"), bytes.Repeat([]byte{0xFF}, 200)...))
	f.Fuzz(func(t *testing.T, obu []byte) {
		sequence, ok := ParseAV1Sequence(obu)
		if !ok {
			return
		}
		if min(sequence.Width, sequence.Height) < 1 || max(sequence.Width, sequence.Height) > 1<<16 {
			t.Errorf("the size is %dx%d", sequence.Width, sequence.Height)
		}
		if box := sequence.box; box.ChromaSubsamplingY > box.ChromaSubsamplingX || box.TwelveBit > box.HighBitdepth {
			t.Errorf("there is no such format as %+v", box)
		}
		if longer, ok := ParseAV1Sequence(append(bytes.Clone(obu), 0xFF)); !ok || longer.Width != sequence.Width || longer.Height != sequence.Height {
			t.Errorf("a byte after the header turns %+v into %+v", sequence, longer)
		}
	})
}

// FuzzMPEGAudioHeader checks that whatever header is accepted gives a track that can be stored and repaired.
func FuzzMPEGAudioHeader(f *testing.F) {
	f.Add([]byte("\xFF\xFD\x44\xC4"))
	f.Add([]byte("\xFF\xE3\x1A\x40"))
	f.Fuzz(func(t *testing.T, header []byte) {
		frame, ok := ParseMPEGAudio(header)
		if !ok {
			return
		}
		layout, err := NewLayout(&media.Track{Codec: frame.Codec, ClockRate: frame.Rate, Channels: frame.Channels}, false)
		if err != nil || frame.Size <= MPEGAudioHeaderSize {
			t.Fatalf("%+v: %v", frame, err)
		}
		blank := make([]byte, frame.Size)
		layout.Blank(blank, 0)
		if got, _ := ParseMPEGAudio(blank); got != frame {
			t.Errorf("the blank of %+v is %+v", frame, got)
		}
	})
}

// FuzzOpusPacket checks that the blank of any packet that is accepted lasts as long as the packet.
func FuzzOpusPacket(f *testing.F) {
	f.Add([]byte{0xF8, 0xFF, 0xFE})
	f.Add([]byte{0x19})
	f.Add(append([]byte{0x83, 48}, make([]byte, 600)...))
	f.Fuzz(func(t *testing.T, packet []byte) {
		var framing opusInMP4
		instants, ok := framing.Inspect(packet)
		if !ok {
			return
		}
		blank := make([]byte, len(packet))
		if framing.Blank(blank, instants); !framing.Plausible(len(packet), instants) || OpusInstants(blank) != instants {
			t.Errorf("a packet of %d instants is implausible, or its blank has %d", instants, OpusInstants(blank))
		}
	})
}

// FuzzFLACFrame damages one byte of a frame at any rate. Unless the byte holds a value or the position, mending undoes it.
func FuzzFLACFrame(f *testing.F) {
	f.Add(uint32(8000), uint32(0), []byte("\x01\x02\x03\x04\x05\x06"), uint16(2), byte(0x0F))
	f.Add(uint32(11025), uint32(1<<30), bytes.Repeat([]byte{0x80}, 96), uint16(12), byte(0xFF))
	f.Fuzz(func(t *testing.T, rate, position uint32, values []byte, at uint16, mask byte) {
		pcm := linear(3).bind(&media.Track{ClockRate: 1 + int(rate%MaxClockRate), Channels: 1})
		instants := min(len(values)/3, MaxPCMInstants)
		if instants == 0 {
			return
		}
		intact := pcm.AppendMP4Frame(nil, values[:3*instants], uint64(position))
		frame, hit := bytes.Clone(intact), int(at)%len(intact)
		frame[hit] ^= mask
		pcm.stream().mend(frame, instants)
		if got := flacInstants(frame); got != instants {
			t.Errorf("the mended frame states %d instants, want %d", got, instants)
		}
		valuesEnd := len(frame) - footerBytes
		isLost := hit >= 4 && hit < 4+positionBytes(uint64(position)) || hit >= valuesEnd-3*instants && hit < valuesEnd
		if !isLost && !bytes.Equal(frame, intact) {
			t.Errorf("byte %d is not mended", hit)
		}
	})
}

// FuzzStoredSample gives every framing what repair and export may read from a damaged file.
func FuzzStoredSample(f *testing.F) {
	f.Add([]byte{0}, uint16(960), []byte("\x11\x88"))
	f.Add(bytes.Repeat([]byte{0xFF}, 192), uint16(16), []byte("\xF8\xE6\x20\x00"))
	f.Fuzz(func(t *testing.T, stored []byte, extra uint16, config []byte) {
		for id, row := range table {
			track := &media.Track{Codec: media.Codec(id), ClockRate: 48000, Channels: 2, AudioConfig: config, ParameterSets: [][]byte{config}}
			for _, raw := range []bool{false, true} {
				if layout, err := NewLayout(track, raw); err == nil && len(stored) > 0 {
					extra := map[bool]int{true: int(extra)}[row.HasExtra]
					exerciseFraming(t, track, layout, stored, extra)
					exerciseFraming(t, track, layout.InVersion1(), stored, extra)
				}
			}
		}
	})
}

func exerciseFraming(t *testing.T, track *media.Track, layout Layout, stored []byte, extra int) {
	layout.RecoverExtra(stored)
	if !layout.Plausible(len(stored), extra) {
		return
	}
	layout.Mend(bytes.Clone(stored), extra, func([]byte) bool { return false })
	layout.Blank(make([]byte, len(stored)), extra)
	if layout.Sound == nil || layout.Raw != nil {
		return
	}
	sound := layout.Sound(track)
	instants := sound.Instants(extra)
	if got, promised := len(sound.Append(nil, stored, false, instants, 1000)), sound.Size(len(stored), instants, 1000); got != promised {
		t.Errorf("%v takes %d bytes in a clip, and promised %d", track.Codec, got, promised)
	}
}

func FuzzSigningUnits(f *testing.F) {
	for _, scheme := range signingSchemes {
		f.Add(append(append([]byte{5, 21}, scheme.uuid...), 0, scheme.signatureTag, 0, 1, 7, 0x80))
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		if signsGroup(body) && len(body) < uuidSize+6 {
			t.Errorf("%x is too short to hold a signature", body)
		}
	})
}
