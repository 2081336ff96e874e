package export

import (
	"context"
	"math"
	"time"

	"github.com/abema/go-mp4"

	"github.com/recorder/recorder/pkg/internal/bmff"
	"github.com/recorder/recorder/pkg/media"
)

// These stand in for the number of a fragment in a chunk that is made up.
const (
	silence  = -1
	subtitle = -2
)

// chunk is consecutive samples of one track in one fragment, a stretch of silence, or one subtitle.
type chunk struct {
	offset, size int64 // in the clip; the offset counts from the first chunk
	position     time.Duration
	video        bool
	format       int

	fragment, first, count int

	// splice says that the first sample is a keyframe which does not go on from the picture before it.
	splice bool

	// For audio: the instants before the chunk, and in each of its frames if it is silence.
	instantsBefore uint64
	silentInstants int

	// text is the bytes of a subtitle.
	text []byte
}

// repeat is an entry of stts or ctts.
type repeat struct {
	count uint32
	value int64
}

func appendRepeated(table []repeat, value int64) []repeat {
	if last := len(table) - 1; last >= 0 && table[last].value == value {
		table[last].count++
		return table
	}
	return append(table, repeat{1, value})
}

// track gathers the sample tables of a track. Its times are ticks from the start of the presentation.
type track struct {
	formats                 []*media.Track
	sizes, keyframes        []uint32
	durations, compositions []repeat
	chunks                  []*chunk
	isText                  bool

	firstDTS, lastDTS, endDTS int64
}

func (t *track) ticks(placed placement, wall int64) int64 {
	return bmff.Ticks(placed.position+time.Duration(wall-placed.start), t.formats[0].ClockRate)
}

// add appends a sample, which place describes as if it were a chunk of its own. It joins the last chunk if it can.
// The duration counts only for the track's last sample: the others last until the next begins.
func (t *track) add(place chunk, dts, pts, duration int64, keyframe bool) {
	if len(t.sizes) == 0 {
		t.firstDTS = dts
	} else {
		dts = max(dts, t.lastDTS+1)
		t.durations = appendRepeated(t.durations, dts-t.lastDTS)
	}
	t.lastDTS, t.endDTS = dts, dts+max(1, duration)
	t.sizes = append(t.sizes, uint32(place.size))
	if place.video {
		t.compositions = appendRepeated(t.compositions, pts-dts)
		if keyframe {
			t.keyframes = append(t.keyframes, uint32(len(t.sizes)))
		}
	}
	position := bmff.Duration(dts, t.formats[0].ClockRate)
	if len(t.chunks) > 0 {
		last := t.chunks[len(t.chunks)-1]
		follows := last.first+last.count == place.first
		if place.fragment == silence {
			follows = last.silentInstants == place.silentInstants && position-last.position < time.Second
		}
		if last.fragment == place.fragment && follows && last.format == place.format && !place.splice && !t.isText {
			last.count, last.size = last.count+1, last.size+place.size
			return
		}
	}
	place.position, place.count = position, 1
	t.chunks = append(t.chunks, new(place))
}

func (p *planner) videoTrack(ctx context.Context, stretches []*stretch) (*track, error) {
	t := &track{sizes: make([]uint32, 0, p.countSamples(true))}
	entries := &sampleEntries{pictureReader: pictureReader{footage: p.footage}}
	var current *segment
	var format int
	for i, s := range stretches {
		placed := p.placements[i]
		for j, f := range s.frames {
			if in := p.fragments[f.fragment].segment; in != current {
				if was, is := current, in.header.Video; was != nil && !was.header.Video.SameFormat(is) {
					p.note(f.pts, f.pts, "the resolution changes from %dx%d to %dx%d", was.header.Video.Width, was.header.Video.Height, is.Width, is.Height)
				}
				current = in
			}
			if f.keyframe {
				var err error
				if format, err = entries.numberOf(ctx, f); err != nil {
					return nil, err
				}
				t.formats = entries.tracks
			}
			dts := t.ticks(placed, f.dts)
			place := chunk{size: int64(f.size), video: true, format: format, fragment: int(f.fragment), first: int(f.index)}
			place.splice = i > 0 && j == 0
			isListed := f.keyframe && !f.tooLate
			if isListed && len(t.sizes) > 0 && j+1 < len(s.frames) {
				isListed = !t.passesForTheEnd(placed, s.frames[j+1], p.info.Duration)
			}
			t.add(place, dts, t.ticks(placed, f.pts), t.ticks(placed, f.dts+f.duration)-dts, isListed)
		}
	}
	return t, nil
}

