package mux

import (
	"bytes"
	"encoding/binary"

	"github.com/abema/go-mp4"
)

// salvageWindow is how far into a fragment its MP4 tables are looked for.
const salvageWindow = 256 << 10

// salvage rebuilds the record of the fragment at from out of its MP4 boxes, since players do not need the record
// and still play such a fragment. It returns nil unless the new record yields the very same boxes.
func (s *scanner) salvage(from, to int64) (result *record, err error) {
	head, err := s.files.read(Main, from, min(to-from, salvageWindow), nil)
	tables := bytes.Index(head, []byte("traf\x00\x00\x00\x10tfhd")) - 4
	if err != nil || s.format != FMP4 || tables < recordOffset {
		return result, err
	}
	r := &record{description: s.description, at: from, sequence: binary.BigEndian.Uint32(head[recordOffset-4:])}
	for at := tables; at+trackFragmentSize <= len(head) && string(head[at+4:at+8]) == "traf"; {
		size := int64(binary.BigEndian.Uint32(head[at:]))
		if size <= trackFragmentSize || size > int64(len(head)-at) {
			return result, nil
		}
		if err := s.salvageRun(r, head[at:at+int(size)], to); err != nil {
			return nil, err
		}
		at += int(size)
	}
	if !r.derive(audioKind) || !r.derive(videoKind) || r.empty() {
		return result, nil
	}
	r.placeInMovie()
	if rebuilt := r.appendHead(nil); len(rebuilt) > tables && bytes.HasPrefix(head[tables:], rebuilt[tables:]) {
		r.inheritMarks(head[:tables])
		result = r
	}
	return result, nil
}

// inheritMarks takes what can still be read of the marks from the broken record at the end of stored.
// Otherwise new checksums would vouch for samples that were damaged before.
func (r *record) inheritMarks(stored []byte) {
	at := len(stored) - len(r.runs[videoKind].table) - runHeaderSize - len(r.runs[audioKind].table)
	for kind := range r.runs {
		table := r.runs[kind].table
		for f := (fields{rest: table}); at >= 0 && len(f.rest) > 0; {
			start := len(table) - len(f.rest)
			r.parseRow(&f, kind)
			end := len(table) - len(f.rest)
			if old, mark := stored[at:], end-markSize; bytes.Equal(old[start:mark], table[start:mark]) {
				copy(table[mark:end], old[mark:end])
				table[mark] = min(table[mark], byte(damaged)) // verify finds out again what is lost
			}
		}
		r.derive(kind)
		at += len(table) + runHeaderSize
	}
}

// salvageRun fills in the run that a traf box describes, unless the box or its samples are malformed.
func (s *scanner) salvageRun(r *record, traf []byte, limit int64) error {
	var (
		tfhd mp4.Tfhd
		tfdt mp4.Tfdt
		trun mp4.Trun
	)
	// go-mp4 allocates as many entries as trun claims, even if they take no bytes, so these are checked first.
	flags, count := binary.BigEndian.Uint32(traf[trackFragmentSize-12:]), binary.BigEndian.Uint32(traf[trackFragmentSize-8:])
	kind := audioKind
	if flags == boxVersion1|trunFlags[videoKind] {
		kind = videoKind
	}
	if s.tracks[kind] == nil || flags != boxVersion1|trunFlags[kind] || int64(len(traf)) != trackFragmentSize+int64(count)*trunEntrySize[kind] ||
		!unmarshal(traf[8:24], &tfhd) || !unmarshal(traf[24:44], &tfdt) || !unmarshal(traf[44:], &trun) ||
		tfhd.TrackID != s.trackID(kind) || tfdt.BaseMediaDecodeTimeV1 > maxOffset || trun.DataOffset < 0 {
		return nil
	}
	result, at := run{firstDTS: int64(tfdt.BaseMediaDecodeTimeV1)}, r.at+int64(trun.DataOffset)
	for _, entry := range trun.Entries {
		if entry.SampleSize > maxRunSize || at+int64(entry.SampleSize) > limit {
			return nil
		}
		data, err := s.read(Main, at, int64(entry.SampleSize))
		if err != nil {
			return err
		}
		at += int64(len(data))
		row := row{
			size: entry.SampleSize, duration: entry.SampleDuration, composition: entry.SampleCompositionTimeOffsetV1,
			keyframe: entry.SampleFlags == keyframeFlags, checksum: checksum(data),
			extra: uint32(s.layouts[kind].RecoverExtra(data)), // for a malformed sample, one that makes the row implausible
		}
		result.table = s.appendRow(result.table, kind, row)
	}
	r.runs[kind] = result
	return nil
}

func unmarshal(box []byte, payload mp4.IBox) bool {
	reader := bytes.NewReader(box[boxHeaderSize:])
	_, err := mp4.Unmarshal(reader, uint64(reader.Len()), payload, mp4.Context{})
	return err == nil && reader.Len() == 0
}
