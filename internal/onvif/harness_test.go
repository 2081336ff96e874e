package onvif

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"
	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/recorder/recorder/internal/onvif/simulator"
	"github.com/recorder/recorder/pkg/storage"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	password    = `hunter2<&">`
	cameraHost  = "camera.test:8080"
	motionTopic = "RuleEngine/CellMotionDetector/Motion"
)

var (
	testDevice   = Device{URL: "http://" + cameraHost + DefaultPath, Username: "viewer", Password: password}
	testProfiles = []simulator.Profile{
		{Name: "main", URL: "rtsp://10.9.9.9:8554/main?a=1&b=2", Width: 1920, Height: 1080},
		{Name: "sub", URL: "rtsp://10.9.9.9:8554/sub", Width: 640, Height: 360},
	}
)

func newDevice(quirks simulator.Quirks) *simulator.Device {
	return simulator.New(simulator.Options{Model: "One", Username: "viewer", Password: password, Profiles: testProfiles, Quirks: quirks})
}

// network joins clients and servers in memory, so that they run in simulated time and nothing is really dialled.
type network struct {
	mu      sync.Mutex
	ports   map[string]*port
	dialled []string
}

type port struct {
	conns   chan net.Conn
	closed  chan struct{}
	closing sync.Once
}

func (p *port) Addr() net.Addr { return &net.TCPAddr{} }

func (p *port) Close() error {
	p.closing.Do(func() { close(p.closed) })
	return nil
}

func (p *port) Accept() (net.Conn, error) {
	select {
	case conn := <-p.conns:
		return conn, nil
	case <-p.closed:
		return nil, net.ErrClosed
	}
}

func (n *network) serve(t *testing.T, address string, handler http.Handler) {
	p, server := &port{conns: make(chan net.Conn), closed: make(chan struct{})}, &http.Server{Handler: handler}
	n.mu.Lock()
	defer n.mu.Unlock()
	n.ports[address] = p
	go func() { _ = server.Serve(p) }()
	t.Cleanup(func() { server.Close() })
}

func (n *network) dial(_ context.Context, _, address string) (net.Conn, error) {
	n.mu.Lock()
	p := n.ports[address]
	if !slices.Contains(n.dialled, address) {
		n.dialled = append(n.dialled, address)
	}
	n.mu.Unlock()
	if p != nil {
		near, far := net.Pipe()
		select {
		case p.conns <- far:
			return near, nil
		case <-p.closed:
		}
	}
	return nil, syscall.ECONNREFUSED
}

// journal is a Sink that reads back as storage does.
type journal struct {
	mu        sync.Mutex
	events    map[string][]storage.Event
	listening map[string][][2]time.Time
	notes     int
}

func newJournal() *journal {
	return &journal{events: map[string][]storage.Event{}, listening: map[string][][2]time.Time{}}
}

func (j *journal) NoteEvent(camera string, event storage.Event) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.notes++
	for i, e := range j.events[camera] {
		if e.Kind == event.Kind && e.Note == event.Note && !event.From.Before(e.From) && !event.From.After(e.To) {
			j.events[camera][i].To = later(e.To, event.To)
			return
		}
	}
	j.events[camera] = append(j.events[camera], event)
}

func (j *journal) NoteListening(camera string, from, to time.Time) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if all := j.listening[camera]; len(all) > 0 && all[len(all)-1][1].Equal(from) {
		all[len(all)-1][1] = to
	} else {
		j.listening[camera] = append(all, [2]time.Time{from, to})
	}
}

// summary lists a camera's events in whole seconds from start, as in "motion 5-8, person 6-7".
func (j *journal) summary(camera string, start time.Time) string {
	j.mu.Lock()
	defer j.mu.Unlock()
	var lines []string
	for _, e := range j.events[camera] {
		lines = append(lines, fmt.Sprintf("%s %d-%d", e.Kind, e.From.Sub(start)/time.Second, e.To.Sub(start)/time.Second))
	}
	return strings.Join(lines, ", ")
}

func (j *journal) listened(camera string, from, to time.Time) bool {
	j.mu.Lock()
	defer j.mu.Unlock()
	return slices.ContainsFunc(j.listening[camera], func(span [2]time.Time) bool { return !span[0].After(from) && !span[1].Before(to) })
}

// site is a hub with the camera "door", and its device.
type site struct {
	*testing.T
	*journal
	network *network
	device  *simulator.Device
	hub     *Hub
	logs    *observer.ObservedLogs
	start   time.Time
}

// simulate runs a test in simulated time. Every test checks that no other host was dialled, and that no password was logged.
func simulate(t *testing.T, quirks simulator.Quirks, test func(s *site)) {
	synctest.Test(t, func(t *testing.T) {
		core, logs := observer.New(zap.DebugLevel)
		s := &site{T: t, journal: newJournal(), network: &network{ports: map[string]*port{}}, device: newDevice(quirks), logs: logs, start: time.Now()}
		s.network.serve(t, cameraHost, s.device)
		s.hub = NewHub(s.journal, zap.New(core))
		s.hub.dial = s.network.dial
		defer s.hub.Close()
		s.hub.Set([]Camera{{Name: "door", Device: testDevice}})
		test(s)
		s.hub.Close()
		for _, address := range s.network.dialled {
			if !strings.HasPrefix(address, "camera.test:") {
				t.Errorf("dialled %s", address)
			}
		}
		for _, entry := range logs.All() {
			if line := fmt.Sprint(entry.Message, entry.ContextMap()); strings.Contains(line, "hunter2") {
				t.Errorf("logged %s", line)
			}
		}
	})
}

// at waits until so many seconds after the start.
func (s *site) at(seconds int) {
	time.Sleep(time.Until(s.second(seconds)))
	synctest.Wait()
}

func (s *site) second(n int) time.Time { return s.start.Add(time.Duration(n) * time.Second) }

func (s *site) motion(from, to int) {
	s.at(from)
	s.device.Raise(simulator.State(motionTopic, "IsMotion", true))
	s.at(to)
	s.device.Raise(simulator.State(motionTopic, "IsMotion", false))
}

func (s *site) wantEvents(camera, want string) {
	s.Helper()
	if got := s.summary(camera, s.start); got != want {
		s.Errorf("%s has the events %q, want %q; status %+v", camera, got, want, s.hub.Status(camera))
	}
}

func (s *site) wantListening(from, to int, want bool) {
	s.Helper()
	if s.listened("door", s.second(from), s.second(to)) != want {
		s.Errorf("listening from %d to %d s should be %t: %v", from, to, want, s.listening["door"])
	}
}

func (s *site) wantStatus(up bool, problem string) {
	s.Helper()
	if status := s.hub.Status("door"); status.Up != up || !strings.Contains(status.Problem, problem) {
		s.Errorf("status is %+v, want up %t and %q", status, up, problem)
	}
}

func (s *site) describe(device Device) (Description, error) {
	s.hub.Set(nil)
	c, err := newClient(device, s.network.dial)
	if err != nil {
		s.Fatal(err)
	}
	defer c.close()
	return c.describe(s.Context())
}
