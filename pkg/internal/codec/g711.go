package codec

import "github.com/bluenviron/mediacommon/v2/pkg/codecs/g711"

var (
	uLaw = g711Encoding(0xFF, func(codes []byte) (pcm g711.Mulaw) { pcm.Unmarshal(codes); return pcm })
	aLaw = g711Encoding(0xD5, func(codes []byte) (pcm g711.Alaw) { pcm.Unmarshal(codes); return pcm })
)

// g711Encoding describes one law, given its code that is nearest to zero and its decoder to 16-bit values.
// The decoder allocates, so it is run once to fill a table.
func g711Encoding[T ~[]byte](silence byte, decode func(codes []byte) T) pcmEncoding {
	everyCode := make([]byte, 256)
	for i := range everyCode {
		everyCode[i] = byte(i)
	}
	values := (*[512]byte)(decode(everyCode))
	return pcmEncoding{
		name: "G.711", valueSize: 1, flacValueSize: 2, silence: silence,
		appendChannel: func(dst, codes []byte, stride int) []byte {
			for i := 0; i < len(codes); i += stride {
				at := 2 * int(codes[i])
				dst = append(dst, values[at], values[at+1])
			}
			return dst
		},
	}
}
