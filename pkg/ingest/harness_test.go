package ingest

import (
	"bytes"
	"context"
	"slices"
	"strconv"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/recorder/recorder/pkg/media"
)

// mockURL is only ever given to the dialler in memory.
const mockURL = "rtsp://127.0.0.1:8554/live"

// recording is a sink that keeps everything.
type recording struct {
	mutex        sync.Mutex
	video, audio []media.Sample
	ends         []string
	hasVideo     bool

	camera *Camera
	logs   *observer.ObservedLogs
	start  time.Time
	stop   func()
}

func (r *recording) Begin(hasVideo bool) { r.hasVideo = hasVideo }
func (r *recording) End(reason string)   { r.ends = append(r.ends, reason) }

func (r *recording) Write(sample media.Sample) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	sample.Data = bytes.Clone(sample.Data)
	if sample.Track.Codec.IsVideo() {
		r.video = append(r.video, sample)
	} else {
		r.audio = append(r.audio, sample)
	}
}

func startRecording(t testing.TB, config Config, prepare func(*Camera)) *recording {
	t.Helper()
	core, logs := observer.New(zap.InfoLevel)
	camera, err := NewCamera(config, zap.New(core))
	if err != nil {
		t.Fatal(err)
	}
	if prepare != nil {
		prepare(camera)
	}
	r := &recording{camera: camera, logs: logs, start: time.Now()}
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { camera.Run(ctx, r) })
	r.stop = func() {
		cancel()
		running.Wait()
	}
	t.Cleanup(r.stop)
	return r
}

// simulate records a mock for a stretch of simulated time.
func simulate(t *testing.T, m *mock, config Config, length time.Duration, prepare ...func(*Camera)) (r *recording) {
	t.Helper()
	if config.URL == "" {
		config.URL = mockURL
	}
	synctest.Test(t, func(t *testing.T) {
		r = startRecording(t, config, func(c *Camera) {
			m.attach(c)
			for _, f := range prepare {
				f(c)
			}
		})
		time.Sleep(length)
		r.stop()
		m.connections.Wait()
	})
	return r
}

// await polls real time, for tests with real sockets.
func (r *recording) await(t testing.TB, what string, done func(Status) bool) {
	t.Helper()
	for deadline := time.Now().Add(90 * time.Second); !done(r.camera.Status()); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("waited in vain for %s: %+v", what, r.camera.Status())
		}
	}
}

func (r *recording) awaitFrames(t testing.TB, n uint64) {
	t.Helper()
	r.await(t, "frames", func(s Status) bool { return s.Video.Frames >= n && s.Audio.Frames >= n })
	r.stop()
}

func (r *recording) awaitFailure(t testing.TB) Status {
	t.Helper()
	r.await(t, "a failure", func(s Status) bool { return s.Reason != "" })
	r.stop()
	return r.camera.Status()
}

func (r *recording) faults(kind string) (n uint64) {
	for fault, count := range r.camera.Status().Faults {
		if fault.Kind == kind {
			n += count
		}
	}
	return n
}

// numbers returns the mock's number of each sample, or -1 for one that is damaged.
func numbers(samples []media.Sample) (found []int) {
	for _, sample := range samples {
		n := -1
		if at := bytes.IndexByte(sample.Data, '#'); at >= 0 && len(sample.Data) > at+8 {
			n, _ = strconv.Atoi(string(sample.Data[at+1 : at+8]))
			if !bytes.Equal(sample.Data[at:], numbered(n, len(sample.Data)-at)) {
				n = -1
			}
		}
		found = append(found, n)
	}
	return found
}

// wantRun checks that the samples are numbered from 0 with nothing missing but what is named.
func wantRun(t testing.TB, track string, samples []media.Sample, atLeast int, missing ...int) {
	t.Helper()
	want := 0
	for i, n := range numbers(samples) {
		for slices.Contains(missing, want) {
			want++
		}
		if n != want {
			t.Fatalf("%s sample %d is number %d, want %d", track, i, n, want)
		}
		if i > 0 && samples[i].DTS <= samples[i-1].DTS {
			t.Fatalf("%s sample %d does not advance the time", track, i)
		}
		want++
	}
	if len(samples) < atLeast {
		t.Fatalf("%d %s samples, want at least %d", len(samples), track, atLeast)
	}
}

// wantWhole checks for one session with every frame of both tracks at its true time.
func (r *recording) wantWhole(t testing.TB, length time.Duration) {
	t.Helper()
	r.wantOneSession(t)
	for name, samples := range map[string][]media.Sample{"video": r.video, "audio": r.audio} {
		wantRun(t, name, samples, int(length/frameTime)-2)
		for n, sample := range samples {
			if off := sample.Wall.Sub(r.start.Add(time.Duration(n) * frameTime)); off.Abs() > 100*time.Millisecond {
				t.Fatalf("%s sample %d is %v off its true time", name, n, off)
			}
		}
	}
}

func (r *recording) wantOneSession(t testing.TB) {
	t.Helper()
	if status := r.camera.Status(); len(status.Reconnects) > 0 || !slices.Equal(r.ends, []string{"stopped"}) {
		t.Fatalf("sessions ended %v, reconnects %v, last error %q", r.ends, status.Reconnects, status.LastError)
	}
}

// on builds an answer that changes the responses to one method.
func on(method string, change func(*response)) func(*mockConn, request, *response) {
	return func(_ *mockConn, r request, res *response) {
		if r.method == method {
			change(res)
		}
	}
}

// at builds a tick that acts once, before the nth picture.
func at(frame int, act func(*mockConn)) func(*mockConn, int) bool {
	return func(c *mockConn, n int) bool {
		if n == frame && c.number == 0 {
			act(c)
		}
		return true
	}
}

// inSimulatedTime runs a camera against a mock into any sink.
func inSimulatedTime(t *testing.T, m *mock, c *Camera, sink media.Sink, length time.Duration) {
	synctest.Test(t, func(t *testing.T) {
		m.attach(c)
		ctx, cancel := context.WithTimeout(t.Context(), length)
		defer cancel()
		c.Run(ctx, sink)
		m.connections.Wait()
	})
}

// attach gives a camera the mock's dialler and the simulated clock.
func (m *mock) attach(c *Camera) {
	start := time.Now()
	c.beat = 0
	c.dial, c.now = m.dial, func() (time.Duration, time.Time) { return time.Since(start), time.Now() }
}
