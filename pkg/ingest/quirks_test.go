package ingest

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/recorder/recorder/pkg/media"
)

func setHeader(method, name, value string) func(*mockConn, request, *response) {
	return on(method, func(r *response) { r.header[name] = value })
}

func senderReport(track *mockTrack, seconds, ticks uint32, tail ...byte) []byte {
	report := binary.BigEndian.AppendUint32([]byte{0x80, 200, 0, 6}, track.ssrc)
	report = binary.BigEndian.AppendUint64(report, uint64(seconds)<<32)
	report = append(binary.BigEndian.AppendUint32(report, ticks), make([]byte, 8)...)
	return framed(track.channel+1, append(report, tail...))
}

func TestOddCamerasAreRecordedWhole(t *testing.T) {
	normal := videoSection + audioSection
	for name, c := range map[string]struct {
		mock  *mock
		fault string
	}{
		"a good camera":           {mock: &mock{}},
		"malformed session lines": {mock: &mock{description: "o=- -1 1 IN \nc=IP IP4\nr=1\njunk\n" + videoSection + "s=again\r\nc=IN \r\n" + audioSection}},
		"vendor sections": {mock: &mock{description: "m=application/TP-LINK 0 RTP/AVP smart/1/90000\na=rtpmap:95 TP-LINK/90000\n" +
			"m=meta 0 RTP/AVP 98\na=rtpmap:98 x/0\n" + normal + "m=audio 0 RTP/AVP 97 98 99\na=rtpmap:97 MPEG4-GENERIC/8000\na=sendonly\n"}},
		"talk-back first and sendonly video": {mock: &mock{description: "m=audio 0 RTP/AVP 8\na=sendonly\na=control:talk\n" + videoSection + "a=sendonly\n" + audioSection}},
		"MJPEG before H.264":                 {mock: &mock{description: "m=video 0 RTP/AVP 26\na=control:jpeg\n" + normal}},
		"video without rtpmap":               {&mock{description: strings.Replace(normal, "a=rtpmap:96 H264/90000\r\n", "", 1)}, "missing_rtpmap"},
		"video's fmtp in the audio section": {&mock{description: "m=video 0 RTP/AVP 96\na=rtpmap:96 H264/90000\na=control:video\n" +
			audioSection + "a=fmtp:96 sprop-parameter-sets=Z0IACpZTBYmI,aMljiA==\n"}, "misplaced_fmtp"},
		"H.264 on payload type 35": {mock: &mock{
			description: strings.NewReplacer(":96", ":35", " 96", " 35").Replace(normal),
			tick:        at(0, func(c *mockConn) { c.video.payloadType = 35 }),
		}},
		"another payload type than announced": {&mock{tick: at(0, func(c *mockConn) { c.video.payloadType = 105 })}, "undeclared_payload_type"},

		"status lines without a phrase": {mock: &mock{answer: func(_ *mockConn, _ request, r *response) { r.status = "200" }}},
		"wrong CSeq":                    {mock: &mock{answer: func(_ *mockConn, _ request, r *response) { r.header["CSeq"] = "0 " }}},
		"no Content-Type":               {mock: &mock{answer: on("DESCRIBE", func(r *response) { delete(r.header, "Content-Type") })}},
		"bare line feeds, no length":    {mock: &mock{answer: on("DESCRIBE", func(r *response) { r.raw = "RTSP/1.0 200 OK\ncseq:2\n\n" + r.body })}},
		"OPTIONS refused":               {&mock{answer: on("OPTIONS", func(r *response) { r.status = "404 Not Found" })}, "options_refused"},
		"false RTP-Info":                {mock: &mock{answer: setHeader("PLAY", "RTP-Info", "url=video;seq=0;rtptime=-5;ssrc=1;")}},
		"no Transport in the answer":    {mock: &mock{answer: on("SETUP", func(r *response) { delete(r.header, "Transport") })}},
		"no Session in the answer":      {mock: &mock{answer: on("SETUP", func(r *response) { delete(r.header, "Session") })}},
		"false SSRC":                    {mock: &mock{answer: on("SETUP", func(r *response) { r.header["Transport"] += ";ssrc= 0BADF00D;source=nowhere.invalid" })}},
		"other channels": {&mock{answer: on("SETUP", func(r *response) {
			r.header["Transport"] = strings.NewReplacer("=0-1", "=7-8", "=2-3", "=4").Replace(r.header["Transport"])
		})}, "transport_overridden"},
		"both tracks on one channel": {mock: &mock{answer: setHeader("SETUP", "Transport", "RTP/AVP/TCP;interleaved=0-1")}},
		"media before the PLAY answer": {mock: &mock{answer: func(c *mockConn, r request, res *response) {
			if r.method == "PLAY" {
				res.status = ""
				c.mock.connections.Go(c.play)
				time.Sleep(300 * time.Millisecond)
				res.raw = "RTSP/1.0 200 OK\r\n\r\n"
			}
		}}},
		"no answer to PLAY": {mock: &mock{answer: func(c *mockConn, r request, res *response) {
			if r.method == "PLAY" {
				res.status = ""
				c.mock.connections.Go(c.play)
			}
		}}},
		"media before PLAY": {&mock{answer: func(c *mockConn, r request, _ *response) {
			if strings.HasSuffix(r.uri, "audio") {
				c.write(framed(0, (&mockTrack{payloadType: 96, ssrc: 9}).picture(50, 100)[0]))
			}
		}}, "data_before_play"},

		"a channel never set up": {&mock{tick: at(30, func(c *mockConn) { c.write(framed(6, c.audio.packet(0, false, nil))); c.audio.sequence-- })}, "unknown_channel"},
		"stray bytes":            {&mock{tick: at(30, func(c *mockConn) { c.write([]byte("\x00$\x00\xff\xffRT$PLAY\n\x01")) })}, "stray_bytes"},
		"a response nobody asked for": {mock: &mock{tick: at(30, func(c *mockConn) {
			c.write([]byte("RTSP/1.0 400 Bad Request\r\nCSeq: 0\r\n\r\n"))
		})}},
		"a packet of payload type 50 with a used number": {&mock{tick: at(26, func(c *mockConn) {
			c.send(&c.video, (&mockTrack{payloadType: 50, ssrc: c.video.ssrc, sequence: c.video.sequence - 1}).packet(0, true, []byte("vendor")))
		})}, "foreign_packet"},
		"comfort noise that takes a number": {&mock{tick: at(26, func(c *mockConn) {
			c.audio.payloadType = 13
			c.send(&c.audio, c.audio.packet(0, false, []byte{1}))
			c.audio.payloadType = 0
		})}, "foreign_packet"},
		"duplicates": {&mock{tick: at(10, func(c *mockConn) { c.alter = func(p [][]byte) [][]byte { return append(p, p...) } })}, "duplicate_packet"},
		"packets out of order": {mock: &mock{tick: at(10, func(c *mockConn) {
			c.alter = func(p [][]byte) [][]byte { slices.Reverse(p); return p }
		})}},
		"a new SSRC": {&mock{tick: at(30, func(c *mockConn) { c.video.ssrc, c.audio.ssrc = 0, 1 })}, "source_changed"},
		"a new SSRC, sequence and timestamp": {&mock{tick: at(30, func(c *mockConn) {
			c.video.ssrc, c.video.sequence, c.video.offset = 5, 40000, 1<<31
			c.audio.ssrc, c.audio.sequence, c.audio.offset = 6, 3, 77777777
		})}, "source_changed"},
		"sequence numbers that restart": {&mock{tick: at(50, func(c *mockConn) { c.video.sequence, c.audio.sequence = 110, 20000 })}, "sequence_jump"},
		"a ghost session on the same channel": {&mock{tick: func(c *mockConn, n int) bool {
			if ghost := (mockTrack{payloadType: 96, ssrc: 0x9999, sequence: uint16(30000 + 3*n)}); n > 0 {
				c.send(&c.video, ghost.picture(n+5000, 3000)...)
			}
			return true
		}}, "foreign_packet"},
		"numbers that wrap": {mock: &mock{tick: at(0, func(c *mockConn) {
			c.video.sequence, c.video.offset, c.audio.sequence, c.audio.offset = 65500, 1<<32-100000, 65530, 1<<32-9000
		})}},
		"a leap of an hour":   {&mock{tick: at(60, func(c *mockConn) { c.video.offset, c.audio.offset = 3600*90000, 3600*8000 })}, "timestamp_jump"},
		"a rewind":            {&mock{tick: at(60, func(c *mockConn) { c.video.offset, c.audio.offset = 1<<32-2*90000, 1<<32-2*8000 })}, "timestamp_jump"},
		"a pause and a burst": {mock: &mock{tick: at(40, func(*mockConn) { time.Sleep(2500 * time.Millisecond) })}},
		"sender reports that leap, with a broken SDES": {mock: &mock{tick: func(c *mockConn, n int) bool {
			if n%25 == 1 {
				c.write(senderReport(&c.video, uint32(n*n*100), uint32(n*3600), 0x81, 202, 0, 2, 0, 0, 0x11, 0x11, 1, 2, 'a', 'b'))
				c.write(senderReport(&c.audio, uint32(n*7), uint32(n*320)))
			}
			return true
		}}, fault: "bad_sender_reports"},
	} {
		t.Run(name, func(t *testing.T) {
			r := simulate(t, c.mock, Config{}, 6*time.Second)
			r.wantWhole(t, 6*time.Second)
			if status := r.camera.Status(); status.Video.LostPackets+status.Audio.LostPackets > 0 {
				t.Errorf("packets count as lost: %+v", status)
			}
			if c.fault != "" && r.faults(c.fault) == 0 {
				t.Errorf("no %s among %v", c.fault, r.camera.Status().Faults)
			}
			if name == "a good camera" && len(r.camera.Status().Faults) > 0 {
				t.Errorf("faults: %v", r.camera.Status().Faults)
			}
		})
	}
}

