package ingest

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/zap"
)

const (
	rtpHeaderBytes = 12

	bareVideo = "m=video 0 RTP/AVP 96\r\na=rtpmap:96 H264/90000\r\na=control:video\r\n"
	aacAudio  = "m=audio 0 RTP/AVP 97\r\na=rtpmap:97 MPEG4-GENERIC/8000\r\n" +
		"a=fmtp:97 mode=AAC-hbr;sizelength=13;indexlength=3;indexdeltalength=3;config=1588\r\na=control:audio\r\n"
	unknownAudio = "m=audio 0 RTP/AVP 97\r\na=rtpmap:97 X-NEW/8000\r\na=control:audio\r\n"
)

// spoiler changes the packets of the nth picture.
type spoiler func(random *rand.Rand, n int, packets [][]byte) [][]byte

func randomize(random *rand.Rand, data []byte) {
	for i := range data {
		data[i] = byte(random.Uint32())
	}
}

func encrypt(random *rand.Rand, _ int, packets [][]byte) [][]byte {
	for _, packet := range packets {
		randomize(random, packet[rtpHeaderBytes:])
	}
	return packets
}

func scrambleBehindHeaders(random *rand.Rand, _ int, packets [][]byte) [][]byte {
	randomize(random, packets[0][rtpHeaderBytes+2:])
	return packets
}

func startWith(prefix ...byte) spoiler {
	return func(_ *rand.Rand, _ int, packets [][]byte) [][]byte {
		for _, packet := range packets {
			copy(packet[rtpHeaderBytes:], prefix)
		}
		return packets
	}
}

func losing(percent int, before spoiler) spoiler {
	return func(random *rand.Rand, n int, packets [][]byte) [][]byte {
		return slices.DeleteFunc(before(random, n, packets), func([]byte) bool { return random.IntN(100) < percent })
	}
}

func unspoilt(_ *rand.Rand, _ int, packets [][]byte) [][]byte { return packets }

func spoiling(description string, pictureBytes int, spoil spoiler) *mock {
	random := rand.New(rand.NewPCG(1, 2))
	return &mock{description: description, tick: func(c *mockConn, n int) bool {
		c.pictureBytes, c.alter = pictureBytes, func(packets [][]byte) [][]byte { return spoil(random, n, packets) }
		return true
	}}
}

// watchHealth returns the status ten times a second.
func watchHealth(t *testing.T, m *mock, config Config, length time.Duration) (r *recording, statuses []Status) {
	t.Helper()
	config.URL = mockURL
	synctest.Test(t, func(t *testing.T) {
		r = startRecording(t, config, m.attach)
		for range length / (100 * time.Millisecond) {
			time.Sleep(100 * time.Millisecond)
			statuses = append(statuses, r.camera.Status())
		}
		r.stop()
		m.connections.Wait()
	})
	return r, statuses
}

func isGreen(s Status) bool { return s.Up && s.Unplayable == "" }

func (r *recording) warnings(text string) (count int) {
	for _, entry := range r.logs.FilterLevelExact(zap.WarnLevel).All() {
		if strings.Contains(fmt.Sprint(entry.ContextMap()), text) {
			count++
		}
	}
	return count
}

func TestAnUnreadableStreamIsNeverRecording(t *testing.T) {
	for name, spoil := range map[string]spoiler{
		"ciphertext":           encrypt,
		"ciphertext with loss": losing(10, encrypt),
		"scrambled":            scrambleBehindHeaders,
		"scrambled with loss":  losing(10, scrambleBehindHeaders),
		"keyframes scrambled": func(_ *rand.Rand, n int, packets [][]byte) [][]byte {
			if n%25 == 0 {
				packets[0][rtpHeaderBytes+2] = 0x9a
			}
			return packets
		},
		"Motion JPEG": startWith(0, 0, 0, 0, 1, 80, 20, 15),
		"MPEG-4":      startWith(0, 0, 1, 0xb6),
		"MPEG-TS":     startWith(0x47, 0x41, 0, 0x10),
		"VP8":         startWith(0x10),
	} {
		for _, video := range []string{videoSection, bareVideo, strings.Replace(bareVideo, "H264", "H265", 1)} {
			if name == "keyframes scrambled" && video != videoSection {
				continue // without parameter sets, nothing is stored in any case
			}
			r, statuses := watchHealth(t, spoiling(video+audioSection, 3000, spoil), Config{}, 40*time.Second)
			if at := slices.IndexFunc(statuses, isGreen); at >= 0 || r.logs.FilterMessage("camera is up").Len() > 0 {
				t.Errorf("%s as %.40q is recording at %d", name, video[22:], at)
			}
			last := statuses[len(statuses)-1]
			if !strings.Contains(last.Unplayable+last.LastError, "encrypted") || r.warnings("encrypted") == 0 {
				t.Errorf("%s as %.40q: %q, %q, faults %v", name, video[22:], last.Unplayable, last.LastError, last.Faults)
			}
		}
	}
}

func TestAStreamThatTurnsToNoiseAndBackIsFollowed(t *testing.T) {
	for name, spoil := range map[string]spoiler{"ciphertext": encrypt, "scrambled": scrambleBehindHeaders} {
		r, statuses := watchHealth(t, spoiling("", 3000, func(random *rand.Rand, n int, packets [][]byte) [][]byte {
			if n < 10*25 || n >= 30*25 {
				return packets
			}
			return spoil(random, n, packets)
		}), Config{StallTimeout: time.Minute}, 45*time.Second)
		for tenth, s := range statuses {
			if want := tenth < 100 || tenth > 390; isGreen(s) != want && (tenth > 10 && want || tenth > 140 && tenth < 300) {
				t.Fatalf("%s: after %d tenths of a second: up %v, %q", name, tenth, s.Up, s.Unplayable)
			}
		}
		first := slices.Index(numbers(r.video), 30*25)
		if first < 0 || len(r.video)-first < 15*25-5 || !r.video[first].Track.Equal(r.video[0].Track) || r.warnings("encrypted") != 1 {
			t.Errorf("%s: the pictures resume at %d of %d, after %d warnings", name, first, len(r.video), r.warnings("encrypted"))
		}
	}
}

