package srtp

import (
	"bytes"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pion/srtp/v3"

	"github.com/recorder/recorder/pkg/media"
)

type delivered struct {
	packets  [][]byte
	rejected int
}

func (d *delivered) Decrypted(packet []byte) { d.packets = append(d.packets, bytes.Clone(packet)) }

func (d *delivered) Fault(fault media.Fault) {
	if fault == faultRejected {
		d.rejected++
	}
}

const ssrc = 7

func secret(size int, seed byte) []byte {
	key := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(key)
	return key
}

func inline(size int, seed byte) string {
	return "inline:" + base64.StdEncoding.EncodeToString(secret(size, seed))
}

func packet(sequence uint16, payload []byte) []byte {
	header := binary.BigEndian.AppendUint16([]byte{0x80, 96}, sequence)
	return append(binary.BigEndian.AppendUint64(header, ssrc), payload...)
}

func stream(first uint16, count int) (packets [][]byte) {
	for i := range count {
		packets = append(packets, packet(first+uint16(i), []byte("a regular payload")))
	}
	return packets
}

func sender(t testing.TB, profile srtp.ProtectionProfile, seed byte, options ...srtp.ContextOption) *srtp.Context {
	keyBytes, _ := profile.KeyLen()
	saltBytes, _ := profile.SaltLen()
	key := secret(keyBytes+saltBytes, seed)
	context, err := srtp.CreateContext(key[:keyBytes], key[keyBytes:], profile, options...)
	if err != nil {
		t.Fatal(err)
	}
	return context
}

func seal(context *srtp.Context, packets [][]byte) (sealed [][]byte) {
	for _, packet := range packets {
		data, _ := context.EncryptRTP(nil, packet, nil)
		sealed = append(sealed, data)
	}
	return sealed
}

func push(s *Session, packets [][]byte) {
	for i, packet := range packets {
		s.Push(packet, time.Duration(i)*20*time.Millisecond)
	}
}

const (
	usualProfile = srtp.ProtectionProfileAes128CmHmacSha1_80
	usualSuite   = "1 AES_CM_128_HMAC_SHA1_80 "
)

func TestEveryFormOfLineDecryptsMediaAndControl(t *testing.T) {
	for lines, context := range map[string]*srtp.Context{
		usualSuite + inline(30, 1):                                                      sender(t, usualProfile, 1),
		"1 aes_cm_128_hmac_sha1_32 " + inline(30, 1) + "|2^31 WSH=64 -X":                sender(t, srtp.ProtectionProfileAes128CmHmacSha1_32, 1),
		"1 AES_256_CM_HMAC_SHA1_80 " + inline(46, 1):                                    sender(t, srtp.ProtectionProfileAes256CmHmacSha1_80, 1),
		"1 AES_CM_256_HMAC_SHA1_32 " + strings.TrimRight(inline(46, 1), "="):            sender(t, srtp.ProtectionProfileAes256CmHmacSha1_32, 1),
		"1 AEAD_AES_128_GCM " + inline(28, 1):                                           sender(t, srtp.ProtectionProfileAeadAes128Gcm, 1),
		"1 AEAD_AES_256_GCM " + inline(44, 1) + "|1048576|258:2":                        sender(t, srtp.ProtectionProfileAeadAes256Gcm, 1, srtp.MasterKeyIndicator([]byte{1, 2})),
		"1 NULL_HMAC_SHA1_80 " + inline(30, 1):                                          sender(t, srtp.ProtectionProfileNullHmacSha1_80, 1),
		"1 NULL_HMAC_SHA1_32 " + inline(30, 1):                                          sender(t, srtp.ProtectionProfileNullHmacSha1_32, 1),
		usualSuite + inline(30, 1) + " UNENCRYPTED_SRTP UNENCRYPTED_SRTCP":              sender(t, usualProfile, 1, srtp.SRTPNoEncryption(), srtp.SRTCPNoEncryption()),
		usualSuite + inline(30, 2) + "|2^20|1:4;" + inline(30, 1) + "|2:4":              sender(t, usualProfile, 1, srtp.MasterKeyIndicator([]byte{0, 0, 0, 2})),
		"1 F8_128 x\n" + usualSuite + inline(30, 2) + "\n" + usualSuite + inline(30, 1): sender(t, usualProfile, 1),
	} {
		var got delivered
		s, want := NewSession(strings.Split(lines, "\n"), true, &got), stream(65530, 12)
		push(s, seal(context, want))
		if !slices.EqualFunc(got.packets, want, bytes.Equal) {
			t.Errorf("%s: %d packets; %v", lines, len(got.packets), s.Unusable())
		}
		report := append([]byte{0x80, 200, 0, 6, 0, 0, 0, ssrc}, "twenty bytes of time"...)
		sealed, _ := context.EncryptRTCP(nil, report, nil)
		if opened := s.OpenControl(sealed); !bytes.Equal(opened, report) || s.OpenControl(report) != nil {
			t.Errorf("%s: a report opens as %q", lines, opened)
		}
		if sealed, err := s.SealControl(report); err != nil || len(sealed) <= len(report) {
			t.Errorf("%s: a report is sealed as %q, %v", lines, sealed, err)
		}
	}
}

func TestAStreamIsJoinedAfterAnyNumberOfWrapsWithoutLoss(t *testing.T) {
	for _, wraps := range []uint32{1, 63, 64, 5000, 262143} {
		for _, first := range []uint16{0, 40000, 65535} {
			if first == 65535 && wraps == 262143 {
				continue
			}
			var got delivered
			context, want := sender(t, srtp.ProtectionProfileAes128CmHmacSha1_32, 1), stream(first, 40)
			context.SetROC(ssrc, wraps)
			push(NewSession([]string{"1 AES_CM_128_HMAC_SHA1_32 " + inline(30, 1)}, true, &got), seal(context, want))
			if !slices.EqualFunc(got.packets, want, bytes.Equal) {
				t.Errorf("after %d wraps, from %d: %d packets", wraps, first, len(got.packets))
			}
		}
	}
}

