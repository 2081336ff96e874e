package export

import (
	"bytes"
	"encoding/binary"
	"slices"
	"testing"
	"time"

	"github.com/bluenviron/mediacommon/v2/pkg/codecs/h264"

	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/pkg/storage"
	"github.com/recorder/recorder/test/testmedia"
)

// These messages have the layout of real ones, with nothing that would validate.
const (
	onvifUUID = "\x00\x5b\xc9\x3f\x2d\x71\x5e\x95\xad\xa4\x79\x6f\x90\x87\x7a\x6f"
	axisUUID  = "Signed Video...0"
)

var (
	zeros = string(make([]byte, 40))

	onvifHashes      = onvifUUID + "\x40\x01\x00\x28" + zeros
	onvifSignature   = onvifHashes + "\x03\x00\x28" + zeros
	onvifPartial     = onvifUUID + "\x40\x01\x00\x28\x02\x19\x0c\x00\x01" + zeros[5:] + "\x03\x00\x28" + zeros
	onvifCertificate = onvifUUID + "\xc0\x03\x00\x28" + zeros
	axisHashes       = axisUUID + "\xb0\x01\x28" + zeros
	axisSignature    = axisHashes + "\x05\x00\x28" + zeros
)

// withMessages puts an SEI unit before the slice of each picture that has a message, by its number.
func withMessages(samples []media.Sample, messages map[int]string) []media.Sample {
	samples, picture := slices.Clone(samples), -1
	for i, sample := range samples {
		if !sample.Track.Codec.IsVideo() {
			continue
		}
		picture++
		message, found := messages[picture]
		if !found {
			continue
		}
		header, sets := []byte{byte(h264.NALUTypeSEI)}, 0
		if sample.Track.Codec == media.H265 {
			header = []byte{39 << 1, 1}
		}
		var escaped []byte
		for _, b := range []byte(message) {
			if b <= 3 && bytes.HasSuffix(escaped, []byte{0, 0}) {
				escaped = append(escaped, 3)
			}
			escaped = append(escaped, b)
		}
		unit := slices.Concat(header, []byte{5, byte(len(message))}, escaped, []byte{0x80})
		for _, set := range sample.Track.ParameterSets {
			if sample.Keyframe {
				sets += 4 + len(set)
			}
		}
		samples[i].Data = slices.Concat(sample.Data[:sets], binary.BigEndian.AppendUint32(nil, uint32(len(unit))), unit, sample.Data[sets:])
	}
	return samples
}

func countPictures(clip *Clip) (count int) {
	for _, chunk := range clip.chunks {
		if chunk.video {
			count += chunk.count
		}
	}
	return count
}

func TestSignedVideoRunsOnHiddenToItsSignature(t *testing.T) {
	// The clip shows pictures 25 to 29. Keyframes are 25 apart, and segments 50.
	cases := map[string]struct {
		messages map[int]string
		last     int
	}{
		"with the keyframe":          {map[int]string{25: onvifSignature, 50: onvifSignature}, 50},
		"after a late, earlier one":  {map[int]string{33: onvifSignature, 58: onvifSignature}, 58},
		"in a segment further on":    {map[int]string{27: onvifHashes, 52: onvifHashes, 152: onvifSignature}, 152},
		"not for only a part":        {map[int]string{27: onvifSignature, 51: onvifPartial, 53: onvifSignature}, 53},
		"not for only a certificate": {map[int]string{27: onvifSignature, 51: onvifCertificate, 54: onvifSignature}, 54},
		"from Axis":                  {map[int]string{27: axisSignature, 52: axisHashes, 77: axisSignature}, 77},
	}
	for codec, format := range map[media.Codec]storage.Format{media.H264: storage.FMP4, media.H265: storage.Raw} {
		plain := session(t, 0, testmedia.Spec{Video: codec, Duration: 8 * time.Second})
		want := testmedia.SourcePictures(t, plain)
		for name, c := range cases {
			t.Run(codec.String()+" "+name, func(t *testing.T) {
				clip := plan(t, record(t, format, withMessages(plain, c.messages)), 1000, 1200)
				info := clip.Info()
				expectRange(t, clip, 1000, 1200)
				expectChanges(t, info.Changes)
				if got := 24 + countPictures(clip); got != c.last || !info.CameraSigned || !info.ContentTo.Equal(at(40*c.last+40)) {
					t.Errorf("the clip ends with picture %d, want %d: %+v", got, c.last, info)
				}
				if c.last == 152 {
					path := save(t, clip)
					expectPictures(t, path, want[25:30])
					if got := testmedia.Pictures(t, path, "-ignore_editlist", "1"); !slices.Equal(got, want[25:153]) {
						t.Errorf("with the hidden ones there are %d pictures, or wrong ones", len(got))
					}
				}
			})
		}
	}
}

func TestASignatureThatNeverComesIsReported(t *testing.T) {
	plain := session(t, 0, testmedia.Spec{Video: media.H264, Duration: 64 * time.Second, Width: 32, Height: 32})
	for name, sessions := range map[string][][]media.Sample{
		"too late":    {withMessages(plain, map[int]string{27: onvifSignature, 1577: onvifSignature})},
		"after a gap": {withMessages(plain[:45], map[int]string{27: onvifSignature}), withMessages(plain[100:150], map[int]string{2: onvifSignature})},
	} {
		clip := plan(t, record(t, storage.FMP4, sessions...), 1000, 1200)
		expectChanges(t, clip.Info().Changes, "lack their signature")
		if got := countPictures(clip); got != 5 {
			t.Errorf("%s: the clip has %d pictures", name, got)
		}
	}
}

func TestOtherMessagesAndNoRunOnAddNoPictures(t *testing.T) {
	plain := session(t, 0, testmedia.Spec{Video: media.H264})
	other := "Some other UUID!" + onvifSignature[16:]
	for message, options := range map[string]Options{other: {}, onvifSignature: {NoRunOn: true}} {
		archive := record(t, storage.FMP4, withMessages(plain, map[int]string{27: message, 52: message}))
		clip, err := PlanWith(t.Context(), archive, camera, at(1000), at(1200), options)
		must(t, err)
		if got := countPictures(clip); got != 5 || clip.Info().CameraSigned {
			t.Errorf("%d pictures: %+v", got, clip.Info())
		}
		must(t, clip.Close())
	}
}
