package codec

import (
	"github.com/bluenviron/mediacommon/v2/pkg/bits"
	"github.com/bluenviron/mediacommon/v2/pkg/codecs/h264"
	"github.com/bluenviron/mediacommon/v2/pkg/codecs/h265"
)

// Refresh says when the picture is whole if decoding starts at a keyframe. The zero value means at once.
// An encoder with gradual refresh sends no intra pictures, but renews a strip of each picture in turn.
type Refresh struct {
	// Pictures is how many must follow the keyframe. The last of them is whole.
	Pictures int

	// Counts, if set, tells which pictures count. Otherwise those do that are shown after the keyframe.
	Counts func(picture []byte) bool

	// Keyframes is how many of those must follow instead, if the stream does not say how long the refresh takes.
	Keyframes int
}

// undeclaredRefresh suits x265, which sweeps the picture once between two keyframes. It lets the renewed part
// refer to the rest, so errors remain after one sweep and fade over the next three.
var undeclaredRefresh = Refresh{Keyframes: 4}

func h264Refresh(keyframe []byte) Refresh {
	const sliceI, sliceSI = 2, 4
	var refresh Refresh
	for unit := range nalUnitsOf(keyframe) {
		switch h264.NALUType(unit[0] & 0x1F) {
		case h264.NALUTypeIDR:
			return Refresh{}
		case h264.NALUTypeSEI:
			if count, found := recoveryCount(unit[1:]); found {
				refresh = Refresh{Pictures: count, Counts: isH264Reference}
			}
		case h264.NALUTypeNonIDR, h264.NALUTypeDataPartitionA:
			if refresh.Counts != nil {
				return refresh
			}
			header := firstFields(unit[1:])
			header.golomb() // first_mb_in_slice
			if kind := header.golomb() % 5; kind != sliceI && kind != sliceSI {
				return undeclaredRefresh
			}
		default:
		}
	}
	return refresh
}

// isH264Reference tells the pictures that advance frame_num, in which H.264 measures a refresh.
func isH264Reference(picture []byte) bool {
	for unit := range nalUnitsOf(picture) {
		if kind := h264.NALUType(unit[0] & 0x1F); kind >= h264.NALUTypeNonIDR && kind <= h264.NALUTypeIDR {
			return unit[0]&0x60 != 0
		}
	}
	return false
}

// h265Refresh takes a distance in picture order counts for one in pictures, which is never too short.
func h265Refresh(keyframe []byte) Refresh {
	const sliceI = 2
	var extraHeaderBits [64]int // by the id of the PPS
	recovery := -1
	for unit := range nalUnitsOf(keyframe) {
		if len(unit) < 3 {
			continue
		}
		switch kind := h265.NALUType(unit[0] >> 1 & 0x3F); {
		case kind == h265.NALUType_PPS_NUT:
			pps := firstFields(unit[2:])
			id := pps.golomb() % len(extraHeaderBits)
			pps.golomb() // pps_seq_parameter_set_id
			pps.take(2)  // dependent_slice_segments_enabled_flag, output_flag_present_flag
			extraHeaderBits[id] = pps.take(3)
		case kind == h265.NALUType_PREFIX_SEI_NUT:
			if code, found := recoveryCount(unit[2:]); found {
				recovery = code % 2 * (code + 1) / 2 // the count is signed, and even codes are 0 or less
			}
		case kind >= h265.NALUType_VPS_NUT:
		case kind >= h265.NALUType_BLA_W_LP:
			return Refresh{}
		case recovery >= 0:
			return Refresh{Pictures: recovery}
		default:
			header := firstFields(unit[2:])
			header.take(1) // first_slice_segment_in_pic_flag
			id := header.golomb() % len(extraHeaderBits)
			header.position += extraHeaderBits[id]
			if header.golomb() != sliceI {
				return undeclaredRefresh
			}
			return Refresh{}
		}
	}
	return Refresh{}
}

// recoveryCount returns the first field of the recovery point in the body of an SEI unit, as an unsigned code.
func recoveryCount(body []byte) (count int, found bool) {
	const recoveryPoint = 6
	messages := h264.EmulationPreventionRemove(body)
	takeSum := func() (sum int) {
		for last := byte(0xFF); last == 0xFF && len(messages) > 0; messages = messages[1:] {
			last = messages[0]
			sum += int(last)
		}
		return sum
	}
	for len(messages) > 0 {
		kind, size := takeSum(), takeSum()
		if kind == recoveryPoint {
			return (&fieldReader{data: messages}).golomb(), true
		}
		messages = messages[min(size, len(messages)):]
	}
	return 0, false
}

// firstFields reads the start of the body of a NAL unit.
func firstFields(body []byte) *fieldReader {
	const enough = 32
	return &fieldReader{data: h264.EmulationPreventionRemove(body[:min(len(body), enough)])}
}

// golomb reads an unsigned Exp-Golomb code, and saturates where it would not leave room for arithmetic.
func (r *fieldReader) golomb() int {
	value, err := bits.ReadGolombUnsigned(r.data, &r.position)
	r.failed = r.failed || err != nil
	return int(min(value, 1<<24))
}
