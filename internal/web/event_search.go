package web

import (
	"cmp"
	"context"
	"iter"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/recorder/recorder/internal/units"
	"github.com/recorder/recorder/pkg/storage"
)

const (
	defaultEventLimit, maxEventLimit = 100, 1000

	// A search reads a day, and then stretches that grow by this factor until it has enough. Past the longest it reads all the rest.
	searchGrowth     = 4
	maxSearchStretch = 64 * units.Day
)

type foundEvent struct {
	Camera string `json:"camera"`
	eventBody
}

type foundEventsBody struct {
	Events     []foundEvent     `json:"events"`
	Next       timestamp        `json:"next,omitzero"`
	Unreadable []unreadableBody `json:"unreadable,omitempty"`
}

// eventSearch asks for the events that begin in a range, of which only the start may be open.
type eventSearch struct {
	cameras, kinds []string
	timeRange
	isOldestFirst bool
	limit         int
}

func (s *Server) searchEvents(w http.ResponseWriter, r request) error {
	search, err := s.parseEventSearch(r, "order", "limit")
	if err != nil {
		return err
	}
	var body foundEventsBody
	if err := s.findEvents(r.Context(), search, &body); err != nil {
		return err
	}
	writeJSON(w, http.StatusOK, body)
	return nil
}

func (s *Server) listLatestEvents(w http.ResponseWriter, r request) error {
	search, err := s.parseEventSearch(r)
	if err != nil {
		return err
	}
	body := foundEventsBody{Events: []foundEvent{}}
	for _, camera := range search.cameras {
		var own foundEventsBody
		if err := s.findEvents(r.Context(), eventSearch{cameras: []string{camera}, kinds: search.kinds, timeRange: search.timeRange, limit: 1}, &own); err != nil {
			return err
		}
		body.Events = append(body.Events, own.Events[:min(1, len(own.Events))]...)
		body.noteUnreadable(own.Unreadable)
	}
	writeJSON(w, http.StatusOK, body)
	return nil
}

func (s *Server) parseEventSearch(r request, moreParameters ...string) (search eventSearch, _ error) {
	query, err := r.query(append([]string{"camera", "kind", "from", "to"}, moreParameters...)...)
	if err != nil {
		return search, err
	}
	if search.cameras, err = s.camerasWithEvents(r, query); err != nil {
		return search, err
	}
	search.kinds = query["kind"]
	for _, kind := range search.kinds {
		if !slices.Contains(storage.EventKinds(), kind) {
			return search, refuse(http.StatusBadRequest, "%.40q is not a kind; use one of %s", kind, strings.Join(storage.EventKinds(), ", "))
		}
	}
	if search.timeRange, err = parseRange(query.Get("from"), query.Get("to")); err != nil {
		return search, err
	}
	if search.to.IsZero() {
		search.to = time.Now()
	}
	order := cmp.Or(query.Get("order"), "newest")
	if search.isOldestFirst = order == "oldest"; !search.isOldestFirst && order != "newest" {
		return search, refuse(http.StatusBadRequest, "order must be newest or oldest")
	}
	search.limit, err = strconv.Atoi(cmp.Or(query.Get("limit"), strconv.Itoa(defaultEventLimit)))
	if err != nil || search.limit < 1 || search.limit > maxEventLimit {
		return search, refuse(http.StatusBadRequest, "limit must be a whole number from 1 to %d", maxEventLimit)
	}
	return search, nil
}

// camerasWithEvents returns those that the query names, or else all of the login's. A sub-stream stands for its camera.
func (s *Server) camerasWithEvents(r request, query url.Values) ([]string, error) {
	var known, chosen []string
	for _, camera := range s.cameras() {
		if r.covers(camera.Name) {
			known = append(known, camera.Name)
		}
	}
	names := query["camera"]
	if names == nil {
		names = known
	}
	for _, name := range slices.Compact(slices.Sorted(slices.Values(names))) {
		if err := r.checkCamera(name); err != nil {
			return nil, err
		}
		if !slices.Contains(known, name) {
			if _, err := s.findCamera(name); err != nil {
				return nil, err
			}
		}
		// A login that has only the sub-stream gets its events under that name.
		if main := r.labels.mainOf(name); r.covers(main) {
			name = main
		}
		chosen = append(chosen, name)
	}
	return slices.Compact(slices.Sorted(slices.Values(chosen))), nil
}

// findEvents reads no further than it must to learn whether the limit leaves any event out.
func (s *Server) findEvents(ctx context.Context, search eventSearch, body *foundEventsBody) error {
	body.Events = []foundEvent{}
	labels := *s.labels.Load()
	for stretch := range search.stretches() {
		for _, camera := range search.cameras {
			unreadable, err := s.eachEvent(ctx, labels.mainOf(camera), stretch, func(event storage.Event) {
				if event.From.Before(stretch.from) || !event.From.Before(stretch.to) || search.kinds != nil && !slices.Contains(search.kinds, event.Kind) {
					return
				}
				if body.Events = append(body.Events, foundEvent{camera, describeEvent(event)}); len(body.Events)%(4*maxEventLimit) == 0 {
					search.trim(body) // to bound the memory
				}
			})
			if err != nil {
				return err
			}
			body.noteUnreadable(describeAll(unreadable, describeUnreadable))
		}
		if search.trim(body); !body.Next.IsZero() {
			break
		}
	}
	return nil
}

// stretches cuts the range into parts, in the order of the search. They meet at midnight in UTC, as the files of events do.
func (search eventSearch) stretches() iter.Seq[timeRange] {
	return func(yield func(timeRange) bool) {
		rest := search.timeRange
		for length := units.Day; length <= maxSearchStretch; length *= searchGrowth {
			var part timeRange
			if search.isOldestFirst {
				part = timeRange{rest.from, rest.from.Add(length).Truncate(units.Day)}
			} else {
				part = timeRange{rest.to.Add(units.Day - length - 1).Truncate(units.Day), rest.to}
			}
			if search.isOldestFirst && rest.from.IsZero() || part.from.Before(rest.from) || part.to.After(rest.to) {
				break
			}
			if !yield(part) {
				return
			}
			if search.isOldestFirst {
				rest.from = part.to
			} else {
				rest.to = part.from
			}
		}
		if rest.from.Before(rest.to) {
			yield(rest)
		}
	}
}

// trim puts the events in order and drops those beyond the limit. It never parts events of the same time, since the next page begins at a time.
func (search eventSearch) trim(body *foundEventsBody) {
	slices.SortFunc(body.Events, func(a, b foundEvent) int {
		if !search.isOldestFirst {
			a, b = b, a
		}
		if order := a.From.Compare(b.From.Time); order != 0 {
			return order
		}
		return slices.Compare([]string{a.Camera, a.Kind, a.Source, a.Note}, []string{b.Camera, b.Kind, b.Source, b.Note})
	})
	for i := search.limit; i < len(body.Events); i++ {
		if last := body.Events[i-1].From; !last.Equal(body.Events[i].From.Time) {
			if body.Events, body.Next = body.Events[:i], last; search.isOldestFirst {
				body.Next.Time = last.Add(time.Millisecond)
			}
			return
		}
	}
}

// noteUnreadable names each source once, though it fails for every camera and stretch.
func (body *foundEventsBody) noteUnreadable(sources []unreadableBody) {
	for _, source := range sources {
		if named := (unreadableBody{Text: source.Text}); !slices.Contains(body.Unreadable, named) {
			body.Unreadable = append(body.Unreadable, named)
		}
	}
}
