package mux

import (
	"fmt"
	"time"

	"github.com/recorder/recorder/pkg/internal/bmff"
)

// Index is the table of contents of a segment. Its End is set whether or not the segment is closed.
type Index struct {
	Header
	Fragments []Entry
}

// Entry is one fragment of a segment.
type Entry struct {
	// Start and End are those of the pictures, or of the audio if the fragment has no pictures.
	Start, End time.Time

	// Partial says that samples of the fragment are lost, and AfterLoss that fragments before it are.
	Partial, AfterLoss bool

	Video, Audio Run
}

// Run is the samples of one track in one fragment. It may be empty.
type Run struct {
	record *record
	kind   int
}

// Sample is the place and time of a stored sample.
type Sample struct {
	// DTS and PTS are wall times, in nanoseconds since 1970.
	DTS, PTS int64
	Duration time.Duration

	// Offset and Size locate the sample in what Run.Read returns.
	Offset, Size int

	// Instants is the length of an audio sample. It is 0 for video, and for codecs whose frames all have one length.
	Instants int

	Keyframe bool

	// Checksum is the CRC-32C of its stored bytes. Two recordings of one stream in one format have the same.
	Checksum uint32
}

// Damage is consecutive samples of one track that are marked as not what was recorded.
type Damage struct {
	// From and To are decode times.
	From, To time.Time

	// Lost says that the samples are gone. Otherwise they are kept, and may show or sound wrong.
	Lost bool
}

// Len returns the number of samples. Here and in all that follows, lost ones do not count and damaged ones do.
func (r Run) Len() int { return r.record.runs[r.kind].kept }

// Checksum returns a CRC-32C that changes whenever the samples do.
func (r Run) Checksum() uint32 { return checksum(r.record.runs[r.kind].table) }

// Damage lists the marks in the run. Damage that no repair has marked shows only in Read and Check.
func (r Run) Damage() []Damage {
	if !r.record.runs[r.kind].marked {
		return nil
	}
	var list []Damage
	previous := intact
	for row := range r.record.rows(r.kind) {
		if row.state != intact {
			if row.state != previous {
				list = append(list, Damage{From: r.record.wall(r.kind, row.dts), Lost: row.state == lost})
			}
			list[len(list)-1].To = r.record.wall(r.kind, row.endDTS())
		}
		previous = row.state
	}
	return list
}

// AppendSamples appends the samples to dst in decode order.
func (r Run) AppendSamples(dst []Sample) []Sample {
	run, track := &r.record.runs[r.kind], r.record.tracks[r.kind]
	table, ticks, offset := fields{rest: run.table}, run.firstDTS, 0
	if run.kept == 0 {
		return dst
	}
	origin, headerSize := r.record.origin.UnixNano(), 0
	if raw := r.record.layouts[r.kind].Raw; raw != nil {
		headerSize = raw.HeaderSize()
	}
	wall := func(ticks int64) int64 { return origin + int64(bmff.Duration(ticks, track.ClockRate)) }
	dts := wall(ticks)
	for range run.count {
		row := r.record.parseRow(&table, r.kind)
		if row.state == lost {
			ticks += int64(row.duration)
			dts = wall(ticks)
			continue
		}
		sample := Sample{DTS: dts, PTS: dts, Offset: offset + headerSize, Size: int(row.size) - headerSize, Keyframe: row.keyframe, Checksum: row.checksum}
		if row.composition != 0 {
			sample.PTS = wall(ticks + int64(row.composition))
		}
		ticks, offset = ticks+int64(row.duration), offset+int(row.size)
		dts = wall(ticks)
		sample.Duration = time.Duration(dts - sample.DTS)
		if r.kind == audioKind {
			sample.Instants = int(row.extra)
		}
		dst = append(dst, sample)
	}
	return dst
}

