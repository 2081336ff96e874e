package export

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"syscall"
	"time"

	"github.com/recorder/recorder/pkg/mux"
	"github.com/recorder/recorder/pkg/storage"
)

const (
	// maxOpenSegments bounds the descriptors of a clip, at three for each raw segment.
	maxOpenSegments = 16

	// margin widens the search for segments, which are listed by the decode times of their pictures.
	margin = 2 * time.Second

	// maxLookBacks bounds the search for a keyframe in earlier segments.
	maxLookBacks = 4
)

// pinner is a storage.Source that can keep retention off a range.
type pinner interface {
	Pin(camera string, from, to time.Time) (release func())
}

var _ pinner = (*storage.Archive)(nil)

// footage is the segments behind a clip. They are pinned against retention if the source allows it. Since that
// fails for a user who may only read, the oldest segments, which retention would delete first, are also held open.
type footage struct {
	source    storage.Source
	camera    string
	segments  []*segment
	fragments []fragment
	open      []*segment
	releases  []func()
	origins   []Origin

	// indexes, unless it is nil, keeps the tables that have been read, for the next plan of the same segments.
	indexes map[storage.Segment]*mux.Index
}

type segment struct {
	storage.Segment
	header mux.Header
	reader storage.SegmentFiles // nil while the segment is not open

	// first and end bound the segment's part of footage.fragments.
	first, end int

	share share
}

type fragment struct {
	*mux.Entry
	segment *segment
}

func (f fragment) run(video bool) mux.Run {
	if video {
		return f.Video
	}
	return f.Audio
}

func (f *footage) countSamples(video bool) (count int) {
	for _, fragment := range f.fragments {
		count += fragment.run(video).Len()
	}
	return count
}

// load reads the tables of the segments around a range.
func (p *planner) load(ctx context.Context, from, to time.Time) error {
	listing, err := p.list(ctx, from, to)
	if err != nil {
		return err
	}
	listed := listing.Segments
	p.gaps = listing.Gaps
	if len(listed) == 0 && len(listing.Unreadable) > 0 {
		return &UnreadableError{listing.Unreadable[0]}
	}
	if len(listed) == 0 {
		return ErrNoFootage
	}
	last := slices.MaxFunc(listed, func(a, b storage.Segment) int { return a.End.Compare(b.End) })
	askedFrom, askedTo := from, to
	// Clamping keeps absurd bounds from overflowing. The open segment may have grown since it was listed.
	earliest, latest := listed[0].Start.Add(-margin), last.End.Add(time.Minute)
	if from.Before(earliest) {
		from = earliest
	}
	if to.IsZero() || to.After(latest) {
		to = latest
	}
	p.from, p.to = from.UnixNano(), to.UnixNano()
	for _, u := range listing.Unreadable {
		if u.End.After(askedFrom) && (askedTo.IsZero() || u.Start.Before(askedTo)) {
			p.noteUnreadable(u)
		}
	}
	var total int64
	for _, s := range listed {
		total += max(0, min(p.to, s.End.UnixNano())-max(p.from, s.Start.UnixNano()))
	}
	if time.Duration(total) > maxDuration+margin {
		return errTooLong
	}

	for _, s := range listed {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := p.add(ctx, s); err != nil {
			return err
		}
	}
	p.joinCopies()
	return nil
}

// noteUnreadable counts as damage, so that whoever looks only for that hears of it.
func (p *planner) noteUnreadable(u storage.Unreadable) {
	at := wallTime(min(max(u.Start.UnixNano(), p.from), p.to))
	p.info.Changes = append(p.info.Changes, Change{At: at, Text: u.String() + ", so its footage is left out", Damage: true})
}

