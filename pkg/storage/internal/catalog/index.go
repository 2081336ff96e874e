package catalog

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"unique"

	"github.com/recorder/recorder/pkg/storage/internal/disk"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
)

// An index file caches the entries of one camera's day. It is a run of varints rather than JSON or a database,
// because half a million entries must load in well under a second and a damaged file must cost nothing.
const (
	indexMagic = "recorder index 1\n"
	// MaxIndexBytes bounds what is read of one.
	MaxIndexBytes = 64 << 20
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// dayIndex describes the segments in one day's folder.
type dayIndex struct {
	// folderModified is the folder's modification time, in Unix nanoseconds, at which entries was complete.
	// Zero means that entries must be compared with the folder.
	folderModified int64

	// Entries is ordered by name.
	Entries []Entry
}

// LoadIndex returns an empty index if the file is missing or damaged.
func LoadIndex(f layout.Folder, camera, day string) dayIndex {
	data, err := disk.ReadFile(f.FS, f.IndexPath(camera, day), MaxIndexBytes)
	if err != nil {
		return dayIndex{}
	}
	index, ok := decodeIndex(data)
	if !ok || len(index.Entries) == 0 || index.Entries[0].Name.Day() != day {
		return dayIndex{}
	}
	return index
}

func saveIndex(f layout.Folder, camera, day string, index dayIndex) error {
	return disk.Overwrite(f.FS, f.IndexPath(camera, day), encodeIndex(index))
}

// EncodeEntries returns an index of entries, ordered by name, that whoever reads it must compare with its folder.
func EncodeEntries(entries []Entry) []byte { return encodeIndex(dayIndex{Entries: entries}) }

// DecodeEntries returns those of an index, or none if it is damaged.
func DecodeEntries(data []byte) []Entry {
	if index, ok := decodeIndex(data); ok {
		return index.Entries
	}
	return nil
}

func encodeIndex(index dayIndex) []byte {
	data := []byte(indexMagic)
	numbers := func(values ...int64) {
		for _, value := range values {
			data = binary.AppendVarint(data, value)
		}
	}
	text := func(value string) {
		numbers(int64(len(value)))
		data = append(data, value...)
	}
	numbers(index.folderModified, int64(len(index.Entries)))
	var previousMilli int64
	for _, e := range index.Entries {
		numbers(e.Name.UnixMilli-previousMilli, int64(e.Files), int64(e.State),
			e.From-UnixNanos(e.Name.Time()), e.To-e.From, e.Bytes, e.Modified-e.To)
		text(e.EndReason)
		numbers(int64(len(e.holes)))
		for _, h := range e.holes {
			numbers(h.From-e.From, h.To-h.From)
			text(h.reason)
		}
		numbers(int64(len(e.damage)))
		for _, d := range e.damage {
			numbers(d.From-e.From, d.To-d.From)
		}
		previousMilli = e.Name.UnixMilli
	}
	return binary.BigEndian.AppendUint32(data, crc32.Checksum(data, castagnoli))
}

func decodeIndex(data []byte) (dayIndex, bool) {
	end := len(data) - crc32.Size
	if end < len(indexMagic) || !bytes.HasPrefix(data, []byte(indexMagic)) ||
		crc32.Checksum(data[:end], castagnoli) != binary.BigEndian.Uint32(data[end:]) {
		return dayIndex{}, false
	}
	r := indexReader{rest: data[len(indexMagic):end]}
	index := dayIndex{folderModified: r.number()}
	count := r.count(minEntryBytes)
	index.Entries = make([]Entry, 0, count)
	var previous layout.Name
	for i := range count {
		e := r.entry(previous.UnixMilli)
		if r.failed || i > 0 && previous.Compare(e.Name) >= 0 {
			return dayIndex{}, false
		}
		index.Entries = append(index.Entries, e)
		previous = e.Name
	}
	return index, !r.failed && len(r.rest) == 0
}

// Each field takes at least one byte.
const (
	minEntryBytes  = 10
	minDamageBytes = 2
	minHoleBytes   = 3
)

type indexReader struct {
	rest   []byte
	failed bool
}

func (r *indexReader) entry(previousMilli int64) Entry {
	var e Entry
	e.Name.UnixMilli = previousMilli + r.number()
	e.Files = layout.FileSet(r.number())
	e.Name.Raw = e.Files&layout.MP4File == 0
	e.State = segmentState(r.number())
	e.From = UnixNanos(e.Name.Time()) + r.number()
	e.To = e.From + r.number()
	e.Bytes = r.number()
	e.Modified = e.To + r.number()
	e.EndReason = r.text()
	for range r.count(minHoleBytes) {
		from := e.From + r.number()
		e.holes = append(e.holes, hole{Interval{from, from + r.number()}, r.text()})
	}
	for range r.count(minDamageBytes) {
		from := e.From + r.number()
		e.damage = append(e.damage, Interval{from, from + r.number()})
	}
	return e
}

func (r *indexReader) number() int64 {
	value, size := binary.Varint(r.rest)
	if size <= 0 {
		r.failed = true
		return 0
	}
	r.rest = r.rest[size:]
	return value
}

// count reads a number of items, which must fit in what is left.
func (r *indexReader) count(minItemBytes int) int {
	count := r.number()
	if count < 0 || count > int64(len(r.rest)/minItemBytes) {
		r.failed = true
		return 0
	}
	return int(count)
}

func (r *indexReader) text() string {
	size := r.count(1)
	if size == 0 {
		return ""
	}
	value := unique.Make(string(r.rest[:size])).Value()
	r.rest = r.rest[size:]
	return value
}
