package export

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/recorder/recorder/pkg/internal/codec"
	"github.com/recorder/recorder/pkg/mux"
)

// maxRefresh bounds how far the search for an earlier keyframe goes back.
const maxRefresh = int64(time.Minute)

// startOfDecoding returns the latest keyframe from which a stretch's picture is whole at the start of the range.
// If there is none, it returns the earliest that it tried, and marks the stretch as incomplete.
func (p *planner) startOfDecoding(ctx context.Context, s *stretch) (int, error) {
	latest := s.keyframeAt(p.from)
	refreshOf := codec.Of(s.video.Codec).Refresh
	if refreshOf == nil {
		return latest, nil
	}
	// Only pictures that are shown by the start of the range can complete a refresh in time.
	start, end := max(p.from+tolerance, s.frames[latest].pts), latest+1
	for end < len(s.frames) && s.frames[end].pts <= start {
		end++
	}
	pictures, first := pictureReader{footage: p.footage}, latest
	for i := latest; i >= 0 && s.frames[latest].dts-s.frames[first].dts < maxRefresh; i-- {
		if !s.frames[i].keyframe {
			continue
		}
		s.frames[first].tooLate, first = first != i, i
		keyframe, err := pictures.read(ctx, s.frames[i])
		if err != nil {
			return 0, err
		}
		if isWhole, err := pictures.complete(ctx, refreshOf(keyframe), s.frames[i:end]); isWhole || err != nil {
			return first, err
		}
	}
	s.incomplete = true
	return first, nil
}

// pictureReader reads pictures while a clip is planned, and keeps the fragment that it read last.
type pictureReader struct {
	*footage
	loaded  *mux.Entry
	data    []byte
	samples []mux.Sample

	// isDamaged says that not all of the fragment is as it was recorded.
	isDamaged bool
}

// read returns bytes that are valid until the next call.
func (r *pictureReader) read(ctx context.Context, picture frame) ([]byte, error) {
	if f := r.fragments[picture.fragment]; f.Entry != r.loaded {
		files, err := r.files(ctx, f.segment)
		if err == nil {
			r.data, err = f.Video.Read(files, r.data)
		}
		if err != nil && !errors.Is(err, mux.ErrChecksum) {
			return nil, fmt.Errorf("reading %s: %w", f.segment.Path, err)
		}
		r.loaded, r.samples, r.isDamaged = f.Entry, f.Video.AppendSamples(r.samples[:0]), err != nil || len(f.Video.Damage()) > 0
	}
	sample := r.samples[picture.index]
	return r.data[sample.Offset:][:sample.Size], nil
}

// complete reports whether the refresh of a keyframe, which is the first of the frames, is complete with the last.
func (r *pictureReader) complete(ctx context.Context, refresh codec.Refresh, frames []frame) (bool, error) {
	keyframe, frames := frames[0], frames[1:]
	missing := max(refresh.Pictures, refresh.Keyframes)
	for ; missing > 0 && missing <= len(frames); frames = frames[1:] {
		counts := frames[0].pts > keyframe.pts
		switch {
		case refresh.Keyframes > 0:
			counts = frames[0].keyframe
		case refresh.Counts != nil:
			picture, err := r.read(ctx, frames[0])
			if err != nil {
				return false, err
			}
			counts = refresh.Counts(picture)
		}
		if counts {
			missing--
		}
	}
	return missing == 0, nil
}
