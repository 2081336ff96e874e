// Package export presents a range of footage as one ordinary MP4 file, which is never stored:
// planning reads the tables of the segments and a few keyframes, and samples are fetched as the clip is read.
//
// The sample tables are written by hand, since go-mp4 allocates for every field of every entry.
package export

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/pkg/storage"
)

// maxDuration is the most footage that a clip holds. It bounds the memory for the tables.
const maxDuration = 24 * time.Hour

// ErrNoFootage is wrapped by the error that Plan returns for a range in which there is nothing to export.
var ErrNoFootage = errors.New("there is no footage in that range")

// UnreadableError is the ErrNoFootage of a range that may have footage in a place that cannot be read.
type UnreadableError struct{ Place storage.Unreadable }

func (e *UnreadableError) Error() string { return fmt.Sprintf("%v: %v", ErrNoFootage, e.Place) }

func (e *UnreadableError) Unwrap() error { return ErrNoFootage }

var errTooLong = errors.New("a clip holds at most 24 hours of footage; export the range in parts")

// Info describes a clip.
type Info struct {
	// From and To are the wall times of the clip's start and end.
	From, To time.Time

	// ContentFrom and ContentTo also take in the hidden pictures: those that are needed to decode the first one,
	// and those that lead up to the camera's signature.
	ContentFrom, ContentTo time.Time

	// CameraSigned says that the video at the clip's end has ONVIF's or Axis's signatures. They are not checked.
	CameraSigned bool

	// Duration is the playing time. It is less than To minus From if gaps are cut out.
	Duration time.Duration

	// Gaps lists the footage that is missing from the range asked for. As a rule the clip skips a gap.
	// If the gap is under half a second or no keyframe follows it, the last picture stays on show instead.
	Gaps []storage.Gap

	// Changes lists, in order of time, whatever else a viewer should know.
	Changes []Change

	// Cut says that the clip ends early because a codec changes, which an MP4 track cannot.
	// The rest can be exported from To.
	Cut bool

	// Video and Audio are the tracks at the start, or nil.
	Video, Audio *media.Track
}

// Change is a change of format, a piece of damage or the like, in plain words.
type Change struct {
	At   time.Time
	Text string

	// Damage says that footage was damaged on disk.
	Damage bool
}

// Options changes what a clip holds.
type Options struct {
	// Subtitles, if set, adds a track that shows the time of day in this zone.
	Subtitles *time.Location

	// NoRunOn does not look for a camera's signatures, and so saves the hidden pictures that lead up to the last one.
	NoRunOn bool
}

// Plan prepares the clip that begins with the picture on show at from and ends before to. A zero time means no bound.
// It fails if the range holds more than 24 hours of footage. The same footage always gives the same bytes.
// Video that the camera has signed runs on, hidden and for at most a minute, to the signature of its last pictures.
// Cancelling the context stops planning, but not the reading of the clip. The caller must close the clip.
//
// If the source has this method, as [storage.Archive] does, the footage is kept from deletion until the clip is closed:
//
//	Pin(camera string, from, to time.Time) (release func())
func Plan(ctx context.Context, source storage.Source, camera string, from, to time.Time) (*Clip, error) {
	return PlanWith(ctx, source, camera, from, to, Options{})
}

// PlanWith is Plan with options.
func PlanWith(ctx context.Context, source storage.Source, camera string, from, to time.Time, options Options) (*Clip, error) {
	if !from.IsZero() && !to.IsZero() && !from.Before(to) {
		return nil, fmt.Errorf("%w: it does not end after it begins", ErrNoFootage)
	}
	p := &planner{footage: &footage{source: source, camera: camera}, options: options}
	clip, err := p.plan(ctx, from, to)
	if errors.Is(err, errLookFurther) {
		p.close()
		p = &planner{footage: &footage{source: source, camera: camera}, options: options, lookAhead: maxRunOn}
		clip, err = p.plan(ctx, from, to)
	}
	if err != nil {
		p.close()
	}
	return clip, err
}

