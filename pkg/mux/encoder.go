package mux

import (
	"fmt"
	"math"
	"time"

	"github.com/recorder/recorder/pkg/internal/bmff"
	"github.com/recorder/recorder/pkg/media"
)

// indexInterval is how many bytes of records an Encoder holds before it writes them out as an index box.
const indexInterval = 24 << 10

// Options describes a new segment.
type Options struct {
	// Camera is stated in the header.
	Camera string

	// SegmentDuration sizes the seek index. A segment may run longer; its index is then coarser.
	SegmentDuration time.Duration

	// Audio, if set, declares an audio track even though the first fragment has no audio.
	Audio *media.Track
}

// Encoder lays fragments out in one segment. Its state changes only in Commit, so a write that failed can be
// tried again or abandoned. It is not safe for concurrent use.
type Encoder struct {
	ledger
	originDTS   time.Duration // the source's time at tick 0
	openFront   []byte        // nil once it is on disk
	pcmPosition uint64        // the instants of uncompressed sound so far

	// What Encode has laid out and Commit will accept.
	staged            []record
	stagedIndex       int64
	stagedPCMPosition uint64

	// Buffers that are reused from one call to the next.
	ticks                    [numKinds][]int64
	heads, tables, pcmFrames []byte
	data                     [NumParts][][]byte
	ops                      []Op
}

// NewEncoder starts a segment with the tracks and the time of its first fragment, which is yet to be encoded.
func NewEncoder(options Options, first *Fragment) (*Encoder, error) {
	d := &description{format: first.format, camera: options.Camera, tracks: first.tracks, layouts: first.layouts, start: first.Start()}
	if audio := options.Audio; d.tracks[audioKind] == nil && audio != nil && !audio.Codec.IsVideo() {
		if layout, err := layoutOf(audio, d.format); err == nil {
			d.tracks[audioKind], d.layouts[audioKind] = audio, layout
		}
	}
	d.version = 1
	if d.layouts[audioKind].NeedsVersion2 || d.layouts[videoKind].NeedsVersion2 {
		d.version = 2
	}
	e := &Encoder{ledger: ledger{description: d, steadySets: true}, originDTS: first.lead()[0].dts}
	if audio := first.samples[audioKind]; len(audio) > 0 {
		e.originDTS = min(e.originDTS, audio[0].dts)
	}
	d.origin = first.wallAt(e.originDTS)

	d.encode() // once to learn the size of the header, and again to state it
	d.dataStart = int64(len(e.renderHeader().Bytes))
	if d.format == FMP4 {
		d.dataStart += reserveSize(options.SegmentDuration)
	}
	d.encode()
	if _, err := parseDescription(d.encoded); err != nil {
		return nil, fmt.Errorf("a header of format %d and %d bytes %w", d.format, d.dataStart, ErrUnsupported)
	}
	front, err := e.renderFront()
	if err != nil {
		return nil, err
	}
	e.openFront = front.data
	return e, nil
}

// Header describes the segment up to the last Commit.
func (e *Encoder) Header() Header {
	header := e.header(nil)
	header.End, header.Broken = e.end(), e.broken
	return header
}

// Size returns the size of a part as of the last Commit.
func (e *Encoder) Size(part Part) int64 { return e.sizes[part] }

// Encode returns the writes that append f to the segment, at most one for each part. They are valid until
// the next call or until f is released. It fails with ErrTrackChanged if f needs a new segment.
func (e *Encoder) Encode(f *Fragment) ([]Op, error) {
	e.staged, e.stagedIndex, e.stagedPCMPosition = e.staged[:0], 0, e.pcmPosition
	for kind, track := range f.tracks {
		if f.format != e.format || track != nil && !track.SameFormat(e.tracks[kind]) {
			return nil, ErrTrackChanged
		}
	}
	// This need not wait for Commit: if the write is abandoned, the segment only promises less than it could.
	if video := f.tracks[videoKind]; f.mixedSets || video != nil && !video.Equal(e.tracks[videoKind]) {
		e.steadySets = false
	}
	e.heads, e.tables, e.pcmFrames, e.ops = e.heads[:0], e.tables[:0], e.pcmFrames[:0], e.ops[:0]
	for part := range e.data {
		clear(e.data[part])
		e.data[part] = e.data[part][:0]
	}
	c := cursor{fragment: f, sizes: e.sizes}
	if e.openFront != nil {
		e.emit(&c, Main, e.openFront)
	}
	if e.format == FMP4 && len(e.unindexed) >= indexInterval {
		e.stagedIndex, e.heads = c.sizes[Main], e.appendIndex(e.heads)
		e.emit(&c, Main, e.heads)
	}
	e.convertTimes(f)
	for c.sample[videoKind] < len(f.samples[videoKind]) || c.sample[audioKind] < len(f.samples[audioKind]) {
		e.stage(&c)
	}
	// The companion comes last, so that it never promises what a killed process did not write.
	for _, part := range [...]Part{Video, Audio, Main} {
		if len(e.data[part]) > 0 {
			e.ops = append(e.ops, Op{Kind: OpWrite, Part: part, Offset: e.sizes[part], Data: e.data[part]})
		}
	}
	return e.ops, nil
}

// Commit records that the writes of the last Encode have succeeded.
func (e *Encoder) Commit() {
	if len(e.staged) == 0 {
		return
	}
	if e.stagedIndex != 0 {
		e.lastIndex = e.stagedIndex
	}
	if e.stagedIndex != 0 || e.format == Raw {
		e.unindexed = e.unindexed[:0]
	}
	for i := range e.staged {
		e.add(&e.staged[i])
	}
	e.staged, e.openFront, e.pcmPosition = e.staged[:0], nil, e.stagedPCMPosition
}

