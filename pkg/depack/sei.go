package depack

import "bytes"

const (
	// stopByte follows the last message of an SEI unit.
	stopByte = 0x80

	// maxSEIMessages bounds the search for a unit's end. A longer one might find an end by chance.
	maxSEIMessages = 8
)

// hasRecoveryPoint reports whether the body of an SEI unit says that decoding can start at its picture.
func hasRecoveryPoint(body []byte) bool {
	const recoveryPoint = 6
	var room [1024]byte
	r := bitReader{data: unescape(room[:], body)}
	for r.remaining() > 16 {
		if readByteSum(&r) == recoveryPoint {
			return true
		}
		r.skip(8 * readByteSum(&r))
	}
	return false
}

// readByteSum reads a number that is written as bytes of 255 and one lesser byte, to be added up.
func readByteSum(r *bitReader) int {
	for sum := 0; ; {
		b := r.number(8)
		if sum += b; b != 255 {
			return sum
		}
	}
}

// cutUnit is cutNAL for data that may begin with an SEI. Cameras that sign their video leave the signature
// unescaped, so a start code within the size that a message declares does not end the unit.
func cutUnit(codec videoCodec, data []byte) (nal, rest []byte) {
	nal, rest = cutNAL(data)
	header := codec.headerBytes()
	if len(nal) < header || len(rest) == 0 || codec.classify(nal) != nalSEI && !codec.isSuffixSEI(nal) {
		return nal, rest
	}
	for _, isEscaped := range [...]bool{true, false} {
		if size, ok := seiSize(data[header:], isEscaped); ok {
			_, rest = cutNAL(data[header+size:])
			return data[:header+size], rest
		}
	}
	return nal, rest
}

// seiSize returns the length of the SEI body that begins data, and whether its messages end where a unit can end.
// isEscaped says that their sizes leave out emulation prevention bytes.
func seiSize(data []byte, isEscaped bool) (int, bool) {
	at := 0
	for message := range maxSEIMessages {
		r := bitReader{data: data[at:]}
		readByteSum(&r) // the type
		size := readByteSum(&r)
		if at += r.offset / 8; r.failed || size > len(data)-at {
			break
		}
		end := at + size
		for ; isEscaped && at < min(end, len(data)); at++ {
			if data[at] == 3 && bytes.HasSuffix(data[:at], []byte{0, 0}) {
				end++
			}
		}
		if at = end; at >= len(data) {
			return at, at == len(data) && message == 0 // only the stop byte is missing
		}
		if data[at] == stopByte {
			_, hasStartCode := trimStartCode(data[at+1:])
			return at + 1, hasStartCode || len(trimZeros(data[at+1:])) == 0
		}
	}
	return 0, false
}
