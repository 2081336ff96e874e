package web

import (
	"context"
	"errors"
	"net/http"
	"testing"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/recorder/recorder/internal/config"
	"github.com/recorder/recorder/internal/status"
	"github.com/recorder/recorder/pkg/storage"
)

const doorPause = "/api/v1/cameras/door/pause"

func (f *fixedStatus) SetPause(_ context.Context, camera string, paused bool, until time.Time) error {
	for i := range f.cameras {
		if c := &f.cameras[i]; c.Name == camera && paused {
			c.Idle = status.Idle{Reason: storage.ReasonPaused, Until: until}
		} else if c.Name == camera {
			c.Idle = status.Idle{}
		}
	}
	return f.pauseError
}

func TestAPauseShowsInTheCameraAndInTheAuditLog(t *testing.T) {
	f := newFixture(t)
	core, logged := observer.New(zap.ErrorLevel)
	f.Server = New(Options{Loopback: true, Status: f.status, Archive: f.archive, Pauser: f.status, Logger: zap.New(core)})

	f.expectText(http.StatusOK, `"state":"paused","problem":"paused"`, "POST "+doorPause, "")
	f.expectText(http.StatusOK, `"idle_until":"2100-01-01T00:00:00.000Z"`, "POST "+doorPause, `{"until": "2100-01-01T00:00:00Z"}`)
	f.expectText(http.StatusOK, `"idle_until":"2101-01-01T00:00:00.000Z"`, "POST "+doorPause+"?until=2101-01-01T00:00:00Z", "")
	f.expectText(http.StatusOK, `"idle_until"`, "POST "+doorPause+"?until=+2h", "")
	f.expect(http.StatusNoContent, "DELETE "+doorPause, "")
	f.expectText(http.StatusOK, `"state":"recording"`, "GET /api/v1/cameras/door", "")

	lines := logged.All()
	if len(lines) != 5 || lines[0].Message != "paused" || lines[0].ContextMap()["until"] != nil || lines[1].ContextMap()["until"] == nil ||
		lines[4].Message != "pause lifted" || lines[4].ContextMap()["camera"] != "door" {
		t.Errorf("logged %+v", lines)
	}
}

func TestABadPauseIsRefusedWithItsCause(t *testing.T) {
	f := newFixture(t)
	f.SetCameras([]config.Camera{{Name: "door"}, {Name: "yard", SubstreamOf: "door"}})
	f.expectText(http.StatusBadRequest, "not in the future", "POST "+doorPause, `{"until": "-1m"}`)
	f.expectText(http.StatusBadRequest, "has no direction", "POST "+doorPause, `{"until": "2h"}`)
	f.expectText(http.StatusBadRequest, "duration", "POST "+doorPause, `{"duration": "+2h"}`)
	f.expectText(http.StatusBadRequest, "give it once", "POST "+doorPause+"?until=in+1h", `{"until": "+2h"}`)
	f.expectText(http.StatusBadRequest, "no parameter", "DELETE "+doorPause+"?until=in+1h", "")
	f.expectText(http.StatusNotFound, "no camera", "POST /api/v1/cameras/attic/pause", "")
	f.expectText(http.StatusConflict, "does not record it", "POST /api/v1/cameras/vieux-café/pause", "")
	f.expectText(http.StatusConflict, "sub-stream", "POST /api/v1/cameras/yard/pause", "")
	for _, camera := range f.status.cameras {
		if camera.IsIdle() {
			t.Errorf("%s is paused", camera.Name)
		}
	}

	f.status.pauseError = errors.New("read-only file system")
	f.expectText(http.StatusInternalServerError, "is paused, but a restart would undo that", "POST "+doorPause, "")
}
