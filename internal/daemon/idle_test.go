package daemon

import (
	"context"
	"maps"
	"path/filepath"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/zap"

	"github.com/recorder/recorder/internal/config"
	"github.com/recorder/recorder/internal/schedule"
	"github.com/recorder/recorder/pkg/ingest"
	"github.com/recorder/recorder/pkg/storage"
)

// simulatedFleet has "door" and its sub-stream "small". Neither can connect, so their failures show when they try.
// Simulated time begins on a Saturday at 00:00 UTC.
type simulatedFleet struct {
	*fleet
	t         *testing.T
	folder    string
	clockStep atomic.Int64
	stop      func()
}

func simulateFleet(t *testing.T, test func(*simulatedFleet)) {
	s := &simulatedFleet{folder: t.TempDir()}
	synctest.Test(t, func(t *testing.T) {
		s.t = t
		defer func() { s.stop() }()
		test(s)
	})
}

func (s *simulatedFleet) must(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

func (s *simulatedFleet) start(times string) {
	store, err := storage.Open(storage.Options{Path: s.folder})
	s.must(err)
	ctx, cancel := context.WithCancel(s.t.Context())
	s.fleet = startFleet(ctx, store, func() time.Time { return time.Now().UTC().Add(time.Duration(s.clockStep.Load())) }, zap.NewNop())
	s.stop = func() {
		cancel()
		s.must((&daemon{fleet: s.fleet, store: store}).finishFiles())
	}
	s.reload(times)
}

func (s *simulatedFleet) reload(times string) {
	parsed, err := schedule.Parse(times)
	s.must(err)
	source := ingest.Config{URL: filepath.Join(s.folder, "missing.sdp")}
	plan, err := s.plan([]config.Camera{
		{Name: "door", Source: source, Schedule: parsed}, {Name: "small", Source: source, Schedule: parsed, SubstreamOf: "door"},
	})
	s.must(err)
	s.must(s.carryOut(plan))
}

// want lets a minute pass, in all but the first second of which both cameras must be idle for that reason, or else trying.
func (s *simulatedFleet) want(reason string) {
	s.t.Helper()
	time.Sleep(time.Second)
	synctest.Wait()
	before := s.Cameras()
	time.Sleep(58 * time.Second)
	for i, c := range s.Cameras() {
		tried := countFailures(c.Source) > countFailures(before[i].Source)
		if before[i].Idle.Reason != reason || c.Idle.Reason != reason || tried != (reason == "") {
			s.t.Errorf("%s at %v: idle for %q, tried to connect: %v; want %q", c.Name, s.now(), c.Idle.Reason, tried, reason)
		}
	}
	time.Sleep(time.Second)
	synctest.Wait()
}

func TestCamerasFollowTheirScheduleThroughJumpsOfTheClockAndReloads(t *testing.T) {
	simulateFleet(t, func(s *simulatedFleet) {
		s.start("Sat 00:01-00:02, Mon")
		s.want("schedule")
		s.want("")
		s.want("schedule")
		s.clockStep.Store(int64(50 * time.Hour))
		s.want("")
		s.clockStep.Store(int64(-time.Hour))
		s.want("schedule")

		door := s.running()[0]
		s.reload("Fri")
		s.want("")
		run := door.ended
		s.reload("weekdays")
		s.want("")
		if s.running()[0] != door || door.ended != run {
			s.t.Error("a change of the schedule that spares the present reconnected the camera")
		}
	})
}

func TestAPauseSurvivesARestartAndEndsByItself(t *testing.T) {
	simulateFleet(t, func(s *simulatedFleet) {
		s.start("always")
		s.must(s.SetPause(s.t.Context(), "door", true, s.now().Add(2*time.Minute+500*time.Millisecond)))
		s.want("paused")
		s.stop()
		s.start("always")
		s.want("paused")
		if failures := countFailures(s.Cameras()[0].Source); failures > 0 {
			s.t.Errorf("%d attempts to connect during the pause", failures)
		}
		s.want("")

		s.stop()
		s.clockStep.Store(int64(-time.Hour))
		s.start("always")
		s.want("")
		s.must(s.SetPause(s.t.Context(), "door", true, time.Time{}))
		s.reload("Mon")
		s.want("paused")
		s.must(s.SetPause(s.t.Context(), "door", false, time.Time{}))
		s.want("schedule")
		stored, err := s.store.Archive().Pauses()
		s.must(err)
		if door := stored["door"]; door.Paused || !door.Changed.After(s.now().Add(50*time.Minute)) {
			s.t.Errorf("stored %+v; the latest change must stay the latest after the clock went back", door)
		}
	})
}

func TestAnOutageDoesNotPassForPartOfTheSchedule(t *testing.T) {
	simulateFleet(t, func(s *simulatedFleet) {
		began := time.Now()
		s.start("Sat 00:01-00:02, 00:04-00:06")
		time.Sleep(3 * time.Minute)
		failure := s.Cameras()[0].Source.Reason
		s.stop()
		time.Sleep(2 * time.Minute)
		s.start("Sat 00:01-00:02, 00:04-00:06")
		time.Sleep(2 * time.Second)

		parts := s.store.Archive().ExplainGap("door", storage.Gap{Start: began, End: s.now(), Reason: "closed"})
		got := map[time.Duration]string{}
		for _, part := range parts {
			got[part.Start.Sub(began)] = part.Reason
		}
		want := map[time.Duration]string{0: "schedule", time.Minute: failure, 2 * time.Minute: "schedule", 4 * time.Minute: "stopped"}
		if !maps.Equal(got, want) || failure == "" {
			s.t.Errorf("got %v, want %v", got, want)
		}
	})
}

// faultyPauseFiles fails while its error is set, and hangs until its channel is closed.
type faultyPauseFiles struct {
	answers chan struct{}
	mu      sync.Mutex
	err     error
	stored  map[string]storage.Pause
}

func (f *faultyPauseFiles) Pauses() (map[string]storage.Pause, error) {
	<-f.answers
	f.mu.Lock()
	defer f.mu.Unlock()
	return maps.Clone(f.stored), nil
}

func (f *faultyPauseFiles) SetPause(camera string, pause storage.Pause) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.err == nil {
		f.stored[camera] = pause
	}
	return f.err
}

func TestPausesOutlastADiskThatHangsAndThenFails(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		files := &faultyPauseFiles{answers: make(chan struct{}), err: syscall.EROFS, stored: map[string]storage.Pause{"yard": {Paused: true}, "door": {}}}
		p := startPauses(t.Context(), files, zap.NewNop())
		result := p.set("door", storage.Pause{Paused: true, Changed: time.Now()})
		if !p.get("door").Paused || p.get("yard").Paused {
			t.Error("while the disk hangs, only what was set since the start can count")
		}
		close(files.answers)
		if err := <-result; err == nil || !p.get("door").Paused || !p.get("yard").Paused {
			t.Errorf("once the disk answers: %v, %+v", err, p.byName)
		}
		files.mu.Lock()
		files.err = nil
		files.mu.Unlock()
		time.Sleep(2 * pauseRetryInterval)
		if stored, _ := files.Pauses(); !stored["door"].Paused {
			t.Error("the pause was not stored once the disk was mended")
		}
	})
}
