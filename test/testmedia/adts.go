package testmedia

// The judges frame AAC by themselves, so that a fault in the product's framing cannot cancel out.

const adtsHeaderSize = 7

func adtsFrameSize(frame []byte) int {
	return int(frame[3]&3)<<11 | int(frame[4])<<3 | int(frame[5]>>5)
}

// appendADTSHeader takes the rate and the channels from an AudioSpecificConfig, and declares AAC-LC,
// which is also the core of HE-AAC.
func appendADTSHeader(stream, config []byte, rawSize int) []byte {
	const lowComplexity = 1 << 6
	rateIndex, channels, size := config[0]&7<<1|config[1]>>7, config[1]>>3&15, rawSize+adtsHeaderSize
	return append(stream, 0xFF, 0xF1, lowComplexity|rateIndex<<2|channels>>2,
		channels<<6|byte(size>>11), byte(size>>3), byte(size<<5)|0x1F, 0xFC)
}
