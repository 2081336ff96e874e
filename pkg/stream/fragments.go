package stream

import (
	"encoding/binary"
	"math"
	"time"

	"github.com/abema/go-mp4"

	"github.com/recorder/recorder/pkg/internal/bmff"
	"github.com/recorder/recorder/pkg/internal/codec"
	"github.com/recorder/recorder/pkg/media"
)

const (
	// A browser plays nothing of a fragment before it has all of it, so a fragment ends once it has this many bytes.
	fragmentBytes = 48 << 10

	baseIsMoof    = 0x020000
	boxVersion1   = 1 << 24
	trunHasAll    = 0x000F01 // a data offset, and each sample's duration, size, flags and composition offset
	keyframeFlags = 0x02000000
	deltaFlags    = 0x01010000
)

// appendHeader states no duration, which tells browsers to show each picture as soon as they have it.
func appendHeader(w *bmff.Writer, writers []*trackWriter) {
	var tracks []bmff.Track
	for _, writer := range writers {
		tracks = append(tracks, bmff.Track{Formats: []*media.Track{writer.track}, Tables: func() {
			for _, table := range []mp4.IImmutableBox{&mp4.Stts{}, &mp4.Stsc{}, &mp4.Stsz{}, &mp4.Stco{}} {
				w.Box(table)
			}
		}})
	}
	w.FileType("iso6", "isom", "iso5", "mp41")
	w.Movie(time.Time{}, tracks, func() {
		w.Box(&mp4.Mvex{}, func() {
			for _, writer := range writers {
				w.Box(&mp4.Trex{TrackID: writer.id, DefaultSampleDescriptionIndex: 1})
			}
		})
	})
}

// trackWriter turns the samples of one track into fragments.
type trackWriter struct {
	id, sequence  uint32
	track         *media.Track
	origin, speed int64

	sound    codec.Sound // nil for video
	instants uint64

	// lastDTS and end are those of the last sample that was taken, as times of day. end is 0 before the first.
	lastDTS, end int64

	// firstPTS is that of the keyframe with which decoding began. What is shown before it refers to missing pictures.
	firstPTS int64

	run  []sample
	data []byte
}

func newTrackWriter(id uint32, track *media.Track, origin int64, speed int) *trackWriter {
	t := &trackWriter{id: id, track: track, origin: origin, speed: int64(speed), lastDTS: origin - 1}
	if !track.Codec.IsVideo() {
		t.sound = codec.Of(track.Codec).Sound(track)
	}
	return t
}

func (t *trackWriter) ticks(at int64) int64 {
	return bmff.Ticks(time.Duration((at-t.origin)/t.speed), t.track.ClockRate)
}

// firstMisfit returns the index of the first sample of this kind that cannot follow in the same MP4, or -1.
func (t *trackWriter) firstMisfit(samples []sample) int {
	last := t.lastDTS
	for i, s := range samples {
		if s.isVideo() != (t.sound == nil) {
			continue
		}
		if !s.track.SameFormat(t.track) || s.dts < last-maxFreeze {
			return i
		}
		last = s.dts
	}
	return -1
}

// appendFragments writes those of the samples that belong to this track.
//
// A browser that meets a hole in the decode times throws pictures away up to the next keyframe. So a hole is closed,
// by lengthening the sample before it or, if that has gone out, by decoding the next one early. It is still shown on time.
func (t *trackWriter) appendFragments(w *bmff.Writer, samples []sample) {
	size := 0
	for _, s := range samples {
		if !s.track.SameFormat(t.track) || s.pts < t.firstPTS || s.pts < t.origin || t.sound != nil && s.dts <= t.lastDTS {
			continue
		}
		end := s.end()
		s.dts = max(s.dts, t.lastDTS+1)
		beginsAnew := t.end == 0 || s.keyframe && s.dts-t.end > maxFreeze*t.speed
		if len(t.run) > 0 && !beginsAnew {
			last := &t.run[len(t.run)-1]
			last.duration, t.end = s.dts-last.dts, s.dts
		}
		if beginsAnew || size >= fragmentBytes || s.keyframe && t.sound == nil {
			t.flush(w)
			size = 0
		}
		if beginsAnew {
			t.firstPTS = s.pts
		} else if t.sound == nil && !s.keyframe {
			s.dts = min(s.dts, t.end)
		}
		s.duration = max(end-s.dts, tolerance)
		t.run, size, t.lastDTS, t.end = append(t.run, s), size+len(s.data), s.dts, s.end()
	}
	t.flush(w)
}

func (t *trackWriter) flush(w *bmff.Writer) {
	if len(t.run) == 0 {
		return
	}
	t.sequence++
	t.data = t.data[:0]
	start := t.ticks(t.run[0].dts)
	moof := w.Begin("moof")
	w.End(w.Begin("mfhd", 0, t.sequence))
	traf := w.Begin("traf")
	w.End(w.Begin("tfhd", baseIsMoof, t.id))
	w.End(w.Begin("tfdt", boxVersion1, uint32(start>>32), uint32(start)))
	trun := w.Begin("trun", boxVersion1|trunHasAll, uint32(len(t.run)), 0)
	offsetAt := len(w.Bytes) - 4
	for _, s := range t.run {
		flags, dts := uint32(deltaFlags), t.ticks(s.dts)
		if s.keyframe {
			flags = keyframeFlags
		}
		duration, composition := min(max(t.ticks(s.end())-dts, 1), math.MaxInt32), min(t.ticks(s.pts)-dts, math.MaxInt32)
		w.Uint32(uint32(duration), uint32(t.appendData(s)), flags, uint32(composition))
	}
	w.End(trun)
	w.End(traf)
	w.End(moof)
	mdat := w.Begin("mdat")
	binary.BigEndian.PutUint32(w.Bytes[offsetAt:], uint32(len(w.Bytes)-moof))
	w.Bytes = append(w.Bytes, t.data...)
	w.End(mdat)
	clear(t.run)
	t.run = t.run[:0]
}

// appendData adds a sample to t.data, and returns its size there.
func (t *trackWriter) appendData(s sample) int {
	start := len(t.data)
	if t.sound != nil {
		instants := t.sound.Instants(s.instants)
		t.data = t.sound.Append(t.data, s.data, !s.fromMP4, instants, t.instants)
		t.instants += uint64(instants)
		return len(t.data) - start
	}
	t.data = append(t.data, s.data...)
	if splice := codec.Of(t.track.Codec).Splice; splice != nil && s.keyframe && (t.speed > 1 || s.pts == t.firstPTS) {
		splice(t.data[start:])
	}
	return len(t.data) - start
}
