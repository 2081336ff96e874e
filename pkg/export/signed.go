package export

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/recorder/recorder/pkg/internal/codec"
)

const (
	// maxRunOn bounds the hidden pictures that follow a clip of signed video.
	maxRunOn = time.Minute

	// maxSigningPeeks bounds the pictures of one group that are looked into. It matters only where each has several slices.
	maxSigningPeeks = 64
)

// errLookFurther asks for planning to start again with the segments that follow the range.
var errLookFurther = errors.New("the signature may be in a later segment")

// runOnToSignature lengthens the last stretch of camera-signed video up to the picture that brings the signature of
// its last group. One that comes before the next keyframe is for earlier pictures, since signing takes a while.
func (p *planner) runOnToSignature(ctx context.Context, s *stretch) error {
	signsGroup := codec.Of(s.video.Codec).SignsGroup
	if signsGroup == nil || p.options.NoRunOn {
		return nil
	}
	var err error
	if p.info.CameraSigned, err = p.isSigned(ctx, s); err != nil || !p.info.CameraSigned {
		return err
	}
	pictures, groupHasEnded := pictureReader{footage: p.footage}, false
	for i, f := range s.after {
		if f.dts-s.to > int64(maxRunOn) {
			break
		}
		if groupHasEnded = groupHasEnded || f.keyframe; !groupHasEnded || !p.hasRoomForSigning(f) {
			continue
		}
		picture, err := pictures.read(ctx, f)
		if err != nil {
			return err
		}
		if signsGroup(picture) {
			s.frames = append(s.frames, s.after[:i+1]...)
			return nil
		}
	}
	if p.lookAhead == 0 {
		return errLookFurther
	}
	p.info.Changes = append(p.info.Changes, Change{
		At:   wallTime(s.to),
		Text: "the camera signs its video, but the last pictures lack their signature: the footage ends first, or none follows within a minute",
	})
	return nil
}

// isSigned looks into the group in which a stretch ends. That one may be cut short, or be the first of a session,
// which has no earlier one to sign, so it looks into a neighbour too.
func (p *planner) isSigned(ctx context.Context, s *stretch) (bool, error) {
	last := lastKeyframe(s.frames)
	groups := [][]frame{slices.Concat(s.frames[last:], s.after[:nextKeyframe(s.after)]), s.after[nextKeyframe(s.after):]}
	if last > 0 {
		groups[1] = s.frames[lastKeyframe(s.frames[:last]):last]
	} else if len(s.before) > 0 && len(groups[1]) == 0 {
		groups[1] = s.before[lastKeyframe(s.before):]
	}
	start := make([]byte, 2*peekSize)
	for _, group := range groups {
		peeks := 0
		for i, picture := range group {
			if i > 0 && picture.keyframe || peeks == maxSigningPeeks {
				break
			}
			if !p.hasRoomForSigning(picture) {
				continue
			}
			peeks++
			f := p.fragments[picture.fragment]
			files, err := p.files(ctx, f.segment)
			var data []byte
			if err == nil {
				data, err = f.Video.Peek(files, int(picture.index), start)
			}
			if err != nil {
				return false, fmt.Errorf("reading %s: %w", f.segment.Path, err)
			}
			if codec.MentionsSigning(data) {
				return true, nil
			}
		}
	}
	return false, nil
}

// hasRoomForSigning goes by the segment's tables, so that ordinary footage need not be read.
func (p *planner) hasRoomForSigning(picture frame) bool {
	const lengthSize = 4
	f := p.fragments[picture.fragment]
	room := f.Video.Preamble(int(picture.index))
	if picture.keyframe {
		for _, set := range f.segment.header.Video.ParameterSets {
			room -= lengthSize + len(set)
		}
	}
	return room >= codec.MinSigningSize
}

// lastKeyframe takes frames that begin with one.
func lastKeyframe(frames []frame) int {
	i := len(frames) - 1
	for i > 0 && !frames[i].keyframe {
		i--
	}
	return i
}

// nextKeyframe returns the number of frames if there is none.
func nextKeyframe(frames []frame) int {
	if i := slices.IndexFunc(frames, func(f frame) bool { return f.keyframe }); i >= 0 {
		return i
	}
	return len(frames)
}
