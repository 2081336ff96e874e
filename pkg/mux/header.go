package mux

import (
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"strings"
	"time"

	"github.com/recorder/recorder/pkg/internal/bmff"
	"github.com/recorder/recorder/pkg/internal/codec"
	"github.com/recorder/recorder/pkg/media"
)

const (
	fileTypeSize = 32
	sealSize     = 128

	maxReasonSize = 64
	maxFrontSize  = 1 << 20
	maxConfigSize = 1 << 17 // all parameter sets of a track together
)

// description is the part of the header that never changes. Every fragment repeats it,
// so that any one of them is enough to rebuild the header.
type description struct {
	version   int
	format    Format
	dataStart int64     // where the first fragment begins in Main
	origin    time.Time // the wall time of tick 0
	start     time.Time
	camera    string
	tracks    [numKinds]*media.Track
	layouts   [numKinds]codec.Layout // follow from the tracks and the format
	encoded   []byte
}

func (d *description) encode() {
	data := []byte{byte(d.version), byte(d.format)}
	data = binary.BigEndian.AppendUint32(data, uint32(d.dataStart))
	data = binary.BigEndian.AppendUint64(data, uint64(d.origin.UnixNano()))
	data = binary.AppendUvarint(data, uint64(d.start.Sub(d.origin)))
	data = appendCounted(data, []byte(d.camera))
	for _, track := range d.tracks {
		if track == nil {
			data = append(data, 0)
			continue
		}
		data = append(data, byte(track.Codec))
		for _, value := range []int{track.ClockRate, track.Width, track.Height, track.Channels, len(track.ParameterSets)} {
			data = binary.AppendUvarint(data, uint64(value))
		}
		for _, set := range track.ParameterSets {
			data = appendCounted(data, set)
		}
		data = appendCounted(data, track.AudioConfig)
	}
	d.encoded = data
}

func parseDescription(data []byte) (*description, error) {
	d := &description{encoded: append([]byte(nil), data...)}
	f := fields{rest: d.encoded}
	if d.version = int(f.fixed(1)); d.version > newestVersion {
		return nil, fmt.Errorf("%w: %d", ErrVersion, d.version)
	}
	d.format, d.dataStart = Format(f.fixed(1)), int64(f.fixed(4))
	d.origin = time.Unix(0, int64(f.fixed(8))).UTC()
	d.start = d.origin.Add(time.Duration(f.varint(math.MaxInt64)))
	d.camera = string(f.counted())
	for kind := range d.tracks {
		id := media.Codec(f.fixed(1))
		if id == 0 {
			continue
		}
		number := func() int { return int(f.varint(1 << 24)) }
		track := &media.Track{Codec: id, ClockRate: number(), Width: number(), Height: number(), Channels: number()}
		for sets := number(); sets > 0 && !f.bad; sets-- {
			track.ParameterSets = append(track.ParameterSets, f.counted())
		}
		if config := f.counted(); len(config) > 0 {
			track.AudioConfig = config
		}
		layout, err := layoutOf(track, d.format)
		if err != nil || kindOf(track) != kind {
			f.fail()
		}
		if d.version == 1 {
			layout = layout.InVersion1()
		}
		d.tracks[kind], d.layouts[kind] = track, layout
	}
	if f.bad || d.version == 0 || d.format != FMP4 && d.format != Raw || d.tracks == [numKinds]*media.Track{} ||
		d.dataStart < d.headerEnd() || d.dataStart > maxFrontSize || d.format == Raw && d.dataStart != d.headerEnd() {
		return nil, ErrNoHeader
	}
	return d, nil
}

// layoutOf returns how a track is stored in a format, or an error that wraps ErrUnsupported.
func layoutOf(track *media.Track, format Format) (codec.Layout, error) {
	if err := checkLimits(track); err != nil {
		return codec.Layout{}, err
	}
	return codec.NewLayout(track, format == Raw)
}

// checkLimits refuses a track that a header has no way to state.
func checkLimits(track *media.Track) error {
	configSize := len(track.AudioConfig)
	for _, set := range track.ParameterSets {
		if len(set) == 0 || len(set) > math.MaxUint16 {
			return fmt.Errorf("a parameter set of %d bytes %w", len(set), ErrUnsupported)
		}
		configSize += len(set)
	}
	switch {
	case configSize > maxConfigSize:
		return fmt.Errorf("a configuration of %d bytes %w", configSize, ErrUnsupported)
	case track.ClockRate <= 0 || track.ClockRate > codec.MaxClockRate:
		return fmt.Errorf("a clock rate of %d Hz %w", track.ClockRate, ErrUnsupported)
	case min(track.Width, track.Height, track.Channels) < 0 || max(track.Width, track.Height, track.Channels) > math.MaxUint16:
		return fmt.Errorf("%dx%d pixels in %d channels %w", track.Width, track.Height, track.Channels, ErrUnsupported)
	}
	return nil
}

