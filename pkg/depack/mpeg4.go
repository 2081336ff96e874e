package depack

import (
	"bytes"
	"encoding/hex"
	"math/bits"

	"github.com/recorder/recorder/pkg/media"
)

// The bytes that follow a start code in MPEG-4 Part 2, and the kinds of picture.
const (
	mpeg4FirstLayer, mpeg4LastLayer = 0x20, 0x2f
	mpeg4Picture                    = 0xb6

	mpeg4Intra, mpeg4Bidirectional = 0, 2
)

// mpeg4 reads MP4V-ES payloads (RFC 6416), which are pieces of the plain stream.
type mpeg4 struct {
	*gatherer
	config mpeg4Config // the newest, from the stream or else announced
	room   []byte

	hasBPictures bool
	// justJoined lasts while B-pictures may refer to a picture from before the first keyframe.
	justJoined bool
}

// mpeg4Config is the headers up to the end of the video object layer's.
type mpeg4Config struct {
	data          []byte
	width, height int
	mayReorder    bool
}

func newMPEG4(format Format, sink Sink) (Depacketizer, error) {
	m := &mpeg4{}
	m.gatherer = newGatherer(format, sink, m)
	announced, _ := hex.DecodeString(format.text("config"))
	m.config, _ = findMPEG4Config(announced)
	return m.gatherer, nil
}

func (*mpeg4) begins(payload []byte) bool {
	_, ok := trimStartCode(payload)
	return ok
}

func (*mpeg4) read(data []byte, packet Packet) ([]byte, bool) {
	return append(data, packet.Payload...), true
}

// finish takes any number of pictures, each with the headers before it. Some cameras mark the configuration by itself.
func (m *mpeg4) finish(data []byte) {
	for data = data[max(0, bytes.Index(data, startCode)):]; len(data) > 0; {
		headers, body, hasPicture := bytes.Cut(data, []byte{0, 0, 1, mpeg4Picture})
		hasConfig := m.configure(headers)
		if !hasPicture || len(body) == 0 {
			if !hasConfig {
				m.drop(faultMalformedPicture)
			}
			return
		}
		end := len(data)
		if next := bytes.Index(body, startCode); next >= 0 && bytes.Contains(body[next:], []byte{0, 0, 1, mpeg4Picture}) {
			end -= len(body) - next
		}
		m.picture(data[:end], body[0]>>6, hasConfig)
		data = data[end:]
	}
}

// configure takes the configuration from the headers before a picture, and reports whether they hold one.
func (m *mpeg4) configure(headers []byte) bool {
	config, isThere := findMPEG4Config(headers)
	if config.data == nil {
		if isThere {
			m.sink.Fault(faultBadParameterSet)
		}
		return false
	}
	if !bytes.Equal(config.data, m.config.data) {
		m.hasKeyframe = m.hasKeyframe && config.width == m.config.width && config.height == m.config.height
		m.config, m.config.data = config, bytes.Clone(config.data)
	}
	return true
}

func (m *mpeg4) picture(data []byte, kind byte, hasConfig bool) {
	m.hasBPictures = m.hasBPictures || kind == mpeg4Bidirectional
	if kind != mpeg4Bidirectional {
		m.justJoined = !m.hasKeyframe
	} else if m.justJoined {
		m.sink.Fault(faultBeforeKeyframe)
		return
	}
	if kind == mpeg4Intra {
		if m.config.data == nil {
			m.drop(faultNoParameterSets)
			return
		}
		if m.describe(media.MPEG4, m.config.width, m.config.height, m.config.data); !hasConfig {
			m.room = append(append(m.room[:0], m.config.data...), data...)
			data = m.room
		}
	}
	unit := Unit{Data: data, Keyframe: kind == mpeg4Intra}
	if m.hasBPictures || m.config.mayReorder {
		unit.MayReorder, unit.ReorderDepth = true, 1 // B-pictures are never referred to, so they overtake only one
	}
	m.deliver(unit)
}

// findMPEG4Config reports whether headers hold a video object layer. The config has no data if that cannot be read.
func findMPEG4Config(headers []byte) (config mpeg4Config, isThere bool) {
	for _, rest, more := bytes.Cut(headers, startCode); more; {
		var unit []byte
		unit, rest, more = bytes.Cut(rest, startCode)
		if len(unit) == 0 || unit[0] < mpeg4FirstLayer || unit[0] > mpeg4LastLayer {
			continue
		}
		end := len(headers) - len(rest)
		if more {
			end -= len(startCode)
		}
		if config, ok := parseMPEG4Layer(unit[1:]); ok && end <= maxParameterSetBytes {
			config.data = headers[:end]
			return config, true
		}
		isThere = true
	}
	return mpeg4Config{}, isThere
}

// parseMPEG4Layer reads a VideoObjectLayer (ISO/IEC 14496-2, 6.2.3) up to the size of its pictures.
func parseMPEG4Layer(body []byte) (config mpeg4Config, ok bool) {
	const extendedAspectRatio, rectangular = 15, 0
	r := bitReader{data: body}
	r.skip(9) // random access, object type
	if hasVersion := r.flag(); hasVersion {
		r.skip(7)
	}
	if r.number(4) == extendedAspectRatio {
		r.skip(16)
	}
	if hasControl := r.flag(); hasControl {
		r.skip(2) // chroma format
		config.mayReorder = !r.flag()
		r.skip(79 * r.number(1)) // the buffer model
	}
	shape := r.number(2)
	r.skip(1) // a marker bit, as around the next fields
	resolution := r.bits(16)
	r.skip(1)
	if hasFixedRate := r.flag(); hasFixedRate {
		r.skip(max(1, bits.Len32(resolution-1)))
	}
	r.skip(1)
	config.width = r.number(13)
	r.skip(1)
	config.height = r.number(13)
	return config, !r.failed && shape == rectangular && resolution > 0 && isSaneSize(config.width, config.height)
}
