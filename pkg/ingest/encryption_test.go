package ingest

import (
	"crypto/rand"
	"crypto/tls"
	"encoding/base64"
	"fmt"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/srtp/v3"
)

var masterKey = []byte("sixteen byte key14 bytes, salt")

const usualSuite = "AES_CM_128_HMAC_SHA1_80"

func cryptoLine(suite string, key []byte) string {
	return "a=crypto:1 " + suite + " inline:" + base64.StdEncoding.EncodeToString(key) + "\r\n"
}

// announcing returns a description whose sections have a profile and the given lines.
func announcing(profile, video, audio string) string {
	return strings.ReplaceAll(sessionLines+videoSection+video+audioSection+audio, "RTP/AVP", profile)
}

func newContext(key []byte) *srtp.Context {
	context, _ := srtp.CreateContext(key[:16], key[16:], srtp.ProtectionProfileAes128CmHmacSha1_80)
	return context
}

func (t *mockTrack) encryptWith(key []byte) *srtp.Context {
	context := newContext(key)
	t.seal = func(packet []byte) []byte {
		sealed, _ := context.EncryptRTP(nil, packet, nil)
		return sealed
	}
	return context
}

func everySession(act func(*mockConn)) func(*mockConn, int) bool {
	return func(c *mockConn, n int) bool {
		if n == 0 {
			act(c)
		}
		return true
	}
}

func encrypting(c *mockConn) {
	c.video.encryptWith(masterKey)
	c.audio.encryptWith(masterKey)
}

func (r *recording) wantNoKey(t *testing.T) {
	t.Helper()
	said := fmt.Sprintf("%+v %+v", r.camera.Status(), r.logs.All())
	for _, form := range []string{string(masterKey[:8]), base64.StdEncoding.EncodeToString(masterKey)[:8]} {
		if strings.Contains(strings.ToLower(said), strings.ToLower(form)) {
			t.Errorf("the key shows: %s", said)
		}
	}
}

func TestSRTPIsRecordedUnderEitherProfile(t *testing.T) {
	line := cryptoLine(usualSuite, masterKey)
	for name, c := range map[string]struct{ announced, refused, granted string }{
		"RTP/AVP with a key":     {"RTP/AVP", "RTP/SAVP", "RTP/AVP/TCP"},
		"RTP/SAVP":               {"RTP/SAVP", "RTP/AVP", "RTP/SAVP/TCP"},
		"set up only as RTP/AVP": {"RTP/SAVP", "RTP/SAVP", "RTP/AVP/TCP"},
	} {
		t.Run(name, func(t *testing.T) {
			m := &mock{description: announcing(c.announced, line, line), tick: everySession(encrypting)}
			m.answer = func(_ *mockConn, r request, res *response) {
				if strings.HasPrefix(r.header.Get("Transport"), c.refused) {
					res.status = "461 Unsupported Transport"
				}
			}
			r := simulate(t, m, Config{}, 10*time.Second)
			r.wantWhole(t, 10*time.Second)
			r.wantNoKey(t)
			setups := m.sent("SETUP")
			if asked := setups[len(setups)-1].header.Get("Transport"); !strings.HasPrefix(asked, c.granted) || len(r.camera.Status().Faults) > 0 {
				t.Errorf("asked for %s; faults %v", asked, r.camera.Status().Faults)
			}
			plain, err := newContext(masterKey).DecryptRTCP(nil, m.lastReport, nil)
			if reports, _ := rtcp.Unmarshal(plain); err != nil || len(reports) != 2 {
				t.Errorf("the receiver report gives %v, %v", reports, err)
			}
		})
	}
}

func TestSRTPIsJoinedAfterWrapsAndFollowedAcrossOne(t *testing.T) {
	line := cryptoLine(usualSuite, masterKey)
	m := &mock{description: announcing("RTP/SAVP", line, line), tick: everySession(func(c *mockConn) {
		c.video.sequence, c.audio.sequence = 65000, 65500
		c.video.encryptWith(masterKey).SetROC(c.video.ssrc, 300)
		c.audio.encryptWith(masterKey).SetROC(c.audio.ssrc, 1)
	})}
	simulate(t, m, Config{}, 20*time.Second).wantWhole(t, 20*time.Second)
}

