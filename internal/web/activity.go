package web

import (
	"context"
	"net/http"
	"time"

	"github.com/recorder/recorder/pkg/storage"
)

// activitySteps is about the pixels of a wide timeline. It bounds the marks of each kind, however many events there are.
const activitySteps = 2000

type markBody struct {
	Kind string    `json:"kind"`
	From timestamp `json:"from"`
	To   timestamp `json:"to"`
}

func (s *Server) getActivity(w http.ResponseWriter, r request) error {
	camera, asked, err := s.cameraAndRange(r, parseClosedRange)
	if err != nil {
		return err
	}
	marks, lastOfKind, step := []markBody{}, map[string]int{}, asked.to.Sub(asked.from)/activitySteps
	// The timeline's own route names the sources that cannot be read.
	_, err = s.eachEvent(r.Context(), r.labels.mainOf(camera), asked, func(event storage.Event) {
		i, found := lastOfKind[event.Kind]
		if !found || event.From.Sub(marks[i].To.Time) > step {
			lastOfKind[event.Kind], marks = len(marks), append(marks, markBody{event.Kind, timestamp{event.From}, timestamp{event.To}})
		} else if event.To.After(marks[i].To.Time) {
			marks[i].To.Time = event.To
		}
	})
	if err != nil {
		return err
	}
	writeJSON(w, http.StatusOK, map[string]any{"marks": marks})
	return nil
}

// eachEvent visits each event that touches a range once, in order of start, and holds one page of them at a time.
func (s *Server) eachEvent(ctx context.Context, camera string, within timeRange, visit func(storage.Event)) (unreadable []storage.Unreadable, _ error) {
	var visitedUntil time.Time
	for from := within.from; ctx.Err() == nil; from = visitedUntil {
		page, err := s.footage.Load().EventPage(ctx, camera, from, within.to)
		if err != nil {
			return nil, err
		}
		for _, event := range page.Events {
			if !event.From.Before(visitedUntil) {
				visit(event)
			}
		}
		if unreadable, visitedUntil = append(unreadable, page.Unreadable...), page.Next; page.Next.IsZero() {
			break
		}
	}
	return unreadable, ctx.Err()
}
