package depack

import "slices"

// Audio object types, from ISO 14496-3.
const (
	objectMain = 1
	objectLC   = 2
	objectLTP  = 4
	objectSBR  = 5
	objectLD   = 23
	objectPS   = 29
	objectELD  = 39
)

var aacSampleRates = []int{96000, 88200, 64000, 48000, 44100, 32000, 24000, 22050, 16000, 12000, 11025, 8000, 7350}

// aacConfig is what an AudioSpecificConfig says about the core codec.
type aacConfig struct {
	objectType   int
	sampleRate   int
	channels     int
	frameSamples int
}

func (c aacConfig) isAAC() bool {
	return c.objectType >= objectMain && c.objectType <= objectLTP || c.objectType == objectLD || c.objectType == objectELD
}

func (c aacConfig) isUsable() bool {
	return c.isAAC() && c.sampleRate > 0 && c.sampleRate <= maxSampleRate && c.channels > 0 && c.channels <= maxChannels
}

// plainAACConfig returns a configuration that ADTS can express, and reports whether there is one.
func plainAACConfig(objectType, sampleRate, channels int) (aacConfig, bool) {
	config := aacConfig{objectType: objectType, sampleRate: sampleRate, channels: channels, frameSamples: 1024}
	return config, config.isUsable() && channels != 7 && slices.Contains(aacSampleRates, sampleRate)
}

// marshal writes a configuration that plainAACConfig made.
func (c aacConfig) marshal() []byte {
	fields := c.objectType<<11 | slices.Index(aacSampleRates, c.sampleRate)<<7 | min(c.channels, 7)<<3
	return []byte{byte(fields >> 8), byte(fields)}
}

func sampleRateAt(index int) int {
	if index < len(aacSampleRates) {
		return aacSampleRates[index]
	}
	return 0
}

func channelsOf(configuration int) int {
	switch {
	case configuration == 7:
		return 8
	case configuration > 7:
		return 0
	}
	return configuration
}

// readAACConfig reads an AudioSpecificConfig. For the object types up to LTP it stops at the end of it.
func readAACConfig(r *bitReader) aacConfig {
	start := r.offset
	config := aacConfig{objectType: readObjectType(r), sampleRate: readSampleRate(r), frameSamples: 1024}
	layout := r.number(4)
	if config.objectType == objectSBR || config.objectType == objectPS {
		readSampleRate(r) // of the extension
		config.objectType = readObjectType(r)
	}
	if r.flag() {
		config.frameSamples = 960
	}
	config.channels = channelsOf(layout)
	if config.objectType == objectLD || config.objectType == objectELD {
		config.frameSamples /= 2
		return config
	}
	if r.flag() {
		r.skip(14) // coreCoderDelay
	}
	hasExtension := r.flag()
	if layout == 0 {
		config.channels = readProgramConfig(r, start)
	}
	if hasExtension {
		r.skip(1)
	}
	return config
}

func readObjectType(r *bitReader) int {
	objectType := r.number(5)
	if objectType == 31 {
		return 32 + r.number(6)
	}
	return objectType
}

func readSampleRate(r *bitReader) int {
	index := r.number(4)
	if index == 15 {
		return r.number(24)
	}
	return sampleRateAt(index)
}

// readProgramConfig counts the channels of a program_config_element, which aligns to the start of its config.
func readProgramConfig(r *bitReader, configStart int) int {
	r.skip(10) // tag, object type, sample rate
	elements := r.number(4) + r.number(4) + r.number(4)
	lowFrequency, data, coupling := r.number(2), r.number(3), r.number(4)
	for _, mixdownBits := range [...]int{4, 4, 3} {
		r.skip(r.number(1) * mixdownBits)
	}
	channels := lowFrequency
	for range elements {
		channels += 1 + r.number(1)
		r.skip(4)
	}
	r.skip(4*lowFrequency + 4*data + 5*coupling)
	r.skip((configStart - r.offset) & 7)
	r.skip(8 * r.number(8)) // comment
	return channels
}

// adtsHeader is the header that an AAC frame has in a file, and should not have in RTP.
type adtsHeader struct {
	objectType, sampleRate, channels int
	headerBytes, frameBytes          int // frameBytes includes the header
	blocks                           int
}

func hasADTSSync(data []byte) bool { return len(data) >= 2 && data[0] == 0xff && data[1]&0xf6 == 0xf0 }

func parseADTS(data []byte) (adtsHeader, bool) {
	if len(data) < 7 || !hasADTSSync(data) {
		return adtsHeader{}, false
	}
	header := adtsHeader{
		objectType:  int(data[2]>>6) + 1,
		sampleRate:  sampleRateAt(int(data[2] >> 2 & 15)),
		channels:    channelsOf(int(data[2]&1<<2 | data[3]>>6)),
		headerBytes: 9 - 2*int(data[1]&1),
		frameBytes:  int(data[3]&3)<<11 | int(data[4])<<3 | int(data[5]>>5),
		blocks:      int(data[6]&3) + 1,
	}
	return header, header.sampleRate > 0
}

// adtsShortfall reports whether data is a run of ADTS frames, and whether the last of them is incomplete.
func adtsShortfall(data []byte) (isADTS, isShort bool) {
	for first := true; len(data) > 0; first = false {
		header, ok := parseADTS(data)
		if !ok || header.frameBytes <= header.headerBytes {
			return !first, !first && len(data) < 7 && data[0] == 0xff
		}
		if header.frameBytes > len(data) {
			return true, true
		}
		data = data[header.frameBytes:]
	}
	return true, false
}
