// Package mux turns samples into the bytes of a segment, and reads, checks and repairs those bytes.
// It opens no files: it reads through io.ReaderAt and hands out lists of Op. docs/format.md specifies the bytes.
//
// A Builder collects samples on the goroutine that receives them. The Fragment that it yields belongs to no
// file, so after a failed write an Encoder can put it into the same segment again or into a new one.
//
// go-mp4 writes the movie header and reads fragments whose own table is lost. The moof box is written by hand,
// because go-mp4 takes more than a thousand allocations for each.
package mux

import (
	"errors"
	"io"
	"time"

	"github.com/recorder/recorder/pkg/internal/codec"
	"github.com/recorder/recorder/pkg/media"
)

// newestVersion is the newest format version that is read. A segment is written in the oldest that can describe it,
// so that earlier releases can read as much as possible.
const newestVersion = 2

// Errors that callers tell apart.
var (
	// ErrTrackChanged says that a sample or fragment needs a new fragment or segment.
	ErrTrackChanged = errors.New("the tracks have changed")

	// ErrUnsupported says that the format cannot hold a sample.
	ErrUnsupported = codec.ErrUnsupported

	// ErrNoHeader says that a file does not begin like a segment.
	ErrNoHeader = errors.New("no segment header")

	// ErrVersion says that a newer release wrote the segment.
	ErrVersion = errors.New("the segment has a newer format version")

	// ErrChecksum says that samples are not what was written.
	ErrChecksum = errors.New("checksum mismatch")
)

// Format is a way to store a segment. The values are stored on disk.
type Format uint8

// The formats.
const (
	FMP4 Format = 1 // one fragmented MP4 file
	Raw  Format = 2 // an elementary stream for each track, and a companion with times and checksums
)

// Part is one of the files of a segment.
type Part uint8

// The parts. An FMP4 segment has only Main.
const (
	Main  Part = iota // the MP4 file, or the companion of a raw segment
	Video             // the video stream of a raw segment
	Audio             // the audio stream of a raw segment

	NumParts = 3
)

// Files holds the parts of a segment, each as long as it was when opened. An absent part is nil.
type Files [NumParts]*io.SectionReader

func (f Files) size(part Part) int64 {
	if f[part] == nil {
		return 0
	}
	return f[part].Size()
}

// read returns those of the size bytes at offset that the part holds. It reuses buffer if it can.
func (f Files) read(part Part, offset, size int64, buffer []byte) ([]byte, error) {
	size = min(size, f.size(part)-offset)
	if size <= 0 {
		return buffer[:0], nil
	}
	if int64(cap(buffer)) < size {
		buffer = make([]byte, size, size+size/8)
	}
	return readAt(f[part], offset, buffer[:size])
}

func readAt(file io.ReaderAt, offset int64, buffer []byte) ([]byte, error) {
	n, err := file.ReadAt(buffer, offset)
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return buffer[:n], err
}

// OpKind says what an Op does.
type OpKind uint8

// The kinds of Op.
const (
	OpWrite    OpKind = iota // write Data at Offset
	OpTruncate               // set the size to Offset
	OpSync                   // make the earlier operations on the part durable before going on
)

// Op is one operation on a part. A list of them is applied in order and may be cut short at any byte.
type Op struct {
	Kind   OpKind
	Part   Part
	Offset int64
	Data   [][]byte
}

func writeOp(part Part, offset int64, data []byte) Op {
	return Op{Kind: OpWrite, Part: part, Offset: offset, Data: [][]byte{data}}
}

// Header is what a segment says about itself.
type Header struct {
	Version int
	Format  Format
	Camera  string

	// Start is the wall time at which the first picture is decoded, and End that at which the one after the
	// last would be, so consecutive segments abut. Audio stands in where there are no pictures.
	Start, End time.Time

	// Closed says that the segment was finished, and EndReason why.
	Closed    bool
	EndReason string

	// Broken says that the footage has a hole between Start and End, or samples that are damaged or lost.
	// ReadIndex tells where. ReadHeader knows it only of a closed segment.
	Broken bool

	// SteadySets says that every keyframe is known to have the parameter sets of Video.
	// It is known only of a closed segment, and may be false although they do.
	SteadySets bool

	// Video and Audio are nil for a track that the segment lacks.
	Video, Audio *media.Track
}

// Extension returns the end of a part's file name, or "" if the segment has no such part.
func (h Header) Extension(part Part) string {
	switch {
	case h.Format == FMP4 && part == Main:
		return ".mp4"
	case h.Format == FMP4:
		return ""
	case part == Main:
		return ".idx"
	case part == Video && h.Video != nil:
		return rawExtension(h.Video)
	case part == Audio && h.Audio != nil:
		return rawExtension(h.Audio)
	}
	return ""
}

func rawExtension(track *media.Track) string {
	if row := codec.Of(track.Codec); row != nil {
		return row.Extension
	}
	return ""
}

// The two kinds of track index the arrays in this package. Audio comes first, as it does in a fragment,
// so that a torn fragment keeps its sound.
const (
	audioKind = 0
	videoKind = 1
	numKinds  = 2
)

func kindOf(track *media.Track) int {
	if track.Codec.IsVideo() {
		return videoKind
	}
	return audioKind
}
