package daemon

import (
	"testing"
	"time"

	"github.com/recorder/recorder/internal/status"
	"github.com/recorder/recorder/pkg/ingest"
	"github.com/recorder/recorder/pkg/storage"
)

func TestReadinessWaitsForEachCameraThatMayYetRecord(t *testing.T) {
	failed := func(times uint64) ingest.Status {
		return ingest.Status{Reconnects: map[string]uint64{"unreachable": times}}
	}
	recording := status.Camera{Source: ingest.Status{Up: true}, Writer: storage.WriterStats{LastWrite: time.Now()}}
	for name, test := range map[string]struct {
		camera status.Camera
		ready  bool
	}{
		"connecting":            {status.Camera{}, false},
		"failed once":           {status.Camera{Source: failed(1)}, false},
		"up, with nothing kept": {status.Camera{Source: ingest.Status{Up: true}}, false},
		"recording":             {recording, true},
		"refused by the disk":   {status.Camera{Source: ingest.Status{Up: true}, Writer: storage.WriterStats{Error: "full"}}, true},
		"dead":                  {status.Camera{Source: failed(attemptsForAChance)}, true},
		"paused":                {status.Camera{Idle: status.Idle{Reason: storage.ReasonPaused}}, true},
		"without its secret":    {status.Camera{SecretProblem: "missing"}, true},
	} {
		cameras := []status.Camera{recording, test.camera}
		if got := haveHadTheirChance(cameras, time.Second); got != test.ready {
			t.Errorf("%s: ready is %v", name, got)
		}
		if !haveHadTheirChance(cameras, maxStartTime) {
			t.Errorf("%s: still waited for after %v", name, maxStartTime)
		}
	}
}
