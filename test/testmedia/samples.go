// Package testmedia makes real samples with ffmpeg for tests, and lets ffmpeg judge what was stored.
package testmedia

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/recorder/recorder/pkg/media"
)

// FrameInterval is the distance between pictures.
const FrameInterval = 40 * time.Millisecond

// Spec describes a stream. Every picture of it differs from every other.
type Spec struct {
	// Video and Audio are the codecs; zero leaves the track out.
	Video, Audio media.Codec

	// BFrames reorders the pictures of H.264, H.265 and MPEG-4. They are then shown two frame intervals after the first is decoded.
	BFrames bool

	// OpenGOP lets the B-frames that follow an H.265 keyframe refer to pictures before it, as x265 does by default.
	OpenGOP bool

	// Refresh renews H.264 or H.265 gradually. Only the first keyframe is an intra picture; the others repeat the
	// parameter sets, and in H.264 have a recovery point.
	Refresh bool

	// Duration is 4 s by default.
	Duration time.Duration

	// Start is the wall time of the first sample, 2026-01-02 03:04:05 UTC by default, and StartDTS its DTS.
	Start    time.Time
	StartDTS time.Duration

	// Width and Height are 160 and 96 by default, and KeyframeInterval is 25 pictures.
	Width, Height, KeyframeInterval int

	// Quantizer is 30 by default. Another value gives other parameter sets for the same format.
	Quantizer int

	// BitRate, in bit/s, replaces the quantizer of H.264, which is then also as hard to decode as a camera's.
	BitRate int

	// Numbered draws each picture's number, in the order shown, across its top quarter. There are 16 columns, with the
	// lowest bit on the left. A column is white above black for a one, and black above white for a zero.
	Numbered bool

	// AudioRate is 8000 for G.711 and otherwise 48000 by default, and Channels is 1.
	AudioRate, Channels int

	// Noise replaces the tone by loud noise at a high bit rate.
	Noise bool
}

// encoded holds the tracks made so far, by the Spec of each alone.
var encoded sync.Map

// Samples returns the stream in order of DTS. The data and tracks are shared between calls: do not change them.
func Samples(t testing.TB, spec Spec) []media.Sample {
	t.Helper()
	duration := cmp.Or(spec.Duration, 4*time.Second)
	var samples []media.Sample
	if spec.Video != 0 {
		samples = append(samples, cached(t, encodeVideo, Spec{
			Video: spec.Video, BFrames: spec.BFrames, OpenGOP: spec.OpenGOP, Duration: duration, Width: cmp.Or(spec.Width, 160), Height: cmp.Or(spec.Height, 96),
			KeyframeInterval: cmp.Or(spec.KeyframeInterval, 25), Quantizer: cmp.Or(spec.Quantizer, 30), Refresh: spec.Refresh,
			BitRate: spec.BitRate, Numbered: spec.Numbered,
		})...)
	}
	if spec.Audio != 0 {
		rate := 8000
		if spec.Audio != media.ULaw && spec.Audio != media.ALaw {
			rate = 48000
		}
		samples = append(samples, cached(t, encodeAudio, Spec{
			Audio: spec.Audio, Duration: duration, AudioRate: cmp.Or(spec.AudioRate, rate), Channels: cmp.Or(spec.Channels, 1), Noise: spec.Noise,
		})...)
	}
	slices.SortStableFunc(samples, func(a, b media.Sample) int { return cmp.Compare(a.DTS, b.DTS) })
	if spec.Start.IsZero() {
		spec.Start = time.Date(2026, 1, 2, 3, 4, 5, 0, time.UTC)
	}
	for i := range samples {
		sample := &samples[i]
		sample.Wall = spec.Start.Add(sample.DTS)
		sample.DTS, sample.PTS = sample.DTS+spec.StartDTS, sample.PTS+spec.StartDTS
	}
	return samples
}

func cached(t testing.TB, encode func(testing.TB, Spec) []media.Sample, spec Spec) []media.Sample {
	t.Helper()
	known, _ := encoded.Load(spec)
	samples, ok := known.([]media.Sample)
	if !ok {
		samples = encode(t, spec)
		encoded.Store(spec, samples)
	}
	return samples
}

func encodeVideo(t testing.TB, spec Spec) []media.Sample {
	t.Helper()
	switch spec.Video {
	case media.MJPEG:
		return encodeJPEG(t, spec)
	case media.MPEG4:
		return encodeMPEG4(t, spec)
	case media.AV1:
		return encodeAV1(t, spec)
	default:
		return encodeNALUnits(t, spec)
	}
}

// encodePictures runs an encoder over the test pattern, and returns its stream and a track without parameter sets.
func encodePictures(t testing.TB, spec Spec, codec ...string) ([]byte, *media.Track) {
	t.Helper()
	source := fmt.Sprintf("testsrc2=size=%dx%d:rate=25:duration=%f", spec.Width, spec.Height, spec.Duration.Seconds())
	if spec.Numbered {
		source += fmt.Sprintf("[scene];nullsrc=size=16x2:rate=25,format=gray,geq='255*mod(floor(N/pow(2,X))+Y,2)',scale=%d:%d:flags=neighbor[number];"+
			"[scene][number]overlay=shortest=1", spec.Width, spec.Height/4)
	}
	stream := rememberedFFmpeg(t, nil, slices.Concat([]string{"-f", "lavfi", "-i", source, "-threads", "1"}, codec, []string{"-"})...)
	return stream, &media.Track{Codec: spec.Video, ClockRate: 90000, Width: spec.Width, Height: spec.Height}
}

