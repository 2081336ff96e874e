package e2e_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/recorder/recorder/test/testtool"
)

const (
	// rareClipSeconds is shorter than clipSeconds, since there are many of these clips and each is decoded whole.
	rareClipSeconds = 40

	exactSound  track = "-map %d:a -f s32le"
	soundFrames track = "-map %d:a -c copy -f framemd5"
)

type rareCamera struct {
	stream

	// url is empty if GStreamer's server sends the stream.
	url string
}

func noise(rate, channels int) string {
	return fmt.Sprintf("-f lavfi -i aevalsrc=%s:s=%d ", strings.Join([]string{"random(0)-0.5", "0.5*sin(900*t*t)"}[:channels], "|"), rate)
}

const (
	toJPEG   = "-vf setparams=range=pc -strict unofficial -c:v mjpeg -huffman default "
	fromJPEG = "avidemux ! jpegparse ! rtpjpegpay mtu=500"
	fromPCM  = "wavparse ! audioconvert dithering=none ! "
)

var (
	jpeg420 = &clip{"420.avi", pictures + toJPEG, fromJPEG}
	// ffmpeg's 4:2:2 has a layout that RTP cannot carry, so GStreamer encodes this one.
	jpeg422 = &clip{"422.avi", "", fromJPEG}
	// Slices give restart markers, and RTP cannot state this width.
	jpegWide = &clip{"wide.avi", strings.Replace(pictures, "160x96", "2064x48", 1) + toJPEG + "-slices 3 -threads 3 -q:v 20", "avidemux ! jpegparse ! rtpjpegpay"}

	mpeg4          = &clip{"mpeg4.mp4", pictures + "-c:v mpeg4", "qtdemux ! mpeg4videoparse ! rtpmp4vpay mtu=500"}
	mpeg4Reordered = &clip{"mpeg4b.mp4", pictures + "-c:v mpeg4 -bf 2 -flags +cgop -sc_threshold 1000000000",
		"qtdemux ! mpeg4videoparse ! rtpmp4vpay mtu=500 config-interval=-1"}

	l8     = &clip{"l8.wav", noise(8000, 1) + "-c:a pcm_u8", "wavparse ! rtpL8pay pt=97"}
	l16    = &clip{"l16.wav", noise(44100, 2) + "-c:a pcm_s16le", fromPCM + "audio/x-raw,format=S16BE ! rtpL16pay pt=10"}
	l24    = &clip{"l24.wav", noise(48000, 2) + "-c:a pcm_s24le", fromPCM + "audio/x-raw,format=S24BE ! rtpL24pay pt=97"}
	opus   = &clip{"sound.opus", noise(48000, 2) + "-c:a libopus -compression_level 0", "oggdemux ! opusparse ! rtpopuspay pt=97"}
	mp2    = &clip{"sound.mp2", noise(48000, 2) + "-b:a 256k", "mpegaudioparse ! rtpmpapay"}
	mp3    = &clip{"sound.mp3", noise(16000, 1) + "-write_xing 0 -id3v2_version 0", "mpegaudioparse ! rtpmpapay"}
	inAnTS = "mpegtsmux name=mux alignment=7 ! rtpmp2tpay"
)

func encodeRareClips(t *testing.T) {
	arguments := []string{"-v", "error", "-y"}
	for _, c := range []*clip{jpeg420, jpegWide, mpeg4, mpeg4Reordered, l8, l16, l24, opus, mp2, mp3} {
		run(t, "ffmpeg", slices.Concat(arguments, strings.Fields(c.encode), []string{"-t", fmt.Sprint(rareClipSeconds), c.path()})...)
	}
	run(t, testtool.Need(t, "gst-launch-1.0"), append(strings.Fields(fmt.Sprintf(
		"-q videotestsrc pattern=smpte num-buffers=%d ! video/x-raw,format=Y42B,width=160,height=96,framerate=%d/1 ! jpegenc ! avimux ! filesink",
		rareClipSeconds*picturesPerSecond, picturesPerSecond)), "location="+jpeg422.path())...)
}

// muxedByGStreamer returns a stream whose one track is MPEG-TS.
func muxedByGStreamer(name string, video, audio *clip, parseVideo, parseAudio string) stream {
	pipeline := fmt.Sprintf("%s ! queue ! mux. filesrc location=%q ! %s ! queue ! %s", parseAudio, video.path(), parseVideo, inAnTS)
	return stream{name: name, video: &clip{file: audio.file, pipeline: pipeline}}
}

// pushedByFFmpeg returns the path of an .sdp file, and a function that begins to send MPEG-TS to it.
func pushedByFFmpeg(t *testing.T, clips ...*clip) (path string, start func()) {
	port := freePortPair(t)
	path = filepath.Join(t.TempDir(), "pushed.sdp")
	writeFile(t, path, fmt.Sprintf("v=0\nc=IN IP4 127.0.0.1\nm=video %d MP2T/AVP 33\n", port))
	var arguments []string
	for _, c := range clips {
		arguments = append(arguments, "-re", "-i", c.path())
	}
	arguments = append(arguments, "-v", "error", "-nostdin", "-c", "copy", "-bsf:v", "dump_extra", "-f", "rtp_mpegts", fmt.Sprintf("rtp://127.0.0.1:%d", port))
	return path, func() {
		waitForListener(t, port)
		sender := exec.CommandContext(t.Context(), "ffmpeg", arguments...)
		check(t, sender.Start())
		t.Cleanup(func() { _ = sender.Wait() })
	}
}

func waitForListener(t *testing.T, port int) {
	waitFor(t, "the recorder to listen", func() bool {
		return strings.Contains(string(readFile(t, "/proc/net/udp")), fmt.Sprintf(" 0100007F:%04X ", port))
	})
}

