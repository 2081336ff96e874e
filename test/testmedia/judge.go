package testmedia

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/test/testtool"
)

// streamFormats holds ffmpeg's names for the elementary streams that it writes.
var streamFormats = map[media.Codec]string{
	media.H264: "h264", media.H265: "hevc", media.AAC: "adts", media.ULaw: "mulaw", media.ALaw: "alaw",
	media.MJPEG: "mjpeg", media.MPEG4: "m4v", media.AV1: "obu",
	media.L8: "u8", media.L16: "s16be", media.L24: "s24be", media.Opus: "ogg", media.MP2: "mp2", media.MP3: "mp3",
}

// harmless lists the warnings that ffmpeg gives about any elementary stream, however sound.
var harmless = []string{"Estimating duration from bitrate", "Guessed Channel Layout"}

// FFmpeg runs ffmpeg and returns its output. Any warning fails the test.
func FFmpeg(t testing.TB, input []byte, arguments ...string) []byte {
	t.Helper()
	output, warnings := TryFFmpeg(t, input, arguments...)
	if len(warnings) > 0 {
		t.Fatalf("ffmpeg %s:\n%s", strings.Join(arguments, " "), strings.Join(warnings, "\n"))
	}
	return output
}

// remembered holds a *memory for each call of rememberedFFmpeg.
var remembered sync.Map

type memory struct {
	sync.Mutex
	output []byte
}

// rememberedFFmpeg is FFmpeg for calls that read no file, which many tests make alike.
func rememberedFFmpeg(t testing.TB, input []byte, arguments ...string) []byte {
	t.Helper()
	known, _ := remembered.LoadOrStore(sha256.Sum256(append([]byte(strings.Join(arguments, " ")), input...)), &memory{})
	m := known.(*memory)
	m.Lock()
	defer m.Unlock()
	if m.output == nil {
		m.output = FFmpeg(t, input, arguments...)
	}
	return bytes.Clone(m.output)
}

// TryFFmpeg runs ffmpeg and returns its output, and its warnings and errors a line each.
func TryFFmpeg(t testing.TB, input []byte, arguments ...string) (output []byte, warnings []string) {
	t.Helper()
	command := exec.CommandContext(t.Context(), testtool.Need(t, "ffmpeg"), append([]string{"-nostdin", "-v", "warning"}, arguments...)...)
	var log bytes.Buffer
	command.Stdin, command.Stderr = bytes.NewReader(input), &log
	output, err := command.Output()
	for line := range strings.Lines(log.String()) {
		if !slices.ContainsFunc(harmless, func(text string) bool { return strings.Contains(line, text) }) {
			warnings = append(warnings, strings.TrimSpace(line))
		}
	}
	if err != nil {
		warnings = append(warnings, err.Error())
	}
	return output, warnings
}

// PictureArguments follow an input to make ffmpeg print what Hashes reads.
var PictureArguments = []string{"-map", "0:v", "-fps_mode", "passthrough", "-enc_time_base", "1:90000", "-autoscale", "0", "-f", "framemd5", "-"}

// Pictures returns the MD5 of each picture in a file, in the order shown. Options precede the input.
func Pictures(t testing.TB, path string, options ...string) []string {
	t.Helper()
	// ffmpeg's usual decoder for AV1 also passes on the pictures that an edit list hides.
	if content, _ := os.ReadFile(path); bytes.Contains(content, []byte("av1C\x81")) {
		options = append([]string{"-c:v", "libaom-av1"}, options...)
	}
	return Hashes(FFmpeg(t, nil, slices.Concat(options, []string{"-threads", "1", "-i", path}, PictureArguments)...))
}

// Hashes returns the last column of ffmpeg's framemd5 output.
func Hashes(output []byte) []string {
	var hashes []string
	for line := range strings.Lines(string(output)) {
		if columns := strings.Split(line, ","); line[0] != '#' && len(columns) >= 6 {
			hashes = append(hashes, strings.TrimSpace(columns[5]))
		}
	}
	return hashes
}

// Sound returns the audio of a file as 16-bit little-endian PCM. Options precede the input;
// a bare G.711 file is taken to be mono at 8 kHz unless they say otherwise.
func Sound(t testing.TB, path string, options ...string) []byte {
	t.Helper()
	if format, bare := map[string]string{".ulaw": "mulaw", ".alaw": "alaw"}[filepath.Ext(path)]; bare {
		options = append([]string{"-f", format, "-ar", "8000"}, options...)
	}
	return FFmpeg(t, nil, slices.Concat(options, []string{"-i", path, "-map", "0:a", "-f", "s16le", "-"})...)
}

// SourcePictures returns what Pictures should give for a file that holds these samples.
func SourcePictures(t testing.TB, samples []media.Sample) []string {
	t.Helper()
	stream, track := elementary(samples, true)
	if track == nil {
		return nil
	}
	return Hashes(rememberedFFmpeg(t, stream, append([]string{"-threads", "1", "-f", streamFormats[track.Codec], "-i", "-"}, PictureArguments...)...))
}

// SourceSound returns what Sound should give for a file that holds these samples.
func SourceSound(t testing.TB, samples []media.Sample) []byte {
	t.Helper()
	stream, track := elementary(samples, false)
	if track == nil {
		return nil
	}
	options := []string{"-f", map[media.Codec]string{media.AAC: "aac", media.Opus: "ogg", media.MP2: "mp3", media.MP3: "mp3"}[track.Codec]}
	if track.Codec == media.MP2 { // for MP2 in MP4, ffmpeg picks another decoder, which rounds differently
		stream = rememberedFFmpeg(t, stream, append(options, "-i", "-", "-c", "copy", "-movflags", "empty_moov", "-f", "mp4", "-")...)
		options = nil
	}
	if valueSizes[track.Codec] > 0 {
		options = []string{"-f", streamFormats[track.Codec], "-ar", strconv.Itoa(track.ClockRate), "-ac", strconv.Itoa(track.Channels)}
	}
	return rememberedFFmpeg(t, stream, append(options, "-i", "-", "-f", "s16le", "-")...)
}

func elementary(samples []media.Sample, video bool) (stream []byte, track *media.Track) {
	var packets [][]byte
	for _, sample := range samples {
		if sample.Track.Codec.IsVideo() != video {
			continue
		}
		track = sample.Track
		switch track.Codec {
		case media.H264, media.H265:
			stream = appendWithStartCodes(stream, sample.Data)
		case media.AV1:
			stream = append(append(stream, temporalDelimiter...), sample.Data...)
		case media.AAC:
			stream = append(appendADTSHeader(stream, track.AudioConfig, len(sample.Data)), sample.Data...)
		case media.Opus:
			packets = append(packets, sample.Data)
		default:
			stream = append(stream, sample.Data...)
		}
	}
	if packets != nil {
		stream = opusInOgg(packets, track.Channels)
	}
	return stream, track
}

func appendWithStartCodes(stream, picture []byte) []byte {
	for len(picture) > 0 {
		end := 4 + binary.BigEndian.Uint32(picture)
		stream, picture = append(append(stream, 0, 0, 0, 1), picture[4:end]...), picture[end:]
	}
	return stream
}
