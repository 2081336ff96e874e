package main

import (
	"context"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/recorder/recorder/internal/logging"
	"github.com/recorder/recorder/internal/status"
	"github.com/recorder/recorder/internal/units"
	"github.com/recorder/recorder/pkg/storage"
)

type listCommand struct {
	configFlag
	Camera string `placeholder:"NAME" help:"Only this camera."`
	From   string `placeholder:"TIME" help:"Only from this time, such as \"2026-12-20 14:30\", \"yesterday\" or \"-10m\"."`
	To     string `placeholder:"TIME" help:"Only up to this time."`
	JSON   bool   `name:"json" help:"Print JSON, with times in UTC."`
}

type cameraTimeline struct {
	camera     string
	title      string
	spans      []storage.Span
	gaps       []storage.Gap
	damage     []storage.Damage
	unreadable []storage.Unreadable
	elsewhere  []status.Elsewhere

	// silence runs from the camera's last footage to now, if that is in the range. Without it,
	// a camera that has been dead for a week would seem to have no gaps.
	silence []storage.Gap
}

// liveSlack is how far the footage of a camera that is recording may lag behind the clock.
const liveSlack = 5 * time.Second

func readTimeline(ctx context.Context, source footage, camera string, from, to time.Time) (cameraTimeline, error) {
	listing, err := source.all.List(ctx, camera, from, to)
	spans, gaps := listing.Spans, listing.Gaps
	timeline := cameraTimeline{camera: camera, spans: spans, gaps: gaps, damage: listing.Damage, unreadable: listing.Unreadable}
	timeline.elsewhere = status.FindElsewhere(listing, from, to)
	if err != nil || len(spans) == 0 {
		return timeline, err
	}
	end, now := spans[len(spans)-1].End, time.Now()
	if now.Sub(end) < liveSlack || end.Equal(to) || len(gaps) > 0 && gaps[len(gaps)-1].End.After(end) {
		return timeline, nil
	}
	last := slices.MaxFunc(listing.Segments, func(a, b storage.Segment) int { return a.End.Compare(b.End) })
	if timeline.silence = []storage.Gap{{Start: end, End: now, Reason: last.EndReason}}; source.Archive != nil {
		timeline.silence = source.ExplainGap(camera, timeline.silence[0])
	}
	if slices.ContainsFunc(listing.Unreadable, func(u storage.Unreadable) bool { return u.End.After(end) }) {
		timeline.silence = nil // there may be more
	}
	return timeline, nil
}

func (c listCommand) Run(ctx context.Context, terminal *console) error {
	from, to, err := parseRange(c.From, c.To)
	if err != nil {
		return err
	}
	stored, err := c.openAnyFootage(terminal)
	if err != nil {
		return err
	}
	cameras, err := stored.selectCameras(c.Camera)
	if err != nil {
		return err
	}
	timelines := make([]cameraTimeline, len(cameras))
	for i, camera := range cameras {
		if timelines[i], err = readTimeline(ctx, stored, camera, from, to); err != nil {
			return fmt.Errorf("cannot list camera %s: %w", camera, err)
		}
		timelines[i].title = stored.configured(camera).Title
		for _, u := range timelines[i].unreadable {
			fmt.Fprintf(terminal.err, "warning: footage of %s may be missing from this list: %s\n", camera, logging.Printable(u.String()))
		}
	}
	if c.JSON {
		return writeJSON(terminal.out, map[string]any{"cameras": mapSlice(timelines, cameraTimeline.asJSON)})
	}
	if len(timelines) == 0 {
		fmt.Fprintf(terminal.out, "No camera is configured, and %s holds no footage.\n", stored.settings.Storage.Path)
	}
	for i, timeline := range timelines {
		if i > 0 {
			fmt.Fprintln(terminal.out)
		}
		if err := timeline.print(terminal.out, c.From != "" || c.To != ""); err != nil {
			return err
		}
	}
	return nil
}