func TestAFaultIsCountedEachTimeAndLoggedOnce(t *testing.T) {
	r := simulate(t, &mock{tick: func(c *mockConn, n int) bool {
		if n%10 == 5 && n < 50 {
			c.write([]byte{1, 2, 3})
		}
		return true
	}}, Config{}, 3*time.Second)
	if counted, logged := r.faults("stray_bytes"), r.logs.FilterMessageSnippet("neither RTP nor RTSP").Len(); counted != 5 || logged != 1 {
		t.Errorf("counted %d, logged %d", counted, logged)
	}
}

func TestAFrameCutShortCostsOnlyItsPicture(t *testing.T) {
	for _, cut := range []int{1, 7, 600, 1190} {
		t.Run(fmt.Sprint(cut), func(t *testing.T) {
			r := simulate(t, &mock{tick: at(30, func(c *mockConn) {
				c.alter = func(packets [][]byte) [][]byte {
					first := framed(0, packets[0])
					c.write(first[:len(first)-cut])
					c.alter = nil
					return packets[1:]
				}
			})}, Config{}, 3*time.Second)
			r.wantOneSession(t)
			wantRun(t, "video", r.video, 70, 30)
			wantRun(t, "audio", r.audio, 70)
			if r.faults("broken_framing") != 1 {
				t.Errorf("faults: %v", r.camera.Status().Faults)
			}
		})
	}
}