// Close returns the operations that cut off what was not committed and finish the segment. They can be applied
// again after a failure. The reason is cut to 64 bytes. With nothing committed the result is nil.
func (e *Encoder) Close(reason string) []Op {
	if e.sequence == 0 {
		return nil
	}
	return e.closingOps(nil, e.parts(), reason)
}

// cursor is how far Encode has come in a fragment and in the files.
type cursor struct {
	fragment     *Fragment
	sample, data [numKinds]int
	sizes        [NumParts]int64
}

func (e *Encoder) emit(c *cursor, part Part, data []byte) {
	if len(data) > 0 {
		e.data[part] = append(e.data[part], data)
		c.sizes[part] += int64(len(data))
	}
}

// convertTimes gives each sample, and the end of the last, a tick above the one before.
// Rounding times rather than durations keeps errors from adding up.
func (e *Encoder) convertTimes(f *Fragment) {
	for kind, samples := range f.samples {
		ticks, lowest := e.ticks[kind][:0], e.nextDTS[kind]
		for i, sample := range samples {
			rate := e.tracks[kind].ClockRate
			ticks = append(ticks, max(lowest, bmff.Ticks(sample.dts-e.originDTS, rate)))
			lowest = ticks[i] + 1
			if i == len(samples)-1 {
				ticks = append(ticks, max(lowest, bmff.Ticks(sample.dts+sample.duration-e.originDTS, rate)))
			}
		}
		e.ticks[kind] = ticks
	}
}

// nextCut returns the samples before which the next fragment on disk ends. A keyframe starts a new one,
// since players can only seek to the start of a fragment; in a row of keyframes only the first does.
func (c *cursor) nextCut() (end [numKinds]int) {
	video, audio := c.fragment.samples[videoKind], c.fragment.samples[audioKind]
	for i := c.sample[videoKind] + 1; i < len(video); i++ {
		if video[i].keyframe && !video[i-1].keyframe {
			end = [numKinds]int{videoKind: i, audioKind: c.sample[audioKind]}
			for end[audioKind] < len(audio) && audio[end[audioKind]].dts < video[i].dts {
				end[audioKind]++
			}
			return end
		}
	}
	return [numKinds]int{videoKind: len(video), audioKind: len(audio)}
}

// stage lays out one fragment on disk.
func (e *Encoder) stage(c *cursor) {
	end, from, pcmFrom := c.nextCut(), c.data, len(e.pcmFrames)
	r := record{description: e.description, at: c.sizes[Main], sequence: e.sequence + uint32(len(e.staged)) + 1}
	for kind := range r.runs {
		r.runs[kind] = e.tabulate(c, kind, end[kind])
		r.derive(kind)
	}
	if e.format == FMP4 {
		r.placeInMovie()
	}
	start := len(e.heads)
	e.heads = r.appendHead(e.heads)
	e.emit(c, Main, e.heads[start:])
	if len(e.pcmFrames) > pcmFrom {
		e.emit(c, Main, e.pcmFrames[pcmFrom:])
	} else {
		e.emit(c, e.part(audioKind), c.fragment.audio[from[audioKind]:c.data[audioKind]])
	}
	for at := from[videoKind]; at < c.data[videoKind]; {
		piece := c.fragment.video(at, c.data[videoKind])
		e.emit(c, e.part(videoKind), piece)
		at += len(piece)
	}
	e.staged = append(e.staged, r)
}

// tabulate makes the run of a track's samples from the cursor to end, and moves the cursor there.
func (e *Encoder) tabulate(c *cursor, kind, end int) run {
	f, track, ticks, start := c.fragment, e.tracks[kind], e.ticks[kind], len(e.tables)
	result := run{offset: c.sizes[e.part(kind)]}
	if end > c.sample[kind] {
		result.firstDTS = ticks[c.sample[kind]]
	}
	for i := c.sample[kind]; i < end; i++ {
		sample := &f.samples[kind][i]
		r := row{size: uint32(sample.size), duration: uint32(min(ticks[i+1]-ticks[i], math.MaxInt32)), extra: uint32(sample.extra), keyframe: sample.keyframe}
		from, to := c.data[kind], c.data[kind]+sample.size
		if kind == videoKind {
			r.checksum = sample.checksum
			if sample.pts != sample.dts {
				offset := bmff.Ticks(sample.pts-e.originDTS, track.ClockRate) - ticks[i]
				r.composition = int32(max(math.MinInt32, min(offset, math.MaxInt32)))
			}
		} else {
			stored := e.frameAudio(f.audio[from:to], &r)
			r.checksum = checksum(stored)
		}
		c.data[kind] = to
		e.tables = e.appendRow(e.tables, kind, r)
	}
	c.sample[kind], result.table = end, e.tables[start:]
	return result
}

// frameAudio returns an audio sample as it is stored, and completes its row.
func (e *Encoder) frameAudio(data []byte, r *row) []byte {
	pcm := e.layouts[audioKind].PCM
	if pcm == nil {
		return data
	}
	r.extra = uint32(len(data) / pcm.InstantSize()) // the Builder may have regrouped the run
	if e.format == Raw {
		return data
	}
	start := len(e.pcmFrames)
	e.pcmFrames = pcm.AppendMP4Frame(e.pcmFrames, data, e.stagedPCMPosition)
	e.stagedPCMPosition += uint64(r.extra)
	r.size = uint32(len(e.pcmFrames) - start)
	return e.pcmFrames[start:]
}
