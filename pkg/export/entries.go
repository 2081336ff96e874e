package export

import (
	"bytes"
	"context"
	"fmt"
	"slices"

	"github.com/recorder/recorder/pkg/internal/codec"
	"github.com/recorder/recorder/pkg/media"
)

const (
	// maxEntries is the number of sample entries beyond which a change of parameter sets alone gets no new one.
	// ffmpeg refuses a track with more than 1024.
	maxEntries = 1000

	// peekSize is enough of a keyframe to hold any usual parameter sets.
	peekSize = 2 << 10
)

// sampleEntries gathers the sample entries of a clip's video. Some players take the parameter sets from there alone.
type sampleEntries struct {
	pictureReader
	tracks []*media.Track
	start  [peekSize]byte
}

// numberOf returns the number, from 0, of the entry for a keyframe and the pictures after it.
func (e *sampleEntries) numberOf(ctx context.Context, keyframe frame) (int, error) {
	video, err := e.trackOf(ctx, keyframe)
	if err != nil {
		return 0, err
	}
	number := slices.IndexFunc(e.tracks, video.Equal)
	if number < 0 && len(e.tracks) >= maxEntries {
		number = slices.IndexFunc(e.tracks, video.SameFormat)
	}
	if number < 0 {
		number, e.tracks = len(e.tracks), append(e.tracks, video)
	}
	return number, nil
}

// trackOf returns the segment's track with the parameter sets of a keyframe. It reads as little as it can: nothing if
// the segment vouches for its keyframes, and only the keyframe's start if the sets are ones that it has met before.
func (e *sampleEntries) trackOf(ctx context.Context, keyframe frame) (*media.Track, error) {
	f := e.fragments[keyframe.fragment]
	stated := f.segment.header.Video
	setsOf := codec.Of(stated.Codec).ParameterSets
	if setsOf == nil || f.segment.header.SteadySets {
		return stated, nil
	}
	files, err := e.files(ctx, f.segment)
	var data []byte
	if err == nil {
		data, err = f.Video.Peek(files, int(keyframe.index), e.start[:])
	}
	if err != nil {
		return nil, fmt.Errorf("reading %s: %w", f.segment.Path, err)
	}
	actual := *stated
	if actual.ParameterSets = setsOf(data); actual.Equal(stated) {
		return stated, nil
	}
	if known := slices.IndexFunc(e.tracks, actual.Equal); known >= 0 {
		return e.tracks[known], nil
	}
	// A damaged set in a sample entry could make players refuse the whole clip, so new sets must pass the checksum.
	if data, err = e.read(ctx, keyframe); err != nil {
		return nil, err
	}
	if actual.ParameterSets = setsOf(data); e.isDamaged || len(actual.ParameterSets) == 0 {
		return stated, nil
	}
	for i, set := range actual.ParameterSets {
		actual.ParameterSets[i] = bytes.Clone(set)
	}
	return &actual, nil
}
