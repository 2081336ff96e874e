package web

import (
	"cmp"
	"errors"
	"net/http"
	"slices"
	"time"

	"go.uber.org/zap"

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
	holds, err := s.archive.Holds()
	if err != nil {
		return err
	}
	if camera := query.Get("camera"); camera != "" {
		holds = slices.DeleteFunc(holds, func(hold storage.Hold) bool { return hold.Camera != camera })
	}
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
	s.logger.Info("hold added", zap.String("id", hold.ID), zap.String("camera", hold.Camera), r.author())
	writeJSON(w, http.StatusCreated, describeHold(hold))
	return nil
}

func (s *Server) removeHold(w http.ResponseWriter, r request) error {
	id := r.PathValue("id")
	if err := s.archive.RemoveHold(id); errors.Is(err, storage.ErrHoldNotFound) {
		return refuse(http.StatusNotFound, "there is no hold %.100q", id)
	} else if err != nil {
		return err
	}
	s.logger.Info("hold removed", zap.String("id", id), r.author())
	w.WriteHeader(http.StatusNoContent)
	return nil
}

// author names who made a change, for the log. Without logins nobody has a name.
func (r request) author() zap.Field {
	return zap.String("by", cmp.Or(r.grant.Name, r.RemoteAddr))
}
