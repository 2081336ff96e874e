package export

import (
	"time"

	"github.com/recorder/recorder/pkg/internal/audioframe"
	"github.com/recorder/recorder/pkg/internal/bmff"
	"github.com/recorder/recorder/pkg/media"
	"github.com/recorder/recorder/pkg/mux"
)

const (
	// prerollFrames precede the first AAC frame that is heard, since each overlaps the one before.
	prerollFrames = 2

	// minHole is the least that counts as missing G.711, and not as the correction of a clock.
	minHole = 10 * time.Millisecond
)

// audioBuilder lays the sound along the runs. It fills holes with silence, because browsers play
// audio frames back to back whatever their times, and the pictures would fall out of step.
type audioBuilder struct {
	track
	planner   *planner
	isAAC     bool
	frame     int64 // the instants in an AAC frame
	silentAAC []byte
	instants  uint64
	heard     bool
}

// audioTrack returns nil if the runs have no sound.
func (p *planner) audioTrack(stretches []*stretch) *track {
	b := &audioBuilder{planner: p, track: track{sizes: make([]uint32, 0, p.countSamples(false))}}
	for _, s := range stretches {
		if b.formats == nil && s.audio != nil {
			b.formats, b.isAAC = []*media.Track{s.audio}, s.audio.Codec == media.AAC
		}
	}
	if b.formats == nil {
		return nil
	}
	if b.isAAC {
		core, known := audioframe.ParseAAC(b.formats[0])
		if b.frame = int64(core.Instants); known {
			b.silentAAC = core.Silence(0)
		}
	}
	for i, s := range stretches {
		b.addRun(p.info.Runs[i], s)
	}
	if !b.heard {
		return nil
	}
	if missing := int64(p.info.Duration - bmff.Duration(b.endDTS, b.formats[0].ClockRate)); missing > 2*maxFreeze {
		p.note(p.info.To.UnixNano()-missing, p.info.To.UnixNano(), "there is no sound for the last %s", roughly(missing))
	}
	return &b.track
}

func (b *audioBuilder) addRun(run Run, s *stretch) {
	start := b.ticks(run, s.from)
	end, isFirst := b.ticks(run, s.from+int64(run.Duration)), true
	var samples []mux.Sample
	for i := s.firstSegment.first; i < s.lastSegment.end; i++ {
		f := b.planner.fragments[i]
		if !b.formats[0].SameFormat(f.segment.header.Audio) {
			continue
		}
		samples = f.Audio.AppendSamples(samples[:0])
		for j, sample := range samples {
			dts, length := b.ticks(run, sample.DTS), int64(sample.Instants)
			if b.isAAC {
				length = b.frame
			}
			switch {
			case dts >= end:
				return
			case run.Position == 0 && dts+length+prerollFrames*b.frame <= start:
				continue
			case run.Position > 0 && isFirst && dts+length/2 < max(start, b.endDTS):
				continue
			}
			b.fillUpTo(dts, sample.DTS)
			b.put(chunk{size: int64(sample.Size), fragment: i, first: j}, dts, length)
			isFirst, b.heard = false, b.heard || dts+length > 0
		}
	}
}

func (b *audioBuilder) put(place chunk, dts, length int64) {
	if channels := b.formats[0].Channels; !b.isAAC {
		place.instantsBefore, place.size = b.instants, int64(audioframe.FLACSize(channels, int(length), b.instants))
		if place.fragment == silence {
			place.silentInstants, place.size = int(length), int64(audioframe.SilentFLACSize(channels, b.instants))
		}
		b.instants += uint64(length)
	}
	b.add(place, dts, dts, length, true)
}

// fillUpTo adds silence before the sample at dts, whose wall time is given too.
func (b *audioBuilder) fillUpTo(dts, wall int64) {
	rate, at := b.formats[0].ClockRate, b.endDTS
	if hole := int64(bmff.Duration(dts-at, rate)); hole > maxFreeze {
		b.planner.note(wall-hole, wall, "there is no sound for %s", roughly(hole))
	}
	unit, least := b.frame, b.frame/2
	if !b.isAAC {
		unit, least = audioframe.MinFLACBlock, max(audioframe.MinFLACBlock, bmff.Ticks(minHole, rate))
	}
	if len(b.sizes) == 0 && dts > 0 { // start a little early, so that the silence ends exactly at the sample
		at, least = dts-(dts+unit-1)/unit*unit, 1
	}
	for dts-at >= least && (!b.isAAC || b.silentAAC != nil) {
		length := b.frame
		if !b.isAAC {
			if length = dts - at; length > audioframe.MaxFLACBlock {
				length = audioframe.MaxFLACBlock / 2
			}
		}
		b.put(chunk{size: int64(len(b.silentAAC)), fragment: silence}, at, length)
		at += length
	}
}

// appendAudio appends a chunk as the clip holds it. Data and samples are those of its fragment.
func (c *Clip) appendAudio(dst []byte, chunk *chunk, data []byte, samples []mux.Sample) []byte {
	format, position := c.info.Audio, chunk.instantsBefore
	if chunk.fragment == silence {
		return appendSilence(dst, format, chunk)
	}
	for _, sample := range samples {
		stored := data[sample.Offset:][:sample.Size]
		switch {
		case format.Codec == media.AAC:
			dst = append(dst, stored...)
		case c.source.fragments[chunk.fragment].segment.header.Format == mux.Raw:
			dst = audioframe.AppendFLAC(dst, format, position, stored)
		default:
			dst = audioframe.AppendMovedFLAC(dst, stored, format.Channels, sample.Instants, position)
		}
		position += uint64(sample.Instants)
	}
	return dst
}

func appendSilence(dst []byte, format *media.Track, chunk *chunk) []byte {
	for i := range chunk.count {
		if format.Codec == media.AAC {
			core, _ := audioframe.ParseAAC(format) // only a known core gets silence
			dst = append(dst, core.Silence(0)...)
		} else {
			dst = audioframe.AppendSilentFLAC(dst, format.Channels, chunk.silentInstants, chunk.instantsBefore+uint64(i*chunk.silentInstants))
		}
	}
	return dst
}
