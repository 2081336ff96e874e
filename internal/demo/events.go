package demo

import (
	"context"
	"net"
	"net/http"
	"time"

	"github.com/recorder/recorder/internal/onvif/simulator"
)

const loopLength = 8 * time.Second // as in make-clips

// sighting is what a camera reports in each loop of its clip, under a topic that real cameras use.
type sighting struct {
	topic, item  string
	from, length time.Duration
}

// addDevice serves a camera's ONVIF on a port of its own until ctx ends, and returns the address.
func (s *Server) addDevice(ctx context.Context, camera Camera, seen sighting, start time.Time) (string, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return "", err
	}
	device := simulator.New(simulator.Options{Model: camera.Title, Profiles: []simulator.Profile{
		{Name: "main", URL: camera.URL, Width: 960, Height: 540},
		{Name: "sub", URL: camera.SubstreamURL, Width: 320, Height: 180},
	}})
	server := &http.Server{Handler: device, ReadTimeout: time.Minute}
	s.players.Go(func() { _ = server.Serve(listener) })
	s.players.Go(func() {
		seen.report(ctx, start, func(isOn bool) { device.Raise(simulator.State(seen.topic, seen.item, isOn)) })
		_ = server.Close()
	})
	return "http://" + listener.Addr().String(), nil
}

// report tells of each beginning and end, in step with a clip that began at start, until ctx ends.
func (s sighting) report(ctx context.Context, start time.Time, tell func(isOn bool)) {
	// The loop before the first is included, since its sighting may last into that one.
	for begin := start.Add(s.from - loopLength); ; begin = begin.Add(loopLength) {
		for i, due := range []time.Time{begin, begin.Add(s.length)} {
			select {
			case <-ctx.Done():
				return
			case <-time.After(time.Until(due)):
				tell(i == 0)
			}
		}
	}
}