// passesForTheEnd reports whether GStreamer 1.22 would stop at the keyframe that next follows. That player counts the
// hidden pictures at the start towards the clip's duration, and stops at the first listed keyframe once the duration is
// used up. So such keyframes are not listed, which only makes seeking to the clip's last moments slower.
func (t *track) passesForTheEnd(placed placement, next frame, duration time.Duration) bool {
	return t.ticks(placed, max(next.dts, next.pts))-t.firstDTS >= bmff.Ticks(duration, t.formats[0].ClockRate)
}

// describe returns the trak box of a finished track, with chunks that count from base.
func (t *track) describe(w *bmff.Writer, duration time.Duration, base int64, wide bool) bmff.Track {
	// Delaying every picture makes the composition offsets positive, which all players understand.
	var delay int64
	for _, entry := range t.compositions {
		delay = max(delay, -entry.value)
	}
	rate := t.formats[0].ClockRate
	if !t.formats[0].Codec.IsVideo() {
		duration = min(duration, bmff.Duration(t.endDTS, rate))
	}
	edit := mp4.ElstEntry{SegmentDurationV1: uint64(bmff.Ticks(duration, bmff.MovieRate)), MediaTimeV1: delay - t.firstDTS, MediaRateInteger: 1}
	edits := []mp4.ElstEntry{edit}
	if edit.MediaTimeV1 < 0 { // the track starts late
		wait := min(edit.SegmentDurationV1, uint64(bmff.Ticks(bmff.Duration(-edit.MediaTimeV1, rate), bmff.MovieRate)))
		edits = []mp4.ElstEntry{
			{SegmentDurationV1: wait, MediaTimeV1: -1, MediaRateInteger: 1},
			{SegmentDurationV1: edit.SegmentDurationV1 - wait, MediaRateInteger: 1},
		}
	}
	return bmff.Track{Formats: t.formats, IsText: t.isText, Duration: duration, MediaTicks: t.endDTS - t.firstDTS, Edits: edits, Tables: func() {
		t.writeTimes(w, delay)
		t.writePlaces(w, base, wide)
	}}
}

func (t *track) writeTimes(w *bmff.Writer, delay int64) {
	stts := w.Begin("stts", 0, uint32(len(t.durations)+1))
	for _, entry := range t.durations {
		w.Uint32(entry.count, uint32(min(entry.value, math.MaxInt32)))
	}
	w.Uint32(1, uint32(t.endDTS-t.lastDTS))
	w.End(stts)
	if len(t.compositions) > 1 || len(t.compositions) == 1 && t.compositions[0].value+delay != 0 {
		ctts := w.Begin("ctts", 0, uint32(len(t.compositions)))
		for _, entry := range t.compositions {
			w.Uint32(entry.count, uint32(entry.value+delay))
		}
		w.End(ctts)
	}
	if len(t.keyframes) > 0 {
		stss := w.Begin("stss", 0, uint32(len(t.keyframes)))
		w.Uint32(t.keyframes...)
		w.End(stss)
	}
}

func (t *track) writePlaces(w *bmff.Writer, base int64, wide bool) {
	var groups []uint32
	for i, c := range t.chunks {
		if i == 0 || c.count != t.chunks[i-1].count || c.format != t.chunks[i-1].format {
			groups = append(groups, uint32(i+1), uint32(c.count), uint32(c.format+1))
		}
	}
	stsc := w.Begin("stsc", 0, uint32(len(groups)/3))
	w.Uint32(groups...)
	w.End(stsc)

	stsz := w.Begin("stsz", 0, 0, uint32(len(t.sizes)))
	w.Uint32(t.sizes...)
	w.End(stsz)

	name := "stco"
	if wide {
		name = "co64"
	}
	offsets := w.Begin(name, 0, uint32(len(t.chunks)))
	for _, c := range t.chunks {
		if wide {
			w.Uint32(uint32((base + c.offset) >> 32))
		}
		w.Uint32(uint32(base + c.offset))
	}
	w.End(offsets)
}
