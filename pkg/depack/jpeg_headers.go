package depack

import (
	"bytes"
	"encoding/binary"
	"image"
	"image/jpeg"
)

// The markers of JPEG, each of which follows a byte of 0xff.
const (
	jpegSOF0, jpegSOF1, jpegSOF2 = 0xc0, 0xc1, 0xc2 // a frame: baseline, extended or progressive
	jpegDHT                      = 0xc4             // Huffman tables
	jpegSOI, jpegEOI             = 0xd8, 0xd9       // the start and end of an image
	jpegSOS                      = 0xda             // the start of the scan
	jpegDQT                      = 0xdb             // quantization tables
	jpegDRI                      = 0xdd             // the restart interval
)

var standardHuffmanTables = standardJPEGSegment(jpegDHT, 50)

// standardJPEGSegment returns tables that RFC 2435 leaves out. They are those of Annex K of the JPEG standard,
// which Go's encoder writes too, and it scales them to a quality by the RFC's formula.
func standardJPEGSegment(marker byte, quality int) []byte {
	var encoded bytes.Buffer
	_ = jpeg.Encode(&encoded, image.NewRGBA(image.Rect(0, 0, 1, 1)), &jpeg.Options{Quality: min(quality, 99)})
	for data := encoded.Bytes()[2:]; len(data) > 0; {
		var segment []byte
		if segment, data = cutJPEGSegment(data); segment != nil && segment[1] == marker {
			return segment
		}
	}
	return nil
}

// cutJPEGSegment takes a marker segment off data. It returns nothing at all if none is there.
func cutJPEGSegment(data []byte) (segment, rest []byte) {
	for len(data) > 1 && data[0] == 0xff && data[1] == 0xff { // padding
		data = data[1:]
	}
	if len(data) < 4 || data[0] != 0xff {
		return nil, nil
	}
	end := 2 + int(binary.BigEndian.Uint16(data[2:]))
	if end < 4 || end > len(data) {
		return nil, nil
	}
	return data[:end], data[end:]
}

func appendJPEGSegment(dst []byte, marker byte, body ...byte) []byte {
	return append(binary.BigEndian.AppendUint16(append(dst, 0xff, marker), uint16(2+len(body))), body...)
}

// appendJPEGTables appends a DQT segment with a table for each of three components. Where fewer were sent, the last is repeated.
// A bit of precisions says that the values of its table have 16 bits.
func appendJPEGTables(dst []byte, precisions byte, tables []byte) []byte {
	var body, table []byte
	for id := range byte(3) {
		if size := 64 << (precisions >> id & 1); size <= len(tables) {
			table, tables = tables[:size], tables[size:]
		}
		if table == nil {
			return dst
		}
		body = append(append(body, byte(len(table)/128)<<4|id), table...)
	}
	return appendJPEGSegment(dst, jpegDQT, body...)
}

// jpegHeaders is what the marker segments before a scan say.
type jpegHeaders struct {
	width, height int
	components    []byte // three bytes each, of which the first is its id
	hasTables     bool
	hasScan       bool
	size          int // of the segments, without the padding after them
}

// readJPEGHeaders reads segments up to the start of the scan, or to the end of data.
func readJPEGHeaders(data []byte) (h jpegHeaders, ok bool) {
	for rest := data; !h.hasScan && len(bytes.TrimLeft(rest, "\x00\xff")) > 0; h.size = len(data) - len(rest) {
		var segment []byte
		if segment, rest = cutJPEGSegment(rest); segment == nil {
			return h, false
		}
		switch body := segment[4:]; segment[1] {
		case jpegSOF0, jpegSOF1, jpegSOF2:
			if len(body) < 9 || len(body) != 6+3*int(body[5]) {
				return h, false
			}
			h.height, h.width, h.components = int(binary.BigEndian.Uint16(body[1:])), int(binary.BigEndian.Uint16(body[3:])), body[6:]
		case jpegDQT:
			h.hasTables = true
		case jpegSOS:
			h.hasScan = true
		}
	}
	return h, true
}

// jpegLayout is what the payload header says of a picture.
type jpegLayout struct {
	width, height   int
	is420           bool
	restartInterval uint16
	tables          []byte // a DQT segment, or nothing
}

// appendHeaders appends all that precedes the scan. The given segments come after those that the layout implies, and so override them.
func (l jpegLayout) appendHeaders(dst, segments []byte) ([]byte, bool) {
	const twoTables = 4 + 2*65
	segments = bytes.TrimPrefix(segments, []byte{0xff, jpegSOI})
	given, ok := readJPEGHeaders(segments)
	dst = append(append(append(dst, 0xff, jpegSOI), l.tables...), standardHuffmanTables...)
	if l.restartInterval > 0 {
		dst = appendJPEGSegment(dst, jpegDRI, byte(l.restartInterval>>8), byte(l.restartInterval))
	}
	components := given.components
	if components == nil {
		components = []byte{1, 0x21, 0, 2, 0x11, 1, 3, 0x11, 1}
		if l.is420 {
			components[1] = 0x22
		}
		if len(l.tables) > twoTables {
			components[8] = 2
		}
		frame := []byte{8, byte(l.height >> 8), byte(l.height), byte(l.width >> 8), byte(l.width), 3}
		dst = appendJPEGSegment(dst, jpegSOF0, append(frame, components...)...)
	}
	if dst = append(dst, segments[:given.size]...); given.hasScan {
		return dst, ok
	}
	scan := []byte{byte(len(components) / 3)}
	for i := 0; i < len(components); i += 3 {
		scan = append(scan, components[i], byte(min(i, 1))*0x11) // luma has the first Huffman tables, and chroma the second
	}
	return appendJPEGSegment(dst, jpegSOS, append(scan, 0, 63, 0)...), ok
}
