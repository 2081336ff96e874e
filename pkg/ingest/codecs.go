package ingest

import (
	"errors"

	"github.com/recorder/recorder/pkg/depack"
	"github.com/recorder/recorder/pkg/ingest/internal/sdp"
	"github.com/recorder/recorder/pkg/internal/codec"
	"github.com/recorder/recorder/pkg/media"
)

// This file holds the advice and the settings that concern particular codecs.
// Which codecs can be recorded is up to package depack.

const (
	// The advice begins with the codecs that play most widely.
	advisedVideo = "H.264 or H.265, or else AV1, MPEG-4 or Motion JPEG"
	advisedAudio = "AAC or G.711, or else Opus, PCM, MP2 or MP3"
)

var faultAudioRate = media.Fault{Kind: "wrong_audio_rate", Text: "G.711 or PCM arrives at another sample rate than announced; the measured one is used"}

// isHeaderless reports whether nothing in a codec's stream can show that its description is wrong.
// For these the user may state the rate, which is otherwise measured.
func isHeaderless(codec media.Codec) bool {
	return canBeForced(codec) || codec == media.L8 || codec == media.L16 || codec == media.L24
}

// canBeForced reports whether the user may also state the codec, since cameras confuse the two laws.
func canBeForced(codec media.Codec) bool { return codec == media.ULaw || codec == media.ALaw }

// preference is lower for the formats to take where a camera offers several: those that the raw format holds too.
func preference(format *sdp.Format) int {
	if row := codec.Of(format.Codec()); row != nil && row.Extension != "" && !isContainer(format.Format) {
		return 0
	}
	return 1
}

var errForcedCodec = errors.New("only µ-law or A-law can be forced as the audio codec")

// overrideAudio applies AudioCodec and AudioRate to a format.
func (c Config) overrideAudio(format depack.Format) depack.Format {
	if !isHeaderless(format.Codec()) {
		return format
	}
	if c.AudioCodec != 0 && canBeForced(format.Codec()) {
		format.Name = map[media.Codec]string{media.ULaw: "PCMU", media.ALaw: "PCMA"}[c.AudioCodec]
	}
	if c.AudioRate != 0 {
		format.ClockRate = c.AudioRate
	}
	return format
}
