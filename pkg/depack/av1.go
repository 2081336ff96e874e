package depack

import (
	"bytes"
	"encoding/binary"

	"github.com/recorder/recorder/pkg/internal/codec"
	"github.com/recorder/recorder/pkg/media"
)

const (
	// The flags of a payload's first byte: its first OBU began earlier, and its last goes on.
	av1Continues, av1GoesOn = 0x80, 0x40

	// The flags of an OBU's first byte.
	obuForbidden, obuHasExtension, obuHasSize = 0x80, 0x04, 0x02

	obuSequenceHeader, obuFrameHeader, obuTileGroup, obuMetadata, obuFrame, obuRedundantHeader = 1, 3, 4, 5, 6, 7
)

// av1 reads the RTP payload format of the Alliance for Open Media. A picture is a temporal unit.
type av1 struct {
	*gatherer
	header   []byte // the sequence header of the last keyframe, or one that came by itself
	sequence codec.AV1Sequence

	// The OBU whose pieces are arriving begins at this offset in the picture.
	elementAt   int
	isContinued bool
	room        []byte
}

func newAV1(format Format, sink Sink) (Depacketizer, error) {
	a := &av1{}
	a.gatherer = newGatherer(format, sink, a)
	a.waitsAfterLoss = true // a frame also inherits the state of the entropy coder
	return a.gatherer, nil
}

func (*av1) begins(payload []byte) bool { return payload[0]&av1Continues == 0 }

func (a *av1) read(data []byte, packet Packet) (_ []byte, ok bool) {
	flags, rest := packet.Payload[0], packet.Payload[1:]
	if len(data) == 0 && flags&av1Continues == 0 {
		a.isContinued = false
	}
	if a.isContinued != (flags&av1Continues != 0) {
		return data, false
	}
	// If the payload states how many elements it has, the last has no length.
	for left := int(flags >> 4 & 3); len(rest) > 0; left-- {
		element := rest
		if rest = nil; left != 1 {
			if element, rest, ok = cutSized(element); !ok {
				return data, false
			}
		}
		if !a.isContinued {
			a.elementAt = len(data)
		}
		data = append(data, element...)
		if a.isContinued = len(rest) == 0 && flags&av1GoesOn != 0; !a.isContinued {
			a.room = append(a.room[:0], data[a.elementAt:]...)
			if data, ok = appendOBUs(data[:a.elementAt], a.room); !ok {
				return data, false
			}
		}
	}
	return data, true
}

// appendOBUs appends those OBUs that MP4 holds, each with its size.
func appendOBUs(data, obus []byte) ([]byte, bool) {
	for len(obus) > 0 {
		header, body, rest, ok := cutOBU(obus)
		if !ok {
			return data, false
		}
		switch header[0] >> 3 {
		case obuSequenceHeader, obuFrameHeader, obuTileGroup, obuMetadata, obuFrame, obuRedundantHeader:
			data = append(append(data, header[0]|obuHasSize), header[1:]...)
			data = append(binary.AppendUvarint(data, uint64(len(body))), body...)
		}
		obus = rest
	}
	return data, true
}

// cutOBU takes the first OBU off data. One that states no size is all of it.
func cutOBU(data []byte) (header, body, rest []byte, ok bool) {
	size := 1 + int(data[0]&obuHasExtension)/obuHasExtension
	if data[0]&obuForbidden != 0 || len(data) < size {
		return nil, nil, nil, false
	}
	if data[0]&obuHasSize == 0 {
		return data[:size], data[size:], nil, true
	}
	body, rest, ok = cutSized(data[size:])
	return data[:size], body, rest, ok
}

// cutSized takes a LEB128 size and that many bytes off data.
func cutSized(data []byte) (piece, rest []byte, ok bool) {
	size, at := binary.Uvarint(data)
	if at <= 0 || size > uint64(len(data)-at) {
		return nil, nil, false
	}
	return data[at:][:size], data[at:][size:], true
}

func (a *av1) finish(data []byte) {
	if a.isContinued {
		a.drop(faultMalformedPicture)
		return
	}
	header, frame := findAV1Headers(data)
	sequence := a.sequence
	if header != nil && !bytes.Equal(header, a.header) {
		var ok bool
		if sequence, ok = codec.ParseAV1Sequence(header); !ok || !isSaneSize(sequence.Width, sequence.Height) {
			a.drop(faultMalformedPicture)
			return
		}
	}
	// A keyframe shows no earlier frame, is of type 0, and is shown at once.
	isKeyframe := len(frame) > 0 && (sequence.OnlyKeyframes || frame[0]>>4 == 1)
	if header != nil && (isKeyframe || frame == nil) {
		a.header, a.sequence = append(a.header[:0], header...), sequence
	}
	switch {
	case len(frame) == 0:
		return
	case isKeyframe && a.header == nil:
		a.drop(faultNoParameterSets)
		return
	case isKeyframe:
		if a.describe(media.AV1, sequence.Width, sequence.Height, a.header); header == nil {
			a.room = append(append(a.room[:0], a.header...), data...)
			data = a.room
		}
	}
	a.deliver(Unit{Data: data, Keyframe: isKeyframe})
}

// findAV1Headers returns the sequence header of a temporal unit, and the body of its first frame. Either may be nil.
func findAV1Headers(data []byte) (sequence, frame []byte) {
	for len(data) > 0 {
		header, body, rest, _ := cutOBU(data)
		switch header[0] >> 3 {
		case obuSequenceHeader:
			sequence = data[:len(data)-len(rest)]
		case obuFrameHeader, obuFrame:
			return sequence, body
		}
		data = rest
	}
	return sequence, nil
}
