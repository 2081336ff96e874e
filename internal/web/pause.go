package web

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"strings"
	"time"

	"go.uber.org/zap"
)

// Pauser pauses and resumes cameras.
type Pauser interface {
	// SetPause takes effect at once, also for the camera's sub-streams. A zero until means no end.
	// An error says only that the change has not been stored yet.
	SetPause(ctx context.Context, camera string, paused bool, until time.Time) error
}

type pauseBody struct {
	Until string `json:"until"`
}

func (s *Server) pause(w http.ResponseWriter, r request) error {
	camera, err := s.findPausable(r)
	if err != nil {
		return err
	}
	until, err := r.pauseEnd(w)
	if err != nil {
		return err
	}
	err = s.pauser.SetPause(r.Context(), camera, true, until)
	end := zap.Skip()
	if !until.IsZero() {
		end = zap.Time("until", until)
	}
	s.audit(r, "paused", zap.String("camera", camera), end)
	s.spread(w, r)
	if err != nil {
		return notStoredYet("paused", err)
	}
	return s.getCamera(w, r)
}

func (s *Server) resume(w http.ResponseWriter, r request) error {
	camera, err := s.findPausable(r)
	if err != nil {
		return err
	}
	if r.URL.RawQuery != "" {
		return refuse(http.StatusBadRequest, "this route takes no parameter; to end a pause later, POST it again with until")
	}
	err = s.pauser.SetPause(r.Context(), camera, false, time.Time{})
	s.audit(r, "pause lifted", zap.String("camera", camera))
	s.spread(w, r)
	if err != nil {
		return notStoredYet("no longer paused", err)
	}
	w.WriteHeader(http.StatusNoContent)
	return nil
}

func notStoredYet(state string, cause error) error {
	return fmt.Errorf("the camera is %s, but a restart would undo that until the recorder, which keeps trying, has stored it: %w", state, cause)
}

func (s *Server) findPausable(r request) (string, error) {
	found, err := s.findCamera(r.PathValue("camera"))
	if err != nil {
		return "", err
	}
	switch {
	case found.State == stateArchived:
		return "", refuse(http.StatusConflict, "this recorder only has footage of %s, and does not record it", found.Name)
	case r.labels.mainOf(found.Name) != found.Name:
		return "", refuse(http.StatusConflict, "%s is a sub-stream, and is paused and resumed with its camera", found.Name)
	}
	return found.Name, nil
}

// pauseEnd reads until from the query or the body, both of which are optional.
func (r request) pauseEnd(w http.ResponseWriter) (time.Time, error) {
	query, err := r.query("until")
	if err != nil {
		return time.Time{}, err
	}
	var body pauseBody
	if r.ContentLength != 0 {
		if err := r.decodeBody(w, &body); err != nil {
			return time.Time{}, err
		}
	}
	if body.Until != "" && query.Has("until") {
		return time.Time{}, refuse(http.StatusBadRequest, "until is in both the query and the body; give it once")
	}
	text, now := cmp.Or(body.Until, query.Get("until")), time.Now()
	if rest, lostPlus := strings.CutPrefix(query.Get("until"), " "); lostPlus {
		text = "+" + rest // as in ?until=+2h
	}
	until, err := parseTime("until", text, now)
	if err == nil && !until.IsZero() && !until.After(now) {
		err = refuse(http.StatusBadRequest, `until (%v) is not in the future; write it like "+2h" or "tomorrow 07:00"`, timestamp{until})
	}
	return until, err
}
