package e2e_test

import (
	"net"
	"net/http"
	"testing"
)

func TestReadinessWaitsForASlowCameraButNotForADeadOne(t *testing.T) {
	t.Parallel()
	slow, err := net.Listen("tcp", "127.0.0.1:0") // it takes connections, and never answers
	check(t, err)
	defer slow.Close()
	recorder := newSite(t, cameraBlock("slow", "rtsp://"+slow.Addr().String()+"/1")).start()
	if status := recorder.statusOf("/readyz"); status != http.StatusServiceUnavailable {
		t.Errorf("/readyz answers %d while the camera connects", status)
	}
	check(t, slow.Close())
	recorder.waitForReadiness()
	recorder.stop()
}
