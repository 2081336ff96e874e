package ingest

import (
	"fmt"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/recorder/recorder/test/testtool"
)

const sharedGroup = "239.255.0.1"

// groupCamera sends pictures of one size from one address to the shared group, once it is told to start.
func groupCamera(from string, ssrc uint32, size int, transport string, start <-chan struct{}) *mock {
	return &mock{
		description: videoSection,
		answer:      setHeader("SETUP", "Transport", "RTP/AVP;multicast;destination="+sharedGroup+";port=5000-5001"+transport),
		tick: everySession(func(c *mockConn) {
			<-start
			_ = c.video.udp.Close()
			c.video.udp, _ = net.DialUDP("udp", &net.UDPAddr{IP: net.ParseIP(from)}, &net.UDPAddr{IP: net.ParseIP(sharedGroup), Port: 5000})
			c.video.ssrc, c.pictureBytes = ssrc, size
		}),
	}
}

func (r *recording) wantOnlyPicturesOf(t *testing.T, size int) {
	t.Helper()
	r.await(t, "pictures", func(s Status) bool { return s.Video.Frames >= 30 })
	r.stop()
	for _, sample := range r.video {
		if got := len(sample.Data) - strings.IndexByte(string(sample.Data), '#'); got != size {
			t.Fatalf("a picture of %d bytes among those of %d", got, size)
		}
	}
}

func TestCamerasOnOneGroupAndPortGetOnlyTheirOwnFootage(t *testing.T) {
	if !testtool.InOwnNetwork(t) {
		return
	}
	record := func(m *mock) *recording {
		return startRecording(t, Config{URL: "rtsp://" + m.listen(t), Transport: Multicast, StallTimeout: patient}, nil)
	}
	now, later := make(chan struct{}), make(chan struct{})
	close(now)
	// The first camera is heard by the others before they send, and has the same SSRC as the second.
	first := record(groupCamera("127.0.0.2", 1, 1000, ";source=127.0.0.2", now))
	second := record(groupCamera("127.0.0.1", 1, 2000, "", later))
	third := groupCamera("127.0.0.3", 3, 3000, "", later)
	third.description += "a=source-filter: incl IN IP4 " + sharedGroup + " 127.0.0.3\r\n"
	third.answer = setHeader("SETUP", "Transport", "RTP/AVP;multicast;destination="+sharedGroup+";port=5000-5001;ssrc=3")
	filtered := record(third)
	file := startRecording(t, Config{StallTimeout: patient, URL: writeSDP(t, fmt.Sprintf(
		"c=IN IP4 %[1]s\na=source-filter: incl IN IP4 %[1]s 127.0.0.3\n%s", sharedGroup, strings.Replace(videoSection, " 0 ", " 5000 ", 1)))}, nil)

	first.await(t, "pictures", func(s Status) bool { return s.Video.Frames >= 30 })
	first.stop()
	close(later)
	first.wantOnlyPicturesOf(t, 1000)
	file.wantOnlyPicturesOf(t, 3000)
	filtered.wantOnlyPicturesOf(t, 3000)
	second.wantOnlyPicturesOf(t, 2000)
	if second.faults("foreign_sender") == 0 {
		t.Error("the second camera never heard the first")
	}
}

func TestAGroupWithOnlyAnotherHostsStreamNamesThatHost(t *testing.T) {
	if !testtool.InOwnNetwork(t) {
		return
	}
	now := make(chan struct{})
	close(now)
	r := startRecording(t, Config{URL: "rtsp://" + groupCamera("127.0.0.2", 1, 1000, "", now).listen(t), Transport: Multicast}, nil)
	if s := r.awaitFailure(t); !strings.Contains(s.LastError, "only from 127.0.0.2") {
		t.Error(s.LastError)
	}
}

func TestAPromisedSSRCPicksFromAGroupUnlessItNeverComes(t *testing.T) {
	type arrival struct {
		ssrc     uint32
		at       time.Duration
		admitted bool
	}
	for name, arrivals := range map[string][]arrival{
		"a true promise":  {{2, 0, false}, {1, time.Millisecond, true}, {2, time.Hour, false}, {1, time.Hour, true}},
		"a false promise": {{2, time.Minute, false}, {2, time.Minute + promiseTime, false}, {2, time.Minute + 2*promiseTime, true}},
	} {
		member := groupMember{promised: 1}
		for i, a := range arrivals {
			if got := member.admits((&mockTrack{ssrc: a.ssrc}).packet(0, false, nil), a.at, discard{}.Fault); got != a.admitted {
				t.Errorf("%s: packet %d admitted: %t", name, i, got)
			}
		}
	}
}
