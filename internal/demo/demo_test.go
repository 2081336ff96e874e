package demo

import (
	"bytes"
	"context"
	"net"
	"net/url"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/bluenviron/gortsplib/v4/pkg/description"
	"github.com/pion/rtp"
	"go.uber.org/goleak"

	"github.com/recorder/recorder/test/testtool"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func start(t *testing.T) *Server {
	t.Helper()
	server, err := Start()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(server.Close)
	return server
}

func run(t *testing.T, program string, arguments ...string) (string, error) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	output, err := exec.CommandContext(ctx, testtool.Need(t, program), append([]string{"-v", "error"}, arguments...)...).CombinedOutput()
	return string(output), err
}

// pictureHashes decodes the first pictures of an input.
func pictureHashes(t *testing.T, count string, input ...string) []string {
	t.Helper()
	output, err := run(t, "ffmpeg", append(input, "-an", "-vsync", "passthrough", "-frames:v", count, "-f", "framecrc", "-")...)
	if err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	var hashes []string
	for line := range strings.Lines(output) {
		if strings.HasPrefix(line, "0,") {
			hashes = append(hashes, line[strings.LastIndex(line, " "):])
		}
	}
	return hashes
}

func TestFFmpegPlaysEachCamera(t *testing.T) {
	codecs := map[string]string{"driveway": "h264 aac", "harbour": "h264 pcm_mulaw", "meadow": "h264", "street": "hevc aac"}
	cameras := start(t).Cameras()
	if len(cameras) != len(codecs) {
		t.Fatalf("cameras: %v", cameras)
	}
	for i, camera := range cameras {
		t.Run(camera.Name, func(t *testing.T) {
			t.Parallel()
			input := []string{"-rtsp_transport", "tcp", "-analyzeduration", "100000", "-i", camera.URL}
			output, err := run(t, "ffprobe", append(input, "-v", "quiet", "-show_entries", "stream=codec_name", "-of", "csv=p=0")...)
			if got := strings.Join(strings.Fields(output), " "); err != nil || got != codecs[camera.Name] {
				t.Fatalf("codecs are %q (%v), want %q", got, err, codecs[camera.Name])
			}
			source := pictureHashes(t, "1000", "-i", "clips/"+scenes[i].files[0])
			// The first pictures may lack their keyframe, since the camera was already playing.
			got := pictureHashes(t, "40", input...)[25:]
			if len(got) != 15 || !strings.Contains(strings.Join(slices.Concat(source, source), ""), strings.Join(got, "")) {
				t.Errorf("pictures %q are not a run of the clip's", got)
			}
		})
	}
}

func TestUnknownCameraIsNotFound(t *testing.T) {
	output, err := run(t, "ffprobe", "-rtsp_transport", "tcp", start(t).Cameras()[0].URL+"-typo")
	if err == nil || !strings.Contains(output, "404") {
		t.Errorf("got %v: %s", err, output)
	}
}

func TestCloseHangsUpOnViewers(t *testing.T) {
	server := start(t)
	address, err := url.Parse(server.Cameras()[0].URL)
	if err != nil || address.Hostname() != "127.0.0.1" {
		t.Fatalf("address %v: %v", address, err)
	}
	viewer, err := net.Dial("tcp", address.Host)
	if err != nil {
		t.Fatal(err)
	}
	defer viewer.Close()
	reply := make([]byte, 4096)
	_, _ = viewer.Write([]byte("OPTIONS * RTSP/1.0\r\nCSeq: 1\r\n\r\n"))
	if size, err := viewer.Read(reply); err != nil || !bytes.HasPrefix(reply[:size], []byte("RTSP/1.0 200")) {
		t.Fatalf("reply %q: %v", reply[:size], err)
	}
	server.Close()
	if _, err := viewer.Read(reply); err == nil {
		t.Error("the connection is still open")
	}
}

type writerFunc func(*rtp.Packet)

func (f writerFunc) WritePacketRTPWithNTP(_ *description.Media, packet *rtp.Packet, _ time.Time) error {
	f(packet)
	return nil
}

func TestEveryTrackLoopsEachEightSecondsInRealTime(t *testing.T) {
	for _, scene := range scenes {
		for _, file := range scene.files {
			synctest.Test(t, func(t *testing.T) {
				c, err := loadClip(file)
				if err != nil {
					t.Fatal(err)
				}
				if length := time.Duration(len(c.frames)) * c.frameDuration; length != 8*time.Second {
					t.Errorf("%s lasts %v", file, length)
				}
				ctx, cancel := context.WithTimeout(t.Context(), 24*time.Second-time.Millisecond)
				defer cancel()
				begin, packets, rate := time.Now(), 0, time.Duration(c.media.Formats[0].ClockRate())
				c.play(ctx, writerFunc(func(packet *rtp.Packet) {
					stamped := time.Duration(packet.Timestamp) * time.Second / rate
					if stamped != time.Since(begin) || packet.SequenceNumber != uint16(packets) {
						t.Fatalf("%s: packet %d is number %d, stamped %v, sent at %v",
							file, packets, packet.SequenceNumber, stamped, time.Since(begin))
					}
					packets++
				}), begin)
				if want := 3 * len(slices.Concat(c.frames...)); packets != want {
					t.Errorf("%s: %d packets in three loops, want %d", file, packets, want)
				}
			})
		}
	}
}
