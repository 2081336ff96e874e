package testmedia

import (
	"bytes"
	"encoding/binary"
	"slices"
	"strconv"
	"testing"

	"github.com/recorder/recorder/pkg/media"
)

// This file makes the video that does not consist of NAL units.

var temporalDelimiter = []byte{0x12, 0}

// mpegQuantizer maps Spec.Quantizer to the scale of JPEG and MPEG-4, which ends at 31.
func mpegQuantizer(spec Spec) string { return strconv.Itoa(max(2, spec.Quantizer/4)) }

// encodeJPEG uses the standard Huffman tables, since RTP can carry no others.
func encodeJPEG(t testing.TB, spec Spec) (samples []media.Sample) {
	t.Helper()
	stream, track := encodePictures(t, spec, "-vf", "setparams=range=pc", "-c:v", "mjpeg", "-strict", "unofficial", "-huffman", "default",
		"-q:v", mpegQuantizer(spec), "-flags", "+bitexact", "-f", "mjpeg")
	for image := range bytes.SplitAfterSeq(stream, []byte{0xFF, 0xD9}) {
		if len(image) > 0 {
			samples = appendPicture(samples, track, image, true)
		}
	}
	return samples
}

func encodeMPEG4(t testing.TB, spec Spec) (samples []media.Sample) {
	t.Helper()
	const groupStart, pictureStart, intra, bidirectional = 0xB3, 0xB6, 0, 2
	bFrames, flags := "0", "+bitexact+cgop"
	if spec.BFrames {
		bFrames = "2"
	}
	if spec.OpenGOP {
		flags = "+bitexact"
	}
	stream, track := encodePictures(t, spec, "-c:v", "mpeg4", "-g", strconv.Itoa(spec.KeyframeInterval), "-bf", bFrames, "-sc_threshold", "1000000000",
		"-q:v", mpegQuantizer(spec), "-flags", flags, "-f", "m4v")
	startCode := []byte{0, 0, 1}
	track.ParameterSets = [][]byte{stream[:bytes.Index(stream, append(startCode, groupStart))]}
	var picture []byte
	var isReference []bool
	for _, unit := range bytes.Split(stream, startCode)[1:] {
		if picture = slices.Concat(picture, startCode, unit); unit[0] == pictureStart {
			samples, picture = appendPicture(samples, track, picture, unit[1]>>6 == intra), nil
			isReference = append(isReference, unit[1]>>6 != bidirectional)
		}
	}
	if spec.BFrames {
		reorder(samples, isReference)
	}
	return samples
}

func encodeAV1(t testing.TB, spec Spec) (samples []media.Sample) {
	t.Helper()
	const fileHeaderSize, frameHeaderSize, sequenceHeader = 32, 12, 0x0A
	interval := strconv.Itoa(spec.KeyframeInterval)
	stream, track := encodePictures(t, spec, "-c:v", "libaom-av1", "-usage", "realtime", "-cpu-used", "8", "-lag-in-frames", "0",
		"-g", interval, "-keyint_min", interval, "-crf", strconv.Itoa(spec.Quantizer), "-f", "ivf")
	for stream = stream[fileHeaderSize:]; len(stream) > 0; {
		end := frameHeaderSize + binary.LittleEndian.Uint32(stream)
		unit := bytes.TrimPrefix(stream[frameHeaderSize:end], temporalDelimiter)
		if track.ParameterSets == nil {
			track.ParameterSets = [][]byte{unit[:2+unit[1]]}
		}
		samples, stream = appendPicture(samples, track, unit, unit[0] == sequenceHeader), stream[end:]
	}
	return samples
}