// Read reads the samples, into buffer if that is large enough. They come as media.Sample has them,
// except that uncompressed sound from an MP4 file comes as the FLAC frames in which it is stored.
// With ErrChecksum the damaged data is returned too, with zeros for any that is missing.
func (r Run) Read(files Files, buffer []byte) ([]byte, error) {
	run, part := &r.record.runs[r.kind], r.record.part(r.kind)
	data, err := files.read(part, run.offset, run.keptSize, buffer)
	if err != nil {
		return nil, err
	}
	present, size := int64(len(data)), 0
	data = append(data, make([]byte, run.keptSize-present)...)
	for row := range r.record.rows(r.kind) {
		if row.state == lost {
			continue
		}
		sample := data[row.at:row.end()]
		if err == nil && (row.end() > present || checksum(sample) != row.checksum) {
			err = fmt.Errorf("%w in the %d bytes at offset %d", ErrChecksum, row.size, run.offset+row.at)
		}
		if raw := r.record.layouts[r.kind].Raw; raw != nil {
			raw.Unframe(sample, int(row.extra))
		}
		if int64(size) < row.at { // close up over lost samples
			copy(data[size:], sample)
		}
		size += len(sample)
	}
	return data[:size], err
}

// Preamble returns how many bytes precede the last unit of a picture that consists of NAL units. It reads nothing.
// Index counts the samples as AppendSamples does.
func (r Run) Preamble(index int) int {
	for row := range r.record.rows(r.kind) {
		if row.state == lost {
			continue
		}
		if index--; index < 0 {
			return int(row.extra)
		}
	}
	return 0
}

// Peek reads as much of the start of a picture as fits into buffer, and does not check it.
// Index counts the samples as AppendSamples does.
func (r Run) Peek(files Files, index int, buffer []byte) ([]byte, error) {
	for row := range r.record.rows(r.kind) {
		if row.state == lost {
			continue
		}
		if index--; index >= 0 {
			continue
		}
		size := min(int64(len(buffer)), int64(row.size))
		data, err := files.read(r.record.part(r.kind), r.record.runs[r.kind].offset+row.at, size, buffer)
		if raw := r.record.layouts[r.kind].Raw; raw != nil {
			raw.Unframe(data, int(row.extra))
		}
		return data, err
	}
	return nil, nil
}

// ReadIndex lists the fragments of a segment. It reads no samples, except at the end of a segment that is
// open or cut short, where it leaves out what is torn. It passes over damage that it meets.
func ReadIndex(files Files) (*Index, error) {
	s, err := newScanner(files)
	if err != nil {
		return nil, err
	}
	records, whole, err := s.indexed()
	if err == nil && !whole {
		records = nil
		err = s.walk(func(r *record) error {
			records = append(records, r)
			return nil
		}, func(_, _ int64) error { return nil })
	}
	if err != nil {
		return nil, err
	}
	verdicts := make([]verdict, len(records))
	for i, r := range records {
		if verdicts[i] = (verdict{found: r, marked: r}); !s.holds(r) {
			if verdicts[i], err = s.verify(r, new([numKinds]bool)); err != nil {
				return nil, err
			}
		}
	}
	if err := s.verifyTail(verdicts); err != nil {
		return nil, err
	}
	return s.index(survivors(verdicts)), nil
}

// holds reports whether the files are long enough for a fragment.
func (s *scanner) holds(r *record) bool {
	for kind := range r.runs {
		if run := &r.runs[kind]; run.kept > 0 && run.offset+run.keptSize > s.files.size(s.part(kind)) {
			return false
		}
	}
	return true
}

func (s *scanner) index(records []*record) *Index {
	index, sums := &Index{Header: s.header(s.seal), Fragments: make([]Entry, len(records))}, ledger{description: s.description}
	for i, r := range records {
		entry := Entry{Partial: r.partial(), AfterLoss: r.sequence != sums.sequence+1, Video: Run{r, videoKind}, Audio: Run{r, audioKind}}
		entry.Start, entry.End = r.span()
		index.Fragments[i] = entry
		sums.addTimes(r)
	}
	index.End, index.Broken = sums.end(), sums.broken
	return index
}

func (r *record) span() (start, end time.Time) {
	kind := videoKind
	if r.runs[kind].kept == 0 {
		kind = audioKind
	}
	return r.wall(kind, r.runs[kind].startDTS), r.wall(kind, r.runs[kind].endDTS)
}
