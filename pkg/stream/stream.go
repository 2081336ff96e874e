// Package stream presents footage as fragmented MP4 that plays while it arrives: what is recorded, from any
// storage.Source, and what a camera is sending now, from memory.
//
// A stream has no edit list, so a sample's time of day is the stream's origin plus the sample's own time.
// Each fragment has one track, which lets a player leave out sound that it cannot decode.
// The moof box is written by hand, for the reason that package mux gives.
package stream

import (
	"context"
	"errors"
	"io"
	"slices"
	"time"

	"github.com/recorder/recorder/pkg/internal/bmff"
	"github.com/recorder/recorder/pkg/internal/codec"
	"github.com/recorder/recorder/pkg/media"
)

const (
	// tolerance lets a time that was printed to the millisecond name the same sample again.
	tolerance = int64(time.Millisecond)

	// maxFreeze is the longest hole, in playing time, that is not a gap.
	maxFreeze = int64(500 * time.Millisecond)
)

// ErrNoFootage says that there is nothing to stream.
var ErrNoFootage = errors.New("there is no footage")

// sample has its times in nanoseconds since 1970.
type sample struct {
	track              *media.Track
	data               []byte
	dts, pts, duration int64
	keyframe           bool

	// instants is as in mux.Sample, and fromMP4 says that uncompressed sound is already framed for MP4.
	instants int
	fromMP4  bool

	block *block // holds data, if that is a feed's
}

func (s sample) isVideo() bool { return s.track.Codec.IsVideo() }
func (s sample) end() int64    { return s.dts + s.duration }

// supplier gives the samples of a stream, in decode order within each track.
type supplier interface {
	// next returns some samples, which are valid until the next call, or io.EOF.
	next(ctx context.Context) ([]sample, error)

	// tracks is known once next has returned samples.
	tracks() (video, audio *media.Track)
	close()
}

// Stream is one fragmented MP4. It ends where the format changes or the clock was set back. It is not safe for concurrent use.
type Stream struct {
	// Origin is the time of day at which the stream's own time is zero. It is a whole millisecond.
	Origin time.Time

	// Video and Audio are nil for a track that the stream lacks.
	Video, Audio *media.Track

	supplier supplier
	first    []sample
	writers  []*trackWriter // the lead track first: the video, if there is any
	buffer   bmff.Writer
	hasEnded bool
}

// open waits for the first samples. continuesAt is the end of an earlier stream that this one goes on from, or 0.
func open(ctx context.Context, from supplier, speed int, continuesAt int64) (*Stream, error) {
	first, err := from.next(ctx)
	if err != nil {
		from.close()
		if errors.Is(err, io.EOF) {
			err = ErrNoFootage
		}
		return nil, err
	}
	s := &Stream{supplier: from, first: first}
	s.Video, s.Audio = from.tracks()
	lead := first[slices.IndexFunc(first, func(one sample) bool { return one.isVideo() == (s.Video != nil) })]
	origin := lead.dts
	if continuesAt != 0 {
		origin = min(origin, continuesAt) - int64(time.Second) // sound may lag behind its pictures
	}
	s.Origin = time.Unix(0, origin).Truncate(time.Millisecond).UTC()
	if s.Video != nil {
		s.Video = withSetsOf(lead, s.Video)
	}
	for _, track := range []*media.Track{s.Video, s.Audio} {
		if track != nil {
			s.writers = append(s.writers, newTrackWriter(uint32(len(s.writers)+1), track, s.Origin.UnixNano(), speed))
		}
	}
	if continuesAt != 0 {
		s.writers[0].end = continuesAt
	}
	return s, nil
}

// withSetsOf returns a track with the parameter sets of a keyframe, since some players take them from the header alone.
func withSetsOf(keyframe sample, stated *media.Track) *media.Track {
	setsOf := codec.Of(stated.Codec).ParameterSets
	if setsOf == nil || !keyframe.keyframe {
		return stated
	}
	actual := *stated
	if actual.ParameterSets = setsOf(slices.Clone(keyframe.data)); len(actual.ParameterSets) < len(stated.ParameterSets) {
		return stated
	}
	return &actual
}

// Next returns the next bytes, which are valid until the next call, and the time of day of a sample in them.
// At the end it returns io.EOF.
func (s *Stream) Next(ctx context.Context) (data []byte, at time.Time, err error) {
	s.buffer.Bytes = s.buffer.Bytes[:0]
	for len(s.buffer.Bytes) == 0 {
		samples := s.first
		switch s.first = nil; {
		case s.hasEnded:
			return nil, at, io.EOF
		case samples != nil:
			appendHeader(&s.buffer, s.writers)
		default:
			if samples, err = s.supplier.next(ctx); err != nil {
				return nil, at, err
			}
		}
		at = time.Unix(0, samples[0].dts).UTC()
		if end := s.writers[0].firstMisfit(samples); end >= 0 {
			samples, s.hasEnded = samples[:end], true
		}
		for _, writer := range slices.Backward(s.writers) {
			writer.appendFragments(&s.buffer, samples)
		}
	}
	return s.buffer.Bytes, at, s.buffer.Err
}

// Close gives up the stream's files, or its place as a viewer.
func (s *Stream) Close() { s.supplier.close() }