func TestWhatCannotBeDecryptedIsNamedAndNeverStored(t *testing.T) {
	otherKey := make([]byte, 30)
	_, _ = rand.Read(otherKey)
	for name, c := range map[string]struct{ profile, line, want string }{
		"a wrong key":             {"RTP/SAVP", cryptoLine(usualSuite, otherKey), "fail authentication"},
		"a wrong key, as RTP/AVP": {"RTP/AVP", cryptoLine(usualSuite, otherKey), "fail authentication"},
		"an unknown suite":        {"RTP/SAVP", cryptoLine("F8_128_HMAC_SHA1_80", masterKey), "F8_128_HMAC_SHA1_80 is not supported"},
		"the same, as RTP/AVP":    {"RTP/AVP", cryptoLine("F8_128_HMAC_SHA1_80", masterKey), "F8_128_HMAC_SHA1_80 is not supported"},
		"a short key":             {"RTP/AVP", cryptoLine(usualSuite, masterKey[:16]), "16 bytes where the suite needs 30"},
		"no suite":                {"RTP/SAVP", cryptoLine("", masterKey)[:61] + " x\r\n", "malformed"},
		"MIKEY":                   {"RTP/SAVP", "a=key-mgmt:mikey AQAF\r\n", "MIKEY"},
	} {
		t.Run(name, func(t *testing.T) {
			good := cryptoLine(usualSuite, masterKey)
			r := simulate(t, &mock{description: announcing(c.profile, c.line, good), tick: everySession(encrypting)}, Config{}, 2*time.Second)
			r.wantNoKey(t)
			if s := r.camera.Status(); s.Reason != "unsupported" || !strings.Contains(s.LastError, c.want) || len(r.video) > 0 || s.Video.Packets > 0 {
				t.Errorf("%d pictures; %s: %s", len(r.video), s.Reason, s.LastError)
			}

			r = simulate(t, &mock{description: announcing(c.profile, good, c.line), tick: everySession(encrypting)}, Config{}, 6*time.Second)
			r.wantNoKey(t)
			r.wantOneSession(t)
			wantRun(t, "video", r.video, 148)
			if s := r.camera.Status(); !strings.Contains(s.SoundLeftOut, c.want) || len(r.audio) > 0 {
				t.Errorf("%d audio samples; %s", len(r.audio), s.SoundLeftOut)
			}
		})
	}
}

func TestAKeyThatChangesInMidSessionIsNamed(t *testing.T) {
	line := cryptoLine(usualSuite, masterKey)
	m := &mock{description: announcing("RTP/SAVP", line, line), tick: func(c *mockConn, n int) bool {
		switch n {
		case 0:
			encrypting(c)
		case 50:
			c.video.encryptWith(make([]byte, 30))
		}
		return true
	}}
	r := simulate(t, m, Config{}, 8*time.Second)
	if s := r.camera.Status(); !strings.Contains(s.LastError, "fail authentication") || len(m.dials) != 2 {
		t.Errorf("%d connections; %s", len(m.dials), s.LastError)
	}
}

func TestPlainRTPIsRefusedWhereSRTPIsTheOnlyProtection(t *testing.T) {
	line := cryptoLine(usualSuite, masterKey)
	r := simulate(t, &mock{description: announcing("RTP/SAVP", line, line)}, Config{}, 3*time.Second)
	if s := r.camera.Status(); len(r.video) > 0 || !strings.Contains(s.LastError, "arrive unencrypted") {
		t.Errorf("%d pictures; %s", len(r.video), s.LastError)
	}
}

func TestAPlainSectionIsPreferredToOneWithoutAKey(t *testing.T) {
	m := &mock{description: "m=video 0 RTP/SAVP 96\r\na=rtpmap:96 H264/90000\r\na=control:sealed\r\n" + videoSection + audioSection}
	simulate(t, m, Config{}, 2*time.Second).wantWhole(t, 2*time.Second)
}

func TestInsideTLSACameraMayAnnounceSRTPAndSendEither(t *testing.T) {
	t.Parallel()
	certificate, caFile := selfSigned(t)
	line := cryptoLine(usualSuite, masterKey)
	for name, m := range map[string]*mock{
		"SRTP":              {description: announcing("RTP/SAVP", line, line), tick: everySession(encrypting)},
		"plain with a key":  {description: announcing("RTP/SAVP", line, line)},
		"plain, as RTP/AVP": {description: announcing("RTP/AVP", line, line)},
		"plain with no key": {description: announcing("RTP/SAVP", "", "")},
		"an unknown suite":  {description: announcing("RTP/SAVP", cryptoLine("F8_128_HMAC_SHA1_80", masterKey), "")},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			m.wrap = func(c net.Conn) net.Conn {
				return tls.Server(c, &tls.Config{Certificates: []tls.Certificate{certificate}})
			}
			r := startRecording(t, Config{URL: "rtsps://" + m.listen(t), CAFile: caFile, StallTimeout: patient}, nil)
			if r.wantBothRuns(t, 30); (r.faults("srtp_not_used") == 2) != (m.tick == nil) {
				t.Errorf("faults %v", r.camera.Status().Faults)
			}
		})
	}
}
