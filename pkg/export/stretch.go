package export

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/pkg/mux"
)

const (
	// tolerance lets a time that was printed to the millisecond name the same picture again.
	tolerance = int64(time.Millisecond)

	// maxFreeze is the longest hole that stays in a clip, with the last picture standing.
	maxFreeze = int64(500 * time.Millisecond)
)

// frame is a sample of the track that leads the clip: the video if there is any.
type frame struct {
	dts, pts, duration    int64
	fragment, index, size int32
	keyframe              bool

	// tooLate marks a keyframe whose gradual refresh would not be complete at the start of the clip.
	// The clip does not list it, because players begin to decode at the last keyframe before the start.
	tooLate bool
}

// stretch is a series of frames that begins with a keyframe and can be decoded without a break.
type stretch struct {
	frames       []frame
	video, audio *media.Track

	// before and after are the frames that trim has left out.
	before, after []frame

	// firstSegment and lastSegment bound where its sound is.
	firstSegment, lastSegment *segment

	// from and to bound the frames that are asked for. The others are there to decode those.
	from, to int64

	// lastPTS and end are the start and end of the frame that is shown last.
	lastPTS, end int64

	// incomplete says that a gradual refresh is still under way at from.
	incomplete bool
}

// placement is where a stretch lies in the clip.
type placement struct {
	position, duration time.Duration
	start              int64 // the wall time at position
}

// stretches cuts the footage at gaps, at changes of format and where time runs backwards, and keeps what the range needs.
func (p *planner) stretches(ctx context.Context, video bool) ([]*stretch, error) {
	var (
		result  []*stretch
		current *stretch
		samples []mux.Sample
		lost    loss
		err     error
	)
	room := make([]frame, 0, p.countSamples(video)) // the stretches take their frames from it in turn
	finish := func() {
		if current == nil {
			return
		}
		room = current.frames[len(current.frames):]
		first := current.keyframeAt(p.from)
		if video && len(result) == 0 && err == nil && current.frames[0].pts < p.to && current.end+maxFreeze > p.from {
			first, err = p.startOfDecoding(ctx, current)
		}
		if current.trim(first, p.from, p.to) {
			result = append(result, current)
		}
		current = nil
	}
	for i, f := range p.fragments {
		if !video && f.segment.header.Video != nil {
			continue
		}
		samples = f.run(video).AppendSamples(samples[:0])
		for j, sample := range samples {
			if !f.segment.share.has(sample) {
				continue
			}
			next := frame{sample.DTS, sample.PTS, int64(sample.Duration), int32(i), int32(j), int32(sample.Size), sample.Keyframe, false}
			if current != nil && !current.goesOnWith(next, f.segment) {
				finish()
			}
			if current == nil && !next.keyframe {
				lost.add(next)
				continue
			}
			if current == nil {
				lost.report(p, next.pts)
				current = &stretch{frames: room, video: f.segment.header.Video, firstSegment: f.segment, lastPTS: math.MinInt64}
			}
			current.add(next, f.segment)
		}
		if i+1 == f.segment.end && current == nil { // what follows is a gap, and reported as one
			lost.report(p, f.End.UnixNano())
		}
	}
	finish()
	return result, err
}

// loss is pictures that are being left out, because no keyframe precedes them.
type loss struct {
	begun    bool
	from, to int64
}

func (l *loss) add(f frame) {
	if !l.begun {
		l.begun, l.from = true, f.pts
	}
	l.to = f.pts + f.duration
}

func (l *loss) report(p *planner, to int64) {
	if l.begun {
		to = max(to, l.to)
		p.note(l.from, to-tolerance, "%s of pictures that lack their keyframe left out", roughly(to-l.from))
	}
	*l = loss{}
}

func (s *stretch) goesOnWith(next frame, in *segment) bool {
	last := s.frames[len(s.frames)-1]
	if in != s.lastSegment && (next.dts <= last.dts || conflict(s.video, s.audio, in.header.Video, in.header.Audio) != "") {
		return false
	}
	if next.keyframe && next.pts <= s.lastPTS {
		return false
	}
	// Within a segment a hole is a pause of the camera or lost pictures, after which decoding goes on.
	return next.dts-last.dts-last.duration <= maxFreeze || in == s.lastSegment && !next.keyframe
}

func (s *stretch) add(next frame, in *segment) {
	s.frames, s.lastSegment = append(s.frames, next), in
	if s.audio == nil {
		s.audio = in.header.Audio
	}
	if next.pts > s.lastPTS {
		s.lastPTS, s.end = next.pts, next.pts+next.duration
	}
}