func TestASenderThatStartsAgainIsFollowed(t *testing.T) {
	var got delivered
	want := append(stream(65500, 100), stream(20, 100)...)
	sealed := append(seal(sender(t, usualProfile, 1), want[:100]), seal(sender(t, usualProfile, 1), want[100:])...)
	push(NewSession([]string{usualSuite + inline(30, 1)}, false, &got), sealed)
	if !slices.EqualFunc(got.packets, want, bytes.Equal) {
		t.Errorf("%d packets", len(got.packets))
	}
}

func TestDamagedAndPlainPacketsAmidSRTPAreSkipped(t *testing.T) {
	var got delivered
	s, want := NewSession([]string{usualSuite + inline(30, 1)}, true, &got), stream(0, 3)
	sealed := seal(sender(t, usualProfile, 1), want)
	sealed[1][15] ^= 1
	push(s, slices.Concat(sealed[:2], stream(100, 20), [][]byte{{}, {0x80}}, sealed[2:]))
	if !slices.EqualFunc(got.packets, [][]byte{want[0], want[2]}, bytes.Equal) || got.rejected != 23 || s.Problem() != nil {
		t.Errorf("%d packets, %d rejected, %v", len(got.packets), got.rejected, s.Problem())
	}
}

func TestAWrongKeyDeliversNothing(t *testing.T) {
	var got delivered
	s := NewSession([]string{usualSuite + inline(30, 2)}, true, &got)
	push(s, seal(sender(t, usualProfile, 1), stream(0, 100)))
	if len(got.packets) > 0 || got.rejected != 100 || !errors.Is(s.Problem(), errWrongKey) {
		t.Errorf("%d packets, %d rejected, %v", len(got.packets), got.rejected, s.Problem())
	}
}

func TestLargePacketsAndManyLinesMakeASearchNoDearer(t *testing.T) {
	const lastRound = searchRounds - 1
	budget := int64(searchDepth(lastRound, 1, 0)) * usualPacketBytes
	for _, offers := range []int{1, maxLines} {
		for _, size := range []int{1400, 2999, 65535} {
			if read := int64(searchDepth(lastRound, offers, size)) * int64(offers*size); read > budget || read < budget/2 {
				t.Errorf("%d lines and packets of %d bytes: %d bytes are read, of %d", offers, size, read, budget)
			}
		}
	}
}

func TestCiphertextNeverLooksPlain(t *testing.T) {
	context := sender(t, usualProfile, 1, srtp.MasterKeyIndicator([]byte{0, 0, 0, 1}))
	for trial := range 2000 {
		var packets [][]byte
		for i := range 32 {
			packets = append(packets, packet(uint16(trial*32+i), make([]byte, 4+trial%1400)))
		}
		sealed := seal(context, packets)
		if looksPlain(sealed) || looksPlain(slices.Repeat(sealed[:2], 16)) {
			t.Fatalf("trial %d", trial)
		}
	}
}

func TestPayloadsWithOrWithoutAHeaderLookPlain(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for name, payload := range map[string]func(n byte) []byte{
		"a fragment header":  func(n byte) []byte { return append([]byte{0x7c}, secret(1400, n)...) },
		"a length, then AAC": func(n byte) []byte { return append([]byte{100 + n, 1}, secret(100, n)...) },
		"G.711 noise": func(byte) (samples []byte) {
			for range 160 {
				samples = append(samples, byte(random.IntN(2)<<7)|byte(127*math.Log1p(255*random.Float64())/math.Log(256)))
			}
			return samples
		},
	} {
		var packets [][]byte
		for n := range byte(16) {
			packets = append(packets, packet(uint16(n), payload(n)))
		}
		if !looksPlain(packets) {
			t.Errorf("%s looks like ciphertext", name)
		}
	}
}

func FuzzNoErrorShowsTheKeyOfAnyLine(f *testing.F) {
	f.Add(usualSuite+"inline:", "|2^20|1:4 KDR=1")
	f.Add("1 ", " inline:AAAA;inline:|9:1")
	f.Fuzz(func(t *testing.T, before, after string) {
		key := base64.StdEncoding.EncodeToString(secret(30, 1))
		err := NewSession([]string{before + key + after}, true, nil).Unusable()
		if err != nil && strings.Contains(strings.ToLower(err.Error()), strings.ToLower(key[:12])) {
			t.Fatal(err)
		}
	})
}

func FuzzOnlyAuthenticPacketsAreDelivered(f *testing.F) {
	f.Add(packet(1, make([]byte, 40)), packet(2, nil), uint8(0))
	f.Add([]byte{0x91, 200, 0, 1, 0xbe, 0xde}, []byte{}, uint8(1))
	f.Fuzz(func(t *testing.T, first, second []byte, suite uint8) {
		var got delivered
		line := []string{usualSuite + inline(30, 1) + "|1:4", "1 AEAD_AES_128_GCM " + inline(28, 1)}[suite%2]
		s := NewSession([]string{line}, false, &got)
		if suite&2 != 0 {
			s.mode = encrypted
		}
		s.Push(first, time.Second)
		s.Push(second, time.Second)
		if len(got.packets) > 0 || s.OpenControl(first) != nil {
			t.Fatal("a packet got through")
		}
	})
}
