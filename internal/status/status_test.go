package status

import (
	"strings"
	"testing"
	"time"

	"github.com/recorder/recorder/pkg/ingest"
	"github.com/recorder/recorder/pkg/storage"
)

func TestProblemNamesWhatStopsTheRecording(t *testing.T) {
	second := func(n int64) time.Time { return time.Unix(1_800_000_000+n, 0) }
	sending := func(since, lastFrame int64) ingest.Status {
		return ingest.Status{Up: true, Since: second(since), LastError: "old news", Audio: ingest.TrackStatus{LastFrame: second(lastFrame)}}
	}
	for name, c := range map[string]struct {
		source ingest.Status
		writer storage.WriterStats
		want   string
	}{
		"first attempt":      {want: "connecting"},
		"camera down":        {source: ingest.Status{LastError: "wrong password"}, want: "wrong password"},
		"disk fails":         {sending(0, 60), storage.WriterStats{LastWrite: second(59), Error: "read-only"}, "read-only"},
		"disk hangs":         {sending(0, 60), storage.WriterStats{LastWrite: second(30)}, "nothing reaches the disk"},
		"disk never worked":  {sending(0, 60), storage.WriterStats{}, "nothing reaches the disk"},
		"noise":              {source: ingest.Status{Up: true, Unplayable: "encrypted"}, want: "encrypted"},
		"noise, then down":   {source: ingest.Status{Unplayable: "encrypted", LastError: "no answer"}, want: "no answer"},
		"no sound":           {source: ingest.Status{Up: true, SoundLeftOut: "refused"}},
		"healthy":            {sending(0, 60), storage.WriterStats{LastWrite: second(59)}, ""},
		"back after an hour": {sending(3600, 3601), storage.WriterStats{LastWrite: second(0)}, ""},
	} {
		camera := Camera{Source: c.source, Writer: c.writer}
		if got := camera.Problem(); !strings.Contains(got, c.want) || camera.Recording() != (c.want == "") {
			t.Errorf("%s: problem %q, recording %v; want %q", name, got, camera.Recording(), c.want)
		}
	}
}
