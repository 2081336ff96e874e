package testmedia

import (
	"encoding/binary"
	"slices"

	"github.com/recorder/recorder/pkg/media"
)

// valueSizes holds the bytes for each channel and instant of uncompressed sound.
var valueSizes = map[media.Codec]int{media.ULaw: 1, media.ALaw: 1, media.L8: 1, media.L16: 2, media.L24: 3}

// opusInstants is the length of the packets that libopus makes by default.
const opusInstants = 960

type audioFrame struct {
	data     []byte
	instants int
}

// splitSound cuts what ffmpeg wrote into frames, and completes the track.
func splitSound(stream []byte, track *media.Track) (frames []audioFrame) {
	if track.Codec == media.Opus {
		for _, packet := range oggPackets(stream)[2:] {
			frames = append(frames, audioFrame{packet, opusInstants})
		}
		return frames
	}
	for len(stream) > 0 {
		var start, end, instants int
		switch track.Codec {
		case media.AAC:
			start, end, instants = adtsHeaderSize, adtsFrameSize(stream), 1024
			config := uint16(stream[2]>>6+1)<<11 | uint16(stream[2]>>2&15)<<7 | uint16(stream[2]&1<<2|stream[3]>>6)<<3
			track.AudioConfig = binary.BigEndian.AppendUint16(nil, config)
		case media.MP2, media.MP3:
			bitRate := map[media.Codec]int{media.MP2: 64000, media.MP3: 32000}[track.Codec] // as encodeAudio asks
			if instants = 1152; track.Codec == media.MP3 && track.ClockRate < 32000 {
				instants = 576
			}
			end = instants/8*bitRate/track.ClockRate + int(stream[2]>>1&1)
		default:
			instantSize := track.Channels * valueSizes[track.Codec]
			instants = min(len(stream)/instantSize, track.ClockRate/50)
			end = instants * instantSize
		}
		frames, stream = append(frames, audioFrame{stream[start:end], instants}), stream[end:]
	}
	return frames
}

const oggHeaderSize = 27

func oggPackets(stream []byte) (packets [][]byte) {
	var packet []byte
	for len(stream) > 0 {
		sizes := stream[oggHeaderSize:][:stream[oggHeaderSize-1]]
		stream = stream[oggHeaderSize+len(sizes):]
		for _, size := range sizes {
			if packet, stream = append(packet, stream[:size]...), stream[size:]; size < 255 {
				packets, packet = append(packets, packet), nil
			}
		}
	}
	return packets
}

// opusInOgg returns a file that decodes to the whole of every packet.
func opusInOgg(packets [][]byte, channels int) (stream []byte) {
	head := append([]byte("OpusHead"), 1, byte(channels), 0, 0, 0x80, 0xBB, 0, 0, 0, 0, 0)
	tags := append([]byte("OpusTags"), make([]byte, 8)...)
	for i, packet := range slices.Concat([][]byte{head, tags}, packets) {
		page := append([]byte("OggS"), make([]byte, oggHeaderSize-4)...)
		if i == 0 {
			page[5] = 2 // begins the stream
		}
		binary.LittleEndian.PutUint64(page[6:], uint64(max(0, i-1)*opusInstants))
		binary.LittleEndian.PutUint32(page[18:], uint32(i))
		page[oggHeaderSize-1] = byte(len(packet)/255 + 1)
		page = slices.Concat(page, slices.Repeat([]byte{255}, len(packet)/255), []byte{byte(len(packet) % 255)}, packet)
		var crc uint32
		for _, b := range page {
			crc ^= uint32(b) << 24
			for range 8 {
				crc = crc<<1 ^ 0x04C11DB7*(crc>>31)
			}
		}
		binary.LittleEndian.PutUint32(page[22:], crc)
		stream = append(stream, page...)
	}
	return stream
}
