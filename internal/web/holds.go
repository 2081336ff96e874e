package web

import (
	"errors"
	"net/http"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/recorder/recorder/internal/logging"
	"github.com/recorder/recorder/pkg/storage"
)

type holdBody struct {
	ID      string    `json:"id"`
	Camera  string    `json:"camera"`
	From    timestamp `json:"from"`
	To      timestamp `json:"to"`
	Note    string    `json:"note"`
	Created timestamp `json:"created"`
	Expires timestamp `json:"expires,omitzero"`
}

type newHoldBody struct {
	Camera  string `json:"camera"`
	From    string `json:"from"`
	To      string `json:"to"`
	Note    string `json:"note"`
	Expires string `json:"expires"`
}

func describeHold(hold storage.Hold) holdBody {
	return holdBody{hold.ID, hold.Camera, timestamp{hold.From}, timestamp{hold.To}, hold.Note, timestamp{hold.Created}, timestamp{hold.Expires}}
}

func (s *Server) listHolds(w http.ResponseWriter, r request) error {
	query, err := r.query("camera")
	if err != nil {
		return err
	}
	camera := query.Get("camera")
	if err := r.checkCamera(camera); camera != "" && err != nil {
		return err
	}
	holds, err := s.archive.Holds()
	if err != nil {
		return err
	}
	holds = slices.DeleteFunc(holds, func(hold storage.Hold) bool { return !r.covers(hold.Camera) || camera != "" && hold.Camera != camera })
	slices.SortStableFunc(holds, func(a, b storage.Hold) int { return a.From.Compare(b.From) })
	writeJSON(w, http.StatusOK, map[string]any{"holds": describeAll(holds, describeHold)})
	return nil
}

func (s *Server) parseHold(body newHoldBody) (storage.Hold, error) {
	camera, err := s.findCamera(body.Camera)
	if err != nil {
		return storage.Hold{}, refuse(http.StatusBadRequest, "%v", err)
	}
	held, err := parseClosedRange(body.From, body.To)
	if err != nil {
		return storage.Hold{}, err
	}
	expires, err := parseTime("expires", body.Expires, time.Now())
	return storage.Hold{Camera: camera.Name, From: held.from, To: held.to, Note: body.Note, Expires: expires}, err
}

func (s *Server) addHold(w http.ResponseWriter, r request) error {
	var body newHoldBody
	if err := r.decodeBody(w, &body); err != nil {
		return err
	}
	if err := r.checkCamera(body.Camera); err != nil {
		return err
	}
	hold, err := s.parseHold(body)
	if err != nil {
		return err
	}
	hold, err = s.archive.AddHold(hold)
	if errors.Is(err, storage.ErrInvalidHold) {
		return refuse(http.StatusBadRequest, "%v", err)
	} else if err != nil {
		return err
	}
	s.auditHold(r, "hold added", hold)
	s.spread(w, r)
	writeJSON(w, http.StatusCreated, describeHold(hold))
	return nil
}

// removeHold treats the hold of another login's camera as one that does not exist.
func (s *Server) removeHold(w http.ResponseWriter, r request) error {
	id := r.PathValue("id")
	notFound := refuse(http.StatusNotFound, "there is no hold %.100q", id)
	holds, err := s.archive.Holds()
	if err != nil {
		return err
	}
	found := slices.IndexFunc(holds, func(hold storage.Hold) bool { return hold.ID == id && r.covers(hold.Camera) })
	if found < 0 {
		return notFound
	}
	remove := s.archive.RemoveHold
	if s.cluster != nil {
		remove = s.cluster.RemoveHold
	}
	if err := remove(id); errors.Is(err, storage.ErrHoldNotFound) {
		return notFound
	} else if err != nil {
		return err
	}
	s.auditHold(r, "hold removed", holds[found])
	s.spread(w, r)
	w.WriteHeader(http.StatusNoContent)
	return nil
}

func (s *Server) auditHold(r request, action string, hold storage.Hold) {
	s.audit(r, action, logging.Footage(hold.Camera, hold.From, hold.To), zap.String("id", hold.ID))
}
