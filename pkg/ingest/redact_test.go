package ingest

import (
	"errors"
	"testing"

	"github.com/recorder/recorder/pkg/ingest/internal/rtsp"
)

func TestAURLInALibrarysErrorIsRedacted(t *testing.T) {
	err := &rtsp.StepError{Step: "SETUP", Err: errors.New(`invalid URL "rtsp://u:hunter@localhost/live?psw=hunter/trackID=1"`)}
	const want = `SETUP failed: invalid URL "rtsp://localhost/live?psw=***/trackID=1"`
	if got := explain(err, true).Error(); got != want {
		t.Errorf("got %s", got)
	}
}
