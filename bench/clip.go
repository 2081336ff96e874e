//go:build linux

package main

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/bluenviron/mediacommon/v2/pkg/codecs/mpeg4audio"
)

const (
	framesPerSecond = 25
	frameInterval   = time.Second / framesPerSecond
	audioRate       = 48000
	samplesPerSound = 1024
	payloadBytes    = 1400
	// Room for an interleaved frame's header and an RTP header.
	headerBytes = 16
)

// streams are ffmpeg's arguments for each kind of camera.
var streams = map[string]string{
	"hd": "-i testsrc2=s=1920x1080:r=25:d=4,noise=alls=6:allf=t -b:v 4M -maxrate 4M -bufsize 4M",
	// Still noise makes keyframes huge, and a little moving noise fills the rest.
	"large": "-i testsrc2=s=3840x2160:r=25:d=4,noise=alls=16,noise=alls=6:allf=t -b:v 32M -x264-params nal-hrd=cbr:ipratio=4 -maxrate 32M -bufsize 64M",
}

// clip is a loop of frames, each a list of packets whose headers are filled in when they are sent.
type clip struct {
	video, audio         [][][]byte
	parameterSets        [2][]byte
	largestPicture, bits int
}

// loadClip encodes a stream once and keeps it in the user's cache.
func loadClip(stream string) (*clip, error) {
	video, err := encode(stream+".h264", streams[stream]+" -pix_fmt yuv420p -c:v libx264 -preset veryfast -g 50 -bf 0 -sc_threshold 0 -f h264")
	if err != nil {
		return nil, err
	}
	audio, err := encode("sound.aac", "-i anoisesrc=r=48000:d=4:a=0.1 -c:a aac -b:a 64k -f adts")
	if err != nil {
		return nil, err
	}
	c := &clip{}
	c.addVideo(video)
	c.bits = 8 * len(video) * framesPerSecond / len(c.video)
	var frames mpeg4audio.ADTSPackets
	if err := frames.Unmarshal(audio); err != nil {
		return nil, err
	}
	for _, frame := range frames {
		header := binary.BigEndian.AppendUint16([]byte{0, 16}, uint16(len(frame.AU)<<3))
		c.audio = append(c.audio, [][]byte{newPacket(header, frame.AU)})
	}
	return c, nil
}

func encode(name, arguments string) ([]byte, error) {
	cache, err := os.UserCacheDir()
	if err != nil {
		return nil, err
	}
	path := filepath.Join(cache, "recorder", "bench", name)
	if data, err := os.ReadFile(path); err == nil {
		return data, nil
	}
	command := exec.Command("ffmpeg", strings.Fields("-v error -f lavfi "+arguments+" -")...)
	command.Stderr = os.Stderr
	data, err := command.Output()
	if err != nil {
		return nil, fmt.Errorf("encoding %s with ffmpeg: %w", name, err)
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return nil, err
	}
	return data, os.WriteFile(path, data, 0o644)
}

func (c *clip) addVideo(annexB []byte) {
	var picture [][]byte
	for unit := range bytes.SplitSeq(annexB, []byte{0, 0, 1}) {
		if unit = bytes.TrimRight(unit, "\x00"); len(unit) == 0 {
			continue
		}
		switch kind := unit[0] & 31; kind {
		case 7, 8:
			c.parameterSets[kind-7] = unit
			picture = append(picture, newPacket(nil, unit))
		case 1, 5: // x264 makes one slice a picture here
			c.largestPicture = max(c.largestPicture, len(unit))
			c.video, picture = append(c.video, append(picture, fragment(unit)...)), nil
		}
	}
}

func fragment(unit []byte) (packets [][]byte) {
	if len(unit) <= payloadBytes {
		return [][]byte{newPacket(nil, unit)}
	}
	for rest, flags := unit[1:], byte(0x80); len(rest) > 0; flags = 0 {
		piece := rest[:min(len(rest), payloadBytes)]
		if rest = rest[len(piece):]; len(rest) == 0 {
			flags |= 0x40
		}
		packets = append(packets, newPacket([]byte{unit[0]&0xe0 | 28, flags | unit[0]&31}, piece))
	}
	return packets
}

func newPacket(header, payload []byte) []byte {
	return append(append(make([]byte, headerBytes), header...), payload...)
}
