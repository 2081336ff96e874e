package codec

// linear8 is widened to 16 bits, which more players take in FLAC than 8.
var linear8 = pcmEncoding{
	name: "PCM", valueSize: 1, flacValueSize: 2, silence: 0x80,
	appendChannel: func(dst, values []byte, stride int) []byte {
		for i := 0; i < len(values); i += stride {
			dst = append(dst, values[i]^0x80, 0)
		}
		return dst
	},
}

// linear describes signed big-endian values of two or three bytes, which FLAC holds as they are.
func linear(size int) *pcmEncoding {
	return &pcmEncoding{
		name: "PCM", valueSize: size, flacValueSize: size,
		appendChannel: func(dst, values []byte, stride int) []byte {
			for i := 0; i < len(values); i += stride {
				dst = append(dst, values[i:i+size]...)
			}
			return dst
		},
	}
}
