package browser

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// leftOut serves a camera whose video is noise and whose sound is in an unknown codec.
func (s *scene) leftOut(t *testing.T) {
	folder := t.TempDir()
	port, err := net.ListenPacket("udp", "127.0.0.1:0")
	check(t, err)
	web, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	check(t, port.Close())
	check(t, web.Close())
	check(t, os.WriteFile(filepath.Join(folder, "gate.sdp"), fmt.Appendf(nil,
		"m=video %d RTP/AVP 96\na=rtpmap:96 H264/90000\nm=audio 9 RTP/AVP 97\na=rtpmap:97 <B>/8000\n", port.LocalAddr().(*net.UDPAddr).Port), 0o600))
	config := filepath.Join(folder, "config.toml")
	check(t, os.WriteFile(config, fmt.Appendf(nil,
		"[storage]\npath = \"footage\"\nmin_free = 0\n[http]\nlisten = %q\n[[camera]]\nname = \"gate\"\nurl = \"gate.sdp\"\nstall_timeout = \"2m\"\n", web.Addr()), 0o600))
	server := startRecorder(t, s.binary, "run", "--config", config)

	camera, err := net.Dial("udp", port.LocalAddr().String())
	check(t, err)
	defer camera.Close()
	var n byte
	eventually(t, "the warning", func() bool {
		n++
		_, _ = camera.Write([]byte{0x80, 96, 0, n, 0, 0, n, 0, 0, 0, 0, 1, 0xff, 0xff, 0xff}) // refused until the port is open
		return strings.Contains(server.printed(), "likely encrypted")
	})

	page := openTab(t, s.browser, "http://"+web.Addr().String())
	page.awaitText("#camera-cards", `audio "<B>" is not supported`)
	page.click("#camera-cards a")
	page.awaitText("#camera-sound", `audio "<B>" is not supported`)
	page.awaitText("#camera-problem", "likely encrypted")
}
