//go:build linux

package main

import (
	"context"
	"math/rand/v2"
	"net/http/httptest"
	"time"

	"github.com/recorder/recorder/internal/onvif/simulator"
)

const motionLength = 4 * time.Second

// startDevices starts an ONVIF device for each camera, and returns their addresses. Each sees a motion once in
// every interval, until the context ends.
func startDevices(ctx context.Context, count int, interval time.Duration) (addresses []string) {
	for range count {
		device := simulator.New(simulator.Options{Profiles: []simulator.Profile{{Name: "main"}}})
		server := httptest.NewServer(device)
		addresses = append(addresses, server.URL)
		go func() {
			defer server.Close()
			defer server.CloseClientConnections()
			waits := map[bool]time.Duration{true: motionLength, false: interval - motionLength}
			for isOn, wait := true, rand.N(interval); pause(ctx, wait) == nil; isOn, wait = !isOn, waits[isOn] {
				device.Raise(simulator.State("RuleEngine/CellMotionDetector/Motion", "IsMotion", isOn))
			}
		}()
	}
	return addresses
}