// planner works out a clip. Its times are nanoseconds since 1970.
type planner struct {
	*footage
	from, to int64
	options  Options
	info     Info
	isSilent bool

	// lookAhead is how much footage after the range is loaded, beyond the margin.
	lookAhead time.Duration

	// gaps holds those of a range that is wider than the one asked for.
	gaps []storage.Gap

	// placements has an entry for each stretch of the clip.
	placements []placement
}

func (p *planner) plan(ctx context.Context, from, to time.Time) (*Clip, error) {
	if err := p.load(ctx, from, to); err != nil {
		return nil, err
	}
	stretches, err := p.stretches(ctx, true)
	hasVideo := len(stretches) > 0
	if err == nil && !hasVideo {
		stretches, err = p.stretches(ctx, false)
	}
	if err != nil {
		return nil, err
	}
	if len(stretches) == 0 {
		if len(p.info.Changes) > 0 {
			return nil, fmt.Errorf("%w: %s", ErrNoFootage, p.info.Changes[0].Text)
		}
		return nil, ErrNoFootage
	}
	stretches = p.cutAtCodecChange(stretches)
	p.arrange(stretches)
	p.noteDamage(stretches[0].frames[0].dts)
	if p.info.Cut {
		to = p.info.To
	}
	p.info.Gaps = gapsWithin(p.gaps, from, to)

	var tracks []*track
	if hasVideo {
		if err := p.runOnToSignature(ctx, stretches[len(stretches)-1]); err != nil {
			return nil, err
		}
		video, err := p.videoTrack(ctx, stretches)
		if err != nil {
			return nil, err
		}
		tracks, p.info.Video = append(tracks, video), video.formats[0]
		if first := stretches[0]; first.incomplete {
			p.note(first.from, first.to, "the first pictures may be incomplete or blank: the camera renews them gradually, and there is no earlier footage")
		}
		p.noteSoundWithoutPictures()
	}
	if !p.isSilent {
		if audio := p.audioTrack(stretches); audio != nil {
			tracks, p.info.Audio = append(tracks, audio), audio.formats[0]
		}
	}
	if zone := p.options.Subtitles; zone != nil {
		tracks = append(tracks, p.subtitleTrack(zone))
	}
	p.describeContent(stretches)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if p.info.Cut {
		p.info.Changes = slices.DeleteFunc(p.info.Changes, func(c Change) bool { return c.At.After(p.info.To) })
	}
	slices.SortStableFunc(p.info.Changes, func(a, b Change) int { return a.At.Compare(b.At) })
	return newClip(ctx, p.footage, p.info, tracks)
}

// gapsWithin cuts gaps down to a range. A zero time means no bound.
func gapsWithin(gaps []storage.Gap, from, to time.Time) (within []storage.Gap) {
	for _, gap := range gaps {
		if gap.Start.Before(from) {
			gap.Start = from.UTC()
		}
		if !to.IsZero() && gap.End.After(to) {
			gap.End = to.UTC()
		}
		if gap.Start.Before(gap.End) {
			within = append(within, gap)
		}
	}
	return within
}

// note reports something that lasts from one time to another, if that touches the range.
func (p *planner) note(from, to int64, format string, arguments ...any) {
	if from < p.to && to >= p.from {
		p.info.Changes = append(p.info.Changes, Change{At: wallTime(max(from, p.from)), Text: fmt.Sprintf(format, arguments...)})
	}
}

func (p *planner) noteSoundWithoutPictures() {
	for _, segment := range p.segments {
		if segment.header.Video == nil {
			p.note(segment.header.Start.UnixNano(), segment.header.End.UnixNano()-tolerance, "sound that was recorded without pictures is left out")
		}
	}
}

func wallTime(nanos int64) time.Time { return time.Unix(0, nanos).UTC() }

func roughly(nanos int64) time.Duration { return time.Duration(nanos).Round(time.Millisecond) }
