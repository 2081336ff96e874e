// Package players_test plays segments and clips in real players, because each refuses something that the others let pass.
package players_test

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/recorder/recorder/test/testtool"
)

// soundRate is what players convert the sound to, in one channel of 16 bits.
const soundRate = 8000

// A player plays a file as fast as it can. It leaves the sound in the file "sound", and a file for each picture
// in the folder "pictures".
type player struct {
	name, program string
	arguments     func(file string) []string
}

var (
	ffmpeg = player{"ffmpeg", "ffmpeg", func(file string) []string {
		return append([]string{"-i", file}, strings.Fields(fmt.Sprintf(`-nostdin -v error
			-map 0:v -fps_mode passthrough pictures/%%d.pgm -map 0:a -ac 1 -ar %d -f s16le sound`, soundRate))...)
	}}
	gstreamer = player{"GStreamer", "gst-launch-1.0", func(file string) []string {
		return []string{
			"-q", "playbin", "uri=file://" + file,
			"video-sink=capsfilter caps=video/x-raw ! multifilesink location=pictures/%d",
			fmt.Sprintf("audio-sink=audioconvert ! audioresample ! audio/x-raw,format=S16LE,channels=1,rate=%d ! filesink location=sound", soundRate),
		}
	}}
	mpv = player{"mpv", "mpv", func(file string) []string {
		return append(strings.Fields(fmt.Sprintf(`--no-config --load-scripts=no --ytdl=no --osc=no --msg-level=all=error --untimed --framedrop=no
			--vo=image --vo-image-outdir=pictures --ao=pcm --ao-pcm-waveheader=no --ao-pcm-file=sound
			--audio-format=s16 --audio-channels=mono --audio-samplerate=%d`, soundRate)), file)
	}}
	players = []player{ffmpeg, gstreamer, mpv}
)

// played is what came out of a player.
type played struct {
	pictures int

	// sound counts only the time in which the test tone can be heard.
	sound time.Duration
}

func (p player) play(t *testing.T, file string) (result played) {
	t.Helper()
	program, folder := testtool.Need(t, p.program), t.TempDir()
	must(t, os.Mkdir(filepath.Join(folder, "pictures"), 0o700))
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	command := exec.CommandContext(ctx, program, p.arguments(file)...)
	command.Dir = folder
	if output, err := command.CombinedOutput(); err != nil {
		t.Fatalf("%s: %v\n%s", p.name, err, output)
	}
	files, err := os.ReadDir(filepath.Join(folder, "pictures"))
	must(t, err)
	result.pictures = len(files)
	sound, err := os.ReadFile(filepath.Join(folder, "sound"))
	must(t, err)
	const step, stepSize = 10 * time.Millisecond, 2 * soundRate / 100
	for ; len(sound) >= stepSize; sound = sound[stepSize:] {
		if isTone(sound[:stepSize]) {
			result.sound += step
		}
	}
	return result
}

// isTone tells a few hundred hertz from silence, which is faint, and from noise, which crosses zero more often.
func isTone(sound []byte) bool {
	loudest, crossings := int8(0), 0
	for i := 3; i < len(sound); i += 2 {
		if loudest = max(loudest, int8(sound[i])); (sound[i]^sound[i-2])&0x80 != 0 {
			crossings++
		}
	}
	return loudest > 16 && crossings < len(sound)/8
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
