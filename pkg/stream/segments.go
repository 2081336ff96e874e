package stream

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"slices"
	"syscall"
	"time"

	"github.com/recorder/recorder/pkg/internal/codec"
	"github.com/recorder/recorder/pkg/mux"
	"github.com/recorder/recorder/pkg/storage"
)

// margin widens the search for segments, which are listed by the decode times of their pictures.
const margin = 2 * time.Second

// segments walks through the fragments of a camera, with one segment open at a time.
type segments struct {
	source  storage.Source
	waiting []storage.Segment

	// These describe the open segment.
	path      string
	origin    string
	files     storage.SegmentFiles
	index     *mux.Index
	fragments []mux.Entry // those still to come
	isFresh   bool        // none has been handed out
}

// listSegments finds the footage of a range or, if that has none, the next there is.
func listSegments(ctx context.Context, source storage.Source, camera string, from, length int64) (*segments, error) {
	s, start := &segments{source: source}, time.Unix(0, from)
	for _, to := range []time.Time{start.Add(time.Duration(length) + time.Minute), start.Add(24 * time.Hour), {}} {
		listing, err := source.List(ctx, camera, start.Add(-margin), to)
		if err != nil {
			return s, err
		}
		s.waiting = listing.Segments
		if slices.ContainsFunc(s.waiting, func(one storage.Segment) bool { return one.End.UnixNano() > from+tolerance }) {
			break
		}
	}
	return s, nil
}

func leadOf(index *mux.Index, fragment *mux.Entry) mux.Run {
	if index.Video != nil {
		return fragment.Video
	}
	return fragment.Audio
}

// open leaves index nil for a segment that is gone or cannot be read. It is passed over like a gap.
func (s *segments) open(ctx context.Context, segment storage.Segment) error {
	if s.close(); ctx.Err() != nil {
		return ctx.Err()
	}
	files, err := s.source.Open(ctx, segment)
	if err == nil {
		s.files = files
		s.index, err = mux.ReadIndex(files.Files())
	}
	if err == nil {
		s.origin = segment.Origin
		s.path, s.fragments, s.isFresh = segment.Path, s.index.Fragments, true
		return nil
	}
	if slices.ContainsFunc([]error{fs.ErrNotExist, fs.ErrPermission, syscall.EIO, mux.ErrNoHeader, mux.ErrVersion}, func(kind error) bool { return errors.Is(err, kind) }) {
		return nil
	}
	return fmt.Errorf("reading %s: %w", segment.Path, err)
}

// startOfDecoding returns the decode time of the keyframe that the picture at a time needs, or that time if there is none.
func (s *segments) startOfDecoding(ctx context.Context, at int64) (int64, error) {
	begun := len(s.waiting)
	if later := slices.IndexFunc(s.waiting, func(one storage.Segment) bool { return one.Start.UnixNano() > at+tolerance }); later >= 0 {
		begun = later
	}
	if !slices.ContainsFunc(s.waiting[:begun], func(one storage.Segment) bool { return one.End.UnixNano() > at+tolerance }) {
		return at, nil
	}
	for i, segment := range slices.Backward(s.waiting[:begun]) {
		if err := s.open(ctx, segment); err != nil {
			return 0, err
		}
		if s.index == nil {
			break
		}
		if dts, found := s.keyframeFor(at); found && (i == begun-1 || s.waiting[i+1].Start.Sub(segment.End) < time.Duration(maxFreeze)) {
			s.waiting = s.waiting[i+1:]
			return dts, nil
		}
	}
	s.close()
	return at, nil
}

// keyframeFor searches the open segment. Where the camera renews its picture gradually, it goes further back.
func (s *segments) keyframeFor(at int64) (dts int64, found bool) {
	var samples []mux.Sample
	further := 0
	for i := len(s.fragments) - 1; i >= 0; i-- {
		run := leadOf(s.index, &s.fragments[i])
		samples = run.AppendSamples(samples[:0])
		for j, one := range slices.Backward(samples) {
			if !one.Keyframe || one.PTS > at+tolerance/2 {
				continue
			}
			if !found {
				further = s.keyframesToRefresh(run, j)
			}
			if dts, found = one.DTS, true; further == 0 {
				return dts, true
			}
			further--
		}
	}
	return dts, found
}

func (s *segments) keyframesToRefresh(run mux.Run, keyframe int) int {
	if s.index.Video == nil || codec.Of(s.index.Video.Codec).Refresh == nil {
		return 0
	}
	data, err := run.Peek(s.files.Files(), keyframe, make([]byte, run.AppendSamples(nil)[keyframe].Size))
	if err != nil {
		return 0 // reading the picture meets the error again
	}
	refresh := codec.Of(s.index.Video.Codec).Refresh(data)
	return max(refresh.Keyframes, min(refresh.Pictures, 1))
}

// copyName tells apart the recorders that segments come from.
func (s *segments) copyName() string { return s.origin + " " + path.Dir(path.Dir(s.path)) }

// findTwin returns the sample of the open segment that is the same as another recorder's, whose clock differs a little.
func (s *segments) findTwin(wanted mux.Sample) (twin mux.Sample, found bool) {
	nearest := maxFreeze
	var samples []mux.Sample
	for i := range s.index.Fragments {
		samples = leadOf(s.index, &s.index.Fragments[i]).AppendSamples(samples[:0])
		for _, one := range samples {
			if distance := max(one.DTS-wanted.DTS, wanted.DTS-one.DTS); distance < nearest && one.Checksum == wanted.Checksum && one.Size == wanted.Size {
				twin, found, nearest = one, true, distance
			}
		}
	}
	return twin, found
}

// nextFragment passes over segments that end by a time. It returns io.EOF after the last.
func (s *segments) nextFragment(ctx context.Context, after int64) (fragment *mux.Entry, beginsSegment bool, err error) {
	for len(s.fragments) == 0 {
		if len(s.waiting) == 0 {
			return nil, false, io.EOF
		}
		segment := s.waiting[0]
		if s.waiting = s.waiting[1:]; segment.Open || segment.End.UnixNano() > after+tolerance || s.mayGoOn(segment, after) {
			if err := s.open(ctx, segment); err != nil {
				return nil, false, err
			}
		}
	}
	fragment, beginsSegment = &s.fragments[0], s.isFresh
	s.fragments, s.isFresh = s.fragments[1:], false
	return fragment, beginsSegment, nil
}

// mayGoOn reports whether another recorder's segment ends so near to a time that, by its own clock, it may have more.
func (s *segments) mayGoOn(segment storage.Segment, after int64) bool {
	return s.index != nil && segment.Origin != s.origin && segment.End.UnixNano() > after-maxFreeze
}

// stop makes the last fragment that was handed out the last of all.
func (s *segments) stop() { s.fragments, s.waiting = nil, nil }

func (s *segments) close() {
	if s.files != nil {
		_ = s.files.Close() // it was only read
	}
	s.files, s.index, s.fragments = nil, nil, nil
}
