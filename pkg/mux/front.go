package mux

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"math"
	"time"

	"github.com/abema/go-mp4"

	"github.com/recorder/recorder/pkg/internal/bmff"
)

const (
	sidxHeaderSize = 40
	sidxEntrySize  = 12

	// reserveOverhead is the two free boxes that precede sidx in the reserve.
	reserveOverhead = 2 * boxHeaderSize
)

// front is the bytes of Main before the first fragment, with the seal blank and sidx hidden.
type front struct {
	data []byte

	// switchAt is the byte that uncovers sidx when it is set to 0, or 0 if there is no sidx.
	switchAt int
}

// reserveSize returns the room for sidx: an entry for each second. The size has the form 0xNN08,
// so that clearing one byte, which cannot be torn, shrinks the box that hides sidx to its header.
func reserveSize(segmentDuration time.Duration) int64 {
	entries := int64(max(segmentDuration, 0)/time.Second) + 4
	return min((reserveOverhead+sidxHeaderSize+entries*sidxEntrySize)/256+1, 0xFF)<<8 | boxHeaderSize
}

// renderFront returns the front for what the ledger holds.
func (l *ledger) renderFront() (front, error) {
	w := l.renderHeader()
	if l.format == Raw || w.Err != nil {
		return front{data: w.Bytes}, w.Err
	}
	start := len(w.Bytes)
	room := int(l.dataStart) - start
	if room < boxHeaderSize {
		return front{}, fmt.Errorf("%w: the movie header does not fit before the first fragment", ErrNoHeader)
	}
	var result front
	reserve := w.Begin("free")
	if sidx := l.renderSidx((room - reserveOverhead - sidxHeaderSize) / sidxEntrySize); sidx != nil && room&^0xFF00 == boxHeaderSize {
		padding := w.Begin("free")
		w.Bytes = append(w.Bytes, make([]byte, room-reserveOverhead-len(sidx))...)
		w.End(padding)
		w.Bytes = append(w.Bytes, sidx...)
		result.switchAt = start + 2
	} else {
		w.Bytes = append(w.Bytes, make([]byte, room-boxHeaderSize)...)
	}
	w.End(reserve)
	result.data = w.Bytes
	return result, nil
}

// renderHeader writes the front up to the reserve. Its size does not depend on the durations.
func (l *ledger) renderHeader() *bmff.Writer {
	w := &bmff.Writer{}
	if l.format == FMP4 {
		w.FileType("iso6", "isom", "iso5", "mp41")
	}
	blankSeal := w.Begin("free")
	w.Bytes = append(w.Bytes, make([]byte, sealSize-boxHeaderSize)...)
	w.End(blankSeal)
	w.Bytes = append(w.Bytes, endTagged(append(beginTagged(nil, tagHeader), l.encoded...))...)
	if l.format == Raw {
		return w
	}
	var tracks []bmff.Track
	for _, kind := range []int{videoKind, audioKind} {
		if track := l.tracks[kind]; track != nil {
			tracks = append(tracks, bmff.Track{
				Formats: l.tracks[kind : kind+1], Duration: bmff.Duration(l.endPTS[kind], track.ClockRate), MediaTicks: l.endDTS[kind],
				Tables: func() {
					for _, table := range []mp4.IImmutableBox{&mp4.Stts{}, &mp4.Stsc{}, &mp4.Stsz{}, &mp4.Stco{}} {
						w.Box(table)
					}
				},
			})
		}
	}
	w.Movie(l.start, tracks, func() {
		w.Box(&mp4.Mvex{}, func() {
			w.Box(&mp4.Mehd{FullBox: mp4.FullBox{Version: 1}, FragmentDurationV1: bmff.MovieTicks(tracks)})
			for i := range tracks {
				w.Box(&mp4.Trex{TrackID: uint32(i + 1), DefaultSampleDescriptionIndex: 1})
			}
		})
	})
	return w
}

// renderSidx indexes the seek points, thinned out evenly if there are more than capacity.
// It returns nil if sidx cannot state them; players then scan the fragments.
func (l *ledger) renderSidx(capacity int) []byte {
	if len(l.seekPoints) == 0 || capacity < 1 {
		return nil
	}
	count, kind, first := min(capacity, len(l.seekPoints)), l.leadKind(), l.seekPoints[0]
	point := func(i int) seekPoint {
		if i == count {
			return seekPoint{offset: l.sizes[Main], pts: l.endPTS[kind]}
		}
		return l.seekPoints[int64(i)*int64(len(l.seekPoints))/int64(count)]
	}
	var w bmff.Writer
	sidx := w.Begin("sidx", boxVersion1, l.trackID(kind), uint32(l.tracks[kind].ClockRate))
	w.Bytes = binary.BigEndian.AppendUint64(w.Bytes, uint64(first.pts))
	w.Bytes = binary.BigEndian.AppendUint64(w.Bytes, uint64(first.offset-l.dataStart))
	w.Uint32(uint32(count))
	for i := range count {
		from, to := point(i), point(i+1)
		size, duration := to.offset-from.offset, to.pts-from.pts
		if size > math.MaxInt32 || duration < 0 || duration > math.MaxUint32 {
			return nil
		}
		var accessPoint uint32
		if from.keyframe {
			accessPoint = 1 << 31 // of unstated type, since a keyframe may have leading pictures
		}
		w.Uint32(uint32(size), uint32(duration), accessPoint)
	}
	w.End(sidx)
	return w.Bytes
}

// frontChecksum covers the front of a closed segment, all but the seal.
func frontChecksum(data []byte, format Format) uint32 {
	at := format.sealOffset()
	return crc32.Update(checksum(data[:at]), castagnoli, data[at+sealSize:])
}
