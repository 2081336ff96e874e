package web

import (
	"cmp"
	"net/http"

	"github.com/recorder/recorder/internal/status"
	"github.com/recorder/recorder/pkg/storage"
)

type spanBody struct {
	From     timestamp `json:"from"`
	To       timestamp `json:"to"`
	Bytes    int64     `json:"bytes"`
	Segments int       `json:"segments"`
}

type gapBody struct {
	From   timestamp `json:"from"`
	To     timestamp `json:"to"`
	Reason string    `json:"reason"`
	Text   string    `json:"text"`
}

type damageBody struct {
	From timestamp `json:"from"`
	To   timestamp `json:"to"`
}

// describeAll never returns nil, which JSON would show as null.
func describeAll[Item, Body any](items []Item, describe func(Item) Body) []Body {
	bodies := make([]Body, len(items))
	for i, item := range items {
		bodies[i] = describe(item)
	}
	return bodies
}

func describeSpan(span storage.Span) spanBody {
	return spanBody{timestamp{span.Start}, timestamp{span.End}, span.Bytes, span.Segments}
}

func describeGap(gap storage.Gap) gapBody {
	return gapBody{timestamp{gap.Start}, timestamp{gap.End}, gap.Reason, cmp.Or(status.ExplainGap(gap.Reason), gap.Reason)}
}

func describeDamage(damage storage.Damage) damageBody {
	return damageBody{timestamp{damage.Start}, timestamp{damage.End}}
}

func (s *Server) getTimeline(w http.ResponseWriter, r request) error {
	camera, err := s.findCamera(r.PathValue("camera"))
	if err != nil {
		return err
	}
	query, err := r.query("from", "to")
	if err != nil {
		return err
	}
	asked, err := parseRange(query.Get("from"), query.Get("to"))
	if err != nil {
		return err
	}
	spans, gaps, err := s.archive.Timeline(camera.Name, asked.from, asked.to)
	if err != nil {
		return err
	}
	damage, err := s.archive.Damage(camera.Name, asked.from, asked.to)
	if err != nil {
		return err
	}
	writeJSON(w, http.StatusOK, map[string]any{
		"spans":  describeAll(spans, describeSpan),
		"gaps":   describeAll(gaps, describeGap),
		"damage": describeAll(damage, describeDamage),
	})
	return nil
}
