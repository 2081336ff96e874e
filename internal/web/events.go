package web

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"strings"
	"time"

	"github.com/recorder/recorder/pkg/storage"
)

const (
	// maxEventLead keeps a sender with a wrong clock from making files for days that are far off.
	maxEventLead = 24 * time.Hour

	// maxSourceBytes is what storage takes.
	maxSourceBytes = 64
)

type eventBody struct {
	Kind   string    `json:"kind"`
	From   timestamp `json:"from"`
	To     timestamp `json:"to"`
	Source string    `json:"source"`
	Note   string    `json:"note,omitempty"`
}

type eventsBody struct {
	Events []eventBody `json:"events"`
	Next   timestamp   `json:"next,omitzero"`

	Unreadable []unreadableBody `json:"unreadable,omitempty"`
}

type newEventBody struct {
	Kind string `json:"kind"`
	From string `json:"from"`
	To   string `json:"to"`
	Note string `json:"note"`
}

func describeEvent(event storage.Event) eventBody {
	return eventBody{event.Kind, timestamp{event.From}, timestamp{event.To}, event.Source, event.Note}
}

func (s *Server) listEvents(w http.ResponseWriter, r request) error {
	camera, asked, err := s.cameraAndRange(r, parseRange)
	if err != nil {
		return err
	}
	page, err := s.footage.Load().EventPage(r.Context(), r.labels.mainOf(camera), asked.from, asked.to)
	if err != nil {
		return err
	}
	writeJSON(w, http.StatusOK, eventsBody{describeAll(page.Events, describeEvent), timestamp{page.Next}, describeAll(page.Unreadable, describeUnreadable)})
	return nil
}

// addEvent takes its place among the lookups only once it has the body, which a sensor on a poor link may be slow to send.
func (s *Server) addEvent(w http.ResponseWriter, r request) error {
	camera, err := s.cameraForEvent(r)
	if err != nil {
		return err
	}
	var body newEventBody
	if err := r.decodeBody(w, &body); err != nil {
		return err
	}
	event, err := parseEvent(body, r.grant.Name, time.Now())
	if err != nil {
		return err
	}
	if err := s.eventRate.take(r.grant.Name, camera); err != nil {
		return err
	}
	return s.lookup(func(w http.ResponseWriter, r request) error {
		// The write goes on if the client hangs up, so it keeps its place until it is done.
		switch err := s.storeEverywhere(context.WithoutCancel(r.Context()), w, camera, event); {
		case errors.Is(err, storage.ErrInvalidEvent):
			return refuse(http.StatusBadRequest, "%v", err)
		case errors.Is(err, storage.ErrTooManyEvents):
			return refuse(http.StatusTooManyRequests, "%v; none of that day's footage will be deleted as quiet", err)
		case err != nil:
			return err
		}
		writeJSON(w, http.StatusCreated, describeEvent(event))
		return nil
	})(w, r)
}

func (s *Server) storeEverywhere(ctx context.Context, w http.ResponseWriter, camera string, event storage.Event) error {
	if s.cluster == nil {
		return s.storeEvent(ctx, camera, event)
	}
	unreached, err := s.cluster.AddEvent(ctx, camera, event)
	noteUnreached(w, unreached)
	return err
}

// cameraForEvent returns the camera under which an event is stored. One that is not recorded here is refused,
// or a sensor that talks to the wrong shard would never learn that its events protect nothing.
func (s *Server) cameraForEvent(r request) (string, error) {
	name := r.labels.mainOf(r.PathValue("camera"))
	if !r.covers(name) {
		return "", refuse(http.StatusForbidden, "an event belongs to the camera of this sub-stream, which is not among the cameras of this login")
	}
	camera, err := s.findCamera(name)
	if err == nil && camera.State == stateArchived {
		err = refuse(http.StatusConflict, "%s is not recorded here; send the event to the recorder that records it", name)
	}
	return name, err
}

// parseEvent leaves the kind, the length and the note to be checked by storage.
func parseEvent(body newEventBody, login string, now time.Time) (storage.Event, error) {
	from, fromErr := parseTime("from", cmp.Or(body.From, "now"), now)
	to, toErr := parseTime("to", cmp.Or(body.To, "now"), now)
	if body.To == "" && from.After(to) {
		to = from // the sender's clock is ahead
	}
	switch {
	case fromErr != nil || toErr != nil:
		return storage.Event{}, cmp.Or(fromErr, toErr)
	case to.Before(from):
		return storage.Event{}, refuse(http.StatusBadRequest, "from (%v) is after to (%v); a time that is left out is now", timestamp{from}, timestamp{to})
	case from.Sub(now) > maxEventLead:
		return storage.Event{}, refuse(http.StatusBadRequest, "from (%v) is more than a day ahead of the recorder's clock (%v)", timestamp{from}, timestamp{now})
	}
	// The prefix keeps a login from passing for a camera's own source.
	source := strings.TrimSuffix("api:"+login, ":")
	source = strings.ToValidUTF8(source[:min(len(source), maxSourceBytes)], "")
	return storage.Event{Kind: body.Kind, From: from, To: to, Source: source, Note: body.Note}, nil
}
