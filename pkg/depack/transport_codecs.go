package depack

import (
	"bytes"
	"encoding/binary"

	"github.com/recorder/recorder/pkg/internal/codec"
	"github.com/recorder/recorder/pkg/media"
)

// tsKind is a codec as a transport stream names and carries it.
type tsKind struct {
	streamType byte

	// descriptor, if set, is the start of one that the stream must have too: a tag, and what follows its length.
	descriptor string

	isVideo bool

	// new is nil if the codec cannot be recorded, and name is then set for the message.
	new  func(Sink) pesReader
	name string
}

const (
	privateStream = 0x06
	registration  = "\x05"
)

var tsKinds = []tsKind{
	{streamType: 0x1b, isVideo: true, new: picturesOf(videoConstructor(h264Codec{}), splitNALUnits)},
	{streamType: 0x24, isVideo: true, new: picturesOf(videoConstructor(h265Codec{}), splitNALUnits)},
	{streamType: 0x10, isVideo: true, new: picturesOf(newMPEG4, func(picture []byte, push func([]byte)) { push(picture) })},
	{streamType: privateStream, descriptor: registration + "AV01", isVideo: true, new: picturesOf(newAV1, splitOBUs)},
	{streamType: 0x03, new: soundOf(newMPEGAudioFrames)},
	{streamType: 0x04, new: soundOf(newMPEGAudioFrames)},
	{streamType: 0x0f, new: soundOf(func(sink Sink) frameSyntax { return &adtsFrames{aacOutput{sink: sink, announcedRate: videoClockRate}} })},
	{streamType: 0x11, new: soundOf(newLOASFrames)},
	// An extension descriptor gives the channels of Opus.
	{streamType: privateStream, descriptor: "\x7f\x80\x01", new: soundOf(newOpusFrames)},
	{streamType: privateStream, descriptor: "\x7f\x80\x02", new: soundOf(newOpusFrames)},
	// These two are not in the MPEG standard. Surveillance cameras take them from GB/T 28181.
	{streamType: 0x90, new: soundOf(g711FramesOf(media.ALaw))},
	{streamType: 0x91, new: soundOf(g711FramesOf(media.ULaw))},

	{streamType: 0x01, isVideo: true, name: "MPEG-1"},
	{streamType: 0x02, isVideo: true, name: "MPEG-2"},
	{streamType: 0x21, isVideo: true, name: "JPEG 2000"},
	{streamType: 0x33, isVideo: true, name: "H.266"},
	{streamType: 0x80, isVideo: true, name: "SVAC"},
	{streamType: 0xea, isVideo: true, name: "VC-1"},
	{streamType: 0x81, name: "AC-3"},
	{streamType: 0x87, name: "E-AC-3"},
	{streamType: privateStream, descriptor: "\x6a", name: "AC-3"},
	{streamType: privateStream, descriptor: "\x7a", name: "E-AC-3"},
	{streamType: privateStream, descriptor: registration + "BSSD", name: "SMPTE 302M"},
	{streamType: privateStream, descriptor: registration + "Opus", name: "Opus in several streams"},
}

// unknownKind is taken for the video of a program that has no other. Beside known video it is likely to be metadata.
var unknownKind = tsKind{isVideo: true, name: "an unknown codec"}

func findTSKind(streamType byte, descriptors []byte) *tsKind {
	for i := range tsKinds {
		if kind := &tsKinds[i]; kind.streamType == streamType && (kind.descriptor == "" || hasDescriptor(descriptors, kind.descriptor)) {
			return kind
		}
	}
	return nil
}

func hasDescriptor(descriptors []byte, start string) bool {
	for len(descriptors) >= 2 {
		end := min(len(descriptors), 2+int(descriptors[1]))
		if descriptors[0] == start[0] && bytes.HasPrefix(descriptors[2:end], []byte(start[1:])) {
			return true
		}
		descriptors = descriptors[end:]
	}
	return false
}

func picturesOf(newRTP constructor, split func([]byte, func([]byte))) func(Sink) pesReader {
	return func(sink Sink) pesReader {
		rtp, _ := newRTP(Format{}, sink) // only parameters can be refused
		return &pesPictures{sink: sink, rtp: rtp, split: split}
	}
}

func splitNALUnits(picture []byte, push func([]byte)) {
	for _, rest := cutNAL(picture); len(rest) > 0; {
		var nal []byte
		if nal, rest = cutNAL(rest); len(nal) > 0 {
			push(nal)
		}
	}
}

