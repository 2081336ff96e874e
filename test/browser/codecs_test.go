package browser

import (
	"encoding/binary"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

const (
	pushedPictures = "-re -f lavfi -i testsrc2=size=160x96:rate=10 "
	pushedSound    = "-re -f lavfi -i sine=r=48000 "
	pushedH264     = pushedPictures + pushedSound + "-g 10 -c:v libx264 -preset ultrafast "
)

// pushedCamera is RTP that is sent to a port which the recorder has from an .sdp file.
type pushedCamera struct {
	name, media string

	// options make ffmpeg send it. Without any, it is AV1, which ffmpeg cannot send.
	options string

	hasPicture, hasSound, isDrawn bool
	notice                        string
}

var pushedCameras = []pushedCamera{
	{name: "av1", media: "video %d RTP/AVP 96\na=rtpmap:96 AV1/90000", hasPicture: true},
	{name: "opus", media: "video %d RTP/AVP 33", options: pushedH264 + "-c:a libopus -f rtp_mpegts", hasPicture: true, hasSound: true},
	{name: "mp3", media: "video %d RTP/AVP 33", options: pushedH264 + "-c:a libmp3lame -ar 16000 -f rtp_mpegts", hasPicture: true, hasSound: true},
	{name: "pcm", media: "audio %d RTP/AVP 97\na=rtpmap:97 L24/48000", options: pushedSound + "-c:a pcm_s24be -f rtp", hasSound: true, notice: "sound only"},
	{name: "mp2", media: "video %d RTP/AVP 33", options: pushedH264 + "-c:a mp2 -b:a 64k -f rtp_mpegts", hasPicture: true, hasSound: true},
	// The standard does not allow this bit rate for one channel. Chromium refuses the sound, which must not stop the picture.
	{name: "odd-mp2", media: "video %d RTP/AVP 33", options: pushedH264 + "-c:a mp2 -b:a 384k -f rtp_mpegts", hasPicture: true},
	{name: "mpeg4", media: "video %d RTP/AVP 33", options: pushedPictures + pushedSound + "-c:v mpeg4 -c:a aac -f rtp_mpegts", notice: "cannot decode MPEG-4 Part 2 video"},
	{name: "jpeg", media: "video %d RTP/AVP 26", options: pushedPictures + "-pix_fmt yuvj420p -c:v mjpeg -huffman default -f rtp", isDrawn: true},
}

func freePortPair(t *testing.T) (port int) {
	eventually(t, "two free ports", func() bool {
		first, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
		check(t, err)
		defer first.Close()
		port = first.LocalAddr().(*net.UDPAddr).Port
		second, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: port + 1})
		return err == nil && second.Close() == nil
	})
	return port
}

// pushAV1 sends each picture as one packet, until the test ends.
func pushAV1(t *testing.T, ffmpeg string, port int) {
	const fileHeaderSize, frameHeaderSize, oneElement = 32, 12, 0x10
	path := filepath.Join(t.TempDir(), "pictures.ivf")
	output(t, exec.Command(ffmpeg, append(strings.Fields("-f lavfi -i testsrc2=size=160x96:rate=10:d=1 -c:v libaom-av1 -usage realtime -cpu-used 8"), path)...))
	file, err := os.ReadFile(path)
	check(t, err)
	conn, err := net.Dial("udp", fmt.Sprint("127.0.0.1:", port))
	check(t, err)
	go func() {
		defer conn.Close()
		ticks := time.Tick(100 * time.Millisecond)
		for n, rest := 0, file[:0]; t.Context().Err() == nil; n++ {
			if <-ticks; len(rest) == 0 {
				rest = file[fileHeaderSize:]
			}
			end := frameHeaderSize + binary.LittleEndian.Uint32(rest)
			packet := binary.BigEndian.AppendUint32([]byte{0x80, 0x80 | 96, byte(n >> 8), byte(n)}, uint32(n*9000))
			_, _ = conn.Write(append(append(packet, 0, 0, 0, 1, oneElement), rest[frameHeaderSize:end]...))
			rest = rest[end:]
		}
	}()
}

// recordPushed starts a recorder of all the pushed cameras.
func (s *scene) recordPushed(t *testing.T) *recorder {
	ffmpeg, folder := need(t, "ffmpeg"), t.TempDir()
	config := "[storage]\npath = \"footage\"\nmin_free = \"1MB\"\n[http]\nlisten = \"127.0.0.1:0\"\n"
	for _, c := range pushedCameras {
		port, path := freePortPair(t), filepath.Join(folder, c.name+".sdp")
		check(t, os.WriteFile(path, fmt.Appendf(nil, "m="+c.media+"\n", port), 0o600))
		config += fmt.Sprintf("[[camera]]\nname = %q\nurl = %q\nstall_timeout = \"30s\"\n", c.name, path)
		if c.options == "" {
			pushAV1(t, ffmpeg, port)
			continue
		}
		sender := exec.CommandContext(t.Context(), ffmpeg, append(strings.Fields("-nostdin "+c.options), fmt.Sprint("rtp://127.0.0.1:", port))...)
		check(t, sender.Start())
		t.Cleanup(func() { _ = sender.Wait() })
	}
	check(t, os.WriteFile(filepath.Join(folder, "config.toml"), []byte(config), 0o600))
	server := startRecorder(t, s.binary, "run", "--config", filepath.Join(folder, "config.toml"))
	eventually(t, "the address of the page", func() bool {
		server.url = pageAddress.FindString(server.printed())
		return server.url != ""
	})
	return server
}

func (s *scene) rarerCodecs(t *testing.T) {
	server := s.recordPushed(t)
	for _, c := range pushedCameras {
		t.Run(c.name, func(t *testing.T) {
			var recorded camera
			eventually(t, "footage", func() bool {
				server.get(t, "/cameras/"+c.name, &recorded)
				return recorded.Newest.Sub(recorded.Oldest) >= 5*time.Second
			})
			page := openTab(t, s.browser, link(server, c.name, recorded.Oldest.Add(1500*time.Millisecond)))
			if c.notice != "" {
				page.awaitText("#stage", c.notice)
			}
			if c.hasPicture {
				page.await(`%[1]s.currentTime > 2 && %[1]s.webkitVideoDecodedByteCount > 0`, shownVideo)
			}
			if c.isDrawn {
				const canvas = `document.querySelector("canvas.shown")`
				page.await(`%s.width === 160 && notice.hidden`, canvas)
				page.await(`%s.toDataURL() !== %q`, canvas, evaluate[string](page, canvas+".toDataURL()"))
			}
			if c.hasSound {
				page.press("m")
				page.await(`[...screens.querySelectorAll("audio, video")].some((one) => !one.muted && !one.paused && one.webkitAudioDecodedByteCount > 0)`)
			}
		})
	}
}
