package e2e_test

import (
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

const (
	// srtpSecret is a master key and its salt.
	srtpSecret = "sixteen byte key14 bytes, salt"
	srtpSuite  = "AES_CM_128_HMAC_SHA1_80"

	// nearWrap is a first sequence number that wraps within each track's first seconds.
	nearWrap = 65520
)

var srtpKey = base64.StdEncoding.EncodeToString([]byte(srtpSecret))

// encryptedByGStreamer returns H.264 and µ-law with the key announced as by UniFi Protect, under RTP/AVP. The server would
// announce it by MIKEY, so the packets are encrypted and labelled as plain before it gets them. Its sender reports stay plain.
func encryptedByGStreamer() stream {
	encrypt := func(c *clip, options, format string) *clip {
		return &clip{file: c.file, pipeline: fmt.Sprintf(`%s %s seqnum-offset=%d ! srtpenc key=%x ! `+
			`capssetter join=false replace=true caps="application/x-rtp,%s,a-crypto=(string)\"1 %s inline:%s\""`,
			c.pipeline, options, nearWrap, srtpSecret, format, srtpSuite, srtpKey)}
	}
	return stream{
		"srtp",
		encrypt(h264, "config-interval=-1", "media=video,payload=96,encoding-name=H264,clock-rate=90000"),
		encrypt(ulaw, "", "media=audio,payload=0,encoding-name=PCMU,clock-rate=8000"),
	}
}

// encryptedByFFmpeg returns an .sdp file for H.264 and µ-law as RTP/SAVP, and a function that begins to send them with SRTCP.
func encryptedByFFmpeg(t *testing.T) (path string, start func()) {
	video, audio := freePortPair(t), 0
	waitFor(t, "other ports for the sound", func() bool {
		audio = freePortPair(t)
		return audio < video-1 || audio > video+1
	})
	path = filepath.Join(t.TempDir(), "encrypted.sdp")
	writeFile(t, path, fmt.Sprintf("v=0\nc=IN IP4 127.0.0.1\nm=video %d RTP/SAVP 96\na=rtpmap:96 H264/90000\n%[3]s\nm=audio %[2]d RTP/SAVP 0\n%[3]s\n",
		video, audio, "a=crypto:1 "+srtpSuite+" inline:"+srtpKey))
	send := func(options string, port int) []string {
		return strings.Fields(fmt.Sprintf("%s -c copy -seq %d -srtp_out_suite %s -srtp_out_params %s -f rtp srtp://127.0.0.1:%d",
			options, nearWrap, srtpSuite, srtpKey, port))
	}
	return path, func() {
		waitForListener(t, video)
		waitForListener(t, audio)
		sender := exec.CommandContext(t.Context(), "ffmpeg", slices.Concat([]string{"-nostdin", "-re", "-i", h264.path(), "-re", "-i", ulaw.path()},
			send("-map 0 -bsf:v h264_mp4toannexb", video), send("-map 1", audio))...)
		check(t, sender.Start())
		t.Cleanup(func() { _ = sender.Wait() })
	}
}

func wantNoKey(t *testing.T, where, text string) {
	t.Helper()
	for _, form := range []string{srtpSecret, srtpKey, hex.EncodeToString([]byte(srtpSecret))} {
		if strings.Contains(strings.ToLower(text), strings.ToLower(form[:12])) {
			t.Errorf("%s shows the key:\n%s", where, text)
		}
	}
}

func TestSRTPIsRecordedBitExactAcrossAWrap(t *testing.T) {
	t.Parallel()
	encrypted := encryptedByGStreamer()
	url := startCameras(t, encrypted).url(encrypted)
	pushed, startPushing := encryptedByFFmpeg(t)
	names := []string{"tcp", "udp", "tunnel", "pushed"}

	site := newSite(t, "[log]\nlevel = \"debug\"\n", cameraBlock("tcp", url), cameraBlock("udp", url, `transport = "udp"`),
		cameraBlock("tunnel", url, `transport = "http"`), cameraBlock("pushed", pushed))
	recorder := site.start()
	startPushing()
	recorder.waitForSegments(5, names...)
	received := recorder.metrics()
	wantNoKey(t, "the API", recorder.get("/api/v1/cameras")+recorder.get("/metrics"))
	recorder.stop()
	wantNoKey(t, "the log", recorder.log())
	wantNoKey(t, "probe", string(run(t, binary(t), "probe", "--duration", "1s", url)))

	for _, name := range names {
		t.Run(name, func(t *testing.T) {
			site.wantStream(t, name, stream{video: h264, audio: ulaw}, received)
			for _, kind := range []string{"srtp_not_used", "transport_switched"} {
				if received.faults(name, kind) != 0 {
					t.Errorf("the fault %s was counted", kind)
				}
			}
		})
	}
	// GStreamer's plain reports show that reports are checked, so ffmpeg's have passed.
	if plain, sealed := received.faults("tcp", "srtp_rejected"), received.faults("pushed", "srtp_rejected"); plain == 0 || sealed != 0 {
		t.Errorf("%v packets were rejected beside plain reports, and %v beside SRTCP", plain, sealed)
	}
	site.verify()
}

func TestTheHTTPTunnelIsRecordedBitExact(t *testing.T) {
	t.Parallel()
	server := startCameras(t)
	logins := []string{"none", "basic", "digest"}
	var blocks []string
	for _, login := range logins {
		blocks = append(blocks, cameraBlock(login, server.urlWithLogin(login, h264AAC), `transport = "http"`, loginLines(cameraPassword)))
	}
	site := newSite(t, blocks...)
	recorder := site.start()
	recorder.waitForSegments(5, logins...)
	received := recorder.metrics()
	recorder.stop()
	for _, login := range logins {
		t.Run(login, func(t *testing.T) { site.wantStream(t, login, h264AAC, received) })
	}
	site.verify()
}
