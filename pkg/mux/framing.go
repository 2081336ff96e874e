package mux

import (
	"bytes"
	"encoding/binary"

	"github.com/recorder/recorder/pkg/internal/audioframe"
	"github.com/recorder/recorder/pkg/media"
)

// maxLengthTrials bounds the checksums that are spent on finding the one wrong length in a picture.
const maxLengthTrials = 256

// fillerUnits holds the header of a NAL unit of filler data.
var fillerUnits = map[media.Codec][]byte{media.H264: {12}, media.H265: {38 << 1, 1}}

// reframe returns a copy of a damaged sample in which all that follows from its row is right again.
// A player gives up on a sample with bad framing, while it conceals damage inside.
func (d *description) reframe(kind int, r row, data []byte) []byte {
	track := d.tracks[kind]
	data = bytes.Clone(data)
	switch {
	case kind == videoKind && d.format == Raw:
		copy(data, startCode)
		copy(data[r.extra:], startCode)
	case kind == videoKind:
		mendLengths(data, r)
	case track.Codec == media.AAC && d.format == Raw:
		core, _ := audioframe.ParseAAC(track) // the header has vouched for it
		copy(data, core.AppendADTSHeader(nil, len(data)-audioframe.ADTSHeaderSize))
	case isG711(track) && d.format == FMP4:
		audioframe.MendFLAC(data, track.Channels, int(r.extra))
	}
	return data
}

// mendLengths makes the lengths of a picture's NAL units add up. The row places the last unit. The others are
// traced back from there and forward from the start, and the length where the two fail to meet is set.
func mendLengths(picture []byte, r row) {
	next := func(at int) int64 { return int64(at) + lengthSize + int64(binary.BigEndian.Uint32(picture[at:])) }
	join := func(at, end int) { binary.BigEndian.PutUint32(picture[at:], uint32(end-at-lengthSize)) }
	end := int(r.extra)
	join(end, len(picture))
	if lastUnitOffset(picture) == end {
		return
	}
	for at := end - lengthSize - 1; at >= 0; at-- {
		if at+lengthSize < end && next(at) == int64(end) {
			end = at
		}
	}
	for at, trials := 0, 0; at+lengthSize < end; trials++ {
		following, stored := next(at), [lengthSize]byte(picture[at:])
		join(at, end)
		if following == int64(at+lengthSize) || following+lengthSize >= int64(end) || trials == maxLengthTrials || checksum(picture) == r.checksum {
			return
		}
		copy(picture[at:], stored[:])
		at = int(following)
	}
}

// blank returns what takes the place of a lost sample, so that players read on to the next.
func (d *description) blank(kind int, r row) []byte {
	track, data := d.tracks[kind], make([]byte, r.size)
	switch {
	case kind == videoKind && d.format == Raw: // zeros may follow any NAL unit
		return data
	case kind == videoKind:
		data = bytes.Repeat([]byte{0xFF}, len(data))
		data[len(data)-1] = 0x80
		binary.BigEndian.PutUint32(data, r.size-lengthSize)
		copy(data[lengthSize:], fillerUnits[track.Codec])
		return data
	case isG711(track) && d.format == Raw:
		return bytes.Repeat([]byte{audioframe.SilentG711(track.Codec)}, len(data))
	case track.Codec == media.AAC && d.format == Raw:
		copy(data[audioframe.ADTSHeaderSize:], silentAAC(track, len(data)-audioframe.ADTSHeaderSize))
	case track.Codec == media.AAC:
		copy(data, silentAAC(track, len(data)))
	}
	return d.reframe(kind, r, data)
}

// blankPlays reports whether the blank of a lost sample in an MP4 file is a sample of its own: a frame of silence.
func (d *description) blankPlays(kind int, r row) bool {
	return kind == audioKind && (isG711(d.tracks[kind]) || silentAAC(d.tracks[kind], int(r.size)) != nil)
}

// silentAAC returns a silent frame of the given size, or nil if there is none for the track.
func silentAAC(track *media.Track, size int) []byte {
	if core, known := audioframe.ParseAAC(track); known && size <= audioframe.MaxADTSSize {
		if frame := core.Silence(size); len(frame) == size {
			return frame
		}
	}
	return nil
}