// list pins and lists the segments of a range, and those before it that its first picture needs: a segment that began
// after a write error may start without a keyframe, and a gradual refresh may have begun in an earlier one.
func (p *planner) list(ctx context.Context, from, to time.Time) (storage.Listing, error) {
	if !to.IsZero() {
		to = to.Add(margin + p.lookAhead)
	}
	for looks, start := 0, from; ; looks++ {
		if !from.IsZero() {
			from = from.Add(-margin)
		}
		if source, ok := p.source.(pinner); ok {
			p.releases = append(p.releases, source.Pin(p.camera, from, to))
		}
		listing, err := p.source.List(ctx, p.camera, from, to)
		listed := listing.Segments
		if err != nil || len(listed) == 0 || looks == maxLookBacks || listed[0].Start.After(from) || !p.needsEarlierFootage(ctx, listed, start) {
			return listing, err
		}
		from = listed[0].Start
	}
}

// needsEarlierFootage reports whether the segments are not enough to decode the picture that is on show at a time.
// It ignores errors, because planning meets them again and reports them.
func (p *planner) needsEarlierFootage(ctx context.Context, listed []storage.Segment, at time.Time) bool {
	trial := &planner{footage: &footage{source: p.source, camera: p.camera, indexes: p.indexes}, from: at.UnixNano(), to: at.UnixNano() + 2*tolerance}
	defer trial.close()
	for _, s := range listed {
		if s.Start.After(at) || trial.add(ctx, s) != nil {
			break
		}
	}
	if !slices.ContainsFunc(trial.fragments, func(f fragment) bool { return f.Video.Len() > 0 && f.End.After(at) }) {
		return false
	}
	stretches, err := trial.stretches(ctx, true)
	return err == nil && (len(stretches) == 0 || stretches[0].incomplete)
}

// add reads the tables of a segment. One that is gone or cannot be read is left out with a note.
func (p *planner) add(ctx context.Context, listed storage.Segment) error {
	s := &segment{Segment: listed, first: len(p.fragments), share: wholeSegment}
	files, err := p.files(ctx, s)
	index := p.indexes[listed]
	if err == nil && index == nil {
		if index, err = mux.ReadIndex(files); err == nil && p.indexes != nil {
			p.indexes[listed] = index
		}
	}
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, mux.ErrNoHeader) || errors.Is(err, mux.ErrVersion) {
		p.note(s.Start.UnixNano(), s.End.UnixNano()-tolerance, "%s is left out: it is gone, damaged or of a newer format", filepath.Base(s.Path))
		return nil
	}
	if errors.Is(err, fs.ErrPermission) || errors.Is(err, syscall.EIO) {
		if s.Start.UnixNano() < p.to && s.End.UnixNano() > p.from {
			p.noteUnreadable(storage.Unreadable{Path: s.Path, Start: s.Start, End: s.End, Err: err})
		}
		return nil
	}
	if err != nil {
		return fmt.Errorf("reading %s: %w", s.Path, err)
	}
	if lost := s.End.Sub(index.End); lost > time.Millisecond {
		p.note(index.End.UnixNano(), s.End.UnixNano()-tolerance, "the last %s of %s are damaged and left out", roughly(int64(lost)), filepath.Base(s.Path))
	}
	for i := range index.Fragments {
		p.fragments = append(p.fragments, fragment{&index.Fragments[i], s})
	}
	s.header, s.end = index.Header, len(p.fragments)
	p.segments = append(p.segments, s)
	return nil
}

// files opens a segment if need be. It makes room by closing the one opened last, so the oldest stay open.
func (f *footage) files(ctx context.Context, wanted *segment) (mux.Files, error) {
	if wanted.reader == nil {
		if len(f.open) == maxOpenSegments {
			f.open[maxOpenSegments-1].close()
			f.open = f.open[:maxOpenSegments-1]
		}
		reader, err := f.source.Open(ctx, wanted.Segment)
		if err != nil {
			return mux.Files{}, err
		}
		wanted.reader, f.open = reader, append(f.open, wanted)
	}
	return wanted.reader.Files(), nil
}

func (s *segment) close() {
	_ = s.reader.Close() // it was only read
	s.reader = nil
}

func (f *footage) close() {
	for _, segment := range f.open {
		segment.close()
	}
	for _, release := range f.releases {
		release()
	}
	f.open, f.releases = nil, nil
}