// keyframeAt returns the last keyframe that is shown at or before a time, or else the first.
func (s *stretch) keyframeAt(at int64) (found int) {
	for i, f := range s.frames {
		if f.keyframe && f.pts <= at+tolerance {
			found = i
		}
	}
	return found
}

// trim keeps the frames that are on show between two times, and those that they need from the keyframe first on.
// It reports whether there are any.
func (s *stretch) trim(first int, from, to int64) bool {
	from += tolerance
	to = max(to-tolerance, from+1)
	// Pictures that are shown before the first keyframe refer to ones that are not there.
	keyframePTS := s.frames[first].pts
	frames := slices.DeleteFunc(s.frames[first:], func(f frame) bool { return f.pts < keyframePTS })

	var onShow, lastShown *frame
	following, next, end := int64(math.MaxInt64), int64(math.MaxInt64), 0
	for i := range frames {
		f := &frames[i]
		if f.pts >= to {
			next = min(next, f.pts)
			continue
		}
		end = i + 1
		if f.pts > from {
			following = min(following, f.pts)
		} else if onShow == nil || f.pts > onShow.pts {
			onShow = f
		}
		if lastShown == nil || f.pts > lastShown.pts {
			lastShown = f
		}
	}
	s.from = following
	if onShow != nil {
		if shownUntil := onShow.until(min(following, next)); shownUntil > from {
			s.from = onShow.pts
		}
	}
	if s.from == math.MaxInt64 {
		return false
	}
	s.before, s.after = s.frames[:first], frames[end:]
	s.frames, s.to, s.end = frames[:end], lastShown.until(next), lastShown.until(next)
	for _, f := range s.frames {
		if f.pts >= s.to {
			s.end = max(s.end, f.pts+f.duration)
		}
	}
	return true
}

// until returns when a frame leaves the screen, given when the next one is due.
func (f *frame) until(next int64) int64 {
	if end := f.pts + f.duration; next-maxFreeze > end {
		return end
	}
	return next
}

// conflict says why two sets of tracks cannot share a clip, or returns "".
func conflict(video, audio, nextVideo, nextAudio *media.Track) string {
	switch {
	case video != nil && nextVideo != nil && video.Codec != nextVideo.Codec:
		return fmt.Sprintf("the video changes from %s to %s", video.Codec, nextVideo.Codec)
	case audio != nil && nextAudio != nil && !audio.SameFormat(nextAudio):
		return fmt.Sprintf("the audio changes from %s to %s", describeAudio(audio), describeAudio(nextAudio))
	}
	return ""
}

func describeAudio(track *media.Track) string {
	return fmt.Sprintf("%s (%d Hz, %d ch)", track.Codec, track.ClockRate, track.Channels)
}

func (p *planner) cutAtCodecChange(stretches []*stretch) []*stretch {
	var audio *media.Track
	for i, s := range stretches {
		if text := conflict(stretches[0].video, audio, s.video, s.audio); text != "" {
			p.info.Cut = true
			p.info.Changes = append(p.info.Changes, Change{At: wallTime(stretches[i-1].to), Text: text + ", so the clip ends here; export the rest separately"})
			return stretches[:i]
		}
		if audio == nil {
			audio = s.audio
		}
	}
	return stretches
}

// arrange puts the stretches end to end. An edit list hides frames only at the start and end of the clip,
// since players disagree about any more than that.
func (p *planner) arrange(stretches []*stretch) {
	info := &p.info
	for i, s := range stretches {
		if i > 0 {
			s.from = s.frames[0].pts
			previous, placed := stretches[i-1], &p.placements[i-1]
			// A frame may be decoded some time before it is shown. The previous stretch is lengthened if need be,
			// so that its last frame is decoded before the first of this one.
			lastDTS := previous.frames[len(previous.frames)-1].dts
			placed.duration = time.Duration(max(previous.end, lastDTS+tolerance+s.from-s.frames[0].dts) - previous.from)
			info.Duration = placed.position + placed.duration
			if overlap := previous.to - s.from; overlap > maxFreeze {
				p.note(s.from, s.to, "the clock was set back: the clip goes back by %s", roughly(overlap))
			}
		}
		p.placements = append(p.placements, placement{position: info.Duration, duration: time.Duration(s.to - s.from), start: s.from})
		info.Duration += time.Duration(s.to - s.from)
	}
	info.From, info.To = wallTime(p.placements[0].start), wallTime(stretches[len(stretches)-1].to)
}