func appendPicture(samples []media.Sample, track *media.Track, data []byte, keyframe bool) []media.Sample {
	dts := time.Duration(len(samples)) * FrameInterval
	return append(samples, media.Sample{Track: track, Data: data, DTS: dts, PTS: dts, Duration: FrameInterval, Keyframe: keyframe})
}

func encodeNALUnits(t testing.TB, spec Spec) []media.Sample {
	t.Helper()
	// A fixed pattern of B-frames lets the times be worked out from the kinds of picture alone.
	bFrames := 0
	if spec.BFrames {
		bFrames = 2
	}
	rate := fmt.Sprint("qp=", spec.Quantizer)
	if spec.BitRate != 0 {
		rate = fmt.Sprintf("bitrate=%d:vbv-maxrate=%[1]d:vbv-bufsize=%[1]d:cabac=1:8x8dct=1:deblock=0,0", spec.BitRate/1000)
	}
	options := fmt.Sprintf("keyint=%d:min-keyint=%[1]d:scenecut=0:bframes=%d:b-adapt=0:b-pyramid=0:%s:aud=1:repeat-headers=1:open-gop=%d",
		spec.KeyframeInterval, bFrames, rate, map[bool]int{true: 1}[spec.OpenGOP])
	if spec.Refresh {
		options += ":intra-refresh=1:ref=1"
	}
	codec := []string{"-c:v", "libx264", "-x264-params", options, "-f", "h264"}
	if spec.Video == media.H265 {
		codec = []string{"-c:v", "libx265", "-x265-params", options + ":log-level=error:info=0:pools=1", "-f", "hevc"}
	}
	stream, track := encodePictures(t, spec, append(codec, "-preset", "ultrafast")...)
	var samples []media.Sample
	var isReference []bool
	for _, unit := range bytes.Split(stream, []byte{0, 0, 1})[1:] {
		unit = bytes.TrimRight(unit, "\x00")
		kind := unit[0] & 0x1F
		delimiter, parameters, keyframe, reference := kind == 9, kind == 7 || kind == 8, kind == 5, unit[0]&0x60 != 0
		if spec.Video == media.H265 {
			kind = unit[0] >> 1
			delimiter, parameters, keyframe, reference = kind == 35, kind >= 32 && kind <= 34, kind >= 16 && kind <= 21, kind != 0 && kind != 8
		}
		if delimiter {
			samples = appendPicture(samples, track, nil, false)
			isReference = append(isReference, false)
			continue
		}
		if parameters && len(samples) <= 1 && !slices.ContainsFunc(track.ParameterSets, func(set []byte) bool { return bytes.Equal(set, unit) }) {
			track.ParameterSets = append(track.ParameterSets, unit)
		}
		if last := len(samples) - 1; last >= 0 {
			samples[last].Data = append(binary.BigEndian.AppendUint32(samples[last].Data, uint32(len(unit))), unit...)
			samples[last].Keyframe, isReference[last] = samples[last].Keyframe || keyframe || spec.Refresh && parameters, reference
		}
	}
	if spec.BFrames {
		reorder(samples, isReference)
	}
	return samples
}

// reorder shows each reference picture after the B-frames that follow it in the stream.
func reorder(samples []media.Sample, isReference []bool) {
	reference := 0
	for i := range samples {
		samples[i].PTS += 2 * FrameInterval
		if isReference[i] {
			reference = i
			continue
		}
		samples[i].PTS -= FrameInterval
		samples[reference].PTS += FrameInterval
	}
}

func encodeAudio(t testing.TB, spec Spec) []media.Sample {
	t.Helper()
	voices := make([]string, spec.Channels)
	for i := range voices {
		voices[i] = fmt.Sprintf("0.5*sin(2*PI*(%d+40*t)*t)", 300+110*i)
		if spec.Noise {
			voices[i] = fmt.Sprintf("random(%d)-0.5", i)
		}
	}
	arguments := []string{"-f", "lavfi", "-i", fmt.Sprintf("aevalsrc=%s:s=%d:d=%f", strings.Join(voices, "|"), spec.AudioRate, spec.Duration.Seconds())}
	bitRate := min(32000, 2*spec.AudioRate)
	if spec.Noise {
		bitRate = 5 * spec.AudioRate
	}
	switch spec.Audio {
	case media.AAC:
		// Noise substitution would make the decoded sound depend on where decoding began.
		arguments = append(arguments, "-aac_pns", "0", "-aac_coder", "fast", "-b:a", strconv.Itoa(bitRate*spec.Channels))
	case media.Opus:
		arguments = append(arguments, "-c:a", "libopus", "-b:a", strconv.Itoa(bitRate*spec.Channels))
	case media.MP2:
		arguments = append(arguments, "-b:a", "64k")
	case media.MP3:
		arguments = append(arguments, "-b:a", "32k", "-write_xing", "0", "-id3v2_version", "0")
	}
	stream := rememberedFFmpeg(t, nil, append(arguments, "-f", streamFormats[spec.Audio], "-")...)

	track := &media.Track{Codec: spec.Audio, ClockRate: spec.AudioRate, Channels: spec.Channels}
	at := func(instants int) time.Duration {
		return time.Duration(instants) * time.Second / time.Duration(spec.AudioRate)
	}
	var samples []media.Sample
	position := 0
	for _, frame := range splitSound(stream, track) {
		if at(position) >= spec.Duration {
			break
		}
		end := position + frame.instants
		samples = append(samples, media.Sample{Track: track, Data: frame.data, DTS: at(position), PTS: at(position), Duration: at(end) - at(position), Keyframe: true})
		position = end
	}
	return samples
}
