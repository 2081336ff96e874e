package e2e_test

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/recorder/recorder/test/testtool"
)

const (
	cameraUser     = "admin"
	cameraPassword = "p@ss/w:rd#Zq7?"

	picturesPerSecond = 10
	clipSeconds       = 120

	// debianPython is the one that has GStreamer's bindings.
	debianPython = "/usr/bin/python3"
)

// clip is one track that the cameras can play. Its pictures and audio frames all differ, so a lost one shows.
type clip struct {
	file     string
	encode   string // ffmpeg's arguments
	pipeline string // from the file to RTP; the small MTU makes pictures span packets
}

var (
	pictures = fmt.Sprintf("-f lavfi -i testsrc2=size=160x96:rate=%d -pix_fmt yuv420p -g 5 -use_editlist 0 ", picturesPerSecond)

	h264 = &clip{"h264.mp4", pictures + "-c:v libx264 -preset ultrafast",
		"qtdemux ! h264parse ! rtph264pay pt=96 mtu=500"}
	h264Reordered = &clip{"h264b.mp4", pictures + "-c:v libx264 -preset ultrafast -x264-params bframes=3:b-adapt=0:b-pyramid=normal",
		"qtdemux ! h264parse ! rtph264pay pt=96 mtu=500 config-interval=-1 aggregate-mode=zero-latency"}
	h265 = &clip{"h265.mp4", pictures + "-c:v libx265 -preset ultrafast -x265-params log-level=none:open-gop=0:bframes=0:info=0",
		"qtdemux ! h265parse ! rtph265pay pt=96 mtu=500"}
	aac = &clip{"sound.aac", "-f lavfi -i anoisesrc=sample_rate=16000:seed=1 -c:a aac -aac_coder fast -aac_pns 0 -b:a 32k",
		"aacparse ! rtpmp4gpay pt=97"}
	ulaw = &clip{"ulaw.wav", "-f lavfi -i anoisesrc=sample_rate=8000:seed=2 -c:a pcm_mulaw",
		"wavparse ! rtppcmupay max-ptime=40000000"}
	alaw = &clip{"alaw.wav", "-f lavfi -i anoisesrc=sample_rate=8000:seed=3 -c:a pcm_alaw",
		"wavparse ! rtppcmapay max-ptime=40000000"}
)

func (c *clip) path() string { return filepath.Join(sharedFolder, c.file) }

var encodeClips = sync.OnceValue(func() error {
	for _, c := range []*clip{h264, h264Reordered, h265, aac, ulaw, alaw} {
		arguments := append(strings.Fields(c.encode), "-v", "error", "-t", fmt.Sprint(clipSeconds), c.path())
		if _, err := output(exec.Command("ffmpeg", arguments...)); err != nil {
			return err
		}
	}
	return nil
})

// stream is what a camera sends. Either track may be missing.
type stream struct {
	name         string
	video, audio *clip
}

var (
	h264AAC   = stream{"h264-aac", h264, aac}
	videoOnly = stream{"video-only", h264, nil}
	streams   = []stream{
		h264AAC,
		{"h265-aac", h265, aac},
		{"h264-ulaw", h264, ulaw},
		{"h264-alaw", h264, alaw},
		{"b-frames", h264Reordered, aac},
		videoOnly,
		{"audio-only", nil, aac},
	}
)

func (s stream) pipeline() string {
	var branches []string
	for _, c := range []*clip{s.video, s.audio} {
		if c != nil {
			branches = append(branches, fmt.Sprintf("filesrc location=%q ! %s name=pay%d", c.path(), c.pipeline, len(branches)))
		}
	}
	return strings.Join(branches, " ")
}

// cameras is a running GStreamer server: its ports by login method, which is none, basic or digest.
type cameras map[string]int

var haveGStreamer = sync.OnceValue(func() bool {
	return exec.Command(debianPython, "-c", `import gi; gi.require_version("GstRtspServer", "1.0")`).Run() == nil
})

// startCameras serves the usual streams and any more.
func startCameras(t *testing.T, more ...stream) cameras {
	t.Helper()
	testtool.Need(t, "ffmpeg")
	if !haveGStreamer() {
		testtool.Missing(t, "GStreamer's RTSP server for "+debianPython)
	}
	check(t, encodeClips())

	mounts := map[string]string{}
	for _, s := range append(more, streams...) {
		mounts["/"+s.name] = s.pipeline()
	}
	settings, err := json.Marshal(map[string]any{"mounts": mounts, "user": cameraUser, "password": cameraPassword})
	check(t, err)
	server := exec.CommandContext(t.Context(), debianPython, "testdata/rtsp_server.py", string(settings))
	server.Stderr = os.Stderr
	_, err = server.StdinPipe() // closes even if this process crashes
	check(t, err)
	stdout, err := server.StdoutPipe()
	check(t, err)
	check(t, server.Start())
	t.Cleanup(func() { _ = server.Wait() })

	var ports cameras
	check(t, json.NewDecoder(stdout).Decode(&ports))
	return ports
}

func (c cameras) address(login string) string { return fmt.Sprintf("127.0.0.1:%d", c[login]) }

func (c cameras) url(s stream) string { return "rtsp://" + c.address("none") + "/" + s.name }

func (c cameras) urlWithLogin(login string, s stream) string {
	return "rtsp://" + c.address(login) + "/" + s.name
}

// cameraBlock writes a [[camera]] table. The stall timeout is long so that a busy machine causes no reconnect.
func cameraBlock(name, url string, lines ...string) string {
	return fmt.Sprintf("\n[[camera]]\nname = %q\nurl = %q\nstall_timeout = \"30s\"\n%s\n", name, url, strings.Join(lines, "\n"))
}

func loginLines(password string) string {
	return fmt.Sprintf("username = %q\npassword = %q", cameraUser, password)
}
