package depack

import (
	"bytes"
	"encoding/binary"
	"slices"
)

// programTables reads the program association table (PAT) of a transport stream, and the map (PMT) of one program.
type programTables struct {
	association, programMap tableSection

	// mapPIDs are where the programs' maps are. A tuner lists all and passes one, so the first map to come is followed.
	mapPIDs []uint16
	entries []tsEntry
}

// tsEntry is a stream of the program.
type tsEntry struct {
	pid  uint16
	kind *tsKind
}

// name is empty unless the stream cannot be recorded.
func (e tsEntry) name() string {
	if e.kind == nil {
		return ""
	}
	return e.kind.name
}

// tableSection gathers a section, which may span packets.
type tableSection struct {
	pid           uint16
	partial, last []byte
}

// add returns the body of a section once that is whole, unless it is damaged, not yet in force or the same as the last.
func (s *tableSection) add(pid uint16, payload []byte, begins bool, tableID byte) []byte {
	const headerSize, checksumSize = 8, 4
	switch {
	case begins && int(payload[0]) < len(payload):
		s.pid, s.partial = pid, append(s.partial[:0], payload[1+int(payload[0]):]...)
	case !begins && pid == s.pid && len(s.partial) > 0:
		s.partial = append(s.partial, payload...)
	}
	if len(s.partial) < 3 {
		return nil
	}
	size := 3 + int(binary.BigEndian.Uint16(s.partial[1:])&0xfff)
	if size > len(s.partial) {
		return nil
	}
	section := s.partial[:size]
	s.partial = s.partial[:0]
	if size < headerSize+checksumSize || section[0] != tableID || section[5]&1 == 0 || bytes.Equal(section, s.last) || tableChecksum(section) != 0 {
		return nil
	}
	s.last = append(s.last[:0], section...)
	return s.last[headerSize : size-checksumSize]
}

// tableChecksum is the CRC-32 of MPEG-2, which takes bits in the other order than hash/crc32.
func tableChecksum(data []byte) uint32 {
	crc := ^uint32(0)
	for _, b := range data {
		crc ^= uint32(b) << 24
		for range 8 {
			crc = crc<<1 ^ 0x04c11db7*(crc>>31)
		}
	}
	return crc
}

// add takes the payload of a packet that belongs to no stream, and reports whether it completed a new map.
func (t *programTables) add(pid uint16, payload []byte, begins bool) bool {
	const associationTable, mapTable = 0, 2
	if pid == 0 {
		if body := t.association.add(pid, payload, begins, associationTable); body != nil {
			t.readAssociation(body)
		}
	} else if slices.Contains(t.mapPIDs, pid) {
		if body := t.programMap.add(pid, payload, begins, mapTable); len(body) >= 4 {
			t.mapPIDs = append(t.mapPIDs[:0], pid)
			t.readMap(body)
			return true
		}
	}
	return false
}

func (t *programTables) readAssociation(body []byte) {
	var pids []uint16
	for ; len(body) >= 4; body = body[4:] {
		if program := binary.BigEndian.Uint16(body); program != 0 {
			pids = append(pids, binary.BigEndian.Uint16(body[2:])&0x1fff)
		}
	}
	if len(t.mapPIDs) != 1 || !slices.Contains(pids, t.mapPIDs[0]) {
		t.mapPIDs, t.programMap.last = pids, nil
	}
}

func (t *programTables) readMap(body []byte) {
	cutDescriptors := func(data []byte) (descriptors, rest []byte) {
		end := min(len(data), 2+int(binary.BigEndian.Uint16(data)&0xfff))
		return data[2:end], data[end:]
	}
	var unknown []tsEntry
	t.entries = t.entries[:0]
	for _, body = cutDescriptors(body[2:]); len(body) >= 5; {
		streamType, pid := body[0], binary.BigEndian.Uint16(body[1:])&0x1fff
		var descriptors []byte
		descriptors, body = cutDescriptors(body[3:])
		if kind := findTSKind(streamType, descriptors); kind != nil {
			t.entries = append(t.entries, tsEntry{pid, kind})
		} else {
			unknown = append(unknown, tsEntry{pid, &unknownKind})
		}
	}
	t.entries = append(t.entries, unknown...)
}

// choose returns the program's first video or audio that can be recorded, or else its first of that sort, or else nothing.
func (t *programTables) choose(isVideo bool) (chosen tsEntry) {
	for _, entry := range t.entries {
		if entry.kind.isVideo == isVideo && (chosen.kind == nil || chosen.kind.new == nil && entry.kind.new != nil) {
			chosen = entry
		}
	}
	return chosen
}
