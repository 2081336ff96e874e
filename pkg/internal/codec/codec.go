// Package codec holds all that storing, repairing and exporting need to know about each codec.
// Each codec has a file that fills in a Codec, and a row in the table below. Other packages ask about
// properties, such as whether there is a raw form, and never about which codec it is.
//
// The FLAC frames are written by hand because FLAC encoders search for predictors and allocate for each frame,
// while a verbatim frame is only a header, the values and a checksum.
package codec

import (
	"errors"
	"fmt"

	"github.com/abema/go-mp4"

	"github.com/recorder/recorder/pkg/media"
)

var table = [...]*Codec{
	media.H264: &h264Codec,
	media.H265: &h265Codec,
	media.AAC:  &aacCodec,
	media.ULaw: pcmCodec(".ulaw", &uLaw),
	media.ALaw: pcmCodec(".alaw", &aLaw),

	media.MJPEG: &jpegCodec,
	media.MPEG4: &mpeg4Codec,
	media.AV1:   &av1Codec,
	media.L8:    pcmCodec("", &linear8),
	media.L16:   pcmCodec("", linear(2)),
	media.L24:   pcmCodec("", linear(3)),
	media.Opus:  &opusCodec,
	media.MP2:   &mpegAudioCodec,
	media.MP3:   &mpegAudioCodec,
}

// ErrUnsupported says that a format cannot hold a track. It reads as the end of a sentence.
var ErrUnsupported = errors.New("cannot be stored")

// Codec is one row of the table. Every codec needs SampleEntry and inMP4, and every audio codec Sound.
type Codec struct {
	// SampleEntry returns the MP4 sample entry of a track, and the box inside it that configures the decoder.
	SampleEntry func(*media.Track) (entry, configuration mp4.IImmutableBox)

	// Extension ends the name of a raw stream. It is empty, and inRaw is nil, if the codec has no raw form.
	Extension string

	// Splice, if set, changes a keyframe in place so that it can follow a picture from other footage.
	Splice func(keyframe []byte)

	// ParameterSets, if set, returns those that a keyframe begins with, as a Track lists them. They are parts of the
	// keyframe, which may be damaged or cut short.
	ParameterSets func(keyframe []byte) [][]byte

	// Refresh is set if the picture need not be whole at a keyframe.
	Refresh func(keyframe []byte) Refresh

	// SignsGroup is set if cameras can sign the video. It reports whether a picture brings the signature for the end of a group.
	SignsGroup func(picture []byte) bool

	// Sound returns how an audio track goes into an exported clip.
	Sound func(*media.Track) Sound

	// HasExtra says that the number which Framing.Inspect returns is stored with each sample.
	// For audio, that number must be the sample's length in instants.
	HasExtra bool

	// LeadingZeros is the most zero bytes that an intact sample begins with. Repair takes more for a torn write.
	LeadingZeros int

	// inMP4 and inRaw return a track's framing, or an error that wraps ErrUnsupported.
	inMP4 func(*media.Track) (Framing, error)
	inRaw func(*media.Track) (RawFraming, error)

	// lostInRaw, if set, names what the raw form would lose of a track, or returns "". Earlier releases wrote some
	// such tracks all the same, so inRaw may accept them.
	lostInRaw func(*media.Track) string

	// pcm is set for uncompressed sound; see pcmCodec.
	pcm *pcmEncoding
}

// Of returns the row of a codec, or nil if it has none.
func Of(id media.Codec) *Codec {
	if int(id) >= len(table) {
		return nil
	}
	return table[id]
}

// RawExtensions returns the file extensions of the raw format. The order is fixed, because the storage index
// refers to an extension by its position.
func RawExtensions() (video, audio []string) {
	for id, row := range table {
		switch {
		case row == nil || row.Extension == "":
		case media.Codec(id).IsVideo():
			video = append(video, row.Extension)
		default:
			audio = append(audio, row.Extension)
		}
	}
	return video, audio
}

// Layout is how the samples of one track are stored in one format.
type Layout struct {
	*Codec
	Framing

	// Raw is set in the raw format. In MP4 a sample is stored as it arrives, unless PCM is set.
	Raw RawFraming

	// PCM is set for uncompressed sound, which may be cut between any two instants and is FLAC in MP4.
	PCM *PCM

	// NeedsVersion2 says that a reader of format version 1 would not know the codec or the framing.
	NeedsVersion2 bool
}

// NewLayout returns the layout of a track in MP4 or in a raw stream. Its errors wrap ErrUnsupported.
func NewLayout(track *media.Track, raw bool) (layout Layout, err error) {
	row := Of(track.Codec)
	switch {
	case row == nil:
		err = fmt.Errorf("codec %d %w", track.Codec, ErrUnsupported)
	case !raw:
		layout.Framing, err = row.inMP4(track)
	case row.inRaw == nil:
		err = fmt.Errorf("%s %w in the raw format; use the fmp4 format", track.Codec, ErrUnsupported)
	default:
		layout.Raw, err = row.inRaw(track)
		layout.Framing = layout.Raw
	}
	if err != nil {
		return Layout{}, err
	}
	if layout.Codec = row; row.pcm != nil {
		layout.PCM = new(row.pcm.bind(track))
	}
	const lastOfVersion1 = media.ALaw
	layout.NeedsVersion2 = track.Codec > lastOfVersion1 || !raw && layout.PCM != nil && layout.PCM.rate.valueSize > 0
	return layout, nil
}

// WhyOnlyMP4 names what makes a track fit for MP4 but not for the raw format. It returns "" for all other tracks, and for nil.
func WhyOnlyMP4(track *media.Track) string {
	if track == nil {
		return ""
	}
	layout, err := NewLayout(track, false)
	switch {
	case err != nil:
		return ""
	case layout.inRaw == nil:
		return track.Codec.String()
	case layout.lostInRaw != nil:
		return layout.lostInRaw(track)
	}
	return ""
}

// InVersion1 returns the layout with which to check and repair a segment of format version 1.
func (l Layout) InVersion1() Layout {
	if l.PCM != nil && l.Raw == nil {
		l.Framing = l.PCM.inVersion1()
	}
	return l
}

// RecoverExtra works out the extra of a sample in an MP4 file whose table is lost.
// For a malformed sample it returns a number that no table accepts.
func (l Layout) RecoverExtra(stored []byte) int {
	if l.PCM != nil {
		return flacInstants(stored)
	}
	if extra, ok := l.Inspect(stored); ok {
		return extra
	}
	return -1
}
