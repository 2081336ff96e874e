package ingest

import (
	"context"
	"os"
	"runtime"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/recorder/recorder/pkg/ingest/internal/sdp"
	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/test/testtool"
)

func TestMain(m *testing.M) {
	testtool.ProtectSimulatedTime()
	goleak.VerifyTestMain(m)
}

type counter struct{ samples, sessions int }

func (c *counter) Begin(bool)         { c.sessions++ }
func (c *counter) Write(media.Sample) { c.samples++ }
func (c *counter) End(string)         {}

type usage struct{ goroutines, descriptors, heapBytes int }

func measureUsage(t *testing.T) usage {
	runtime.GC()
	runtime.GC() // the second empties the pools
	var memory runtime.MemStats
	runtime.ReadMemStats(&memory)
	descriptors, err := os.ReadDir("/dev/fd")
	if err != nil {
		t.Fatal(err)
	}
	return usage{runtime.NumGoroutine(), len(descriptors), int(memory.HeapAlloc)}
}

func TestFiveHundredConnectionsLeaveNothingBehind(t *testing.T) {
	for _, transport := range []Transport{TCP, UDP} {
		// The camera drops at each stage of the dialogue in turn, and in the middle of the media.
		stages := []string{"DESCRIBE", "SETUP", "PLAY", "", "", ""}
		stage := make(chan string, 1)
		m := &mock{answer: func(c *mockConn, r request, res *response) {
			drop := <-stage
			stage <- drop
			if r.method == "PLAY" {
				c.send(&c.video, c.video.picture(0, 50000)...)
				res.status, res.raw = "", "RTSP/1.0 200 OK\r\n\r\n"
			}
			if res.hangUp = r.method == drop || r.method == "PLAY"; r.method == drop {
				res.status, res.raw = "", ""
			}
		}}
		camera, _ := NewCamera(Config{URL: "rtsp://" + m.listen(t), Transport: transport}, nil)
		var sink counter
		cycle := func(times int) usage {
			for i := range times {
				select {
				case <-stage:
				default:
				}
				stage <- stages[i%len(stages)]
				s := newSession(camera.sessionOptions(), &sink)
				ctx, cancel := context.WithTimeout(t.Context(), patient)
				if transport == UDP { // it would look at the connection only once a second
					time.AfterFunc(10*time.Millisecond, cancel)
				}
				_ = s.runToEnd(ctx)
				cancel()
			}
			m.note(func() { m.requests, m.dials = nil, nil })
			return measureUsage(t)
		}
		cycles := map[Transport]int{TCP: 500, UDP: 120}[transport]
		before, after := cycle(30), cycle(cycles)
		t.Logf("%s: %+v, after %d cycles %+v", transport, before, cycles, after)
		// The mock may still be closing its last connection.
		if after.goroutines > before.goroutines+2 || after.descriptors > before.descriptors+3 || after.heapBytes > before.heapBytes+256<<10 {
			t.Errorf("%s: %+v grew to %+v", transport, before, after)
		}
		if transport == TCP && sink.sessions < 250 {
			t.Errorf("only %d sessions recorded", sink.sessions)
		}
	}
}

func TestPacketsAndFramesDoNotAllocate(t *testing.T) {
	camera, _ := NewCamera(Config{URL: mockURL}, nil)
	var now time.Duration
	camera.now = func() (time.Duration, time.Time) { return now, processStart.Add(now) }
	var sink counter
	s := newSession(camera.sessionOptions(), &sink)
	chosen, _, _ := s.choose(sdp.Parse(videoSection+audioSection), true)
	for i, choice := range chosen {
		track := s.newTrack(choice)
		track.channels = [2]uint8{uint8(2 * i), uint8(2*i + 1)}
		s.add(track)
	}
	const frames = 4000
	video, audio := mockTrack{payloadType: 96}, mockTrack{ssrc: 2}
	var pictures [frames][][]byte
	var sounds [frames][]byte
	for n := range frames {
		pictures[n], sounds[n] = video.picture(n, 3000), audio.packet(uint32(n*320), false, numbered(n, 320))
	}
	n := 0
	// AllocsPerRun runs this once to warm up, and once to count.
	allocations := testing.AllocsPerRun(1, func() {
		for range frames / 2 {
			now += frameTime
			s.Arrived()
			for _, packet := range pictures[n] {
				s.Frame(0, packet)
			}
			s.Frame(2, sounds[n])
			s.model.Settle()
			s.publish()
			n++
		}
	})
	if allocations > 0 || sink.samples != 2*frames {
		t.Errorf("%v allocations for %d samples", allocations, sink.samples)
	}
}