func (f Format) sealOffset() int64 {
	if f == FMP4 {
		return fileTypeSize
	}
	return 0
}

func (d *description) headerEnd() int64 {
	return d.format.sealOffset() + sealSize + taggedHeaderSize + int64(len(d.encoded))
}

func (d *description) wall(kind int, ticks int64) time.Time {
	return d.origin.Add(bmff.Duration(ticks, d.tracks[kind].ClockRate))
}

// part returns the file that holds the samples of a track.
func (d *description) part(kind int) Part {
	switch {
	case d.format == FMP4:
		return Main
	case kind == videoKind:
		return Video
	}
	return Audio
}

// leadKind returns the track by which the segment is indexed.
func (d *description) leadKind() int {
	if d.tracks[videoKind] != nil {
		return videoKind
	}
	return audioKind
}

// trackID numbers the MP4 tracks, video first.
func (d *description) trackID(kind int) uint32 { return uint32(1 + d.leadKind() - kind) }

func (d *description) header(s *seal) Header {
	h := Header{
		Version: d.version, Format: d.format, Camera: d.camera, Start: d.start,
		Video: d.tracks[videoKind], Audio: d.tracks[audioKind],
	}
	if s != nil {
		h.Closed, h.End, h.EndReason, h.Broken, h.SteadySets = true, s.end, s.reason, s.broken, s.steadySets
	}
	return h
}

// seal is the last thing written to a segment. A segment is closed if its seal is intact.
type seal struct {
	end           time.Time
	sizes         [NumParts]int64
	lastIndex     int64
	frontChecksum uint32
	broken        bool
	steadySets    bool
	reason        string
}

// The flags of a seal.
const (
	brokenFlag = 1 << iota
	steadySetsFlag
)

func (s *seal) encode() []byte {
	box := binary.BigEndian.AppendUint64(beginTagged(nil, tagSeal), uint64(s.end.UnixNano()))
	for _, value := range append(s.sizes[:], s.lastIndex) {
		box = binary.BigEndian.AppendUint64(box, uint64(value))
	}
	box = binary.BigEndian.AppendUint32(box, s.frontChecksum)
	var flags byte
	if s.broken {
		flags |= brokenFlag
	}
	if s.steadySets {
		flags |= steadySetsFlag
	}
	reason := strings.ToValidUTF8(s.reason[:min(len(s.reason), maxReasonSize)], "")
	box = appendCounted(append(box, flags), []byte(reason))
	return endTagged(append(box, make([]byte, sealSize-len(box))...))
}

// parseSeal takes the start of Main, and returns nil if the segment is not closed.
func parseSeal(front []byte, format Format) *seal {
	f := fields{rest: taggedBody(front[min(int(format.sealOffset()), len(front)):], tagSeal)}
	s := &seal{end: time.Unix(0, int64(f.fixed(8))).UTC()}
	for part := range s.sizes {
		s.sizes[part] = f.offset()
	}
	s.lastIndex, s.frontChecksum = f.offset(), uint32(f.fixed(4))
	flags := f.fixed(1)
	s.broken, s.steadySets, s.reason = flags&brokenFlag != 0, flags&steadySetsFlag != 0, string(f.counted())
	if f.bad {
		return nil
	}
	return s
}

// ReadHeader reads the header of a segment from its Main part, as a rule in one read.
// End is zero unless the segment is closed. The error is ErrNoHeader, ErrVersion or one of main's.
func ReadHeader(main io.ReaderAt) (Header, error) {
	d, s, err := readHeader(main)
	if err != nil {
		return Header{}, err
	}
	return d.header(s), nil
}

func readHeader(main io.ReaderAt) (*description, *seal, error) {
	front, err := readAt(main, 0, make([]byte, 1024))
	if err != nil {
		return nil, nil, err
	}
	for _, format := range []Format{FMP4, Raw} {
		at := format.sealOffset() + sealSize
		box := front[min(int(at), len(front)):]
		if size := taggedSize(box, tagHeader); size > int64(len(box)) && size <= maxFrontSize {
			if box, err = readAt(main, at, make([]byte, size)); err != nil {
				return nil, nil, err
			}
		}
		if body := taggedBody(box, tagHeader); body != nil {
			d, err := parseDescription(body)
			if err == nil && d.format != format {
				err = ErrNoHeader
			}
			return d, parseSeal(front, format), err
		}
	}
	return nil, nil, ErrNoHeader
}
