package export

import (
	"cmp"
	"math"
	"path"
	"slices"

	"github.com/recorder/recorder/pkg/mux"
)

// Two recorders of one camera store the same pictures, each with the times of its own clock. So where a clip goes over
// from one copy to another, a keyframe that both have is found by its checksum, and one ends where the other begins.

// maxSkew is how far the clocks of two recorders may differ for their pictures to be matched.
const maxSkew = maxFreeze

// share is the part of a segment that goes into the clip, by decode times.
type share struct{ from, to int64 }

var wholeSegment = share{math.MinInt64, math.MaxInt64}

func (s share) has(sample mux.Sample) bool { return sample.DTS >= s.from && sample.DTS < s.to }

// isSameCopy reports whether two segments lie in one camera's folder.
func isSameCopy(a, b *segment) bool {
	return a.Origin == b.Origin && path.Dir(path.Dir(a.Path)) == path.Dir(path.Dir(b.Path))
}

// joinCopies leaves each picture in only one segment's share, and drops the segments and fragments that then have none.
func (f *footage) joinCopies() {
	var kept []*segment
	hasSeam := false
	for _, next := range f.segments {
		if last := len(kept) - 1; last >= 0 && !isSameCopy(kept[last], next) && next.Start.UnixNano() < kept[last].End.UnixNano()+maxSkew {
			if hasSeam = true; !f.join(kept[last], next) {
				continue
			}
		}
		kept = append(kept, next)
	}
	if !hasSeam {
		return
	}
	var fragments []fragment
	for _, s := range kept {
		own := f.fragments[s.first:s.end]
		s.first = len(fragments)
		for _, fragment := range own {
			// Sound may lie in the fragment next to that of its pictures.
			if fragment.End.UnixNano()+maxSkew > s.share.from && fragment.Start.UnixNano()-maxSkew < s.share.to {
				fragments = append(fragments, fragment)
			}
		}
		s.end = len(fragments)
	}
	f.segments, f.fragments = kept, fragments
}

// join sets the seam between two segments of different copies, and reports whether the second adds anything.
func (f *footage) join(first, second *segment) bool {
	ours, theirs := f.leadingSamples(first), f.leadingSamples(second)
	if len(ours) == 0 || len(theirs) == 0 {
		return len(theirs) > 0
	}
	if i, j, found := lastSharedKeyframe(ours, theirs); found {
		if len(theirs)-j <= len(ours)-i {
			return false
		}
		first.share.to, second.share.from = ours[i].DTS, theirs[j].DTS
		return true
	}
	// The camera encodes anew for each recorder, or the two only follow each other. Then there are only the times to go by.
	end := ours[len(ours)-1].DTS
	if end-theirs[0].DTS <= maxSkew {
		return true
	}
	if theirs[len(theirs)-1].DTS <= end {
		return false
	}
	for _, sample := range slices.Backward(theirs) {
		if sample.Keyframe && sample.DTS <= end {
			first.share.to, second.share.from = sample.DTS-tolerance, sample.DTS
			break
		}
	}
	return true
}

// leadingSamples returns the pictures in a segment's share, or its sound if it has no video.
func (f *footage) leadingSamples(s *segment) (samples []mux.Sample) {
	for _, fragment := range f.fragments[s.first:s.end] {
		samples = fragment.run(s.header.Video != nil).AppendSamples(samples)
	}
	return slices.DeleteFunc(samples, func(sample mux.Sample) bool { return !s.share.has(sample) })
}

// lastSharedKeyframe takes the nearest in time of several that are alike, as those of a still scene can be.
func lastSharedKeyframe(ours, theirs []mux.Sample) (i, j int, found bool) {
	for i, wanted := range slices.Backward(ours) {
		if !wanted.Keyframe {
			continue
		}
		first, _ := slices.BinarySearchFunc(theirs, wanted.DTS-maxSkew, func(s mux.Sample, at int64) int { return cmp.Compare(s.DTS, at) })
		nearest := maxSkew + 1
		for k := first; k < len(theirs) && theirs[k].DTS <= wanted.DTS+maxSkew; k++ {
			distance := max(theirs[k].DTS-wanted.DTS, wanted.DTS-theirs[k].DTS)
			if theirs[k].Checksum == wanted.Checksum && theirs[k].Size == wanted.Size && distance < nearest {
				j, nearest, found = k, distance, true
			}
		}
		if found {
			return i, j, true
		}
	}
	return 0, 0, false
}
