package codec

import (
	"bytes"
	"slices"

	"github.com/bluenviron/mediacommon/v2/pkg/codecs/h264"
	"github.com/bluenviron/mediacommon/v2/pkg/codecs/h265"
)

// A camera that signs its video hashes the pictures of each group, from one keyframe to the next. It puts the hashes and a
// signature into an SEI unit, which comes with that next keyframe or some pictures later. The unit's message is a UUID,
// a byte of flags, and fields of a tag, a length and a value.

const (
	uuidSize = 16

	// summaryTag marks the field that describes the pictures which a unit covers.
	summaryTag = 1

	// MinSigningSize is less than any such unit takes, since it holds at least a UUID and a hash.
	MinSigningSize = uuidSize + 32
)

type signingScheme struct {
	uuid         []byte
	signatureTag byte

	// shortTags have a length of one byte, and all others of two.
	shortTags []byte

	// certificateFlag marks a unit that signs only the camera's own details.
	certificateFlag byte

	// The summary has partialFlag set in its byte partialAt if the unit covers only the start of a long group.
	partialAt   int
	partialFlag byte
}

var signingSchemes = []signingScheme{
	{ // ONVIF Media Signing
		uuid:         []byte("\x00\x5b\xc9\x3f\x2d\x71\x5e\x95\xad\xa4\x79\x6f\x90\x87\x7a\x6f"),
		signatureTag: 3, certificateFlag: 0x80, partialAt: 4, partialFlag: 1,
	},
	{ // Axis Signed Video
		uuid:         []byte("Signed Video...0"),
		signatureTag: 5, shortTags: []byte{summaryTag, 7}, certificateFlag: 0x40, partialAt: 10, partialFlag: 2,
	},
}

// MentionsSigning reports whether the start of a picture, which may be cut anywhere, has a unit of a signing camera.
func MentionsSigning(start []byte) bool {
	return slices.ContainsFunc(signingSchemes, func(s signingScheme) bool { return bytes.Contains(start, s.uuid) })
}

// signsGroup takes a unit without the header of its codec.
func signsGroup(body []byte) bool {
	const unregisteredUserData = 5
	if len(body) == 0 || body[0] != unregisteredUserData {
		return false
	}
	size, message := 0, body[1:]
	for last := byte(0xFF); last == 0xFF && len(message) > 0; message = message[1:] {
		last = message[0]
		size += int(last)
	}
	if len(message) > size+1 { // some cameras escape nothing, and then only the stop byte follows the size that they state
		message = h264.EmulationPreventionRemove(message)
	}
	message = message[:min(size, len(message))]
	return slices.ContainsFunc(signingSchemes, func(s signingScheme) bool {
		rest, found := bytes.CutPrefix(message, s.uuid)
		return found && len(rest) > 0 && rest[0]&s.certificateFlag == 0 && s.signsToTheEnd(rest[1:])
	})
}

func (s signingScheme) signsToTheEnd(fields []byte) bool {
	for len(fields) >= 3 {
		tag, size, value := fields[0], int(fields[1]), fields[2:]
		if !slices.Contains(s.shortTags, tag) {
			size, value = size<<8|int(value[0]), value[1:]
		}
		switch {
		case size > len(value), tag == summaryTag && size > s.partialAt && value[s.partialAt]&s.partialFlag != 0:
			return false
		case tag == s.signatureTag:
			return true
		}
		fields = value[size:]
	}
	return false
}

func h264SignsGroup(picture []byte) bool {
	for unit := range nalUnitsOf(picture) {
		if h264.NALUType(unit[0]&0x1F) == h264.NALUTypeSEI && signsGroup(unit[1:]) {
			return true
		}
	}
	return false
}

func h265SignsGroup(picture []byte) bool {
	for unit := range nalUnitsOf(picture) {
		if len(unit) > 2 && h265.NALUType(unit[0]>>1&0x3F) == h265.NALUType_PREFIX_SEI_NUT && signsGroup(unit[2:]) {
			return true
		}
	}
	return false
}