func (t cameraTimeline) print(out io.Writer, bounded bool) error {
	heading := t.camera
	if t.title != "" {
		heading += " (" + logging.Printable(t.title) + ")"
	}
	fmt.Fprintf(out, "%s: %s\n", heading, t.summary(bounded))
	if len(t.spans)+len(t.gaps) == 0 {
		return nil
	}
	rows := newTable(out)
	rows.row("", "", "FROM", "TO", "LENGTH", "SIZE OR REASON")
	add := func(kind string, from, to time.Time, detail string) {
		rows.row("", kind, formatTime(from), formatTime(to), formatLength(to.Sub(from)), detail)
	}
	for spans, gaps := t.spans, t.gaps; len(spans)+len(gaps) > 0; {
		if len(gaps) == 0 || len(spans) > 0 && spans[0].Start.Before(gaps[0].Start) {
			add("footage", spans[0].Start, spans[0].End, units.FormatSize(spans[0].Bytes))
			spans = spans[1:]
		} else {
			add("gap", gaps[0].Start, gaps[0].End, explainGap(gaps[0]))
			gaps = gaps[1:]
		}
	}
	for _, e := range t.elsewhere {
		add("of which", e.Start, e.End, "read from "+e.Origin)
	}
	for _, damage := range t.damage {
		add("damage", damage.Start, damage.End, "damaged on disk; what plays is kept")
	}
	for _, u := range t.unreadable {
		if !u.Start.IsZero() {
			add("unknown", u.Start, u.End, u.String())
		}
	}
	for i, part := range t.silence {
		end := "now"
		if i < len(t.silence)-1 {
			end = formatTime(part.End)
		}
		rows.row("", "nothing", formatTime(part.Start), end, formatLength(part.End.Sub(part.Start)), explainGap(part))
	}
	return rows.flush()
}

func (t cameraTimeline) summary(bounded bool) string {
	switch {
	case len(t.spans) == 0 && len(t.unreadable) > 0:
		return "no footage that can be read"
	case len(t.spans) == 0 && bounded:
		return "no footage in this range"
	case len(t.spans) == 0:
		return "no footage"
	case len(t.gaps) == 0:
		return describeSpans(t.spans)
	}
	var missing time.Duration
	for _, gap := range t.gaps {
		missing += gap.End.Sub(gap.Start)
	}
	return fmt.Sprintf("%s, %s missing in %s", describeSpans(t.spans), formatLength(missing), count(len(t.gaps), "gap"))
}

func describeSpans(spans []storage.Span) string {
	var length time.Duration
	var bytes int64
	for _, span := range spans {
		length, bytes = length+span.End.Sub(span.Start), bytes+span.Bytes
	}
	return fmt.Sprintf("%s of footage (%s)", formatLength(length), units.FormatSize(bytes))
}

// The JSON has the fields of the HTTP API's timeline.
type (
	timelineJSON struct {
		Name       string           `json:"name"`
		Title      string           `json:"title,omitempty"`
		Spans      []spanJSON       `json:"spans"`
		Gaps       []gapJSON        `json:"gaps"`
		Damage     []rangeJSON      `json:"damage"`
		Unreadable []unreadableJSON `json:"unreadable"`
		Elsewhere  []elsewhereJSON  `json:"elsewhere"`
	}
	elsewhereJSON struct {
		rangeJSON
		Source string `json:"source"`
	}
	unreadableJSON struct {
		rangeJSON
		Text string `json:"text"`
	}
	spanJSON struct {
		rangeJSON
		Bytes    int64 `json:"bytes"`
		Segments int   `json:"segments"`
	}
	gapJSON struct {
		rangeJSON
		Reason string `json:"reason"`
	}
)

func (t cameraTimeline) asJSON() timelineJSON {
	return timelineJSON{
		Name:      t.camera,
		Title:     t.title,
		Spans:     mapSlice(t.spans, func(s storage.Span) spanJSON { return spanJSON{newRangeJSON(s.Start, s.End), s.Bytes, s.Segments} }),
		Gaps:      mapSlice(t.gaps, func(g storage.Gap) gapJSON { return gapJSON{newRangeJSON(g.Start, g.End), g.Reason} }),
		Damage:    mapSlice(t.damage, func(d storage.Damage) rangeJSON { return newRangeJSON(d.Start, d.End) }),
		Elsewhere: mapSlice(t.elsewhere, func(e status.Elsewhere) elsewhereJSON { return elsewhereJSON{newRangeJSON(e.Start, e.End), e.Origin} }),
		Unreadable: mapSlice(t.unreadable, func(u storage.Unreadable) unreadableJSON {
			return unreadableJSON{newRangeJSON(u.Start, u.End), u.String()}
		}),
	}
}
