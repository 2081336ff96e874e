package depack

import (
	"bytes"
	"encoding/binary"
	"strconv"
	"strings"
	"unicode"

	"github.com/recorder/recorder/pkg/media"
)

const (
	jpegHeaderSize = 8

	// jpegHasRestarts is added to the type, which is otherwise 0 for 4:2:2 and 1 for 4:2:0.
	jpegHasRestarts = 64

	// From this value of Q on, the quantization tables are sent and not computed.
	jpegSentTables = 128

	// The header extensions by which ONVIF sends marker segments, and goes on with them in the next packet.
	onvifSegments, onvifMoreSegments = 0xffd8, 0xffff
)

var faultNoPictureSize = dropped("missing_picture_size",
	"a JPEG picture is over 2040 pixels wide or high, and neither it nor the description gives its size; it is dropped")

// motionJPEG reads JPEG payloads (RFC 2435), which leave out an image's headers, and puts those back.
type motionJPEG struct {
	*gatherer
	announcedWidth, announcedHeight int

	layout   jpegLayout // of the open picture
	segments []byte     // from its header extensions

	// tables holds a DQT segment for each value of Q that was seen, since a sender need not repeat them.
	tables [256][]byte
	room   []byte
}

func newJPEG(format Format, sink Sink) (Depacketizer, error) {
	j := &motionJPEG{}
	j.gatherer = newGatherer(format, sink, j)
	if sides := strings.FieldsFunc(format.text("x-dimensions"), func(r rune) bool { return !unicode.IsDigit(r) }); len(sides) == 2 {
		j.announcedWidth, _ = strconv.Atoi(sides[0])
		j.announcedHeight, _ = strconv.Atoi(sides[1])
	}
	return j.gatherer, nil
}

func jpegOffset(payload []byte) int { return int(binary.BigEndian.Uint32(payload) & 0xffffff) }

func (*motionJPEG) begins(payload []byte) bool {
	return len(payload) >= jpegHeaderSize && jpegOffset(payload) == 0
}

func (j *motionJPEG) read(data []byte, packet Packet) (_ []byte, ok bool) {
	payload := packet.Payload
	if len(payload) < jpegHeaderSize || jpegOffset(payload) != len(data)&0xffffff || payload[4]&^jpegHasRestarts > 1 {
		return data, false
	}
	kind, q, rest := payload[4], payload[5], payload[jpegHeaderSize:]
	layout := jpegLayout{
		is420: kind&1 == 1, width: jpegSide(payload[6], j.announcedWidth), height: jpegSide(payload[7], j.announcedHeight),
	}
	if kind&jpegHasRestarts != 0 {
		if len(rest) < 4 {
			return data, false
		}
		layout.restartInterval, rest = binary.BigEndian.Uint16(rest), rest[4:]
	}
	if len(data) == 0 {
		// Packets that hold only header extensions leave the offset at 0.
		if isMore := hasExtension(packet, onvifMoreSegments); !isMore {
			j.segments = j.segments[:0]
		}
		if rest, ok = j.readTables(q, rest); !ok {
			return data, false
		}
		j.layout, j.layout.tables = layout, j.tables[q]
	}
	if hasExtension(packet, onvifSegments) && len(data) == 0 || hasExtension(packet, onvifMoreSegments) {
		j.segments = append(j.segments, packet.Extension[4:]...)
	}
	return append(data, rest...), len(j.segments) <= maxPreambleBytes
}

func hasExtension(packet Packet, profile uint16) bool {
	return len(packet.Extension) >= 4 && binary.BigEndian.Uint16(packet.Extension) == profile
}

// jpegSide returns a width or height, which a payload states in one byte and in units of 8 pixels.
// For a side that does not fit, cameras send 0 or what is left of the number, and announce the true one.
func jpegSide(field byte, announced int) int {
	if announced > 0 && (field == 0 || field == byte((announced+7)/8)) {
		return announced
	}
	return 8 * int(field)
}

// readTables brings j.tables up to date from the start of a picture, and returns what follows the tables.
func (j *motionJPEG) readTables(q byte, data []byte) (rest []byte, ok bool) {
	if q < jpegSentTables {
		if j.tables[q] == nil {
			j.tables[q] = standardJPEGSegment(jpegDQT, int(q))
		}
		return data, true
	}
	if len(data) < 4 {
		return nil, len(data) == 0
	}
	precisions, size, rest := data[1], int(binary.BigEndian.Uint16(data[2:])), data[4:]
	if size > len(rest) {
		return nil, false
	}
	if size > 0 {
		j.tables[q] = appendJPEGTables(j.tables[q][:0], precisions, rest[:size])
	}
	return rest[size:], true
}

func (j *motionJPEG) finish(scan []byte) {
	image, ok := scan, len(scan) > 0
	if !bytes.HasPrefix(scan, []byte{0xff, jpegSOI}) { // some cameras leave the headers in
		j.room, ok = j.layout.appendHeaders(j.room[:0], j.segments)
		j.room = append(j.room, scan...)
		if !bytes.HasSuffix(bytes.TrimRight(scan, "\x00\xff"), []byte{0xff, jpegEOI}) {
			j.room = append(j.room, 0xff, jpegEOI)
		}
		image = j.room
	}
	headers, isWellFormed := readJPEGHeaders(image[min(2, len(image)):])
	switch {
	case !ok || !isWellFormed || len(scan) == 0 || headers.components == nil || !headers.hasScan:
		j.drop(faultMalformedPicture)
	case !headers.hasTables:
		j.drop(faultNoParameterSets)
	case !isSaneSize(headers.width, headers.height):
		j.drop(faultNoPictureSize)
	default:
		j.describe(media.MJPEG, headers.width, headers.height, nil)
		j.deliver(Unit{Data: image, Keyframe: true})
	}
}