// splitOBUs takes OBUs behind start codes and escaped like NAL units, as the standard has it, or bare, as some muxers do.
func splitOBUs(picture []byte, push func([]byte)) {
	const oneElement = 0x10
	if !bytes.HasPrefix(picture, startCode) {
		push(append([]byte{oneElement}, picture...))
		return
	}
	for escaped := range bytes.SplitSeq(picture[len(startCode):], startCode) {
		push(append([]byte{oneElement}, unescape(make([]byte, len(escaped)), escaped)...))
	}
}

func soundOf(newSyntax func(Sink) frameSyntax) func(Sink) pesReader {
	return func(sink Sink) pesReader { return &pesSound{cutter: frameCutter{sink: sink, syntax: newSyntax(sink)}} }
}

func newMPEGAudioFrames(sink Sink) frameSyntax {
	return &mpegAudioFrames{sink: sink, tickRate: videoClockRate}
}

// adtsFrames is AAC behind ADTS headers.
type adtsFrames struct{ output aacOutput }

func (*adtsFrames) size(data []byte) int {
	const headerSize = 7
	if len(data) < headerSize && data[0] == 0xff {
		return headerSize
	}
	if header, ok := parseADTS(data); ok && header.frameBytes > header.headerBytes {
		return header.frameBytes
	}
	return 0
}

func (a *adtsFrames) deliver(frame []byte, ticks uint32) uint32 {
	header, _ := parseADTS(frame)
	if config, ok := plainAACConfig(header.objectType, header.sampleRate, header.channels); ok && config != a.output.config {
		a.output.configure(config, config.marshal())
	}
	if header.blocks > 1 { // only a decoder could find where each block ends
		a.output.drop(ticks)
	} else {
		a.output.frame(frame[header.headerBytes:], ticks)
	}
	return a.output.ticksFor(header.blocks)
}

// loasFrames is AAC as LATM elements, each behind a sync word and a length.
type loasFrames struct{ *latm }

const loasHeaderSize = 3

func newLOASFrames(sink Sink) frameSyntax {
	return loasFrames{&latm{output: aacOutput{sink: sink, announcedRate: videoClockRate}, inBand: true}}
}

func (loasFrames) size(data []byte) int {
	switch {
	case data[0] != 0x56 || len(data) > 1 && data[1]>>5 != 7:
		return 0
	case len(data) < loasHeaderSize:
		return loasHeaderSize
	}
	return loasHeaderSize + int(binary.BigEndian.Uint16(data[1:])&0x1fff)
}

func (l loasFrames) deliver(frame []byte, ticks uint32) uint32 {
	at := ticks
	switch element := frame[loasHeaderSize:]; {
	case l.walk(element, true, nil):
		l.walk(element, true, &at)
	case l.hasConfig:
		l.output.drop(ticks)
	default:
		l.output.sink.Fault(faultNoAudioConfig)
	}
	return at - ticks
}

// opusFrames is Opus packets, each behind a control header.
type opusFrames struct{ opus }

func newOpusFrames(sink Sink) frameSyntax { return opusFrames{opus{sink, videoClockRate}} }

// readOpusControl returns where the packet begins and ends. The end lies beyond data if that is too short to tell.
func readOpusControl(data []byte) (start, end int) {
	r := bitReader{data: data, offset: min(11, 8*len(data))}
	trims, hasExtension := r.number(1)+r.number(1), r.flag()
	r.skip(2)
	size := readByteSum(&r)
	if r.skip(16 * trims); hasExtension {
		r.skip(8 * r.number(8))
	}
	if r.failed {
		return 0, len(data) + 1
	}
	return r.offset / 8, r.offset/8 + size
}

func (opusFrames) size(data []byte) int {
	if data[0] != 0x7f || len(data) > 1 && data[1]>>5 != 7 {
		return 0
	}
	_, end := readOpusControl(data)
	return end
}

func (o opusFrames) deliver(frame []byte, ticks uint32) uint32 {
	start, _ := readOpusControl(frame)
	o.Push(Packet{Payload: frame[start:], Timestamp: ticks})
	return uint32(codec.OpusInstants(frame[start:]) * videoClockRate / codec.OpusRate)
}

// g711Frames is G.711 in one channel at 8 kHz. It has no frames, so each piece counts as one.
type g711Frames struct {
	sink  Sink
	track *media.Track
}

func g711FramesOf(law media.Codec) func(Sink) frameSyntax {
	return func(sink Sink) frameSyntax {
		return g711Frames{sink, &media.Track{Codec: law, ClockRate: 8000, Channels: 1}}
	}
}

func (g711Frames) size(data []byte) int { return len(data) }

func (g g711Frames) deliver(values []byte, ticks uint32) uint32 {
	g.sink.Unit(Unit{Track: g.track, Data: values, Timestamp: ticks, TickRate: videoClockRate, Samples: len(values), Keyframe: true})
	return uint32(len(values) * videoClockRate / g.track.ClockRate)
}