func TestReconnectingDoesNotClearTheVerdict(t *testing.T) {
	m := spoiling("", 3000, func(random *rand.Rand, n int, packets [][]byte) [][]byte {
		if n < 25 { // each session begins well
			return packets
		}
		return startWith(0)(random, n, packets)
	})
	r, statuses := watchHealth(t, m, Config{}, time.Minute)
	if slices.ContainsFunc(statuses[50:], isGreen) || len(r.ends) < 5 {
		t.Errorf("recording between %d sessions", len(r.ends))
	}
}

func TestOrdinaryTroubleIsNotTakenForNoise(t *testing.T) {
	lateKeyframe := func(_ *rand.Rand, n int, packets [][]byte) [][]byte {
		if n != 1000 {
			packets[0][13], packets[0][14] = 0x81, 0x9a
		}
		return packets
	}
	privateData := func(_ *rand.Rand, _ int, packets [][]byte) [][]byte {
		last := len(packets) - 1
		packets[last-1][13] |= 0x40
		packets[last][12] = 30
		return packets
	}
	for name, spoil := range map[string]spoiler{"plain": unspoilt, "a late keyframe": lateKeyframe, "private data": privateData} {
		for _, percent := range []int{0, 1, 3, 10} {
			for _, pictureBytes := range []int{1300, 15000} {
				r, statuses := watchHealth(t, spoiling("", pictureBytes, losing(percent, spoil)), Config{}, time.Minute)
				blames := func(s Status) bool { return s.Unplayable+s.SoundLeftOut != "" }
				if slices.ContainsFunc(statuses, blames) || r.warnings("encrypted") > 0 || percent < 3 && len(r.video) == 0 {
					t.Errorf("%s with %d%% loss in pictures of %d bytes: %d pictures, %v", name, percent, pictureBytes, len(r.video), r.logs.All())
				}
			}
		}
	}
}

func TestSoundAloneIsNotRecordingIfVideoIsOffered(t *testing.T) {
	r := simulate(t, &mock{description: strings.Replace(bareVideo, "H264", "X-NEW", 1) + audioSection}, Config{}, 10*time.Second)
	wantRun(t, "audio", r.audio, 240)
	if s := r.camera.Status(); !strings.Contains(s.Unplayable, `video "X-NEW" is not supported`) || r.warnings("X-NEW") != 1 {
		t.Errorf("%q, %v", s.Unplayable, r.logs.All())
	}
	if _, statuses := watchHealth(t, &mock{description: audioSection}, Config{}, 10*time.Second); !isGreen(statuses[99]) {
		t.Errorf("a microphone is not recording: %+v", statuses[99])
	}
}

func TestSoundThatIsLeftOutIsOneWarning(t *testing.T) {
	forAudio := func(change func(*response)) func(*mockConn, request, *response) {
		return func(_ *mockConn, r request, res *response) {
			if strings.HasSuffix(r.uri, "audio") {
				change(res)
			}
		}
	}
	random := rand.New(rand.NewPCG(1, 2))
	for name, c := range map[string]struct {
		description string
		answer      func(*mockConn, request, *response)
		tick        func(*mockConn)
		want        string
	}{
		"unsupported": {description: videoSection + unknownAudio, want: `audio "X-NEW" is not supported`},
		"refused":     {answer: forAudio(func(r *response) { r.status = "403 Forbidden" }), want: "could not be set up"},
		"harmful":     {answer: forAudio(func(r *response) { r.hangUp = true }), want: "fails whenever"},
		"other type":  {tick: func(c *mockConn) { c.audio.payloadType = 18 }, want: "cannot be read"},
		"noise": {description: videoSection + aacAudio, want: "encrypted", tick: func(c *mockConn) {
			payload := make([]byte, 200)
			randomize(random, payload)
			c.audio.payloadType, c.audio.muted = 97, false
			c.send(&c.audio, c.audio.packet(uint32(c.audio.sequence)*320, true, payload))
			c.audio.muted = true
			c.audio.sequence-- // the muted packet takes a number
		}},
		"silent":      {tick: func(c *mockConn) { c.audio.muted = true }},
		"loudspeaker": {description: videoSection + unknownAudio + "a=sendonly\r\n"},
	} {
		for _, noAudio := range []bool{false, true} {
			m := &mock{description: c.description, answer: c.answer, tick: func(conn *mockConn, n int) bool {
				if c.tick != nil {
					c.tick(conn)
				}
				return n < 15*25
			}}
			r, statuses := watchHealth(t, m, Config{NoAudio: noAudio}, 55*time.Second)
			want, warnings := c.want, 1
			if noAudio || want == "" {
				want, warnings = "", 0
			}
			last := statuses[len(statuses)-1]
			if !isGreen(last) || !strings.Contains(last.SoundLeftOut, want) || (last.SoundLeftOut == "") != (want == "") ||
				r.logs.FilterMessage("camera is recorded without sound").Len() != warnings {
				t.Errorf("%s, audio off %v: %q, %v", name, noAudio, last.SoundLeftOut, r.logs.All())
			}
		}
	}
}