func TestLostPacketsAreCountedAndCostOnlyTheirPictures(t *testing.T) {
	r := simulate(t, &mock{tick: func(c *mockConn, n int) bool {
		c.alter = nil
		switch n {
		case 30:
			c.alter = func(p [][]byte) [][]byte { return slices.Delete(p, 1, 2) }
		case 40, 41:
			c.alter = func([][]byte) [][]byte { return nil }
		}
		return true
	}}, Config{}, 3*time.Second)
	r.wantOneSession(t)
	wantRun(t, "video", r.video, 70, 30, 40, 41)
	if lost := r.camera.Status().Video.LostPackets; lost != 7 {
		t.Errorf("%d packets count as lost, want 7", lost)
	}
}

func TestThePromisedSSRCWinsOverAGhostThatCameFirst(t *testing.T) {
	r := simulate(t, &mock{
		answer: on("SETUP", func(r *response) { r.header["Transport"] += ";ssrc=00001111" }),
		tick: func(c *mockConn, n int) bool {
			ghost := mockTrack{payloadType: 96, ssrc: 0x9999, sequence: uint16(30000 + 3*n)}
			c.send(&c.video, ghost.picture(n+5001, 3000)...)
			return true
		},
	}, Config{}, 3*time.Second)
	r.wantWhole(t, 3*time.Second)
}

