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

type unreadableBody struct {
	From timestamp `json:"from,omitzero"`
	To   timestamp `json:"to,omitzero"`
	Text string    `json:"text"`
}

type elsewhereBody struct {
	From   timestamp `json:"from"`
	To     timestamp `json:"to"`
	Source string    `json:"source"`
}

func describeElsewhere(e status.Elsewhere) elsewhereBody {
	return elsewhereBody{timestamp{e.Start}, timestamp{e.End}, e.Origin}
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

func describeUnreadable(u storage.Unreadable) unreadableBody {
	return unreadableBody{timestamp{u.Start}, timestamp{u.End}, u.String()}
}

func (s *Server) getTimeline(w http.ResponseWriter, r request) error {
	camera, asked, err := s.cameraAndRange(r, parseRange)
	if err != nil {
		return err
	}
	listing, err := s.footage.Load().List(r.Context(), camera, asked.from, asked.to)
	if err != nil {
		return err
	}
	writeJSON(w, http.StatusOK, map[string]any{
		"spans":      describeAll(listing.Spans, describeSpan),
		"gaps":       describeAll(listing.Gaps, describeGap),
		"damage":     describeAll(listing.Damage, describeDamage),
		"unreadable": describeAll(listing.Unreadable, describeUnreadable),
		"elsewhere":  describeAll(status.FindElsewhere(listing, asked.from, asked.to), describeElsewhere),
	})
	return nil
}
