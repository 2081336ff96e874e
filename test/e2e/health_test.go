package e2e_test

import (
	"fmt"
	"net"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/recorder/recorder/test/testtool"
)

// pushH264 has ffmpeg push video with these options, and returns an .sdp file that describes it as plain RTP.
func pushH264(t *testing.T, scheme, options, moreSections string) string {
	t.Helper()
	socket, err := net.ListenPacket("udp", "127.0.0.1:0")
	check(t, err)
	port := socket.LocalAddr().(*net.UDPAddr).Port
	check(t, socket.Close())
	path := filepath.Join(t.TempDir(), "camera.sdp")
	writeFile(t, path, fmt.Sprintf("v=0\nc=IN IP4 127.0.0.1\nm=video %d RTP/AVP 96\na=rtpmap:96 H264/90000\n%s", port, moreSections))
	sender := exec.CommandContext(t.Context(), "ffmpeg", strings.Fields(fmt.Sprintf(
		"-nostdin -re %s -c:v libx264 -preset ultrafast -tune zerolatency %s -f rtp %s://127.0.0.1:%d", pictures, options, scheme, port))...)
	check(t, sender.Start())
	t.Cleanup(func() { _ = sender.Wait() })
	return path
}

func TestCiphertextIsNotRecordingAndMissingSoundIsNamed(t *testing.T) {
	t.Parallel()
	testtool.Need(t, "ffmpeg")
	encrypted := pushH264(t, "srtp", "-srtp_out_suite AES_CM_128_HMAC_SHA1_80 -srtp_out_params "+strings.Repeat("A", 40), "")
	mute := pushH264(t, "rtp", "", "m=audio 9 RTP/AVP 97\na=rtpmap:97 G726-32/8000\n")

	said, err := exec.Command(binary(t), "probe", encrypted).CombinedOutput()
	if err == nil || !strings.Contains(string(said), "likely encrypted") {
		t.Errorf("probing ciphertext: %v\n%s", err, said)
	}
	if said := run(t, binary(t), "probe", "--duration", "1s", mute); !strings.Contains(string(said), `not recorded: audio "G726-32"`) {
		t.Errorf("probing unsupported sound:\n%s", said)
	}

	recorder := newSite(t, cameraBlock("encrypted", encrypted), cameraBlock("mute", mute)).start().waitUntilReady()
	recorder.waitForLog("likely encrypted")
	waitFor(t, "the mute camera", func() bool { return recorder.metrics().of("mute", "recorder_camera_recording") == 1 })
	recorder.wantMetric(`recorder_camera_recording{camera="encrypted"}`, 0)
	recorder.wantMetric(`recorder_camera_sound_left_out{camera="encrypted"}`, 0)
	recorder.wantMetric(`recorder_camera_sound_left_out{camera="mute"}`, 1)
	recorder.stop()
}
