package ingest

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/test/testtool"
)

func writeSDP(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "camera.sdp")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func awaitBound(t *testing.T, protocol string, port int) {
	for deadline := time.Now().Add(patient); time.Now().Before(deadline); time.Sleep(10 * time.Millisecond) {
		if table, _ := os.ReadFile("/proc/self/net/" + protocol); bytes.Contains(table, fmt.Appendf(nil, ":%04X ", port)) {
			return
		}
	}
	t.Fatalf("nobody listens on port %d", port)
}

func runFFmpeg(t *testing.T, input []byte, arguments string) []byte {
	command := exec.Command(testtool.Need(t, "ffmpeg"), append([]string{"-v", "error"}, strings.Fields(arguments)...)...)
	command.Stdin, command.Stderr = bytes.NewReader(input), os.Stderr
	output, err := command.Output()
	if err != nil {
		t.Fatalf("ffmpeg %s: %v", arguments, err)
	}
	return output
}

func annexB(samples []media.Sample) (stream []byte) {
	for _, sample := range samples {
		for data := sample.Data; len(data) > 0; {
			end := 4 + int(binary.BigEndian.Uint32(data))
			stream, data = append(append(stream, 0, 0, 0, 1), data[4:end]...), data[end:]
		}
	}
	return stream
}

func TestWhatFFmpegPushesIsRecordedBitExact(t *testing.T) {
	testtool.Need(t, "ffmpeg")
	if !testtool.InOwnNetwork(t) {
		return
	}
	t.Chdir(t.TempDir())
	runFFmpeg(t, nil, "-f lavfi -i testsrc2=s=320x180:r=25:d=2 -f lavfi -i sine=r=8000:d=2 -c:v libx264 -preset veryfast -g 25 -bf 2 -c:a pcm_alaw clip.mov")
	for _, host := range []string{"127.0.0.1", "239.255.0.9"} {
		send := fmt.Sprintf("-map 0:v -c copy -f rtp rtp://%[1]s:6000 -map 0:a -c copy -f rtp rtp://%[1]s:6002", host)
		runFFmpeg(t, nil, "-t 0 -i clip.mov -y -sdp_file camera.sdp "+send)
		r := startRecording(t, Config{URL: "camera.sdp", StallTimeout: patient}, nil)
		awaitBound(t, "udp", 6003)
		runFFmpeg(t, nil, "-re -i clip.mov "+send)
		r.await(t, "every frame", func(s Status) bool { return s.Video.Frames == 50 && s.Audio.Bytes == 16000 })
		r.stop()

		const decode = " -map 0:v -fps_mode passthrough -f md5 -"
		if got, want := runFFmpeg(t, annexB(r.video), "-f h264 -i -"+decode), runFFmpeg(t, nil, "-i clip.mov"+decode); !bytes.Equal(got, want) {
			t.Errorf("%s: the pictures differ", host)
		}
		var sound []byte
		for _, sample := range r.audio {
			sound = append(sound, sample.Data...)
		}
		// Sound from before the first picture is left out.
		if want := runFFmpeg(t, nil, "-i clip.mov -map 0:a -c copy -f alaw -"); len(sound) < 14000 || !bytes.HasSuffix(want, sound) {
			t.Errorf("%s: %d bytes of sound differ", host, len(sound))
		}
	}
}

func TestAFourLineSDPFileRecordsAAC(t *testing.T) {
	if !testtool.InOwnNetwork(t) {
		return
	}
	path := writeSDP(t, "m=audio 9832 RTP/AVP 97\na=rtpmap:97 mpeg4-generic/44100/2\na=fmtp:97 SizeLength=13;\nc=IN IP4 127.0.0.1\n")
	r := startRecording(t, Config{URL: path, StallTimeout: patient}, nil)
	awaitBound(t, "udp", 9832)
	conn, err := net.Dial("udp", "127.0.0.1:9832")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = conn.Close() }()
	track := mockTrack{payloadType: 97, ssrc: 1}
	for n := range 40 {
		_, _ = conn.Write(track.packet(uint32(n*1025), true, append([]byte{0, 16, 200 >> 5, 200 << 3 & 0xff}, numbered(n, 200)...)))
	}
	r.await(t, "every frame", func(s Status) bool { return s.Audio.Frames == 40 })
	r.stop()
	wantRun(t, "audio", r.audio, 40)
	if got := r.audio[0].Track; got.ClockRate != 44100 || !bytes.Equal(got.AudioConfig, []byte{0x12, 0x10}) || r.hasVideo {
		t.Errorf("%+v", got)
	}
}

func TestABadSDPFileSaysWhatIsWrong(t *testing.T) {
	t.Parallel()
	for path, want := range map[string]string{
		filepath.Join(t.TempDir(), "none.sdp"):         "no such file",
		writeSDP(t, "hello"):                           "nothing that can be recorded",
		writeSDP(t, "\xef\xbb\xbfm=audio 0 RTP/AVP 0"): "names no port",
		writeSDP(t, "\xff\xfem\x00=\x00v\x00i\x00d\x00e\x00o\x00 \x000\x00 \x00R\x00 \x003\x002\x00"): "MPV",
		writeSDP(t, strings.Repeat("a=padding\n", 20000)):                                             "larger than 128 KiB",
	} {
		if s := startRecording(t, Config{URL: path}, nil).awaitFailure(t); !strings.Contains(s.LastError, want) {
			t.Errorf("got %q, want %q", s.LastError, want)
		}
	}
}
