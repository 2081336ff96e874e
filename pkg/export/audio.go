package export

import (
	"time"

	"github.com/recorder/recorder/pkg/internal/bmff"
	"github.com/recorder/recorder/pkg/internal/codec"
	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/pkg/mux"
)

// minHole is the shortest hole that is filled with silence of any length. A shorter one is the correction of a clock.
const minHole = 10 * time.Millisecond

// audioBuilder lays the sound along the stretches. It fills holes with silence, because browsers play
// audio frames back to back whatever their times, and the pictures would fall out of step.
type audioBuilder struct {
	track
	planner  *planner
	sound    codec.Sound
	instants uint64 // in the frames so far
	heard    bool
}

func soundOf(track *media.Track) codec.Sound { return codec.Of(track.Codec).Sound(track) }

// audioTrack returns nil if the stretches have no sound.
func (p *planner) audioTrack(stretches []*stretch) *track {
	b := &audioBuilder{planner: p, track: track{sizes: make([]uint32, 0, p.countSamples(false))}}
	for _, s := range stretches {
		if b.formats == nil && s.audio != nil {
			b.formats, b.sound = []*media.Track{s.audio}, soundOf(s.audio)
		}
	}
	if b.formats == nil {
		return nil
	}
	for i, s := range stretches {
		b.addStretch(p.placements[i], s)
	}
	if !b.heard {
		return nil
	}
	if missing := int64(p.info.Duration - bmff.Duration(b.endDTS, b.formats[0].ClockRate)); missing > 2*maxFreeze {
		p.note(p.info.To.UnixNano()-missing, p.info.To.UnixNano(), "there is no sound for the last %s", roughly(missing))
	}
	return &b.track
}

func (b *audioBuilder) addStretch(placed placement, s *stretch) {
	start := b.ticks(placed, s.from)
	end := b.ticks(placed, s.from+int64(placed.duration))
	var last *segment // that of the latest sample
	var samples []mux.Sample
	for i := s.firstSegment.first; i < s.lastSegment.end; i++ {
		f := b.planner.fragments[i]
		if !b.formats[0].SameFormat(f.segment.header.Audio) {
			continue
		}
		samples = f.Audio.AppendSamples(samples[:0])
		for j, sample := range samples {
			dts, length := b.ticks(placed, sample.DTS), int64(b.sound.Instants(sample.Instants))
			switch {
			case !f.segment.share.has(sample):
				continue
			case dts >= end:
				return
			case placed.position == 0 && dts+length+int64(b.sound.Preroll()) <= start:
				continue
			case last != nil && !isSameCopy(last, f.segment) && dts+length/2 < b.endDTS: // this copy's clock is behind
				continue
			case placed.position > 0 && last == nil && dts+length/2 < max(start, b.endDTS):
				continue
			}
			b.fillUpTo(dts, sample.DTS)
			size := b.sound.Size(sample.Size, int(length), b.instants)
			b.put(chunk{size: int64(size), fragment: i, first: j}, dts, length)
			last, b.heard = f.segment, b.heard || dts+length > 0
		}
	}
}

func (b *audioBuilder) put(place chunk, dts, length int64) {
	place.instantsBefore = b.instants
	b.instants += uint64(length)
	b.add(place, dts, dts, length, true)
}

// fillUpTo adds silence before the sample at dts, whose wall time is given too.
func (b *audioBuilder) fillUpTo(dts, wall int64) {
	rate, at := b.formats[0].ClockRate, b.endDTS
	if hole := int64(bmff.Duration(dts-at, rate)); hole > maxFreeze {
		b.planner.note(wall-hole, wall, "there is no sound for %s", roughly(hole))
	}
	shortest, longest := b.sound.SilenceRange()
	if longest == 0 {
		return
	}
	// Frames of one fixed length fill the hole to the nearest frame. Others fill it exactly.
	isFixed, unit := shortest == longest, int64(shortest)
	least := max(unit, bmff.Ticks(minHole, rate))
	if isFixed {
		least = unit / 2
	}
	if len(b.sizes) == 0 && dts > 0 { // start a little early, so that the silence ends exactly at the sample
		at, least = dts-(dts+unit-1)/unit*unit, 1
	}
	for dts-at >= least {
		length := dts - at
		if isFixed {
			length = unit
		} else if length > int64(longest) {
			length = int64(longest / 2) // so that the rest is not too short for a frame
		}
		b.put(chunk{size: int64(b.sound.SilenceSize(b.instants)), fragment: silence, silentInstants: int(length)}, at, length)
		at += length
	}
}

// appendAudio appends a chunk as the clip holds it. Data and samples are those of its fragment.
func (c *Clip) appendAudio(dst []byte, chunk *chunk, data []byte, samples []mux.Sample) []byte {
	position := chunk.instantsBefore
	if chunk.fragment == silence {
		for range chunk.count {
			dst = c.sound.AppendSilence(dst, chunk.silentInstants, position)
			position += uint64(chunk.silentInstants)
		}
		return dst
	}
	fromRaw := c.footage.fragments[chunk.fragment].segment.header.Format == mux.Raw
	for _, sample := range samples {
		instants := c.sound.Instants(sample.Instants)
		dst = c.sound.Append(dst, data[sample.Offset:][:sample.Size], fromRaw, instants, position)
		position += uint64(instants)
	}
	return dst
}
