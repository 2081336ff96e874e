package mux

import (
	"bytes"
	"errors"
	"slices"
)

// scanner finds the fragments of a segment.
type scanner struct {
	*description
	files        Files
	seal         *seal
	headerIsLost bool
	buffer       []byte
	rows         []placedRow
}

// newScanner reads the header, or takes it from the first intact fragment if it is damaged.
func newScanner(files Files) (*scanner, error) {
	s := &scanner{files: files}
	if files[Main] == nil {
		return nil, ErrNoHeader
	}
	d, seal, err := readHeader(files[Main])
	if !errors.Is(err, ErrNoHeader) {
		s.description, s.seal = d, seal
		return s, err
	}
	r, err := s.search(0)
	if err != nil {
		return nil, err
	}
	if r == nil {
		return nil, ErrNoHeader
	}
	front, err := s.read(Main, 0, fileTypeSize+sealSize)
	s.description, s.seal, s.headerIsLost = r.description, parseSeal(front, r.format), true
	return s, err
}

// read returns bytes that are valid until the next call.
func (s *scanner) read(part Part, offset, size int64) ([]byte, error) {
	var err error
	s.buffer, err = s.files.read(part, offset, size, s.buffer)
	return s.buffer, err
}

// box returns a copy of the box at offset if it bears the tag. It does not check the box.
func (s *scanner) box(offset int64, tag string, limit int64) ([]byte, error) {
	data, err := s.read(Main, offset, 1024)
	size := taggedSize(data, tag)
	switch {
	case err != nil || size > limit:
		return nil, err
	case size <= int64(len(data)):
		return slices.Clone(data[:size]), nil
	}
	return s.files.read(Main, offset, size, nil)
}

// recordAt returns the record at offset, or nil. A record names its own place and segment,
// so that neither a look-alike among the samples nor a stale block of another file is taken for one.
func (s *scanner) recordAt(offset int64) (*record, error) {
	data, err := s.box(offset, tagRecord, maxRecordSize)
	if r, ok := parseRecord(data, s.description); ok && r.at+r.format.recordOffset() == offset {
		return r, nil
	}
	return nil, err
}

// search returns the first record at or after offset, or nil.
func (s *scanner) search(offset int64) (*record, error) {
	const window, signature = 256 << 10, "free" + tagRecord
	var data []byte
	for offset += 4; offset < s.files.size(Main); offset += window {
		var err error
		if data, err = s.files.read(Main, offset, int64(window+len(signature)-1), data); err != nil {
			return nil, err
		}
		for from := 0; ; from++ {
			found := bytes.Index(data[from:], []byte(signature))
			if found < 0 {
				break
			}
			from += found
			if r, err := s.recordAt(offset + int64(from) - 4); r != nil || err != nil {
				return r, err
			}
		}
	}
	return nil, nil
}

// skippable returns the size of the index box or filler at offset, or 0 if no intact one is there.
func (s *scanner) skippable(offset int64) (int64, error) {
	head, err := s.read(Main, offset, taggedHeaderSize)
	if size := fillerSize(head); err != nil || size != 0 && offset+size <= s.files.size(Main) {
		return size, err
	}
	index, err := s.box(offset, tagIndex, maxRunSize)
	if taggedBody(index, tagIndex) == nil {
		return 0, err
	}
	return int64(len(index)), nil
}

// walk visits the fragments in order, and calls hole for each stretch of Main that nothing accounts for.
// The fragments that it finds in a hole by other means, hole visits itself.
func (s *scanner) walk(visit func(*record) error, hole func(from, to int64) error) error {
	for at, size := s.dataStart, s.files.size(Main); at < size; {
		r, err := s.recordAt(at + s.format.recordOffset())
		if err != nil {
			return err
		}
		if r == nil {
			skip, err := s.skippable(at)
			if err != nil {
				return err
			}
			if skip > 0 {
				at += skip
				continue
			}
			if r, err = s.search(at + s.format.recordOffset()); err != nil {
				return err
			}
			if r == nil {
				return hole(at, size)
			}
			if err := hole(at, r.at); err != nil {
				return err
			}
		}
		at = r.end()
		if err := visit(r); err != nil {
			return err
		}
	}
	return nil
}

// indexed returns the records in the index boxes of a closed MP4 file, and whether the chain was whole.
func (s *scanner) indexed() (records []*record, whole bool, err error) {
	if s.seal == nil || s.format != FMP4 {
		return nil, false, nil
	}
	for at := s.seal.lastIndex; at != 0; {
		box, err := s.box(at, tagIndex, maxRunSize)
		f := fields{rest: taggedBody(box, tagIndex)}
		previous := f.offset()
		if err != nil || f.bad || previous >= at {
			return records, false, err
		}
		var batch []*record
		for len(f.rest) > 0 {
			r, ok := parseRecord(f.rest, s.description)
			if !ok {
				return records, false, nil
			}
			batch, f.rest = append(batch, r), f.rest[r.size():]
		}
		records, at = append(batch, records...), previous
	}
	return records, true, nil
}
