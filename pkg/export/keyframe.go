package export

import (
	"context"
	"slices"
	"time"

	"github.com/recorder/recorder/pkg/mux"
	"github.com/recorder/recorder/pkg/storage"
)

// keyframeReaches is how far back each search for a keyframe goes. The first finds it unless the time lies in a gap.
// After the last, all earlier footage is listed.
var keyframeReaches = []time.Duration{0, 10 * time.Second, 10 * time.Minute, 10 * time.Hour, 10 * 24 * time.Hour}

// maxSegmentsWithoutKeyframe ends the search on a camera that records only sound.
const maxSegmentsWithoutKeyframe = 8

// Keyframe prepares a silent clip that shows one picture: the last keyframe at or before a time, however long before.
// Info.From is the picture's time. If the camera renews its picture gradually, the clip also holds the hidden
// pictures that make this one whole. In all else it is like [Plan].
func Keyframe(ctx context.Context, source storage.Source, camera string, at time.Time) (*Clip, error) {
	indexes := map[storage.Segment]*mux.Index{}
	search := &planner{footage: &footage{source: source, camera: camera, indexes: indexes}}
	defer search.close()
	shown, err := search.lastKeyframe(ctx, at)
	if err != nil {
		return nil, err
	}
	p := &planner{footage: &footage{source: source, camera: camera, indexes: indexes}, isSilent: true}
	clip, err := p.plan(ctx, shown, shown.Add(time.Duration(tolerance)))
	if err != nil {
		p.close()
	}
	return clip, err
}

// lastKeyframe returns when the last keyframe at or before a time is shown.
func (p *planner) lastKeyframe(ctx context.Context, at time.Time) (time.Time, error) {
	var listing storage.Listing
	searched, limit := map[string]bool{}, at.Add(time.Duration(tolerance))
	for i := 0; i <= len(keyframeReaches) && len(searched) < maxSegmentsWithoutKeyframe; i++ {
		var from time.Time
		if i < len(keyframeReaches) {
			from = at.Add(-keyframeReaches[i])
		}
		// Merged sources take a range of a few milliseconds for rounding, and would leave its segment out.
		var err error
		if listing, err = p.source.List(ctx, p.camera, from, at.Add(margin)); err != nil {
			return time.Time{}, err
		}
		for _, listed := range slices.Backward(listing.Segments) {
			if searched[listed.Path] || listed.Start.After(limit) || len(searched) == maxSegmentsWithoutKeyframe {
				continue
			}
			searched[listed.Path], p.fragments = true, nil
			if err := p.add(ctx, listed); err != nil {
				return time.Time{}, err
			}
			if shown := lastKeyframeIn(p.fragments, limit); !shown.IsZero() {
				return shown, nil
			}
		}
	}
	if len(listing.Unreadable) > 0 {
		return time.Time{}, &UnreadableError{listing.Unreadable[0]}
	}
	return time.Time{}, ErrNoFootage
}

// lastKeyframeIn returns the zero time if no keyframe is shown before the limit.
func lastKeyframeIn(fragments []fragment, limit time.Time) time.Time {
	var samples []mux.Sample
	for _, f := range slices.Backward(fragments) {
		samples = f.Video.AppendSamples(samples[:0])
		for _, sample := range slices.Backward(samples) {
			if shown := wallTime(sample.PTS); sample.Keyframe && shown.Before(limit) {
				return shown
			}
		}
	}
	return time.Time{}
}
