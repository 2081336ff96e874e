package depack

import (
	"bytes"
	"slices"

	"github.com/recorder/recorder/pkg/media"
)

// output is what the assembler remembers of the pictures that it has delivered.
type output struct {
	track      *media.Track
	sps        *parameterSet
	setsRoom   [][]byte
	hasBSlices bool
	starts     startFinder

	// needsKeyframe says that the picture size changed and the keyframe that went with it was lost.
	needsKeyframe bool

	// Pictures that follow the first keyframe but are shown before it may refer to what was never received.
	skipsRASL    bool
	skipsEarlier bool
	joinTicks    uint32
}

// isDecodable reports whether a picture that is no keyframe has what it refers to.
func (o *output) isDecodable(p *picture, sps *parameterSet) bool {
	if o.track == nil || sps != nil && (sps.width != o.track.Width || sps.height != o.track.Height) {
		o.needsKeyframe = true
	}
	o.skipsEarlier = o.skipsEarlier && p.first.bidirectional && ticksBetween(o.joinTicks, p.ticks) < 0
	isLeading := o.skipsEarlier || o.skipsRASL && p.first.skippedAtJoin
	return !o.needsKeyframe && !isLeading
}

// deliver hands the open picture to the sink if it can be decoded, and reports whether it went as a keyframe.
func (a *assembler) deliver() bool {
	p, o := &a.picture, &a.output
	_, sps := a.sets.resolve(p.first.ppsID)
	isKeyframe := o.starts.isKeyframe(p, sps, a.tickRate, a.noise.isRecent())
	a.judge(p, isKeyframe)
	o.hasBSlices = o.hasBSlices || p.bidirectional && !a.noise.isRecent()
	if isKeyframe && (sps == nil || a.codec.id() == media.H265 && len(a.sets.list(nalVPS)) == 0) {
		a.sink.Fault(faultNoParameterSets)
		return false
	}
	if !isKeyframe && !o.isDecodable(p, sps) {
		a.sink.Fault(faultBeforeKeyframe)
		return false
	}
	if sps == nil {
		sps = o.sps
	}
	sets := o.setsRoom[:0]
	if isKeyframe || a.sets.changed || sps != o.sps {
		sets = a.sets.appendInForce(sets, sps)
		o.setsRoom, o.sps, a.sets.changed = sets, sps, false
	}
	if isKeyframe {
		isJoin := o.track == nil || o.needsKeyframe
		o.skipsRASL, o.skipsEarlier = isJoin && p.first.openGOP || p.first.brokenLink, isJoin && !p.first.randomAccess
		o.joinTicks, o.needsKeyframe = p.ticks, false
		if o.track == nil || !slices.EqualFunc(sets, o.track.ParameterSets, bytes.Equal) {
			o.track = newVideoTrack(a.codec.id(), sps, sets)
		}
	}
	a.sink.Unit(Unit{
		Track: o.track, Data: a.buffer.sample(sets, p.size), Timestamp: p.ticks, TickRate: a.tickRate,
		Keyframe: isKeyframe, MayReorder: o.hasBSlices || sps.mayReorder, ReorderDepth: sps.reorderDepth,
	})
	return isKeyframe
}

func newVideoTrack(codec media.Codec, sps *parameterSet, sets [][]byte) *media.Track {
	track := &media.Track{Codec: codec, ClockRate: videoClockRate, Width: sps.width, Height: sps.height}
	for _, set := range sets {
		track.ParameterSets = append(track.ParameterSets, bytes.Clone(set))
	}
	return track
}
