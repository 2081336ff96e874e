package codec

import (
	"fmt"

	"github.com/abema/go-mp4"

	"github.com/recorder/recorder/pkg/media"
)

// The lengths that a stored sample of uncompressed sound should have, in instants. They are FLAC's, and apply
// in the raw format too so that either can be exported frame by frame. Only the upper limit is strict.
const (
	MinPCMInstants = 16
	MaxPCMInstants = 4608
)

// pcmEncoding is a way to write uncompressed sound: one value for each channel and instant, channels interleaved.
type pcmEncoding struct {
	name string

	// valueSize is the bytes of a value as it arrives, and flacValueSize (2 or 3) its bytes in a FLAC frame.
	valueSize, flacValueSize int

	// silence is the byte that fills a silent sample.
	silence byte

	// appendChannel appends the values that begin every stride bytes, as signed big-endian numbers of flacValueSize.
	appendChannel func(dst, values []byte, stride int) []byte
}

// pcmCodec returns the row for uncompressed sound. MP4 holds it as FLAC, which is lossless and plays in browsers.
// With an extension it also has a raw form: the values as they arrive. A sample's extra is its length in instants.
func pcmCodec(extension string, encoding *pcmEncoding) *Codec {
	row := &Codec{Extension: extension, HasExtra: true, pcm: encoding}
	bind := encoding.bind
	row.SampleEntry = func(track *media.Track) (entry, configuration mp4.IImmutableBox) {
		stream, box := bind(track).stream(), audioEntry("fLaC", track)
		box.SampleSize = uint16(8 * stream.valueSize)
		return box, &mp4.DfLa{Blocks: stream.info(track.ClockRate)}
	}
	row.Sound = func(track *media.Track) Sound { return pcmSound{bind(track)} }
	row.inMP4 = func(track *media.Track) (Framing, error) { return pcmInMP4{bind(track)}, bind(track).check() }
	if extension != "" {
		row.inRaw = func(track *media.Track) (RawFraming, error) { return pcmInRaw{PCM: bind(track)}, bind(track).check() }
	}
	return row
}

// PCM is a track of uncompressed sound.
type PCM struct {
	*pcmEncoding
	channels int
	rate     flacRate
}

func (e *pcmEncoding) bind(track *media.Track) PCM {
	return PCM{e, track.Channels, flacRateOf(track.ClockRate)}
}

// InstantSize returns the bytes that one instant has in all channels, as it arrives.
func (p PCM) InstantSize() int { return p.channels * p.valueSize }

// AppendMP4Frame appends a sample as MP4 holds it: one FLAC frame. Position counts the instants before it in the file.
func (p PCM) AppendMP4Frame(dst, sample []byte, position uint64) []byte {
	start, stride := len(dst), p.InstantSize()
	dst = p.stream().appendHeader(dst, len(sample)/stride, position)
	for channel := range p.channels {
		dst = p.appendChannel(append(dst, verbatimSubframe), sample[channel*p.valueSize:], stride)
	}
	return appendFLACFooter(dst, start)
}

func (p PCM) stream() flacStream { return flacStream{p.channels, p.flacValueSize, p.rate} }

func (p PCM) check() error {
	if p.channels <= 0 || p.channels > maxFLACChannels {
		return fmt.Errorf("%s in %d channels %w", p.name, p.channels, ErrUnsupported)
	}
	return nil
}

func (p PCM) inspect(sample []byte) (instants int, ok bool) {
	return len(sample) / p.InstantSize(), len(sample)%p.InstantSize() == 0
}

type pcmInMP4 struct{ PCM }

func (p pcmInMP4) Inspect(sample []byte) (int, bool) { return p.inspect(sample) }

func (p pcmInMP4) Plausible(size, instants int) bool {
	return instants > 0 && instants <= MaxPCMInstants && size >= p.stream().frameSize(instants, 0)
}

func (p pcmInMP4) Mend(frame []byte, instants int, _ func([]byte) bool) {
	p.stream().mend(frame, instants)
}
func (p pcmInMP4) Blank(zeros []byte, instants int) { p.stream().mend(zeros, instants) }
func (pcmInMP4) BlankPlays(int) bool                { return true }

// pcmInVersion1 reads an MP4 file of format version 1, whose frames may leave their rate to STREAMINFO.
// Its blanks always do, because every release compares a blank with its own.
type pcmInVersion1 struct {
	pcmInMP4 // without the rate
	withRate pcmInMP4
}

func (p PCM) inVersion1() pcmInVersion1 {
	withoutRate := pcmInMP4{PCM{p.pcmEncoding, p.channels, flacRate{}}}
	if p.rate.valueSize > 0 {
		return pcmInVersion1{withoutRate, withoutRate}
	}
	return pcmInVersion1{withoutRate, pcmInMP4{p}}
}

func (p pcmInVersion1) Mend(frame []byte, instants int, isIntact func([]byte) bool) {
	if p.pcmInMP4.Mend(frame, instants, isIntact); !isIntact(frame) {
		p.withRate.Mend(frame, instants, isIntact)
	}
}

type pcmInRaw struct {
	opaque
	PCM
}

func (p pcmInRaw) Inspect(sample []byte) (int, bool) { return p.inspect(sample) }

func (p pcmInRaw) Plausible(size, instants int) bool {
	return instants > 0 && instants <= MaxPCMInstants && size == instants*p.InstantSize()
}

func (p pcmInRaw) Blank(zeros []byte, _ int) { fill(zeros, p.silence) }

func (pcmInRaw) BlankPlays(int) bool                                     { return true }
func (pcmInRaw) Frame(dst, sample []byte) (prefixed, piece, rest []byte) { return dst, sample, nil }
func (pcmInRaw) Unframe([]byte, int)                                     {}
func (pcmInRaw) HeaderSize() int                                         { return 0 }

func (p pcmInRaw) WholeEnd(_ ReadFunc, from, to int64) (int64, error) {
	return to - (to-from)%int64(p.InstantSize()), nil
}

// pcmSound writes each FLAC frame anew, because a frame states its position in the file.
type pcmSound struct{ PCM }

func (pcmSound) Instants(extra int) int { return extra }
func (pcmSound) Preroll() int           { return 0 }

func (p pcmSound) Append(dst, sample []byte, fromRaw bool, instants int, position uint64) []byte {
	if fromRaw {
		return p.AppendMP4Frame(dst, sample, position)
	}
	return p.stream().appendMoved(dst, sample, instants, position)
}

func (p pcmSound) Size(_, instants int, position uint64) int {
	return p.stream().frameSize(instants, position)
}

func (pcmSound) SilenceRange() (shortest, longest int) { return MinPCMInstants, MaxPCMInstants }

func (p pcmSound) AppendSilence(dst []byte, instants int, position uint64) []byte {
	return p.stream().appendSilence(dst, instants, position)
}

// SilenceSize is that of a frame with one instant, since a silent frame holds one value for each channel.
func (p pcmSound) SilenceSize(position uint64) int { return p.stream().frameSize(1, position) }

func fill(data []byte, value byte) {
	for i := range data {
		data[i] = value
	}
}
