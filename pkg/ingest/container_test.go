package ingest

import (
	"bytes"
	"cmp"
	"image"
	"image/jpeg"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/test/testmedia"
)

const transportSection = "m=video 8048 MP2T/AVP 33\r\n"

// sendingTransportStream is a camera that sends 10 s of MPEG-TS from ffmpeg, each picture in its time.
func sendingTransportStream(t *testing.T, section, options string) *mock {
	const bytesPerTick = 20 * 188
	stream := testmedia.FFmpeg(t, nil, strings.Fields("-v error -f lavfi -i color=size=96x64:d=10 -f lavfi -i sine=r=48000:d=10 -g 10 -b:a 64k "+
		options+" -muxrate 752000 -muxdelay 0.1 -f mpegts -")...)
	return &mock{description: sessionLines + section, tick: func(c *mockConn, n int) bool {
		c.video.payloadType = 33
		sequence := c.video.sequence
		c.alter = func([][]byte) (packets [][]byte) {
			c.video.sequence = sequence
			for payload := range slices.Chunk(stream[min(n*bytesPerTick, len(stream)):min((n+1)*bytesPerTick, len(stream))], 5*188) {
				packets = append(packets, c.video.packet(uint32(n*3600), false, payload))
			}
			return packets
		}
		return true
	}}
}

func TestOneTrackOfMPEGTSGivesPicturesAndSoundInStep(t *testing.T) {
	for _, section := range []string{transportSection, "m=audio 0 RTP/AVP 33\r\n"} {
		r := simulate(t, sendingTransportStream(t, section, "-c:v mpeg4 -c:a mp2"), Config{}, 9*time.Second)
		r.wantOneSession(t)
		status := r.camera.Status()
		if len(r.video) < 220 || len(r.audio) < 360 || status.Audio.Frames != uint64(len(r.audio)) || status.Audio.Track.Codec != media.MP2 || status.SoundLeftOut != "" {
			t.Fatalf("%d pictures, %d audio frames, %+v", len(r.video), len(r.audio), status)
		}
		// Picture 210 and audio frame 350 are 10 ms apart in the stream. By their arrival they are much further.
		if apart := r.video[210].PTS - r.audio[350].PTS; apart.Abs() > 50*time.Millisecond {
			t.Errorf("the pictures are %v behind the sound; faults %v", apart, status.Faults)
		}
	}
}

func TestAFrameThatOurOwnHangingUpCutsOffIsNoFault(t *testing.T) {
	for end := 3 * time.Second; end < 3400*time.Millisecond; end += 40 * time.Millisecond {
		r := simulate(t, sendingTransportStream(t, transportSection, "-vf noise=alls=30:allf=t -c:v mpeg4 -b:v 400k -c:a mp2"), Config{}, end)
		for fault := range r.camera.Status().Faults {
			if fault.DropsFrame {
				t.Errorf("ending after %v: %v", end, fault)
			}
		}
	}
}

func TestWhatMPEGTSHoldsIsRecordedOrNamed(t *testing.T) {
	for name, c := range map[string]struct {
		options                  string
		config                   Config
		hasVideo, hasSound       bool
		unplayable, soundLeftOut string
	}{
		"sound is not wanted":    {options: "-c:v mpeg4", config: Config{NoAudio: true}, hasVideo: true},
		"there is only sound":    {options: "-vn", hasSound: true},
		"unsupported sound":      {options: "-c:v mpeg4 -c:a ac3", hasVideo: true, soundLeftOut: "audio inside MPEG-TS (AC-3) is not supported"},
		"unsupported video":      {options: "-c:v mpeg2video", hasSound: true, unplayable: "video inside MPEG-TS (MPEG-2) is not supported"},
		"only unsupported video": {options: "-c:v mpeg2video -an", unplayable: "video inside MPEG-TS (MPEG-2) is not supported"},
	} {
		t.Run(name, func(t *testing.T) {
			var status Status
			r := simulate(t, sendingTransportStream(t, transportSection, c.options), c.config, 9*time.Second, func(camera *Camera) {
				time.AfterFunc(8*time.Second, func() { status = camera.Status() })
			})
			says := func(text, part string) bool { return strings.Contains(text, part) && (text == "") == (part == "") }
			if (len(r.video) > 200) != c.hasVideo || r.hasVideo != c.hasVideo || (len(r.audio) > 200) != c.hasSound ||
				!says(cmp.Or(status.Unplayable, status.LastError), c.unplayable) || !says(status.SoundLeftOut, c.soundLeftOut) || status.Reconnects[reasonStalled] > 0 {
				t.Errorf("%d pictures, %d audio frames, %+v", len(r.video), len(r.audio), status)
			}
		})
	}
}

func TestCodecsThatPlayMostWidelyArePreferred(t *testing.T) {
	const opusSection = "m=audio 0 RTP/AVP 97\r\na=rtpmap:97 opus/48000/2\r\na=control:other\r\n"
	for name, description := range map[string]string{
		"of sections": transportSection + "a=control:other\r\n" + opusSection + videoSection + audioSection,
		"of formats":  "m=video 0 RTP/AVP 98 99\r\na=rtpmap:98 MP4V-ES/90000\r\n" + strings.ReplaceAll(videoSection[strings.Index(videoSection, "a="):], ":96", ":99") + audioSection,
	} {
		t.Run(name, func(t *testing.T) {
			simulate(t, &mock{description: description}, Config{}, 3*time.Second).wantWhole(t, 3*time.Second)
		})
	}
}

func TestTheSizeOfALargeJPEGIsFoundWhereverTheCameraGivesIt(t *testing.T) {
	var encoded bytes.Buffer
	if err := jpeg.Encode(&encoded, image.NewRGBA(image.Rect(0, 0, 2592, 16)), nil); err != nil {
		t.Fatal(err)
	}
	_, frame, _ := bytes.Cut(encoded.Bytes(), []byte{0xff, 0xc0})
	_, scan, _ := bytes.Cut(encoded.Bytes(), []byte{0xff, 0xda})
	for _, line := range []string{"a=x-dimensions: 2592, 16", "a=framesize:26 2592-16", ""} {
		r := simulate(t, &mock{description: "m=video 0 RTP/AVP 26\r\n" + line, tick: func(c *mockConn, n int) bool {
			c.video.payloadType = 26
			packet := c.video.packet(uint32(n*3600), true, append([]byte{0, 0, 0, 0, 1, 75, 0, 0}, scan[12:]...))
			if line == "" {
				packet = slices.Concat([]byte{0x90}, packet[1:12], []byte{0xff, 0xd8, 0, 5, 0xff, 0xff, 0xc0}, frame[:17], packet[12:])
			}
			sequence := c.video.sequence
			c.alter = func([][]byte) [][]byte { c.video.sequence = sequence; return [][]byte{packet} }
			return true
		}}, Config{}, 2*time.Second)
		if len(r.video) < 48 {
			t.Fatalf("%q: %d pictures, faults %v", line, len(r.video), r.camera.Status().Faults)
		}
		if picture, err := jpeg.Decode(bytes.NewReader(r.video[0].Data)); err != nil || picture.Bounds().Dx() != 2592 || r.video[0].Track.Width != 2592 {
			t.Errorf("%q: %+v, %v", line, r.video[0].Track, err)
		}
	}
}
