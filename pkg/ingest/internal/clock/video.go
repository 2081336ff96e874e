package clock

import (
	"slices"

	"github.com/recorder/recorder/pkg/depack"
)

const (
	defaultInterval = 0.04
	maxReorderDepth = 16

	// A longer step back is a jump, unless pictures are reordered.
	maxFallBack = 0.25
	// After so many pictures without progress the timestamps are taken to be stuck.
	maxStuckPictures = 8
)

// videoTimestamps turns the timestamps of pictures into presentation times without jumps.
type videoTimestamps struct {
	stuck  int
	stride int // pictures since the newest presentation time
}

func (s *videoTimestamps) place(unit *depack.Unit, t *track, now float64, out Output) float64 {
	media := 0.0
	if t.line.started {
		media = s.follow(unit, t, now, out)
	} else {
		t.interval = defaultInterval
	}
	t.timestamp, t.tickRate, t.media, t.unrelated = unit.Timestamp, float64(unit.TickRate), media, false
	t.observe(media, now)
	return media
}

func (s *videoTimestamps) follow(unit *depack.Unit, t *track, now float64, out Output) float64 {
	media := t.media + t.secondsSince(unit.Timestamp)
	reordered := unit.MayReorder && !unit.Keyframe
	fallBack := maxFallBack
	if reordered {
		fallBack += maxReorderDepth * t.interval
	}
	s.stride++
	if s.stuck++; unit.Timestamp != t.timestamp {
		s.stuck = 0
	}
	switch step := media - t.newest; {
	case t.unrelated:
		media = t.reanchor(t.newest+t.interval, t.restartedAt)
	case step < -fallBack || s.stuck > maxStuckPictures || t.isForwardJump(media, now):
		out.Fault(faultJump)
		media = t.reanchor(t.newest+t.interval, now)
	case step > 0:
		// The interval grows at most fourfold at a time. So one gap is not taken for the frame rate, yet a real change is
		// followed within a few frames.
		t.interval = max(minStep, min(step/float64(s.stride), 4*t.interval))
	case !reordered || s.stuck > 0:
		out.Fault(faultRepeated)
		return media
	default:
		return media
	}
	s.stride = 0
	return media
}

// decodeOrder derives decode times: with pictures reordered by at most depth places,
// the decode times are the presentation times sorted and delayed by depth pictures.
type decodeOrder struct {
	depth   int
	window  []float64 // presentation times not yet used as decode times, sorted
	last    float64
	newest  float64
	started bool
}

// learn sets the depth and the frame interval from the first pictures.
func (d *decodeOrder) learn(held []frame, video *track) {
	var sorted []float64
	for _, f := range held {
		if f.onTrack != video {
			continue
		}
		at, _ := slices.BinarySearch(sorted, f.media+minStep/2)
		if f.MayReorder {
			d.depth = min(maxReorderDepth, max(d.depth, f.ReorderDepth, len(sorted)-at))
		}
		sorted = slices.Insert(sorted, at, f.media)
	}
	if len(sorted) > 2 {
		steps := make([]float64, len(sorted)-1)
		for i := range steps {
			steps[i] = sorted[i+1] - sorted[i]
		}
		slices.Sort(steps)
		video.interval = max(minStep, steps[(len(steps)-1)/2])
	}
}

func (d *decodeOrder) next(f *frame, interval float64) float64 {
	if !f.MayReorder && d.depth == 0 {
		d.last, d.newest, d.started = f.media, f.media, true
		return f.media
	}
	// After a gap the window would give the next pictures decode times from before it.
	if !d.started || f.Keyframe && f.media-d.newest > 2*maxReorderDepth*interval {
		d.window = d.window[:0]
		for i := d.depth; i > 0; i-- {
			d.window = append(d.window, f.media-float64(i)*interval)
		}
		d.started, d.last = true, f.media-float64(d.depth+1)*interval
	}
	d.newest = max(d.newest, f.media)
	at, _ := slices.BinarySearch(d.window, f.media)
	d.window = slices.Insert(d.window, at, f.media)
	if deeper := f.media < d.last || f.ReorderDepth > d.depth; deeper && d.depth < maxReorderDepth {
		d.depth++
		return d.last
	}
	d.last = max(d.last, d.window[0])
	d.window = slices.Delete(d.window, 0, 1)
	return d.last
}
