package ingest

import (
	"errors"

	"github.com/recorder/recorder/pkg/depack"
	"github.com/recorder/recorder/pkg/media"
)

// This file holds the advice and the settings that concern particular codecs.
// Which codecs can be recorded is up to package depack.

const (
	advisedVideo = "H.264 or H.265"
	advisedAudio = "AAC or G.711"
)

var faultAudioRate = media.Fault{Kind: "wrong_audio_rate", Text: "G.711 arrives at another sample rate than announced; the measured one is used"}

// isHeaderless reports whether nothing in a codec's stream can show that its description is wrong.
// For these the user may state the codec and the rate, and the rate is otherwise measured.
func isHeaderless(codec media.Codec) bool { return codec == media.ULaw || codec == media.ALaw }

var errForcedCodec = errors.New("only µ-law or A-law can be forced as the audio codec")

// overrideAudio applies AudioCodec and AudioRate to a format.
func (c Config) overrideAudio(format depack.Format) depack.Format {
	if !isHeaderless(format.Codec()) {
		return format
	}
	switch c.AudioCodec {
	case media.ULaw:
		format.Name = "PCMU"
	case media.ALaw:
		format.Name = "PCMA"
	}
	if c.AudioRate != 0 {
		format.ClockRate = c.AudioRate
	}
	return format
}
