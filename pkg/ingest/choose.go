package ingest

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"go.uber.org/zap"

	"github.com/recorder/recorder/pkg/depack"
	"github.com/recorder/recorder/pkg/ingest/internal/rtp"
	"github.com/recorder/recorder/pkg/ingest/internal/sdp"
	"github.com/recorder/recorder/pkg/media"
)

const firstDynamicType = 96

var (
	faultVideoCodec = media.Fault{Kind: "unsupported_video", Text: "the video's codec cannot be recorded and is skipped; set the camera to " + advisedVideo}
	faultAudioCodec = media.Fault{Kind: "unsupported_audio", Text: "the audio's codec cannot be recorded and is skipped; set the camera to " + advisedAudio}
	faultFmtp       = media.Fault{Kind: "misplaced_fmtp", Text: "an fmtp line had the wrong number or place and was used all the same"}
	faultNoRtpmap   = media.Fault{Kind: "missing_rtpmap", Text: "a track does not name its codec, which is told from the stream"}
)

// staticFormats holds the static payload types that can be recorded. They are understood even if not announced.
var staticFormats = func() (formats []*sdp.Format) {
	for payloadType := range uint8(firstDynamicType) {
		if format := depack.StaticFormat(payloadType); format.Codec() != 0 {
			formats = append(formats, &sdp.Format{PayloadType: payloadType, Format: format})
		}
	}
	return formats
}()

// choice is a section with those of its formats that can be recorded.
type choice struct {
	section *sdp.Section
	isVideo bool
	formats []*sdp.Format

	lacksKey error // set if the section cannot be decrypted
}

// choose returns the video and the audio to record, video first, and the video and audio sections that are left over.
func (s *session) choose(description sdp.Session, wantAudio bool) (chosen, rest []choice, err error) {
	s.reporter.noteOffered(description)
	var offers []choice
	for _, section := range description.Sections {
		if section.Kind == "video" || section.Kind == "audio" {
			offers = append(offers, s.recordable(section))
		}
	}
	// On audio, sendonly usually marks the camera's loudspeaker. On video it means nothing.
	slices.SortStableFunc(offers, func(a, b choice) int { return a.rank() - b.rank() })
	for _, isVideo := range []bool{true, false} {
		i := slices.IndexFunc(offers, func(c choice) bool { return c.isVideo == isVideo && len(c.formats) > 0 })
		switch {
		case !isVideo && !wantAudio:
		case i >= 0:
			if offers[i].section.AdoptedParameters {
				s.Fault(faultFmtp)
			}
			chosen, offers = append(chosen, offers[i]), slices.Delete(offers, i, i+1)
		default:
			s.skip(offers, isVideo, description)
		}
	}
	if len(chosen) == 0 {
		return nil, nil, failf(reasonUnsupported, "the camera offers nothing that can be recorded (it offers: %s); set it to %s",
			cmp.Or(strings.Join(s.reporter.snapshot().Offered, ", "), "no tracks"), advisedVideo)
	}
	for _, offer := range offers[:min(len(offers), 2)] {
		rest = append(rest, choice{section: offer.section})
	}
	return chosen, rest, nil
}

func (c choice) rank() int {
	rank := 0
	if len(c.formats) > 0 {
		rank = preference(c.formats[0])
	}
	if !c.isVideo && c.section.SendOnly {
		rank += 2
	}
	if c.lacksKey != nil {
		rank += 4
	}
	return rank
}

// skip reports a kind of track that is on offer and cannot be recorded.
func (s *session) skip(offers []choice, isVideo bool, description sdp.Session) {
	fault := faultAudioCodec
	if isVideo {
		fault = faultVideoCodec
	}
	if i := slices.IndexFunc(offers, func(c choice) bool { return c.isVideo == isVideo }); i >= 0 {
		s.reporter.faultWith(fault, zap.String("track", describe(offers[i].section)))
		if isVideo || !isLoudspeaker(offers[i].section, description) {
			s.omitted.unsupported(isVideo, describe(offers[i].section))
		}
	}
}

func (r *reporter) noteOffered(description sdp.Session) {
	const mostTracks = 8
	var offered []string
	for _, section := range description.Sections[:min(len(description.Sections), mostTracks)] {
		offered = append(offered, describe(section))
	}
	r.update(func(status *Status) { status.Offered = offered })
}

// describe quotes whatever comes from the camera.
func describe(section *sdp.Section) string {
	text := "data"
	if section.Kind == "video" || section.Kind == "audio" {
		text = section.Kind
	}
	if len(section.Formats) > 0 {
		text += fmt.Sprintf(" %.32q", section.Formats[0].Name)
	}
	if section.Encrypted {
		text += " over SRTP"
	}
	return text
}

func (s *session) recordable(section *sdp.Section) choice {
	c := choice{section: section, isVideo: section.Kind == "video" || len(section.Formats) > 0 && isContainer(section.Formats[0].Format)}
	c.lacksKey = s.config.lacksKey(section)
	for i := range section.Formats {
		format := &section.Formats[i]
		if format.Name == "" {
			if format.Name = format.GuessName(c.isVideo); format.Name != "" {
				s.Fault(faultNoRtpmap)
			}
		}
		if _, err := depack.New(format.Format, discard{}); err == nil && format.Codec().IsVideo() == c.isVideo {
			c.formats = append(c.formats, format)
		}
	}
	slices.SortStableFunc(c.formats, func(a, b *sdp.Format) int { return preference(a) - preference(b) })
	return c
}

type discard struct{}

func (discard) Unit(depack.Unit)  {}
func (discard) Fault(media.Fault) {}

// formatOf goes by the rtpmap, then by the static table, and then guesses that the number is simply wrong.
func (c *choice) formatOf(payloadType uint8) (*sdp.Format, rtp.Trust) {
	is := func(f *sdp.Format) bool { return f.PayloadType == payloadType }
	if i := slices.IndexFunc(c.formats, is); i >= 0 {
		return c.formats[i], rtp.Declared
	}
	if c.section.Find(payloadType) != nil {
		return nil, rtp.Never
	}
	if i := slices.IndexFunc(staticFormats, is); i >= 0 && staticFormats[i].Codec().IsVideo() == c.isVideo {
		return staticFormats[i], rtp.Guessed
	}
	if payloadType >= firstDynamicType {
		return c.formats[0], rtp.Guessed
	}
	return nil, rtp.Never
}