func TestAudioNeverCostsAPicture(t *testing.T) {
	for name, c := range map[string]struct {
		mock  *mock
		fault string
	}{
		"declared and never sent": {mock: &mock{tick: at(0, func(c *mockConn) { c.audio.muted = true })}},
		"an unknown codec":        {&mock{description: videoSection + "m=audio 0 RTP/AVP 97\na=rtpmap:97 G726-32/8000\na=control:audio\n"}, "unsupported_audio"},
		"SETUP refused": {&mock{answer: func(_ *mockConn, r request, res *response) {
			if strings.HasSuffix(r.uri, "audio") {
				res.status = "454 Session Not Found"
			}
		}}, "audio_refused"},
	} {
		t.Run(name, func(t *testing.T) {
			r := simulate(t, c.mock, Config{}, 12*time.Second)
			r.wantOneSession(t)
			wantRun(t, "video", r.video, 298)
			if len(r.audio) > 0 || c.fault != "" && r.faults(c.fault) != 1 {
				t.Errorf("%d audio samples, faults %v", len(r.audio), r.camera.Status().Faults)
			}
		})
	}
}

func TestAudioIsRecordedAloneWhenTheVideoCodecIsUnknown(t *testing.T) {
	r := simulate(t, &mock{description: "m=video 0 RTP/AVP 32\na=control:video\n" + audioSection}, Config{}, 12*time.Second)
	r.wantOneSession(t)
	wantRun(t, "audio", r.audio, 297)
	if r.hasVideo || r.logs.FilterMessageSnippet("video's codec").Len() != 1 {
		t.Errorf("hasVideo %v, logs %v", r.hasVideo, r.logs.All())
	}
}

func TestReturningAudioGetsItsTrueTime(t *testing.T) {
	for _, silence := range [][2]int{{0, 100}, {50, 250}} {
		r := simulate(t, &mock{tick: func(c *mockConn, n int) bool {
			if c.audio.muted = n >= silence[0] && n < silence[1]; c.audio.muted && n > 0 {
				c.audio.sequence--
			}
			return true
		}}, Config{}, 14*time.Second)
		wantRun(t, "video", r.video, 348)
		if want := 348 - (silence[1] - silence[0]); len(r.audio) < want {
			t.Errorf("%d audio samples, want %d", len(r.audio), want)
		}
		for i, n := range numbers(r.audio) {
			if off := r.audio[i].Wall.Sub(r.start.Add(time.Duration(n) * frameTime)); off.Abs() > 40*time.Millisecond {
				t.Fatalf("silence %v: audio %d is %v off", silence, n, off)
			}
		}
	}
}

