package merge

import (
	"cmp"
	"path"
	"slices"
	"time"

	"github.com/recorder/recorder/pkg/storage/internal/catalog"
)

const (
	// minGain is the least footage for which a segment of another source is taken. Less is the rounding of times.
	minGain = int64(20 * time.Millisecond)

	// maxSkew is how far another recorder's clock may be off. A segment that near to a hole may have a picture of it.
	maxSkew = 500 * time.Millisecond
)

// Combine adds to a listing the footage that only another has. Segments are taken whole, so they may overlap.
func Combine(best, other catalog.Listing) catalog.Listing {
	useful := intersect(spanTimes(other.Spans), catalog.Complement(spanTimes(best.Spans), catalog.AllTime))
	taken := usefulSegments(best.Segments, other.Segments, useful)
	var reach []catalog.Interval
	for _, s := range taken {
		reach = append(reach, catalog.Between(s.Start, s.End.Add(catalog.MinHole)))
	}
	added := intersect(useful, catalog.Join(reach))

	all := catalog.Listing{
		Segments:   slices.Concat(best.Segments, taken),
		Spans:      addSpans(best.Spans, added, taken),
		Damage:     slices.Clone(best.Damage),
		Unreadable: slices.Concat(best.Unreadable, other.Unreadable),
	}
	slices.SortStableFunc(all.Segments, func(a, b catalog.Segment) int { return a.Start.Compare(b.Start) })
	for _, damage := range other.Damage {
		for _, part := range intersect([]catalog.Interval{catalog.Between(damage.Start, damage.End)}, added) {
			all.Damage = append(all.Damage, catalog.Damage{Start: catalog.WallTime(part.From), End: catalog.WallTime(part.To)})
		}
	}
	slices.SortFunc(all.Damage, func(a, b catalog.Damage) int { return a.Start.Compare(b.Start) })
	all.Gaps = findGaps(all, best.Gaps, other.Gaps)
	return all
}

func spanTimes(spans []catalog.Span) []catalog.Interval {
	times := make([]catalog.Interval, len(spans))
	for i, span := range spans {
		times[i] = catalog.Between(span.Start, span.End)
	}
	return times
}

func gapTimes(gaps []catalog.Gap) []catalog.Interval {
	times := make([]catalog.Interval, len(gaps))
	for i, gap := range gaps {
		times[i] = catalog.Between(gap.Start, gap.End)
	}
	return times
}

// intersect returns what two ordered lists share, as far as it is more than rounding.
func intersect(a, b []catalog.Interval) (shared []catalog.Interval) {
	for len(a) > 0 && len(b) > 0 {
		if part := a[0].Clip(b[0]); part.From < part.To && part.To-part.From > minGain {
			shared = append(shared, part)
		}
		if a[0].To < b[0].To {
			a = a[1:]
		} else {
			b = b[1:]
		}
	}
	return shared
}

// usefulSegments takes those that may have a picture of the useful times, and leaves out files that are listed already.
func usefulSegments(listed, offered []catalog.Segment, useful []catalog.Interval) (taken []catalog.Segment) {
	ends := make(map[string]time.Time, len(listed))
	for _, s := range listed {
		ends[path.Base(s.Path)] = s.End
	}
	for _, s := range offered {
		end, isListed := ends[path.Base(s.Path)]
		if (!isListed || s.End.Sub(end) > time.Duration(minGain)) && catalog.Between(s.Start.Add(-maxSkew), s.End.Add(maxSkew)).TouchesAny(useful) {
			taken = append(taken, s)
		}
	}
	return taken
}

// addSpans joins what is added to its neighbours as a planned cut would, and never joins two of the given spans directly.
func addSpans(spans []catalog.Span, added []catalog.Interval, taken []catalog.Segment) (joined []catalog.Span) {
	wasAdded := false
	for len(spans)+len(added) > 0 {
		var next catalog.Span
		isAdded := len(spans) == 0 || len(added) > 0 && added[0].From < catalog.UnixNanos(spans[0].Start)
		if isAdded {
			next, taken = measureSpan(added[0], taken)
			added = added[1:]
		} else {
			next, spans = spans[0], spans[1:]
		}
		if last := len(joined) - 1; last >= 0 && isAdded != wasAdded && next.Start.Sub(joined[last].End) <= catalog.MinHole {
			joined[last].End, joined[last].Bytes, joined[last].Segments = next.End, joined[last].Bytes+next.Bytes, joined[last].Segments+next.Segments
		} else {
			joined = append(joined, next)
		}
		wasAdded = isAdded
	}
	return joined
}

// measureSpan takes segments in order, and returns those that may reach into a later span.
func measureSpan(times catalog.Interval, segments []catalog.Segment) (catalog.Span, []catalog.Segment) {
	span := catalog.Span{Start: catalog.WallTime(times.From), End: catalog.WallTime(times.To)}
	for len(segments) > 0 && !segments[0].End.After(span.Start) {
		segments = segments[1:]
	}
	for _, s := range segments {
		whole := catalog.Between(s.Start, s.End)
		if whole.From >= times.To {
			break
		}
		if part := whole.Clip(times); part.From < part.To {
			span.Segments++
			span.Bytes += int64(float64(s.Bytes) * float64(part.To-part.From) / float64(whole.To-whole.From))
		}
	}
	return span, segments
}

// findGaps gives each time between the spans the reason from the first list that covers it.
// Between the footage of two sources neither has a gap, and the reason is that of the segment before.
func findGaps(listing catalog.Listing, lists ...[]catalog.Gap) (gaps []catalog.Gap) {
	known := catalog.Join(append(spanTimes(listing.Spans), gapTimes(slices.Concat(lists...))...))
	if len(known) == 0 {
		return nil
	}
	open := catalog.Complement(spanTimes(listing.Spans), catalog.Interval{From: known[0].From, To: known[len(known)-1].To})
	add := func(part catalog.Interval, reason string) {
		gaps = append(gaps, catalog.Gap{Start: catalog.WallTime(part.From), End: catalog.WallTime(part.To), Reason: reason})
	}
	for _, list := range lists {
		times := gapTimes(list)
		for _, part := range intersect(open, times) {
			i, _ := slices.BinarySearchFunc(times, part.To, func(gap catalog.Interval, to int64) int { return cmp.Compare(gap.To, to) })
			add(part, list[i].Reason)
		}
		open = intersect(open, catalog.Complement(times, catalog.AllTime))
	}
	for _, part := range open {
		next, _ := slices.BinarySearchFunc(listing.Segments, catalog.WallTime(part.From), func(s catalog.Segment, t time.Time) int { return s.Start.Compare(t) })
		switch {
		case next == 0:
			add(part, "")
		case listing.Segments[next-1].Open:
			add(part, catalog.ReasonCrash)
		default:
			add(part, listing.Segments[next-1].EndReason)
		}
	}
	slices.SortFunc(gaps, func(a, b catalog.Gap) int { return a.Start.Compare(b.Start) })
	return gaps
}
