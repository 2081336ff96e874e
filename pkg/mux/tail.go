package mux

import (
	"bytes"

	"github.com/recorder/recorder/pkg/internal/audioframe"
	"github.com/recorder/recorder/pkg/media"
)

// tailWindow is how much of a stream's end is searched for the last whole picture. It is above any picture.
const tailWindow = 32 << 20

// streamEnd returns where repair cuts a raw stream. What lies beyond the companion's last record has no
// checksum, yet it plays, so it stays up to its last whole picture or frame.
func (c *checker) streamEnd(kind int) (int64, error) {
	part, track, written := c.part(kind), c.tracks[kind], c.writtenEnd(kind)
	var intactEnd int64
	for _, v := range c.verdicts {
		if run := &v.marked.runs[kind]; run.kept > 0 {
			intactEnd = run.offset + run.keptSize
		}
	}
	size := c.files.size(part)
	if size <= written {
		return intactEnd, nil
	}
	if c.seal != nil && size >= c.seal.sizes[part] && c.seal.sizes[part] > written {
		return c.seal.sizes[part], nil // the stream was whole when it was sealed
	}
	end, err := sizeWithoutZeros(c.files, part, written)
	switch {
	case err != nil:
	case isG711(track):
		end -= (end - written) % int64(track.Channels)
	case track.Codec == media.AAC:
		end, err = c.lastADTSEnd(written, end)
	default:
		start := max(written, end-tailWindow)
		var data []byte
		data, err = c.read(part, start, end-start)
		end = start + int64(lastPictureStart(data, track.Codec))
	}
	if end <= written {
		end = intactEnd
	}
	return end, err
}

func (c *checker) lastADTSEnd(at, end int64) (int64, error) {
	for {
		header, err := c.read(Audio, at, audioframe.ADTSHeaderSize)
		size := int64(audioframe.ADTSSize(header))
		if err != nil || size <= audioframe.ADTSHeaderSize || at+size > end {
			return at, err
		}
		at += size
	}
}

// lastPictureStart returns where the last access unit of an Annex B stream begins. Nothing shows whether that
// one is complete, while all before it are.
func lastPictureStart(stream []byte, codec media.Codec) int {
	start, afterSlice := 0, false
	for at := 0; ; at += lengthSize {
		found := bytes.Index(stream[at:], startCode)
		if found < 0 {
			return start
		}
		at += found
		unit := stream[at+lengthSize:]
		if len(unit) < 3 {
			return start
		}
		kind := unit[0] & 0x1F
		isSlice, isFirst, isPrefix := kind >= 1 && kind <= 5, unit[1]&0x80 != 0, kind >= 6 && kind <= 9
		if codec == media.H265 {
			kind = unit[0] >> 1 & 0x3F
			isSlice, isFirst, isPrefix = kind < 32, unit[2]&0x80 != 0, kind >= 32 && kind <= 35 || kind == 39
		}
		if afterSlice && (isPrefix || isSlice && isFirst) {
			start, afterSlice = at, false
		}
		afterSlice = afterSlice || isSlice
	}
}