func TestG711IsLabelledByWhatArrives(t *testing.T) {
	for name, c := range map[string]struct {
		section     string
		payloadType byte
		runBytes    int
		config      Config
		codec       media.Codec
		rate        int
	}{
		"a declared 16 kHz":         {"m=audio 0 RTP/AVP 8\na=rtpmap:8 PCMA/16000\n", 8, 640, Config{}, media.ALaw, 16000},
		"16 kHz declared as 8":      {"m=audio 0 RTP/AVP 0\n", 0, 640, Config{}, media.ULaw, 16000},
		"8 kHz declared as 48":      {"m=audio 0 RTP/AVP 97\na=rtpmap:97 PCMU/48000\n", 97, 320, Config{}, media.ULaw, 8000},
		"the rtpmap over the table": {"m=audio 0 RTP/AVP 8\na=rtpmap:8 PCMU/8000\n", 8, 320, Config{}, media.ULaw, 8000},
		"the user over the rtpmap":  {"m=audio 0 RTP/AVP 8\na=rtpmap:8 PCMU/8000\n", 8, 640, Config{AudioCodec: media.ALaw, AudioRate: 16000}, media.ALaw, 16000},
		"A-law where µ-law was due": {"m=audio 0 RTP/AVP 0\n", 8, 320, Config{}, media.ALaw, 8000},
		"the second of two formats": {"m=audio 0 RTP/AVP 0 8\n", 8, 320, Config{}, media.ALaw, 8000},
	} {
		t.Run(name, func(t *testing.T) {
			r := simulate(t, &mock{
				description: videoSection + c.section + "a=control:audio\n",
				tick:        at(0, func(conn *mockConn) { conn.audio.payloadType, conn.audioBytes = c.payloadType, c.runBytes }),
			}, c.config, 30*time.Second)
			wantRun(t, "audio", r.audio, 745)
			n := len(r.audio) - 1
			if track := r.audio[n].Track; track.Codec != c.codec || track.ClockRate != c.rate {
				t.Errorf("got %v at %d Hz", track.Codec, track.ClockRate)
			}
			if off := r.audio[n].Wall.Sub(r.video[n].Wall); off.Abs() > 80*time.Millisecond {
				t.Errorf("audio is %v off the video", off)
			}
		})
	}
}

func TestSparsePicturesWithoutAMarkerAreNotTimedByTheNextOne(t *testing.T) {
	r := simulate(t, &mock{tick: func(c *mockConn, n int) bool {
		c.alter = func(packets [][]byte) [][]byte {
			if n%25 != 0 {
				c.video.sequence -= uint16(len(packets))
				return nil
			}
			packets[len(packets)-1][1] &^= 0x80
			return packets
		}
		return true
	}}, Config{}, 20*time.Second)
	for i, sample := range r.video {
		if off := sample.Wall.Sub(r.start.Add(time.Duration(i) * time.Second)); off.Abs() > 20*time.Millisecond {
			t.Errorf("picture %d is %v off", i, off)
		}
	}
	if len(r.video) < 20 {
		t.Errorf("%d pictures", len(r.video))
	}
}

func TestTheStatusCountsWhatArrived(t *testing.T) {
	r := simulate(t, &mock{tick: at(101, func(c *mockConn) { c.video.muted, c.audio.muted = true, true })}, Config{}, 5*time.Second)
	s := r.camera.Status()
	if s.Up || s.Video.Frames != 101 || s.Video.Packets != 303 || s.Audio.Bytes != 100*320 || s.Video.Track.Width != 176 {
		t.Errorf("%+v", s)
	}
	if age := s.LastKeyframe.Sub(r.start); age < 4*time.Second || age > 4*time.Second+batchPeriod {
		t.Errorf("the last keyframe came at %v", age)
	}
}

func TestAHostClockStepChangesOnlyTheTimeOfDay(t *testing.T) {
	r := simulate(t, &mock{}, Config{}, 6*time.Second, func(c *Camera) {
		steady := c.now
		c.now = func() (time.Duration, time.Time) {
			monotonic, wall := steady()
			if monotonic > 3*time.Second {
				wall = wall.Add(-90 * time.Minute)
			}
			return monotonic, wall
		}
	})
	wantRun(t, "video", r.video, 148)
	first, last := r.video[0], r.video[len(r.video)-1]
	if step := last.Wall.Sub(first.Wall) - (last.DTS - first.DTS); step != -90*time.Minute || r.faults("host_clock_step") != 1 {
		t.Errorf("the time of day stepped by %v", step)
	}
}