func freePortPair(t *testing.T) (port int) {
	waitFor(t, "two free ports", func() bool {
		first, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
		check(t, err)
		defer first.Close()
		port = first.LocalAddr().(*net.UDPAddr).Port
		second, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: port + 1})
		return err == nil && second.Close() == nil
	})
	return port
}

func TestRarerCodecsAreRecordedBitExact(t *testing.T) {
	t.Parallel()
	testtool.Need(t, "ffmpeg")
	encodeRareClips(t)
	all := []rareCamera{
		{stream: stream{"jpeg-420", jpeg420, l16}},
		{stream: stream{"jpeg-422", jpeg422, l8}},
		{stream: stream{"jpeg-wide", jpegWide, mp3}},
		{stream: stream{"mpeg4", mpeg4, mp2}},
		{stream: stream{"mpeg4-b-frames", mpeg4Reordered, l24}},
		{stream: stream{"h264-opus", h264, opus}},
	}
	served := []stream{
		muxedByGStreamer("ts-h264-aac", h264Reordered, aac, "qtdemux ! h264parse", "aacparse"),
		muxedByGStreamer("ts-h265-opus", h265, opus, "qtdemux ! h265parse", "oggdemux ! opusparse"),
	}
	for _, camera := range all {
		served = append(served, camera.stream)
	}
	server := startCameras(t, served...)
	pushed, startPushing := pushedByFFmpeg(t, mpeg4, mp2)
	av1, av1URL := serveAV1(t)
	all = append(all,
		rareCamera{stream{"ts-h264-aac", h264Reordered, aac}, ""},
		rareCamera{stream{"ts-h265-opus", h265, opus}, ""},
		rareCamera{stream{"ts-pushed", mpeg4, mp2}, pushed},
		rareCamera{stream{"av1", av1, nil}, av1URL},
	)
	var names, blocks []string
	for _, camera := range all {
		if camera.url == "" {
			camera.url = server.url(camera.stream)
		}
		names, blocks = append(names, camera.name), append(blocks, cameraBlock(camera.name, camera.url))
	}

	site := newSite(t, blocks...)
	recorder := site.start()
	startPushing()
	waitFor(t, "5 s of each camera", func() bool {
		received := recorder.metrics()
		return !slices.ContainsFunc(names, func(name string) bool { return received.pictures(name) < 5*picturesPerSecond })
	})
	received := recorder.metrics()
	recorder.stop()
	site.verify()
	for _, camera := range all {
		t.Run(camera.name, func(t *testing.T) { site.wantRareCamera(t, camera, received) })
	}
}

func (s site) wantRareCamera(t *testing.T, camera rareCamera, received scrape) {
	for _, metric := range []string{"recorder_dropped_frames_total", "recorder_lost_packets_total", "recorder_reconnects_total"} {
		if count := received.of(camera.name, metric); count != 0 {
			t.Errorf("%s = %v, want 0", metric, count)
		}
	}
	files := s.videoFiles(t, camera.name)
	got, want := hashes(extract(t, decodedPictures, files...)...), hashes(original(t, decodedPictures, camera.video))
	// A session that ends amid reordered pictures has a later one without those shown before it.
	const maxReordered = 3
	if count := received.pictures(camera.name) - maxReordered; len(got) < count+maxReordered || !slices.Equal(got[:count], want[:count]) {
		t.Fatalf("the %d pictures are not the first %d of the source; they begin at its %d", len(got), count+maxReordered, slices.Index(want, got[0]))
	}
	if camera.audio != nil {
		wantStartOfSound(t, files, camera.audio)
	}
	s.wantListAndClip(t, camera, want)
}

// wantStartOfSound compares compressed sound frame by frame, since a decoder's output depends on where it began.
func wantStartOfSound(t *testing.T, files []string, source *clip) {
	what := map[string]track{".wav": exactSound, ".aac": aacFrames}[filepath.Ext(source.file)]
	if what == "" {
		what = soundFrames
	}
	got, want := bytes.Join(extract(t, what, files...), nil), extract(t, what, source.path())[0]
	if what != exactSound {
		got, want = []byte(strings.Join(hashes(got), "")), []byte(strings.Join(hashes(want), ""))
	}
	if len(got) < len(want)/clipSeconds*3 || !bytes.HasPrefix(want, got) {
		t.Errorf("the sound, of size %d, is not the start of the source's, of %d; it is at %d", len(got), len(want), bytes.Index(want, got))
	}
	extract(t, decodedSound, files...)
}

// wantListAndClip exports two seconds that begin between keyframes.
func (s site) wantListAndClip(t *testing.T, camera rareCamera, pictures []string) {
	var listed struct {
		Cameras []struct{ Spans []struct{ From time.Time } }
	}
	check(t, json.Unmarshal(run(t, binary(t), "list", "--config", s.config, "--camera", camera.name, "--json"), &listed))
	spans := listed.Cameras[0].Spans
	if len(spans) != 1 {
		t.Fatalf("list shows %d spans", len(spans))
	}
	from, path := spans[0].From.Add(1250*time.Millisecond), filepath.Join(t.TempDir(), "clip.mp4")
	run(t, binary(t), "export", "--config", s.config, "--camera", camera.name, "--output", path,
		"--from", from.Format(time.RFC3339Nano), "--to", from.Add(2*time.Second).Format(time.RFC3339Nano))
	got := hashes(extract(t, decodedPictures, path)...)
	if first := slices.Index(pictures, got[0]); first < 0 || len(got) < 15 || !slices.Equal(got, pictures[first:][:len(got)]) {
		t.Errorf("the clip's %d pictures are no run of the source's", len(got))
	}
	if camera.audio != nil && len(extract(t, decodedSound, path)[0]) < 2*8000 {
		t.Error("the clip has next to no sound")
	}
}
